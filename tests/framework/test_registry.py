import shutil
import subprocess
import sys

import pytest

import quincunx as qx
from quincunx._registry.discovery import Registry

GOOD = """
import quincunx as qx
@qx.hookimpl
def quincunx_criteria():
    return {%r: lambda: (lambda unit: %r)}
"""
HOOK = "import quincunx as qx\n@qx.hookimpl\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a package with an entry point on the path, as pip would."""
    assert qx.registry.problems == ()  # loaded now, so that it never sees these packages
    monkeypatch.syspath_prepend(tmp_path)
    modules = []

    def install(package, source, entry=None):
        (tmp_path / f"{package}.py").write_text(source)
        info = tmp_path / f"{package}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[quincunx]\n{entry or package} = {package}\n")
        modules.append(package)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def test_an_outside_plugin_is_found(install):
    install("outside", GOOD % ("mine", 7))
    registry = Registry()
    assert qx.score([[0.5]], registry.criteria["mine"]()) == 7
    assert registry.criteria.plugin("mine").version == "1.2"
    assert registry.problems == ()


@pytest.mark.parametrize(
    ("source", "why"),
    [
        ("raise RuntimeError('boom')", "RuntimeError: boom"),
        ("import sys; sys.exit(3)", "SystemExit"),
        ("x = 1", "no function marked"),
        (GOOD % ("half", 1) + HOOK + "def quincunx_designs(wrong): ...", "wrong"),
        (GOOD % ("half", 1) + HOOK + "def designs(): ...", "designs is no hook"),
        (GOOD % ("half", 1) + HOOK + "def quincunx_kinds(): return ['a']", "list of quincunx.Kind"),
        (HOOK + "def quincunx_kinds(): return [qx.Kind('flags', 'flag')]", "built in"),
        (GOOD % ("half", 1) + HOOK + "def quincunx_optimizers(): return [1]", "not a mapping"),
        (HOOK + "def quincunx_optimizers(): return {'a': qx.Anneal()}", "not an instance"),
    ],
)
def test_a_broken_plugin_is_named_and_leaves_the_others_working(install, source, why):
    install("aaa_broken", source)
    registry = Registry()
    with pytest.warns(qx.PluginWarning, match=f"aaa_broken 1.2.*{why}"):
        assert "maxpro" in registry.criteria
    with pytest.raises(KeyError, match="aaa_broken"):
        registry.criteria["half"]


@pytest.mark.parametrize(("package", "entry"), [("aaa", "aaa"), ("zzz", "zzz"), ("twin", "basics")])
def test_neither_claimant_of_a_name_wins(install, package, entry):
    install(package, GOOD % ("cd2", 7), entry)
    registry = Registry()
    with pytest.warns(qx.PluginWarning, match=f"'cd2' is claimed.*{package}"):
        assert "cd2" not in registry.criteria
    with pytest.raises(KeyError, match=f"ask for .*'{package}:cd2'"):
        registry.criteria["cd2"]
    assert qx.score([[0.5]], registry.criteria[f"{package}:cd2"]()) == 7
    assert "wd2" in registry.criteria
    registry.block(package)
    assert registry.criteria["cd2"] is qx.registry.criteria["cd2"]


def test_plugins_can_be_registered_blocked_or_left_out(monkeypatch):
    class Notebook:
        @qx.hookimpl
        def quincunx_optimizers(self):
            return {"mine": qx.Threshold}

    monkeypatch.setenv("QUINCUNX_BLOCK", "maxpro")
    assert "maxpro" not in Registry().criteria
    monkeypatch.setenv("QUINCUNX_AUTOLOAD", "0")
    registry = Registry()
    registry.register(Notebook())
    registry.register(Notebook())
    assert dict(registry.optimizers) == {"mine": qx.Threshold}


def test_the_mappings_are_read_only():
    with pytest.raises(TypeError):
        qx.registry.criteria["mine"] = min


def test_plugins_load_on_first_use_and_import_nothing_heavy():
    script = """
import sys, quincunx
assert not [name for name in sys.modules if name.startswith("quincunx_plugins")]
assert quincunx.registry.problems == ()
print(*{"scipy", "pandas", "sklearn", "matplotlib", "tqdm"} & set(sys.modules))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == ""


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("entry_points.txt", b"[console_scripts]\nno equals sign\n"),
        ("entry_points.txt", b"\xff\xfe"),
        ("METADATA", b"Name: \xff\n"),
    ],
)
def test_a_damaged_package_is_named_and_leaves_the_others_working(
    install, tmp_path, monkeypatch, file, content
):
    install("damaged", GOOD % ("mine", 7))
    (tmp_path / "damaged-1.2.dist-info" / file).write_bytes(content)
    registry = Registry()
    with pytest.warns(qx.PluginWarning, match="package 'damaged'.*QUINCUNX_BLOCK=damaged"):
        assert "maxpro" in registry.criteria
    assert len(registry.problems) == 1
    monkeypatch.setenv("QUINCUNX_BLOCK", "damaged")
    assert Registry().problems == ()


def test_a_package_that_is_on_the_path_twice_loads_once(install, tmp_path, monkeypatch):
    install("outside", GOOD % ("mine", 7))
    newer = shutil.copytree(tmp_path / "outside-1.2.dist-info", tmp_path / "a/outside-2.dist-info")
    (newer / "METADATA").write_text("Name: outside\nVersion: 2\n")
    monkeypatch.syspath_prepend(tmp_path / "a")
    assert Registry().criteria.plugin("mine").version == "2"


def test_the_version_needs_no_plugin(install, tmp_path):
    install("fatal", "import os; os._exit(9)")
    command = [sys.executable, "-m", "quincunx", "--version"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["quincunx", qx.__version__]


def test_one_constructor_from_two_plugins_is_no_conflict(install):
    install("again", HOOK + "def quincunx_optimizers(): return {'anneal': qx.Anneal}")
    registry = Registry()
    assert registry.problems == ()
    for name in ("anneal", "again:anneal", "basics:anneal"):
        assert registry.optimizers[name] is qx.Anneal
    assert list(registry.optimizers).count("anneal") == 1
