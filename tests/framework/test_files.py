import csv
import io
import sys

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from support import MILLING, MILLING_BY_R, MIXED

SPACE = qx.Space(
    {
        "Größe": qx.Continuous(-5, 5000),
        "n": qx.Discrete([2, 3]),
        "Güte": qx.Nominal(["süß", "None"]),
    }
)
CLEAN = "Größe,n,Güte\n-1.25,2,süß\n1234.5,3,None\n"
GERMAN = "Größe;n;Güte\r\n-1,25;2;süß\r\n1.234,5;3;None\r\n"


def read(tmp_path, content, space=SPACE):
    path = tmp_path / "runs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return qx.read_design(path, space)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.encode(each) for each in ("cp1252", "mac_roman", "cp850")),
        GERMAN,
        CLEAN.replace("None", "None\0\0"),
        "sep=;\n" + GERMAN,
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("1234.5", "\uff11\uff12\uff13\uff14\uff0e\uff15"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        CLEAN.replace("ö", "o\u0308").replace("ü", "u\u0308"),
        CLEAN.replace("-", "\u2212").replace("1234", "1\u202f234"),
        CLEAN.replace("1234.5", '"1,234.50"').replace(",2,", ",2.0,"),
        CLEAN.replace("süß", "SÜSS").replace("Güte", "GÜTE"),
        "Study of n runs\nn\n\n" + CLEAN + "# the end\n\x1a",
        '"",Güte,note,n,Größe\n1,süß,"a, b\nc",2,-1.25\n2,None,,3,1.2345E+03',
    ],
)
def test_an_ordinary_table_reads_like_a_clean_one(tmp_path, content):
    assert list(read(tmp_path, content).runs()) == [
        {"Größe": -1.25, "n": 2, "Güte": "süß"},
        {"Größe": 1234.5, "n": 3, "Güte": "None"},
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("1,2,3\n", "no header names the factors"),
        ("Größe,n,Güte\n", "no rows"),
        (CLEAN.replace("Güte", "Gute"), "no column 'Güte'.*'Gute'"),
        (CLEAN.replace("Güte", "Güte,n"), "columns 2 and 4 are each headed 'n'"),
        (CLEAN.replace("1234.5", "1234,5"), "line 3: there are 4 cells"),
        (CLEAN.replace("1234.5", ""), "line 3, column 'Größe': it is empty"),
        (CLEAN.replace("1234.5", "nan"), "line 3, column 'Größe': 'nan' is not a number"),
        (CLEAN.replace("1234.5", "12\0\0\0\0"), "not a text file"),
        (CLEAN.replace("1234.5", "1_0"), "not a number"),
        (CLEAN.replace("1234.5", "1e999"), "outside the range"),
        (CLEAN.replace("1234.5", "5001"), "line 3, column 'Größe': 5001 is outside"),
        (CLEAN.replace(",3,", ",2.5,"), "none of the values 2, 3"),
        (CLEAN.replace("None", "Nome"), "line 3, column 'Güte'.*did you mean 'None'"),
        (GERMAN.replace("1.234,5", "12.5"), "another decimal mark"),
        ("Größe;n;Güte\n1,234;2;None", "could be 1234 or 1.234"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 255)), "not a text file"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(ValueError, match=rf"runs\.csv.*{message}"):
        read(tmp_path, content)


def test_a_row_of_units_is_skipped_but_not_silently(tmp_path):
    with pytest.warns(UserWarning, match="line 2: skipped as a row of units"):
        assert read(tmp_path, CLEAN.replace("\n", "\nmm,(count),\n", 1)) == read(tmp_path, CLEAN)


def test_a_spreadsheets_rounding_is_forgiven(tmp_path):
    space = {
        "x": qx.Continuous(0, 2 / 3),
        "k": qx.Discrete([1 / 3, 1]),
        "id": qx.Nominal(["01", "b"]),
    }
    design = read(tmp_path, "x,k,id\n0.667,0.333,1\n", space)
    assert next(design.runs()) == {"x": 2 / 3, "k": 1 / 3, "id": "01"}


LABELS = ["None", "NA", "1", "01", "true", "TRUE", "-1", "-", "a,b", 'q"r', "x\ny", "é", "#1", " p"]
FORMULAS = ["=1+1", "+SUM(A1)", "-A1", "@x", "'=2", "a;=1"]


