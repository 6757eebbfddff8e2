"""Every delta against a full recomputation by a NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quincunx as qx
import twins
from quincunx._data.structure import Batches
from quincunx._engine import column_kernels as columns
from quincunx._engine import pairs
from quincunx._sampling.added_runs import Extension
from support import MIXED, pools, random_design, random_move


def by_twin(kernel, combine, power=1):
    def twin(unit, space):
        a, b = twins.pairs(unit[:, space.quantitative])
        return (combine(kernel(a, b), axis=1) ** power).sum()

    return twin


def soft(a, b):
    return 1 / ((a - b) ** 2 + 0.01)


def compact(a, b):
    return np.maximum(0, 0.6 - abs(a - b))


def signed(a, b):
    return np.cos(5 * (a - b))


def city(a, b):
    return abs(a - b)


def with_run_terms(unit, space):
    x = unit[:, space.quantitative]
    return 3 + 2 * by_twin(soft, np.prod)(unit, space) - 7 * np.floor(3 * x).prod(axis=1).sum()


# When a huge term leaves a sum, its high root has few digits left until the next refresh.
GENTLE_MAXIMIN = qx.registry.criteria["maximin"](k=1.5)

CRITERIA = {
    **{name: (name, twin) for name, twin in twins.SCORES.items()},
    **{
        f"maximin k={k}": (
            qx.registry.criteria["maximin"](k=k),
            lambda unit, space, k=k: twins.maximin(unit, space, k),
        )
        for k in (1, 2, 3.7, 25, 50)
    },
    "product": (qx.PairProduct(soft), by_twin(soft, np.prod)),
    "reciprocal": (qx.PairProduct(soft, power=-1), by_twin(soft, np.prod, -1)),
    "kernel with zeros": (qx.PairProduct(compact), by_twin(compact, np.prod)),
    "kernel with signs": (qx.PairProduct(signed), by_twin(signed, np.prod)),
    "sum": (qx.PairSum(city, power=-2.5), by_twin(city, np.sum, -2.5)),
    "run terms with zeros": (
        qx.PairProduct(soft, weight=2, constant=3, per_run=[(-7, lambda a: np.floor(3 * a))]),
        with_run_terms,
    ),
    "function": (lambda unit: twins.cd2(unit, MIXED), twins.cd2),
    "weighted": (
        qx.Weighted([(2, "wd2"), (0.5, qx.Weighted([(1, GENTLE_MAXIMIN), (30, "cd2")]))]),
        lambda u, s: 2 * twins.wd2(u, s) + 0.5 * twins.maximin(u, s, 1.5) + 15 * twins.cd2(u, s),
    ),
}


@pytest.fixture(params=["cached", "linear memory", "no tables"])
def mode(request, monkeypatch):
    if request.param == "linear memory":
        monkeypatch.setattr(pairs, "CACHE_BYTES", 0)
    if request.param == "no tables":
        monkeypatch.setattr(columns, "TABLE_BYTES", 0)


@pytest.mark.usefixtures("mode")
@pytest.mark.parametrize("name", CRITERIA)
@given(seed=st.integers(0, 2**32), n=st.integers(2, 19), fixed=st.sampled_from([0, 0, 1, 9]))
def test_deltas_follow_the_twin(name, seed, n, fixed):
    criterion, twin = CRITERIA[name]
    rng = np.random.default_rng(seed)
    pool = pools(MIXED, n, rng)
    fixed = min(fixed, n - 1)
    design = random_design(MIXED, n, pool, rng).replace(structure=Extension(fixed))
    context = qx.Context(design, pool)
    state = context.start(criterion)
    raw = peak = state.refresh()
    assert state.score(raw) == pytest.approx(twin(context.unit, MIXED), rel=1e-11, abs=1e-13)
    for _ in range(8):
        move = random_move(context.unit, MIXED, pool, rng, fixed)
        delta = state.delta(move)
        # The twin's score must lie within rounding of the largest sum seen.
        peak = max(abs(peak), abs(raw + delta))
        slack = 1e-11 * peak + 1e-13 * (name == "kernel with zeros")
        low, high = state.score(raw + delta - slack), state.score(raw + delta + slack)
        expected = twin(move.apply(context.unit), MIXED)
        rounding = 1e-13 * abs(expected)
        assert low - rounding <= expected <= high + rounding
        if rng.random() < 0.7:
            state.commit(move)
            context.apply(move)
            raw += delta


class Wander(qx.Optimizer):
    """Accepts a million moves, whatever they cost, and then looks at some deltas."""

    def __init__(self, check):
        self.check = check

    def run(self, search):
        for _ in range(1_000_000):
            assert search.propose()
            assert search.accept()
        self.check(search)


class Spy(qx.Criterion):
    def __init__(self, criterion):
        self.criterion = criterion

    def start(self, context):
        state = context.start(self.criterion)
        if context.searching:
            self.context, self.state = context, state
        return state


@pytest.mark.parametrize(
    "name", ["maxpro", "maximin", "cd2", "wd2", "md2", "product", "sum", "correlation", "moments"]
)
def test_sums_and_deltas_hold_after_a_million_accepted_moves(name):
    criterion, twin = CRITERIA[name]
    spy = Spy(criterion)

    def check(search):
        for _ in range(20):
            assert search.propose()
            expected = spy.state.score(search.raw + search.delta)
            assert search.accept()
            assert expected == pytest.approx(twin(spy.context.unit, MIXED), rel=1e-8)

    start = qx.generate("lhd", MIXED, n=30, rng=1)
    assert qx.optimize(start, spy, Wander(check), moves=10**7, rng=2).moves == 1_000_020


@pytest.mark.usefixtures("mode")
def test_contributions_are_half_of_each_pairs_term_plus_the_runs_own():
    design = qx.generate("lhd", 3, n=11, rng=0)
    x = design.unit
    terms = soft(x[:, None], x[None, :]).prod(axis=2) * (1 - np.eye(11))
    state = qx.Context(design, x.T).start(qx.PairProduct(soft, per_run=[(5.0, np.exp)]))
    assert state.contributions() == pytest.approx(
        terms.sum(axis=1) / 2 + 5 * np.exp(x).prod(axis=1)
    )


def test_a_weighted_sum_shares_its_score_among_the_runs():
    context = qx.Context(qx.generate("lhd", 3, n=11, rng=0))
    state = context.start(qx.Weighted([(1, "maxpro"), (2, "maximin")]))
    assert state.contributions().sum() == pytest.approx(state.refresh())
    assert context.start(twins.cd2).contributions() is None


def test_maxpro_and_cd2_can_be_written_as_numpy_kernels():
    design = qx.generate("lhd", MIXED, n=14, rng=3)
    n, d = 14, len(MIXED.quantitative)
    kernels = {
        "rake": lambda a, b: (a - b) ** -2,
        "feed": lambda a, b: (a - b) ** -2,
        "flutes": lambda a, b: (abs(a - b) + 1 / 3) ** -2,
        "wear": lambda a, b: (abs(a - b) + 1 / 3) ** -2,
        "path": lambda a, b: ((a != b) + 1 / 3) ** -2,
        "coolant": lambda a, b: ((a != b) + 1 / 2) ** -2,
    }
    maxpro = qx.PairProduct(kernels, weight=2 / (n * (n - 1)), root=6)
    cd2 = qx.PairProduct(
        lambda a, b: 1 + (abs(a - 0.5) + abs(b - 0.5) - abs(a - b)) / 2,
        weight=2 / n**2,
        constant=(13 / 12) ** d,
        per_run=[
            (1 / n**2, lambda a: 1 + abs(a - 0.5)),
            (-2 / n, lambda a: 1 + abs(a - 0.5) / 2 - (a - 0.5) ** 2 / 2),
        ],
    )
    for criterion, twin in ((maxpro, twins.maxpro), (cd2, twins.cd2)):
        result = qx.optimize(design, criterion, moves=5000, rng=0)
        assert result.compiled
        assert result.value == pytest.approx(twin(result.design.unit, MIXED))
        assert result.value < twin(design.unit, MIXED)


def test_equal_columns_share_one_table():
    calls = []

    def kernel(a, b):
        calls.append(np.broadcast(a, b).shape)
        return soft(a, b)

    design = qx.generate("lhd", 6, n=40, rng=0)
    qx.Context(design, design.unit.T).start(qx.PairProduct(kernel))
    assert calls.count((40, 40)) == 1


@pytest.mark.parametrize("diagonal", [False, True])
def test_products_neither_overflow_nor_vanish_at_hundreds_of_factors(diagonal):
    from scipy.special import logsumexp

    unit = qx.generate("lhd", 700, n=30, rng=0).unit
    unit = np.sort(unit, axis=0) if diagonal else unit
    a, b = twins.pairs(unit)
    expected = np.exp((logsumexp(-2 * np.log(abs(a - b)).sum(axis=1)) - np.log(len(a))) / 700)
    assert qx.score(unit, "maxpro") == pytest.approx(expected)
    assert qx.optimize(unit, "maxpro", moves=20_000, rng=0).value < expected


def test_a_large_maximin_power_does_not_overflow():
    unit = qx.generate("lhd", 1, n=2000, rng=0).unit
    value = qx.score(unit, qx.registry.criteria["maximin"](k=200))
    assert value == pytest.approx(2000 * (2 / 2000) ** (1 / 200))


@pytest.mark.parametrize("name", ["cd2", "correlation", "moments", "j2", "product", "function"])
@given(seed=st.integers(0, 2**32), n=st.integers(6, 19))
def test_sliced_deltas_follow_the_twin(name, seed, n):
    criterion, twin = CRITERIA[name]
    rng = np.random.default_rng(seed)
    pool, labels = pools(MIXED, n, rng), rng.permutation(np.arange(n) % 2 + (np.arange(n) > 9))
    design = random_design(MIXED, n, pool, rng).replace(structure=Batches((tuple(labels),)))
    context = qx.Context(design, pool)
    if name == "moments":
        state, expected = context.start(criterion), lambda u: twin(u, MIXED, labels)
    else:
        state = context.start(qx.Sliced(criterion))
        expected = lambda u: twins.sliced(twin, u, labels, MIXED)  # noqa: E731
    raw = state.refresh()
    for _ in range(8):
        move = random_move(context.unit, MIXED, pool, rng)
        delta = state.delta(move)
        # A correlation near zero is the root of a sum near zero, which halves its digits.
        assert raw + delta == pytest.approx(expected(move.apply(context.unit)), rel=1e-9, abs=1e-7)
        if rng.random() < 0.7:
            state.commit(move)
            context.apply(move)
            raw += delta
