"""Every bundled part passes the checks, and each check catches the fault that it is for."""

import numpy as np
import pytest

import quincunx as qx
from quincunx import testing
from quincunx.toolkit import SurrogateBase, latin_hypercube
from support import Descent, PythonSwap

SHARED = {}


@testing.parametrize_with_checks("quincunx")
def test_bundled_parts(check):
    check()


class Sum(qx.Criterion):
    """A sound criterion with a cache, and switches that break it."""

    def __init__(self, fault=None):
        self.fault = fault

    def start(self, context):
        return SumState(context.unit, self.fault)


class SumState(qx.CriterionState):
    def __init__(self, unit, fault):
        self.unit, self.fault = unit, fault
        self.cache = SHARED if fault == "shared" else {}

    def value(self, unit):
        return float((unit.T * np.arange(len(unit))).sum())

    def refresh(self):
        self.cache["unit"] = np.array(self.unit)
        return self.value(self.unit)

    def delta(self, move):
        before = self.cache["unit"]
        after = move.apply(before)
        if self.fault == "rejected":
            self.cache["unit"] = after
        return (self.value(after) - self.value(before)) * (2 if self.fault == "delta" else 1)

    def commit(self, move):
        if self.fault != "commit":
            self.cache["unit"] = move.apply(self.cache["unit"])

    def score(self, raw):
        return -raw if self.fault == "falling" else raw

    def slopes(self):
        runs, _ = np.indices(self.unit.shape)
        return -runs if self.fault == "slopes" else runs


class Swaps(PythonSwap):
    def __init__(self, fault=None):
        self.fault = fault

    def start(self, context):
        if not (context.design.structure.swappable or self.fault == "structure"):
            raise ValueError("swaps would break it")
        return SwapsState(context, self.fault)


class SwapsState(qx.NeighborhoodState):
    def __init__(self, context, fault):
        self.fault, self.cache = fault, SHARED if fault == "shared" else {}
        self.cache["unit"] = np.array(context.unit)

    def propose(self, rng, run, reach):
        rng = {"seed": np.random.default_rng(), "global": np.random}.get(self.fault, rng)
        unit = self.cache["unit"]
        i, j = rng.permutation(len(unit))[:2]
        i = i if run is None or self.fault == "run" else run
        move = None if i == j else qx.Move(0, [i, j], unit[[j, i], 0])
        if move and self.fault == "rejected":
            self.cache["unit"] = move.apply(unit)
        return move

    def commit(self, move):
        self.cache["unit"] = move.apply(self.cache["unit"])

    def vet(self, move):
        return {"lax": True, "strict": False}.get(self.fault)

    def rearrange(self, target):
        unit = self.cache["unit"]
        if self.fault != "undo":
            unit[np.argsort(target[:, 0]), 0] = np.sort(unit[:, 0])
        unit[:, 0] = {"undo": np.roll(unit[:, 0], 1), "leap": unit[0, 0]}.get(
            self.fault, unit[:, 0]
        )
        return unit


class Climber(qx.Optimizer):
    def __init__(self, fault):
        self.fault, self.searches = fault, 0

    def run(self, search):
        rng = np.random.default_rng() if self.fault == "seed" else search.rng
        self.searches += self.fault == "shared"
        if self.fault == "restore":
            search.restore(rng.permuted(search.unit, axis=0))
        while search.propose() or self.fault == "budget":
            gain = search.delta > 0 if self.fault == "worse" else search.delta < 0
            if gain and rng.random() < 0.5 / (1 + self.searches):
                search.accept()


def method(fault=None):
    class Careless(qx.Latin):
        def neighborhood(self, design):
            methods = {"propose": lambda *_: qx.Move(0, [0, 1], [0.0, 0.0])}
            state = type("State", (qx.NeighborhoodState,), methods)
            return type("Moves", (qx.Neighborhood,), {"start": lambda *_: state()})()

    def make(space, n, *, rng):
        design = latin_hypercube(space, n, np.random.default_rng() if fault == "seed" else rng)
        if fault == "promise":
            return design.replace(unit=design.unit[[0] * n])
        return design.replace(structure=Careless()) if fault == "moves" else design

    return make


class Nearest(SurrogateBase):
    def __init__(self, *, fault=None, space=None):
        self.fault, self.space = fault, space

    def fit(self, X, y):
        self.runs_, self.y_ = self.training_data(X, y)
        SHARED["y"] = self.y_
        if self.fault == "input":
            y -= y.mean()
        if self.fault == "seed":
            self.y_ += np.random.default_rng().normal(0, 1e-3, len(y))
        self.extra_ = object() if self.fault == "foreign" else None
        return self

    def predict(self, X, return_std=False, return_cov=False):
        mean = self.mean(X)
        errors = np.full(len(mean), 2.0)
        covariance = np.diag(errors if self.fault == "covariance" else errors**2)
        return (mean, covariance) if return_cov else (mean, errors) if return_std else mean

    def mean(self, X):
        if self.fault == "unfitted" and not hasattr(self, "y_"):
            return np.zeros(len(X))
        nearest = abs(self.prediction_data(X)[:, None] - self.runs_).sum(axis=2).argmin(axis=1)
        y = SHARED["y"] if self.fault == "shared" else self.y_
        return y[nearest] - (y.mean() if self.fault == "units" else 0)