def test_labels_and_digits_survive_the_round_trip(tmp_path):
    space = qx.Space(
        {
            "=label": qx.Nominal(LABELS + FORMULAS),
            "tiny": qx.Continuous(1, 1 + 1e-9),
            "huge": qx.Continuous(-1e12, 0),
            "constant": qx.Discrete([5]),
            "only": qx.Nominal(["one"]),
        }
    )
    design = qx.generate("maxpro", space, n=20, moves=2000, rng=0)
    path = tmp_path / "runs.csv"
    qx.write_design(design, path, {"y": np.arange(20)})
    assert list(qx.read_design(path, space).runs()) == list(design.runs())
    cells = {row[0] for row in csv.reader(io.StringIO(path.read_text("utf-8")))}
    assert cells == {*LABELS, "a;=1", *(f"'{text}" for text in [*FORMULAS[:-1], "=label"])}
    assert '"a;=1"' in path.read_text("utf-8")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("precious")
    with pytest.raises(ValueError, match="3 values"):
        qx.write_design(qx.generate("lhd", 2, n=3), path, {"y": [1]})
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [
        ("runs.csv", "precious")
    ]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(ValueError, match="limit of 512 MB"):
        qx.read_design(tmp_path / "big.csv", 2)


def test_rs_design_scores_as_r_scores_it():
    design = qx.read_design(MILLING_BY_R, qx.read_space(MILLING))
    assert qx.score(design, "maxpro") == pytest.approx(8.70614238921369, rel=1e-13)


TOML = """# Größe
[factors.rake]
low = 3.5
high = 6.5
[factors.path]
levels = ["None", "In-Cut", "Air-Cut"]
[factors.flutes]
values = [2, 6, 3]
[factors.feed]
low = 0.01
High = 10
log = true
[factors.wear]
scores = { poor = 1, good = 5, fair = 4 }
[factors.coolant]
levels = ["on", "off"]
"""


def space_from(tmp_path, text, encoding="utf-8"):
    (tmp_path / "space.toml").write_bytes(text.encode(encoding))
    return qx.read_space(tmp_path / "space.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "change", [("\n", "\r\n"), ("\n", "\r"), (" =", "\xa0="), ("3.5", '"3.5"')]
)
def test_a_space_file_however_it_was_saved(tmp_path, encoding, change):
    assert space_from(tmp_path, TOML.replace(*change), encoding) == MIXED


def test_a_guessed_code_page_is_not_silent(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252, which gives 'süß'"):
        space_from(tmp_path, '[factors.a]\nlevels = ["süß"]', "cp1252")


def test_a_distribution_in_a_space_file(tmp_path):
    space = space_from(tmp_path, '[factors.x]\ndistribution = { name = "gamma", a = 2, scale = 3 }')
    assert qx.generate("lhd", space, n=1)["x"] == pytest.approx([stats.gamma(2, scale=3).median()])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no factors"),
        ("[factor.a]\nlow = 0", "did you mean 'factors'"),
        ("[factors]\na = 3", "factor 'a': give it a table"),
        ("[factors.a]\nlow = 0\nhihg = 1", "factor 'a'.*did you mean 'high'"),
        ("[factors.a]\nlow = 2\nhigh = 1", "factor 'a': low=2 must be below"),
        ("[factors.a]\nlow = 0\nvalues = [1]", "different kinds"),
        ("[factors.a]\nlow = 3,5", "line 2.*decimals with a point"),
        ("[factors.a]\nlevels = [x, y]", "put text in quotes"),
        ("[factors.a]\nlevels = [\u201cx\u201d]", "straight quotes"),
        ("[factors.my name]\nlow = 1", "name in quotes"),
        ("[factors.a]\nlevels = [1]\n[factors.a]\nlevels = [2]", "'a'.* twice"),
        ("[factors.a]\nlevels = [2020-01-01]", "text or a number"),
        ("[factors.a]\nscores = [1, 2]", "scores by label"),
        ('[factors.a]\ndistribution = { name = "normal" }', "did you mean 'norm'"),
        ('[factors.a]\ndistribution = { name = "describe" }', "unknown distribution"),
        ('[factors.a]\ndistribution = { name = "beta", a = 1 }', "needs b"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
)
def test_a_faulty_space_file(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"space\.toml.*{message}"):
        space_from(tmp_path, text)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and permissions")
@pytest.mark.parametrize(("write", "name"), [(qx.write_design, "runs.csv"), (qx.save, "runs.qx")])
def test_overwriting_follows_a_link_and_keeps_the_permissions(tmp_path, write, name):
    real, link = tmp_path / "real", tmp_path / name
    real.write_bytes(b"old")
    real.chmod(0o604)
    link.symlink_to(real)
    write(qx.generate("lhd", 2, n=3, rng=0), link)
    assert link.is_symlink()
    assert real.read_bytes() != b"old"
    assert real.stat().st_mode & 0o777 == 0o604


def test_no_character_is_lost_between_the_pieces_of_a_long_file(tmp_path):
    # Numbers below 1 would not do: they read the same without their first character.
    values = list(range(10**8, 10**8 + 20_000))
    text = "x\n" + "".join(f"{value}\n" for value in values)
    assert read(tmp_path, text, {"x": qx.Continuous(0, 1e9)})["x"].tolist() == values
