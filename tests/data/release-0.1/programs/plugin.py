"""A plugin with a part under every hook, written against release 0.1."""

from dataclasses import dataclass

import numpy as np

import quincunx as qx
from quincunx import testing, toolkit
from quincunx_plugins.kriging import CrossCorrelation, Kernel, Kriging
from quincunx_plugins.target_region import Rule, TargetRegion


@dataclass(frozen=True)
class Travel(qx.Criterion):
    power: float = 2.0

    def start(self, context):
        return TravelState(context.unit, self.power)


class TravelState(qx.CriterionState):
    def __init__(self, unit, power):
        self.unit, self.power = unit, power

    def length(self, unit):
        return (np.abs(np.diff(unit, axis=0)) ** self.power).sum()

    def refresh(self):
        return self.length(self.unit)

    def delta(self, move):
        return self.length(move.apply(self.unit)) - self.refresh()


@dataclass(frozen=True)
class FirstColumn(qx.Neighborhood):
    def levels(self, design):
        return design.unit.T

    def start(self, context):
        return FirstColumnState(context.unit)


class FirstColumnState(qx.NeighborhoodState):
    def __init__(self, unit):
        self.unit = unit

    def propose(self, rng, run, reach):
        i, j = rng.choice(len(self.unit), 2, replace=False)
        return qx.Move(0, [i, j], self.unit[[j, i], 0])


@dataclass(frozen=True)
class Descent(qx.Optimizer):
    def run(self, search):
        search.leap(0.1)
        search.contributions()
        while search.propose(run=None, reach=0.5):
            if search.delta < 0:
                search.accept()
            if not search.propose(int(search.rng.integers(search.fixed, search.runs)), 1.0):
                break


@dataclass(frozen=True)
class Sorted(qx.Structure):
    def check(self, design):
        if (np.diff(design.unit[:, -1]) < 0).any():
            raise ValueError("the last factor is out of order")

    def neighborhood(self, design):
        return "first-column"


def ordered(space, n, *, rng, power=2.0, **search):
    unit = toolkit.latin_hypercube(space, n, rng).unit
    start = qx.Design(space, unit[np.argsort(unit[:, -1])], Sorted())
    return qx.optimize(start, Travel(power), rng=rng, **search).design


class Plane(toolkit.SurrogateBase):
    def __init__(self, *, space=None):
        self.space = space

    def fit(self, X, y):
        values, y = self.training_data(X, y)
        self.slopes_ = np.linalg.lstsq(np.c_[values, np.ones(len(y))], y, rcond=None)[0]
        return self

    def predict(self, X):
        return self.prediction_data(X) @ self.slopes_[:-1] + self.slopes_[-1]


class Laplace(Kernel):
    def matrix(self, parameters, a, b):
        return np.exp(-(np.abs(a[:, None] - b) / np.exp(parameters)).sum(axis=2))


class Half(CrossCorrelation):
    def bounds(self, levels):
        return [(0.0, 0.5)]

    def matrix(self, parameters, levels):
        return np.where(np.eye(levels, dtype=bool), 1.0, parameters[0])


class Nearest(Rule):
    def __call__(self, evidence):
        return -np.abs(evidence.margins).min(axis=0)


def hello(parser):
    """Say hello."""
    parser.add_argument("name")
    return lambda arguments: print("hello", arguments.name)


@qx.hookimpl
def quincunx_designs():
    return {"ordered": ordered}


@qx.hookimpl
def quincunx_criteria():
    return {"travel": Travel}


@qx.hookimpl
def quincunx_neighborhoods():
    return {"first-column": FirstColumn}


@qx.hookimpl
def quincunx_optimizers():
    return {"descent": Descent}


@qx.hookimpl
def quincunx_surrogates():
    return {"plane": Plane}


@qx.hookimpl
def quincunx_types():
    return {"sorted": Sorted, "laplace": Laplace, "half": Half, "nearest": Nearest}


@qx.hookimpl
def quincunx_commands():
    return {"hello": hello}


if __name__ == "__main__":
    import runpy
    import sys

    qx.registry.register(sys.modules[__name__], "outside")
    assert qx.registry.problems == ()
    assert qx.registry.criteria.plugin("travel").name == "outside"
    design = qx.generate("ordered", 2, 10, power=1.0, optimizer="descent", moves=200, rng=0)
    assert design.structure == Sorted()
    testing.check_criterion(Travel(), designs=[qx.generate("lhd", 2, 8, rng=0)])
    testing.check_optimizer(Descent(), designs=[qx.generate("lhd", 2, 8, rng=0)])
    testing.check_surrogate(Plane())

    space = qx.Space({"a": qx.Continuous(0, 1), "z": qx.Nominal(["p", "q"])})
    runs = qx.generate("lhd", space, 10, rng=0)
    model = Kriging(kernel="laplace", cross="half").fit(runs, runs["a"])
    plane = toolkit.as_surrogate("plane").fit(runs, runs["a"])
    qx.save([design, model, plane, Travel(3.0)], "all.qx")
    again = qx.load("all.qx")
    assert (again[0], again[3]) == (design, Travel(3.0))
    assert np.allclose([again[1].predict(runs), again[2].predict(runs)], runs["a"], atol=0.01)

    search = TargetRegion(2, {"y": (None, 1)}, budget=8, initial=6, rule="nearest", grid=7, rng=0)
    first = search.ask()
    search.tell(first, {"y": first["x1"] + first["x2"]})
    assert len(search.ask()) == 1

    sys.argv = ["quincunx", "hello", "world"]
    runpy.run_module("quincunx", run_name="__main__")
