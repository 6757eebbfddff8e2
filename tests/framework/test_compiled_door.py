"""Parts compiled outside the package, from nothing but its include folder."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import quincunx as qx
import twins
from support import ROOT, Descent

RELEASED = ROOT / "tests/data/release-0.1/include"
START = qx.generate("lhd", 3, n=12, rng=0)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The same source, against the interface of release 0.1 and against another version."""
    folder = tmp_path_factory.mktemp("outside")
    for name, version, include in (("released", 1, RELEASED), ("outdated", 0, qx.get_include())):
        shutil.copytree(include, folder / name)
        pxd = Path(folder / name / "quincunx_api.pxd")
        pxd.write_text(pxd.read_text().replace("VERSION = 1", f"VERSION = {version}"))
        shutil.copy(ROOT / "tests/data/outside_parts.pyx", folder / name / f"{name}_parts.pyx")
        command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", f"{name}_parts.pyx"]
        subprocess.run(command, cwd=folder / name, check=True, capture_output=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "released")
        patch.syspath_prepend(folder / "outdated")
        return [importlib.import_module(f"{name}_parts") for name in ("released", "outdated")]


def parts(module):
    def part(base, method, function):
        return type(f"Outside{base.__name__}", (base,), {method: staticmethod(function)})()

    return {
        "criterion": part(qx.Criterion, "start", module.start_criterion),
        "neighborhood": part(qx.Neighborhood, "start", module.start_neighborhood),
        "optimizer": part(qx.Optimizer, "run", module.descend),
    }


def test_outside_parts_run_compiled_and_other_versions_are_refused(built):
    released, outdated = built
    result = qx.optimize(START, **parts(released), moves=5000, rng=0)
    assert result.compiled
    assert twins.is_latin(result.design.unit)
    assert result.value == pytest.approx(abs(result.design.unit @ [1, -1, 0]).sum(), abs=1e-12)
    assert result.value == 0
    in_python = parts(released) | {"optimizer": Descent()}
    assert qx.optimize(START, **in_python, moves=5000, rng=0).design == result.design

    a, b = twins.pairs(START.unit)
    expected = (2 - abs(a - b)).prod(axis=1).sum()
    assert qx.score(START, qx.PairProduct(released.kernel(2))) == pytest.approx(expected)

    stale = [{name: part} for name, part in parts(outdated).items()]
    for option in [*stale, {"criterion": qx.PairProduct(outdated.kernel(2))}]:
        with pytest.raises(ImportError, match="rebuild against version 1"):
            qx.optimize(START, **option)


def test_a_released_neighborhood_cannot_let_a_move_break_the_structure(built):
    released = parts(built[0])

    class Builder(qx.Optimizer):
        def run(self, search):
            a, b = search.unit[:2, 1]
            assert search.propose(qx.Move(1, [0], [b]))
            assert not search.accept()
            assert search.propose(qx.Move(1, [0, 1], [b, a]))
            assert search.accept()
            assert search.restore(START.unit[::-1])
            search.run(released["optimizer"])

    result = qx.optimize(START, **released | {"optimizer": Builder()}, moves=5000, rng=0)
    assert twins.is_latin(result.design.unit)
    assert result.value == 0


def test_a_compiled_optimizer_can_steer(tmp_path, monkeypatch):
    shutil.copytree(qx.get_include(), tmp_path, dirs_exist_ok=True)
    shutil.copy(ROOT / "tests/data/outside_optimizer.pyx", tmp_path)
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "outside_optimizer.pyx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("outside_optimizer")

    class Steer(qx.Optimizer):
        def run(self, search):
            out = np.zeros_like(search.unit, order="F")
            assert module.go_near(search, np.asfortranarray(1 - search.unit), out) == (0, 1, 1)
            np.testing.assert_allclose(search.unit, 1 - START.unit)
            assert module.descend_inside(search, 0.25) == (1, 250)
            assert search.moves == 12 + 250
            a, b = search.unit[:2, 0]
            assert module.offer(search, 0, 1, b, a) == (1, True)
            assert module.offer(search, 0, 1, a, a) == (0, False)  # though it is called a SWAP
            with pytest.raises(ValueError, match="different rows"):
                module.offer(search, 1, 1, b, b)
            with pytest.raises(ValueError, match="names row 12"):
                module.offer(search, 0, 12, b, a)

    assert qx.optimize(START, "cd2", Steer(), moves=1000, rng=0).value < qx.score(START, "cd2")
