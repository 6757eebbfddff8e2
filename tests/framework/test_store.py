import inspect
import json
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx_plugins.target_region import TargetRegion
from support import MIXED, ROOT

FORMATS = sorted((ROOT / "tests/data").glob("format-*"))
UNIT = qx.Continuous(0, 1)
SMALL = qx.Space({"a": UNIT, "b": UNIT, "z": qx.Nominal([1, "01"])})


def response(runs):
    return np.sin(4 * runs["a"]) + runs["b"] * np.where(runs["z"] == 1, 1, 2)


def through_a_file(value, folder, **functions):
    qx.save(value, folder / "saved.qx")
    return qx.load(folder / "saved.qx", **functions)


@pytest.mark.parametrize("method", qx.registry.designs)
def test_every_design_keeps_its_structure(tmp_path, method):
    options = (
        {"moves": 20}
        if "search" in inspect.signature(qx.registry.designs[method]).parameters
        else {}
    )
    design = qx.generate(method, SMALL, 16, rng=0, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # two runs keep few promises
        more = qx.augment(design, 2, "cd2", moves=9, rng=0)
    for each in (design, more):
        loaded = through_a_file(each, tmp_path)
        assert (loaded, loaded.report, list(loaded.runs())) == (
            each,
            each.report,
            list(each.runs()),
        )


def test_a_space_with_every_kind_of_factor_and_a_domain(tmp_path):
    factors = {**MIXED, "load": qx.Continuous(1, None, distribution=stats.gamma(2, scale=3))}
    space = qx.Space(factors, qx.Polytope([[1, 1, 0]], [9]) & qx.Mixture(total=12))
    assert through_a_file(space, tmp_path) == space


def test_functions_are_left_out_and_asked_for_by_name(tmp_path):
    def low(points):
        return points[:, 0] < 0.5

    design = qx.generate("uniform", 2, 5, domain=qx.Region(low), candidates=50, moves=9, rng=0)
    with pytest.raises(ValueError, match=r"qx\.load\(path, low=\.\.\.\)"):
        through_a_file(design, tmp_path)
    assert (
        through_a_file(design, tmp_path, low=low)
        == through_a_file(design, tmp_path, predicate=low)
        == design
    )


def test_models_predict_the_same_in_a_new_process(tmp_path):
    design, fresh = qx.generate("cslhd", SMALL, 20, rng=0), qx.generate("lhd", SMALL, 9, rng=1)
    models = [make() for make in qx.registry.surrogates.values()]
    kriging = qx.registry.surrogates["kriging"]
    models += [
        kriging(cross="independent"),
        kriging(kernel="power-exponential", noise=True, space=SMALL),
    ]
    for at, model in enumerate(models):
        qx.save([model.fit(design, response(design)), fresh], tmp_path / f"{at}.qx")
    script = "import quincunx as qx, sys\n"
    script += "print([m.predict(x).tolist() for m, x in map(qx.load, sys.argv[1:])])"
    paths = [tmp_path / f"{at}.qx" for at in range(len(models))]
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, check=True)
    assert json.loads(done.stdout) == pytest.approx(
        np.array([m.predict(fresh) for m in models]), rel=1e-9
    )


def begun_search(**options):
    search = TargetRegion(
        SMALL, {"y": (None, 1.0)}, budget=20, initial=8, candidates=60, rng=0, **options
    )
    runs = search.ask()
    search.tell(runs, {"y": np.where(np.arange(8) == 2, np.nan, response(runs))})
    search.ask(2)
    return search


@pytest.mark.parametrize("rule", [None, "weighted-uniform"])
def test_a_saved_search_proposes_what_it_would_have(tmp_path, rule):
    search = begun_search(rule=rule)
    loaded = through_a_file(search, tmp_path)
    assert (loaded.pending, loaded.ask(3)) == (search.pending, search.ask(3))


def test_what_cannot_be_loaded_is_named(tmp_path):
    path = tmp_path / "saved.qx"
    qx.save(qx.generate("slhd", 2, 4, slices=2, rng=0), path)
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for old, new, message in [
        (b'"version": 2', b'"version": 3', "format version 3.*upgrade"),
        (
            b'"sliced-latin"',
            b'"mine"',
            "needs 'mine', from the plugin 'gslhd' in the package quincunx",
        ),
        (b'"type": "design"', b'"type": "os.system"', "damaged"),
    ]:
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in members.items():
                archive.writestr(name, data.replace(old, new))
        with pytest.raises(ValueError, match=message):
            qx.load(path)
    for damaged in (whole[:-40], b"", whole.replace(np.float64(0.125).tobytes(), bytes(8))):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            qx.load(path)
    with pytest.raises(TypeError, match="cannot be saved"):
        qx.save(object(), path)
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_files_of_every_released_format_still_open(folder, tmp_path):
    """These files must never be written again: they stand for what users have stored."""
    expected = json.loads((folder / "expected.json").read_text())
    assert qx.load(folder / "space.qx") == qx.read_space(folder / "space.toml")
    designs = qx.load(folder / "designs.qx")
    for name, design in designs.items():
        design.check()
        assert [repr(design.structure), list(design.runs())] == expected["designs"][name]
    for name in ("kriging", "selective-kriging", "svr"):
        assert qx.load(folder / f"{name}.qx").predict(designs["lhd"]) == pytest.approx(
            expected[name], abs=1e-5
        )
    search = qx.load(folder / "search.qx")
    assert [list(search.runs.runs()), list(search.pending.runs())] == expected["search"]
    assert len(search.ask(2)) == 2
    (tmp_path / "journal").write_bytes((folder / "journal").read_bytes())
    results = qx.evaluate(lambda run: 1 / 0, designs["lhd"], journal=tmp_path / "journal")
    assert results["y"] == pytest.approx(response(designs["lhd"]))
