"""A plugin's table format is used wherever a table is, with the checks that CSV has."""

import io
import json

import numpy as np
import pytest

import quincunx as qx
from quincunx._cli.main import main
from quincunx.testing import ConformanceError, check_format

SPACE = qx.Space({"x": qx.Continuous(0, 5), "z": qx.Nominal(["007", "=a"])})
DESIGN = qx.from_columns(SPACE, {"x": [0.1 + 0.2, 4], "z": ["007", "=a"]})


class Lines:
    """A JSON list on each line, which the built-in format would not write."""

    def read(self, file):
        return map(json.loads, file)

    def write(self, file, header, rows):
        with io.TextIOWrapper(file, "utf-8") as text:
            text.writelines(json.dumps(row) + "\n" for row in [header, *rows])


@pytest.fixture
def register(monkeypatch):
    monkeypatch.setattr(qx.registry, "_offers", dict(qx.registry._loaded()))

    def register(formats, name="mine"):
        hook = qx.hookimpl(lambda self: formats)
        qx.registry.register(type(name, (), {"quincunx_formats": hook})())

    return register


@pytest.mark.parametrize("suffix", ["rows", "jsonl", "h5", "rows.gz"])
def test_there_and_back(register, tmp_path, suffix):
    register({suffix: Lines})
    qx.write_design(DESIGN, path := tmp_path / f"runs.{suffix.upper()}", {"y": [np.nan, 2]})
    assert path.read_text().splitlines()[0] == '["x", "z", "y"]'
    with pytest.warns(UserWarning, match=r"count as failed \(row 1\)"):
        design, responses = qx.read_results(path, SPACE)
    assert list(design.runs()) == list(DESIGN.runs())
    assert responses["y"][1] == 2


def test_commands_use_it(register, tmp_path, monkeypatch):
    register({"rows": Lines})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "space.toml").write_text("factors.x = { low = 0, high = 1 }")
    assert not main(["design", "space.toml", "-n", "4", "--method", "lhd", "-o", "runs.rows"])
    assert (tmp_path / "runs.rows").read_text().startswith('["x"]')
    assert not main(["score", "space.toml", "runs.rows"])


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ('[9, "007"]', "row 2, column 'x': 9 is outside"),
        ('[null, "007"]', "row 2, column 'x': it is empty"),
        ('[true, "007"]', "row 2, column 'x': 'True' is not a number"),
        ('[1, "b"]', "row 2, column 'z': unknown level"),
        ('[1, "007", 3]', "row 2: there are 3 cells"),
        ('{"x": 1}', "list of cells"),
        ("[1, ", "runs.rows cannot be read as .rows"),
    ],
)
def test_faulty_rows(register, tmp_path, row, fault):
    register({"rows": Lines})
    (path := tmp_path / "runs.rows").write_text(f'["X ", "z"]\n[1, "007"]\n{row}\n')
    with pytest.raises(ValueError, match=fault):
        qx.read_design(path, SPACE)


def half_written(self, file, header, rows):
    file.write(b"half")
    raise ValueError("too wide")


@pytest.mark.parametrize(
    ("write", "fault"),
    [
        (half_written, "too wide"),
        (lambda *_: None, "wrote nothing"),
        (qx.TableFormat.write, "cannot write"),
    ],
)
def test_a_failed_write_keeps_the_old_file(register, tmp_path, write, fault):
    register({"rows": type("Faulty", (Lines,), {"write": write})})
    (path := tmp_path / "runs.rows").write_text("old")
    with pytest.raises(ValueError, match=fault):
        qx.write_design(DESIGN, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_missing_plugin_is_suggested(tmp_path):
    with pytest.warns(UserWarning, match=r"written as CSV.*plugin for \.rows"):
        qx.write_design(DESIGN, path := tmp_path / "runs.rows")
    assert qx.read_design(path, SPACE) == DESIGN
    path.write_bytes(b"\x89ROWS\0\1\2" + b"something" * 9)
    with pytest.raises(ValueError, match=r"install a plugin for \.rows"):
        qx.read_design(path, SPACE)


def test_a_contested_suffix_is_refused(register, tmp_path):
    register({"rows": Lines})
    with pytest.warns(qx.PluginWarning):
        register({"rows": type("Other", (Lines,), {})}, "other")
    with pytest.raises(ValueError, match="claimed by the plugins"):
        qx.write_design(DESIGN, tmp_path / "runs.rows")


@pytest.mark.parametrize(
    "change",
    [
        lambda cell: round(cell, 12) if isinstance(cell, float) else cell,
        lambda cell: 7 if cell == "007" else cell,
        lambda cell: 0 if cell is None else cell,
    ],
)
def test_the_check_finds_changed_cells(change):
    class Lossy(Lines):
        def read(self, file):
            return (list(map(change, row)) for row in super().read(file))

    check_format(Lines)
    with pytest.raises(ConformanceError, match="came back as"):
        check_format(Lossy)
