"""Kinds, flags and plots that plugins bring, and the one way from a name to a part."""

import ast
import itertools
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Unpack

import numpy as np
import pytest

import quincunx as qx
from quincunx import testing
from quincunx._cli.main import main
from quincunx._registry.discovery import Registry
from quincunx.toolkit import SearchOptions, as_criterion, as_part, latin_hypercube
from quincunx_plugins.basics import Maximin
from quincunx_plugins.kriging import CrossCorrelation, Kriging, RadialKernel
from quincunx_plugins.target_region import TargetRegion, WeightedUniform
from support import ROOT


def plugin(**hooks):
    """A plugin whose hook quincunx_<key> returns each value."""

    def hook(answer):
        return qx.hookimpl(lambda: answer)

    return SimpleNamespace(**{f"quincunx_{key}": hook(each) for key, each in hooks.items()})


@pytest.fixture
def register(monkeypatch):
    monkeypatch.setattr(qx.registry, "_offers", qx.registry._loaded())
    return lambda name="mine", **hooks: qx.registry.register(plugin(**hooks), name)


@pytest.fixture
def shell(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text("[factors.a]\nlow=0\nhigh=1\n[factors.b]\nlow=0\nhigh=1\n")
    design = qx.generate("lhd", qx.read_space("s.toml"), 12, rng=0)
    qx.write_design(design, "r.csv", {"y": np.sin(3 * design["a"]) + design["b"]})
    return lambda line: (main(shlex.split(line)), "".join(capfd.readouterr()))


@dataclass(frozen=True)
class Rational(RadialKernel):
    """A rational quadratic."""

    a: float = 1.0

    def profile(self, squared):
        return (1 + squared) ** -self.a

    def slope(self, squared):
        return -self.a * (1 + squared) ** (-self.a - 1)


@dataclass(frozen=True)
class Taper:
    """Falls to nothing."""

    width: float = 1.0


def it_has_a_width(taper):
    assert taper.width > 0, "give it a width"


TAPERS = qx.Kind("tapers", "taper", base=Taper, checks=[it_has_a_width])


def test_a_declared_kind_is_listed_checked_and_saved(register, shell):
    register("owner", kinds=[TAPERS])
    register(tapers={"wide": Taper, "flat": partial(Taper, 0)})
    assert re.search(r"tapers\n.*flat.*\n  wide .*Falls to nothing", shell("plugins mine")[1])
    status, text = shell("plugins --check mine")
    assert status == 1
    assert "FAILED   taper flat: give it a width" in text
    assert "ok       taper wide" in text
    qx.save(as_part("tapers", "wide(width=3)"), "t.qx")
    assert qx.load("t.qx") == Taper(3)
    with pytest.warns(qx.PluginWarning, match="no plugin declares"):
        register("owner", types={})
    with pytest.raises(ValueError, match="the plugin that declares the kind 'tapers'"):
        qx.load("t.qx")


@pytest.mark.filterwarnings("ignore::quincunx.PluginWarning")
def test_the_order_of_loading_does_not_matter(monkeypatch):
    monkeypatch.setenv("QUINCUNX_AUTOLOAD", "0")
    plugins = {"owner": plugin(kinds=[TAPERS]), "user": plugin(tapers={"wide": Taper})}
    for order in itertools.permutations(plugins):
        registry = Registry()
        for name in order:
            registry.register(plugins[name], name)
        assert (dict(registry.parts("tapers")), registry.problems) == ({"wide": Taper}, ())
    registry.register(plugin(kinds=[qx.Kind("tapers", "taper")]), "rival")
    assert "declared by the plugins 'owner' and 'rival'" in registry.problems[0]
    registry.block("rival")
    registry.block("owner")
    (problem,) = registry.problems
    assert re.search("'user'.*no plugin declares the kind 'tapers'", problem)


def test_a_part_that_two_plugins_offer_is_listed_and_checked_once(shell):
    assert re.findall(r"(?m)^  switch +(\S+)", shell("plugins")[1]) == ["switch"]
    assert qx.registry.optimizers["ccd:switch"] is qx.registry.optimizers["switch"]
    checks = [check for check in testing.checks() if check.subject == "optimizer switch"]
    assert len(checks) == len(list(testing.checks("switch")))


def test_a_misspelt_hook_is_named(register):
    with pytest.warns(qx.PluginWarning, match="did you mean quincunx_designs"):
        register(desings={})


@pytest.mark.parametrize("hook", ["kernels", "types"])
def test_an_outside_kernel_takes_options_in_the_shell(register, shell, hook):
    register(**{hook: {"my-kernel": Rational}})
    assert "my-kernel" in shell("plugins mine")[1]
    assert shell("plugins --check mine") == (0, "ok       kernel my-kernel\n")
    assert shell('fit s.toml r.csv -o m.qx --model "kriging(kernel=my-kernel(a=2))"')[0] == 0
    design, outputs = qx.read_results("r.csv", qx.read_space("s.toml"))
    typed = Kriging(kernel=Rational(2)).fit(design, outputs["y"])
    register(kernels={"my-kernel": Rational})  # its files outlive a move to the new hook
    assert qx.load("m.qx").predict([[0.3, 0.4]]) == pytest.approx(typed.predict([[0.3, 0.4]]))
    status, text = shell('fit s.toml r.csv --model "kriging(kernel=my-kernel(b=2))"')
    assert (status, "unknown option 'b'" in text) == (2, True)


def test_a_name_has_options_in_python_too(register):
    assert as_criterion("Sliced(maximin(k=3)) + 2*cd2") == qx.Weighted(
        [(1, qx.Sliced(Maximin(k=3))), (2, "cd2")]
    )
    assert qx.generate("lhd(jitter=true)", 2, 5, rng=0) == qx.generate(
        "lhd", 2, 5, jitter=True, rng=0
    )
    search = partial(TargetRegion, 2, {"y": (None, 1)}, budget=5, grid=4)
    assert search(rule="weighted-uniform(beta=2)").to_state()["rule"] == WeightedUniform(beta=2)
    register(types={"plain": lambda: len})
    assert search(rule="plain").to_state()["rule"] is len
    with pytest.raises(ValueError, match="cannot read"):
        as_part("kernels", "gaussian + matern52")


class WrongSlope(Rational):
    def slope(self, squared):
        return 2 * super().slope(squared)


class Box(Rational):
    def profile(self, squared):
        return 1.0 * (squared < 1)


class Forgetful(Rational):
    def __init__(self, power=1):
        object.__setattr__(self, "a", power)


class Opposed(CrossCorrelation):
    def bounds(self, levels):
        return [(-1.0, 1.0)]

    def matrix(self, parameters, levels):
        return np.where(np.eye(levels, dtype=bool), 1.0, parameters[0])


@pytest.mark.parametrize(
    ("kind", "part", "fault"),
    [
        ("kernels", WrongSlope(), "finite differences"),
        ("kernels", Box(), "semi-definite"),
        ("kernels", Forgetful(), "would lose its options"),
        ("cross_correlations", Opposed(), "semi-definite"),
        ("rules", lambda evidence: evidence.margins, "one for each candidate"),
        ("rules", lambda evidence: 0 * evidence.means[0], "alike"),
        ("rules", lambda e: np.negative(e.means, out=e.means)[0], "changes evidence.means"),
        ("rules", lambda e: np.random.default_rng().random(len(e.candidates)), "other scores"),
    ],
)
def test_the_checks_find_faults(kind, part, fault):
    with pytest.raises(testing.ConformanceError, match=fault):
        testing.check_part(kind, part)


def typed(space, n, *, rng, **options: Unpack[SearchOptions]):
    return latin_hypercube(space, n, rng)


def quoted(space: "Unimported", n, *, rng, **rest: "Unpack[SearchOptions]"):  # noqa: F821
    return latin_hypercube(space, n, rng)


def released(space, n, *, rng, **search):
    return latin_hypercube(space, n, rng)


@pytest.mark.parametrize("method", [typed, quoted, partial(quoted), released])
def test_a_catch_all_of_any_name_has_checked_options(method):
    qx.generate(method, 2, 4, moves=1)
    with pytest.raises(TypeError, match="did you mean 'moves'"):
        qx.generate(method, 2, 4, move=1)


def test_every_public_part_can_be_saved(tmp_path):
    parts = [qx.Weighted([(1, qx.Sliced("maximin(k=3)", 2)), (2, np.var)]), qx.PairSum(np.hypot)]
    qx.save(parts, tmp_path / "a.qx")
    assert qx.load(tmp_path / "a.qx", var=np.var, hypot=np.hypot) == parts
    for kind in qx.registry.kinds.keys() - {
        "designs",
        "types",
        "plots",
        "reports",
        "commands",
        "factors",
        "formats",
    }:
        for name, make in qx.registry.parts(kind).items():
            qx.save(make("y <= 0") if name == "probability" else make(), tmp_path / "a.qx")
            assert type(qx.load(tmp_path / "a.qx")) is make


def test_a_plugin_brings_flags_and_plots(register, shell):
    pytest.importorskip("matplotlib")
    seen = []

    def shifted(space, n, *, rng, shift=0):
        seen.append(shift)
        return latin_hypercube(space, n, rng)

    def sizes(subject, width=1):
        seen.append((subject, width))
        return qx.plot.new_figure(width, 1)

    flags = {"design": lambda parser: parser.add_argument("--shift", type=int) and None}
    register(designs={"shifted": shifted}, flags=flags, plots={"sizes": sizes})
    register("clash", flags={"design": lambda parser: parser.add_argument("--runs")})
    status, text = shell("design s.toml -n 4 --method shifted --shift 3")
    assert (status, "'clash' could not add its flags" in text) == (0, True)
    qx.save([1, 2], "a.qx")
    assert shell("plot sizes a.qx --option width=2 -o a.svg")[0] == 0
    assert seen == [3, ([1, 2], 2)]


def test_with_every_plugin_blocked_the_framework_says_what_is_missing(shell):
    script = """
import sys, quincunx as qx
from quincunx._cli.main import main
for line in ("design s.toml -n 4", "fit s.toml r.csv", "suggest s.toml r.csv --target y<1"):
    assert main(line.split()) == 2
assert not [name for name in sys.modules if name.startswith("quincunx_plugins")]
qx.plot.target_region(None)
"""
    environment = os.environ | {"QUINCUNX_BLOCK": "quincunx"}
    run = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=False
    )
    for missing in ("design 'maxpro'", "surrogate '", "option '--target'", "plot 'region'"):
        assert re.search(f"unknown {missing}.*blocked: quincunx", run.stderr)


