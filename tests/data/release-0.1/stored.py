"""What release 0.1 stored, and the facts about each thing that must outlive it.

That release ran this file once, in this folder. It is never run again: the tests only call `facts`.
"""

import json
import pickle
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy import stats

import quincunx as qx
from quincunx_plugins.basics import Maximin
from quincunx_plugins.correlation import Correlation
from quincunx_plugins.kriging import CrossCorrelation, Kernel, Kriging
from quincunx_plugins.selection import SelectiveKriging
from quincunx_plugins.svr import SupportVectorRegression
from quincunx_plugins.target_region import Rule, TargetRegion, WeightedUniform

UNIT = qx.Continuous(0, 1)
SMALL = qx.Space({"a": UNIT, "b": UNIT, "z": qx.Nominal([1, "01"])})
EVERY_FACTOR = qx.Space(
    {
        "a": qx.Continuous(None, None, distribution=stats.norm(0.5, 0.2)),
        "b": qx.Continuous(0.2, None, distribution=stats.lognorm(0.8)),
        "feed": qx.Continuous(0.01, 10, log=True),
        "flutes": qx.Discrete([2, 3, 6]),
        "wear": qx.Ordinal({"poor": 1, "fair": 4, "good": 5}),
        "z": qx.Nominal([1, "01"]),
    }
)
PROBE = np.array([[0.1, 0.5, 0.9], [0.4, 0.2, 0.3], [0.6, 0.8, 0.1], [0.9, 0.4, 0.6]])


def low_corner(points):
    return points[:, 0] + points[:, 1] < 1.2


def response(runs):
    return np.sin(4 * runs["a"]) + runs["b"] * np.where(np.asarray(runs["z"], object) == 1, 1, 2)


def simulator(run):
    if run["a"] > 0.85:
        raise ArithmeticError("diverged")
    return {"sum": run["a"] + run["b"], "product": run["a"] * run["b"]}


def facts(thing):
    """What a user can see of a thing, as plain data."""
    if isinstance(thing, qx.Design):
        thing.check()
        slices = None if thing.slices is None else thing.slices.tolist()
        return [list(thing.runs()), slices, type(thing.structure).__name__, dict(thing.report)]
    if isinstance(thing, qx.Space):
        values = thing.from_unit(_probe(thing))
        inside = thing.domain and np.asarray(thing.domain.contains(thing, values)).tolist()
        return [list(thing), values.tolist(), inside]
    if isinstance(thing, qx.Criterion):
        return qx.score(qx.Design(3, PROBE), thing)
    if isinstance(thing, qx.Result):
        return [facts(thing.design), thing.value, thing.moves, thing.trace.tolist()]
    if isinstance(thing, qx.Evaluation):
        outputs = {name: np.nan_to_num(thing[name], nan=-1).tolist() for name in thing}
        return [outputs, list(map(list, thing.errors.items()))]
    if isinstance(thing, TargetRegion):
        outputs = np.nan_to_num(thing.outputs["y"], nan=-1).tolist()
        return [list(thing.runs.runs()), list(thing.pending.runs()), outputs, thing.budget]
    if isinstance(thing, SupportVectorRegression):
        return thing.predict(qx.Design(thing.space_, _probe(thing.space_))).tolist()
    if isinstance(thing, qx.Surrogate):
        runs = qx.Design(thing.space_, _probe(thing.space_))
        return np.array([*thing.predict(runs, return_std=True), thing.loo_residuals_[:4]]).tolist()
    if isinstance(thing, qx.Optimizer | qx.Neighborhood | Kernel | CrossCorrelation | Rule):
        return type(thing).__name__
    raise TypeError(thing)


def _probe(space):
    columns = []
    for at in range(len(space)):
        levels = space.levels(at)
        columns.append(PROBE[:, at % 3] if levels is None else np.resize(levels, 4))
    return np.column_stack(columns)


