"""Tables in each format, checked with other programs' readers and writers."""

import datetime
import json
import tracemalloc
from decimal import Decimal
from functools import partial
from pathlib import PurePosixPath

import numpy as np
import openpyxl
import pandas as pd
import pytest

import quincunx as qx
from quincunx._cli.main import main

LABELS = ["=1+1", "'=1+1", "01", "NA", "a,=b", "süß", "x\ty"]
SPACE = qx.Space({"x": qx.Continuous(0, 1), "n": qx.Discrete([2, 3]), "=z": qx.Nominal(LABELS)})
DESIGN = qx.generate("lhd", SPACE, 14, jitter=True, rng=0)
EXACT = {"dtype": False, "precise_float": True}
READERS = {
    ".csv": partial(pd.read_csv, converters={"x": float}),
    ".tsv": partial(pd.read_csv, sep="\t", converters={"x": float}),
    ".xlsx": pd.read_excel,
    ".json": partial(pd.read_json, **EXACT),
    ".jsonl": partial(pd.read_json, lines=True, **EXACT),
    ".parquet": pd.read_parquet,
}


@pytest.mark.parametrize("suffix", READERS)
def test_a_file_has_the_format_that_its_name_says(tmp_path, suffix):
    path = tmp_path / f"runs{suffix.upper()}"
    qx.write_design(DESIGN, path, {"y": DESIGN["x"] / 3})
    frame = READERS[suffix](path)
    assert (list(frame["x"]), list(frame["n"])) == (list(DESIGN["x"]), list(DESIGN["n"]))
    design, responses = qx.read_results(path, SPACE)
    assert list(design.runs()) == list(DESIGN.runs())
    assert list(responses["y"]) == list(DESIGN["x"] / 3)


@pytest.mark.parametrize("name", ["runs.txt", "runs.dat", "runs", "runs.v2"])
def test_other_names_get_csv(tmp_path, name):
    qx.write_design(DESIGN, tmp_path / name)
    assert (tmp_path / name).read_text("utf-8").startswith("x,n,'=z\n")


@pytest.mark.parametrize("suffix", [".xls", ".ods", ".h5", ".mat", ".npy", ".feather", ".csv.gz"])
def test_a_format_that_is_not_written_is_refused(tmp_path, suffix):
    with pytest.raises(ValueError, match=r"cannot be written as .*\.parquet"):
        qx.write_design(DESIGN, tmp_path / f"runs{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".json", ".parquet", ".tsv", ".h5"])
@pytest.mark.parametrize("name", ["x", "PAR1", "[mm]", "{a}"])
def test_csv_that_was_written_under_another_formats_name(tmp_path, suffix, name):
    (path := tmp_path / f"runs{suffix}").write_text(f"{name},y\n0.25,7\n")
    design, responses = qx.read_results(path, {name: qx.Continuous(0, 1)})
    assert (list(design[name]), list(responses["y"])) == ([0.25], [7])


@pytest.mark.parametrize("suffix", READERS)
def test_numbers_and_gaps_of_every_type(tmp_path, suffix):
    given = [np.float64(0.1), np.float32(0.5), np.int8(3), Decimal("1.5"), np.array(2.0)]
    gaps = [pd.NA, None, np.float32("nan"), np.float64("inf"), pd.NaT, np.ma.masked, Decimal("NaN")]
    design, path = DESIGN[:12], tmp_path / f"runs{suffix}"
    columns = {
        "list": given + gaps,
        "nullable": pd.array([1, None] * 6, "Int64"),
        "masked": np.ma.masked_equal([1, -99] * 6, -99),
    }
    qx.write_design(design, path, columns)
    frame = READERS[suffix](path)[list(columns)].astype(float)
    expected = [[0.1, 0.5, 3, 1.5, 2] + [np.nan] * 7, [1, np.nan] * 6, [1, np.nan] * 6]
    assert np.array_equal(frame.T, expected, equal_nan=True)


@pytest.mark.parametrize("suffix", READERS)
def test_any_object_is_written_as_text_that_cannot_run(tmp_path, suffix):
    path = tmp_path / f"runs{suffix}"
    notes = [PurePosixPath("=1+1"), np.str_("=2"), "\0\ud800\uffff", datetime.date(2020, 1, 2)]
    qx.write_design(DESIGN[:4], path, {7: notes})
    mark = "'" * (suffix in (".csv", ".tsv"))
    assert list(READERS[suffix](path).iloc[:2, -1]) == [f"{mark}=1+1", f"{mark}=2"]
    assert len(qx.read_design(path, SPACE)) == 4


@pytest.mark.parametrize("suffix", READERS)
def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path, suffix):
    class Faulty:
        def __str__(self):
            raise OSError("no space left")

    (path := tmp_path / f"runs{suffix}").write_text("precious")
    with pytest.raises(OSError, match="no space"):
        qx.write_design(DESIGN, path, {"y": [1] * 13 + [Faulty()]})
    assert [each.read_text() for each in tmp_path.iterdir()] == ["precious"]


def test_a_parquet_column_whose_type_shows_late(tmp_path):
    design, path = qx.generate("lhd", 1, 5000, rng=0), tmp_path / "runs.parquet"
    qx.write_design(design, path, {"y": [None] * 4998 + [1, 2.5], "note": [1] * 4999 + ["a"]})
    assert pd.read_parquet(path).iloc[-2:, 1:].to_numpy().tolist() == [[1, "1"], [2.5, "a"]]