def test_help_imports_no_scipy():
    script = """
import contextlib, sys
from quincunx._cli.main import main
for command in ([], ["design"], ["suggest"], ["plot"]):
    with contextlib.suppress(SystemExit):
        main([*command, "--help"])
assert not {"scipy", "matplotlib"} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert {"--layers", "--no-refine", "--target", "region"} <= set(run.stdout.split())


def names_in(source, names):
    """The names that a source's strings are, or quote. Docstrings may give examples."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    texts = [
        node.value
        for node in nodes
        if isinstance(node, ast.Constant)
        and isinstance(node.value, str)
        and id(node) not in docstrings
    ]
    return names & {
        word for text in texts for word in [text, *re.findall(r"['\"]([\w-]+)['\"(]", text)]
    }


def test_the_framework_names_bundled_parts_only_in_its_table_of_defaults():
    claims = (claim for kind in qx.registry.kinds for claim in qx.registry.parts(kind).claims())
    names = {
        name
        for name, _, part in claims
        if getattr(part, "__module__", "").startswith("quincunx_plugins")
    }
    assert names_in("""x = f("maxpro", "use 'lhd'")""", names) == {"maxpro", "lhd"}
    framework = ROOT / "framework/quincunx"
    found = {
        (path.relative_to(framework).as_posix(), name)
        for path in framework.rglob("*.py")
        if path.name != "defaults.py"
        for name in names_in(path.read_text("utf-8"), names)
    }
    # The file format's name for the domain `Region` happens to be a plot's name too.
    # So "report" and "progress" are other things' names, beside a command's and a plot's.
    assert found == {
        ("_files/codec.py", "region"),
        ("_data/design.py", "report"),
        ("_registry/kinds.py", "report"),
        ("_search/optimize.py", "progress"),
    }
