"""The import rules that import-linter cannot see: Cython files, and private attributes."""

import importlib
import re

import pytest

from support import ROOT
from test_public_names import MODULES

ENGINE = ROOT / "framework/quincunx/_engine"
PLUGINS = ROOT / "plugins/quincunx_plugins"
PRIVILEGE = re.compile(
    r"quincunx\._|quincunx_plugins\.\w+\.\w|from \.\.|from quincunx\S* c?import [^\n]*\b_[a-z]"
    r"|\b(qx|context|design|space|search|registry|structure)\._[a-z]"
)


@pytest.mark.parametrize(
    "line",
    [
        "from quincunx._engine.states cimport MoveBuffer",
        "from quincunx_plugins.basics._lhd import lhd",
        "from quincunx_plugins.basics import GroupMoves, _kernels",
        "from ..basics import lhd",
        "context._live",
    ],
)
def test_the_pattern_sees_a_private_name(line):
    assert PRIVILEGE.search(line)


def test_bundled_plugins_use_only_public_names():
    sources = [path for path in PLUGINS.rglob("*.p*") if path.suffix in (".py", ".pyx", ".pxd")]
    found = {path.name: PRIVILEGE.search(path.read_text("utf-8")) for path in sources}
    assert len(sources) > 10
    assert {name: match[0] for name, match in found.items() if match} == {}


def test_the_engine_names_no_plugin():
    sources = list((ROOT / "framework").rglob("*.pyx"))
    assert sources
    assert [path for path in sources if "quincunx_plugins" in path.read_text("utf-8")] == []


def test_the_engine_imports_only_from_the_layers_below_it():
    sources = [path for path in ENGINE.iterdir() if path.suffix in (".pyx", ".pxd", ".pyi")]
    text = "\n".join(path.read_text("utf-8") for path in sources)
    assert set(re.findall(r"(?:from \.\.|import quincunx\b|from quincunx\b)(\w*)", text)) == {
        "_base",
        "_data",
    }


@pytest.mark.parametrize("module", MODULES)
def test_public_classes_name_a_public_module(module):
    public = importlib.import_module(module)
    values = [getattr(public, name) for name in public.__all__]
    assert {each.__module__ for each in values if isinstance(each, type)} <= set(MODULES)