def test_parquet_with_single_precision_and_categories(tmp_path):
    frame = pd.DataFrame({"x": np.float32([0.1, 0.05]), "z": pd.Categorical(["b", "a"])})
    frame.to_parquet(path := tmp_path / "runs.parquet")
    design = qx.read_design(path, {"x": qx.Continuous(0, 0.1), "z": qx.Nominal(["a", "b"])})
    assert list(design.runs()) == [{"x": 0.1, "z": "b"}, {"x": 0.05, "z": "a"}]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match=r"runs\.parquet cannot be read as Parquet"):
        qx.read_design(path, 1)


FRAME = pd.DataFrame({"x1": [0.25, 0.5], "y": [1.234, 7]})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=each) for each in ("records", "columns", "split", "table", "index")),
        FRAME.to_json(orient="records", lines=True),
        json.dumps(FRAME.to_dict("list"), indent=2),
        '[["x1", "y"], [0.25, 1.234], ["0.5", 7]]',
    ],
)
def test_the_usual_layouts_of_json(tmp_path, text, encoding):
    (path := tmp_path / "runs.json").write_text(text, encoding)
    design, responses = qx.read_results(path, 1, ["y"])
    assert (list(design["x1"]), list(responses["y"])) == ([0.25, 0.5], [1.234, 7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"x1": 0.5}, {"x1": 0.', "line 1 column"),
        ('[{"x1": 0.5, "x1": 0.6}]', "'x1' twice"),
        ('{"x1": [0.5], "y": [1, 2]}', "differ in length"),
        ('[{"x1": 0.5}, 3]', "an object for each run"),
        ('[{"x1": 0.5}, {"y": 1}]', "row 2, column 'x1': it is empty"),
    ],
)
def test_faulty_json(tmp_path, text, message):
    (path := tmp_path / "runs.json").write_text(text)
    with pytest.raises(ValueError, match=rf"runs\.json.*{message}"):
        qx.read_design(path, 1)


def test_a_comment_above_json(tmp_path):
    (path := tmp_path / "runs.json").write_text('// exported today\n[{"x1": 0.5}]')
    assert list(qx.read_design(path, 1)["x1"]) == [0.5]


def test_a_fault_far_down_a_table_has_its_line(tmp_path):
    (path := tmp_path / "runs.csv").write_text(
        'x1,note\n0.5,"a\nb"\n' + "0.25,\n" * 20_000 + "2,\n"
    )
    with pytest.raises(ValueError, match="line 20004, column 'x1': 2 is outside"):
        qx.read_design(path, 1)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.active.title = "empty"
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "study.xlsx")
    return path


RESULTS = [["x1", "x2", "y"], [0.1, 0.2, 5], [0.3, 0.4, 6]]
OLD = [["x1", "x2", "y"], [0.1, 0.2, 50], [0.3, 0.4, 60], [0.5, 0.6, 70]]


@pytest.mark.parametrize("responses", [None, ["y"]])
@pytest.mark.parametrize(
    "before",
    [
        {"hidden": OLD},
        {"plan": [row[:2] for row in OLD]},
        {"plan": [RESULTS[0], *(row[:2] for row in RESULTS[1:])]},
        {"plan": [["run", "x1", "x2"], [1, 0.1, 0.2], [2, 0.3, 0.4]]},
        {"template": RESULTS[:1]},
        {"first_day": RESULTS[:2]},
        {"copy": RESULTS},
    ],
)
def test_the_visible_sheet_with_the_results_is_read(tmp_path, before, responses):
    _, found = qx.read_results(workbook(tmp_path, **before, results=RESULTS), 2, responses)
    assert {name: list(values) for name, values in found.items()} == {"y": [5, 6]}


def test_a_slip_in_the_visible_header_does_not_bring_back_a_hidden_sheet(tmp_path):
    path = workbook(tmp_path, hidden=OLD, results=[["x1", "x_2", "y"], *RESULTS[1:]])
    with pytest.raises(ValueError, match="sheet 'results': there is no column 'x2'"):
        qx.read_results(path, 2)


def test_a_doubtful_choice_of_sheet_is_not_silent(tmp_path):
    path = workbook(tmp_path, new=RESULTS, old=OLD)
    for read in (qx.read_results, qx.read_design):
        with pytest.warns(UserWarning, match="'new' was read, but 'old'"):
            read(path, 2)
    with pytest.warns(UserWarning, match="is hidden, but was read"):
        assert len(qx.read_design(workbook(tmp_path, hidden=OLD), 2)) == 3


def test_suggest_starts_from_the_sheet_of_results(tmp_path, capsys):
    path = workbook(tmp_path, plan=[row[:2] for row in RESULTS], results=OLD)
    (space := tmp_path / "space.toml").write_text(
        "[factors]\nx1 = { low = 0, high = 1 }\nx2 = { low = 0, high = 1 }"
    )
    assert main(["suggest", str(space), str(path), "--seed", "0"]) == 0
    assert "after 3," in capsys.readouterr().err


@pytest.mark.parametrize("note", [None, "a note"])
def test_the_far_corners_of_a_sheet_cost_nothing(tmp_path, note):
    book = openpyxl.load_workbook(path := workbook(tmp_path, results=RESULTS))
    for corner in ("XFD1", "A2000", "XFD2000"):
        book["results"][corner].font = openpyxl.styles.Font(bold=True)
    book["results"]["XFD7"] = note
    book.save(path)
    tracemalloc.start()
    try:
        design = qx.read_design(path, 2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert list(design["x2"]) == [0.2, 0.4]
    assert peak < 2**23  # the full grid of 2,000 by 16,384 cells would be four times this as text


def test_a_sheet_that_only_a_macro_can_show_is_hidden_too(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, old=OLD, results=RESULTS))
    book["old"].sheet_state = "veryHidden"
    book.save(path)
    assert list(qx.read_results(path, 2)[1]["y"]) == [5, 6]
