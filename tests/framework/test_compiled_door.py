"""Parts compiled outside the package, from nothing but its include folder."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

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