def _designs():
    quick = {"moves": 50, "rng": 0}
    for name in qx.registry.designs:
        searches = name in ("maxpro", "uniform", "ocslhd", "repeated", "moment-slhd")
        options = quick if searches else {"rng": 0}
        options = options | ({"candidates": 40} if name == "uniform" else {})
        yield name, qx.generate(name, SMALL, 16, **options)
    yield "layers", qx.generate("gslhd", 2, 12, layers=(2, 3), rng=0)
    yield "every-factor", (mixed := qx.generate("maxpro", EVERY_FACTOR, 12, **quick))
    yield "augmented", qx.augment(mixed, 3, **quick)
    yield "own-runs", qx.from_columns(SMALL, {"a": [0.1, 0.3], "b": [0.7, 0.2], "z": ["01", 1]})
    qx.write_design(qx.generate("slhd", SMALL, 8, rng=0), "runs.csv")
    yield "batches", qx.read_design("runs.csv", SMALL)
    domains = {
        "polytope": qx.Polytope([[1, 1, 0]], [1.1]),
        "mixture": qx.Mixture(),
        "region": qx.Region(low_corner),
        "candidates": qx.Candidates(np.random.default_rng(0).random((12, 3))),
        "intersection": qx.Polytope([[1, 0, 0]], [0.6]) & qx.Mixture(total=1.5),
    }
    for name, domain in domains.items():
        options = quick if name == "candidates" else quick | {"candidates": 30}
        yield name, qx.generate("uniform", 3, 5, domain=domain, **options)


def _models():
    design = qx.generate("cslhd", SMALL, 20, rng=0)
    models = {
        "kriging": Kriging(),
        "independent": Kriging(cross="independent", kernel="matern52"),
        "joint": Kriging(cross="unrestricted", form="joint", kernel="matern32"),
        "noisy": Kriging(cross="multiplicative", kernel="power-exponential", noise=True),
        "selective": SelectiveKriging(),
        "svr": SupportVectorRegression(),
    }
    for name, model in models.items():
        yield name, model.fit(design, response(design))
    # This release modelled a factor with a distribution on its quantiles.
    design = qx.generate("cslhd", EVERY_FACTOR, 24, rng=0)
    for model in (Kriging(), SelectiveKriging(), SupportVectorRegression()):
        yield f"quantiles-{type(model).__name__}", model.fit(design, response(design))


def _searches():
    for name, options in {
        "default": {},
        "paper": {"rule": WeightedUniform("linear", 3.0), "surrogate": "svr"},
        "domain": {"domain": qx.Polytope([[1, 1]], [1.5], factors=["a", "b"]), "tolerance": 1e-9},
    }.items():
        limits = {"y": (None, 1.0)}
        search = TargetRegion(SMALL, limits, budget=20, initial=9, candidates=60, rng=0, **options)
        runs = search.ask()
        search.tell(runs, {"y": np.where(np.arange(9) == 2, np.nan, response(runs))})
        search.ask(2)
        yield name, search


def _parts():
    for kind in ("criteria", "neighborhoods", "optimizers"):
        yield from ((name, make()) for name, make in getattr(qx.registry, kind).items())
    for name, make in qx.registry.types.items():
        if issubclass(make, Kernel | CrossCorrelation | Rule):
            yield name, make()
    yield "maximin-30", Maximin(k=30)
    yield "target", Correlation(target=np.array([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]))


def _write():
    groups = {"design": _designs(), "model": _models(), "search": _searches(), "part": _parts()}
    things = {f"{kind}-{name}": each for kind, named in groups.items() for name, each in named}
    del things["part-j2"], things["part-ccd"]  # they cannot score the probe, or draw at random
    things["space-every-factor"] = EVERY_FACTOR
    things["space-domain"] = qx.Space(dict(SMALL), qx.Polytope([[1, 1]], [1], factors=["a", "b"]))
    Path("saved").mkdir()
    for name, thing in things.items():
        with suppress(TypeError):  # some parts could only be pickled
            qx.save(thing, f"saved/{name}.qx")

    # As could these.
    design = qx.read_design("runs.csv", SMALL)
    things["result"] = qx.optimize(design, "cd2", moves=50, rng=0)
    things["part-weighted"] = qx.Weighted([(1, "maxpro"), (2, "cd2")])
    with warnings.catch_warnings(action="ignore"):
        things["evaluation"] = qx.evaluate(simulator, design, journal="python.journal")
    del things["design-region"]  # its pickle would name this file
    Path("pickles").mkdir()
    for name, thing in things.items():
        Path(f"pickles/{name}.pickle").write_bytes(pickle.dumps(thing))
    things["design-region"] = qx.load("saved/design-region.qx", low_corner=low_corner)
    expected = (f"{json.dumps(name)}: {json.dumps(facts(each))}" for name, each in things.items())
    Path("expected.json").write_text("{\n" + ",\n".join(expected) + "\n}\n")


if __name__ == "__main__":
    _write()