PARTS = {
    "criteria": Sum,
    "neighborhoods": Swaps,
    "optimizers": Climber,
    "designs": method,
    "surrogates": lambda fault: Nearest(fault=fault),
}
FAULTS = [
    ("criteria", "delta", "deltas match values", "at odds with its value"),
    ("criteria", "commit", "commits keep", "commit must update"),
    ("criteria", "rejected", "rejected moves", "rejected move changes its state"),
    ("criteria", "shared", "share no state", "searches share state"),
    ("criteria", "falling", "score grows", "score falls"),
    ("criteria", "slopes", "slopes match", "at odds with its deltas"),
    ("neighborhoods", "structure", "moves keep", "breaks the structure"),
    ("neighborhoods", "rejected", "rejected moves", "update it only in commit"),
    ("neighborhoods", "seed", "the seed", "ignores the seed"),
    ("neighborhoods", "global", "the seed", "global random state"),
    ("neighborhoods", "shared", "share no state", "searches share state"),
    ("neighborhoods", "run", "its own", "which it does not move"),
    ("neighborhoods", "leap", "rearranging", "rearrange breaks the structure"),
    ("neighborhoods", "undo", "rearranging", "cannot undo a leap"),
    ("neighborhoods", "lax", "vetted moves", "vet must not allow it"),
    ("neighborhoods", "strict", "vetted moves", "refuses its own"),
    ("optimizers", "restore", "every structure", "restores a design that breaks"),
    ("optimizers", "budget", "the budget", "ignores the budget"),
    ("optimizers", "worse", "ends better", "no better than the random start"),
    ("optimizers", "seed", "the seed", "ignores the seed"),
    ("optimizers", "shared", "share no state", "searches share state"),
    ("designs", "promise", "its promise", "breaks the structure that it promises"),
    ("designs", "seed", "the seed", "ignores the seed"),
    ("designs", "moves", "its neighborhood", "breaks the structure"),
    ("surrogates", "units", "predicts its data", "in the response's units"),
    ("surrogates", "input", "input alone", "changes its input"),
    ("surrogates", "seed", "decide the fit", "ignores the seed"),
    ("surrogates", "shared", "share no state", "fits share state"),
    ("surrogates", "unfitted", "before a fit", "must raise ValueError"),
    ("surrogates", "covariance", "covariance agrees", "on its diagonal"),
    ("surrogates", "foreign", "can be saved", "refit_on_load"),
]


@testing.parametrize_with_checks(**{kind: [part(None)] for kind, part in PARTS.items()})
def test_the_same_parts_pass_when_sound(check):
    check()


@pytest.mark.parametrize(("kind", "fault", "name", "message"), FAULTS)
def test_each_check_catches_its_fault(kind, fault, name, message):
    (check,) = [
        each for each in testing.checks(**{kind: [PARTS[kind](fault)]}) if name in repr(each)
    ]
    with pytest.raises(testing.ConformanceError, match=message):
        check()


def test_no_check_goes_without_a_fault():
    for kind, part in PARTS.items():
        names = [name for each, _, name, _ in FAULTS if each == kind]
        for check in testing.checks(**{kind: [part(None)]}):
            assert any(name in repr(check) for name in names)


def test_checks_can_be_called_alone_or_from_the_shell(monkeypatch, capsys):
    from quincunx._cli.main import main

    class Faulty:
        @qx.hookimpl
        def quincunx_criteria(self):
            return {"doubled": lambda: Sum("delta"), "sound": Sum}

    testing.check_optimizer(Descent())
    with pytest.raises(testing.ConformanceError, match="criterion Sum: its delta"):
        testing.check_criterion(Sum("delta"))
    monkeypatch.setattr(qx.registry, "_offers", qx.registry._loaded())
    qx.registry.register(Faulty())
    assert main(["plugins", "--check", "Faulty"]) == 1
    assert main(["plugins", "--check", "gslhd"]) == 0
    assert main(["plugins", "--check", "gslhdd"]) == 2
    main(["plugins"])
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    for start in (
        "FAILED criterion doubled: its delta",
        "ok criterion sound",
        "sound Faulty ( ) Python",
    ):
        assert any(line.startswith(start) for line in lines)
    compiled = {line.split()[0] for line in lines if " compiled " in line}
    parts = {*qx.registry.criteria, *qx.registry.neighborhoods, *qx.registry.optimizers}
    assert parts - compiled == {"doubled", "sound", "genetic"}
