import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quincunx as qx
import twins
from quincunx_plugins.ccd import CentralCompositeDiscrepancy as Ccd
from support import pools, random_move

UNIT = qx.Continuous(0, 1)
SPACE = qx.Space({"a": UNIT, "k": qx.Discrete([0, 1, 2, 4]), "z": qx.Nominal([1, 2, 3])})
FORMS = [
    {},
    {"cuts": (-0.25, 0, 0.5)},
    {"p": 1},
    {"p": 2.5, "cuts": (0, 0.25)},
    {"projected": True},
    {"projected": True, "p": 1, "cuts": (-0.2, 0)},
    {"sup": "of-sum"},
    {"sup": "in-sum", "cuts": (0, 0.3)},
    {"subregions": 3},
]


def transcription(unit, pool, weights, form, nominal):
    form = {"nominal": nominal, **form}
    if form.pop("projected", False):
        p, d = form.get("p", 2), unit.shape[1]
        subsets = [s for size in range(d) for s in itertools.combinations(range(d), size + 1)]
        return np.mean(
            [twins.ccd(unit, pool, weights, columns=s, **form) ** p for s in subsets]
        ) ** (1 / p)
    if count := form.pop("subregions", None):
        form["cells"] = np.random.default_rng(0).choice(8, count, replace=False)
    return twins.ccd(unit, pool, weights, **form)


@pytest.mark.parametrize("form", FORMS, ids=str)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), weighted=st.booleans())
def test_every_form_and_its_deltas_equal_the_formula(form, seed, weighted):
    rng = np.random.default_rng(seed)
    pool = qx.candidates(SPACE, count=14, rng=rng)
    weights = 1 + pool["a"] * pool["k"] if weighted else None
    criterion = Ccd(weight=(lambda x: 1 + x[:, 0] * x[:, 1]) if weighted else None, **form)
    context = qx.Context(pool.take(slice(5)).replace(structure=qx.InDomain(None, pool)))
    state, values = context.start(criterion), pools(SPACE, 5, rng)
    raw = state.refresh()
    for step in range(7):
        # Candidates, which have a fast path, and then any moves at all.
        move = qx.Move(None, [step % 5], pool.unit[rng.integers(14)])
        move = move if step in (0, 1, 5) else random_move(context.unit, SPACE, values, rng)
        delta = state.delta(move)
        expected = transcription(move.apply(context.unit), pool.unit, weights, form, SPACE.nominal)
        assert state.score(raw + delta) == pytest.approx(expected)
        if rng.random() < 0.7:
            state.commit(move)
            context.apply(move)
            raw += delta
    assert state.refresh() == pytest.approx(raw)


def test_many_centres_span_several_blocks_of_bits():
    pool, design = qx.candidates(2, count=700, rng=0), qx.generate("lhd", 2, 9, rng=0)
    assert qx.score(design, Ccd(candidates=pool)) == pytest.approx(
        twins.ccd(design.unit, pool.unit)
    )


@pytest.mark.parametrize("form", FORMS[:-1], ids=str)
def test_reordering_the_axes_changes_nothing_nor_reflecting_a_full_grid(form):
    pool = qx.candidates(3, grid=4).unit
    runs = pool[np.random.default_rng(0).choice(64, 7, replace=False)]

    def score(change, pool=pool):
        return qx.score(change(runs), Ccd(candidates=qx.Design(3, change(pool)), **form))

    part = pool[pool @ [1, 2, 3] < 4]
    assert score(lambda x: x[:, [2, 0, 1]], part) == pytest.approx(score(np.array, part))
    if "cuts" not in form:
        assert score(lambda x: abs([1, 0, 1] - x)) == pytest.approx(score(np.array))


def test_switch_is_the_papers_algorithm():
    pool = qx.candidates(2, count=25, rng=0)
    chosen, changed = [0, 1, 2, 3], True
    while changed:
        changed = False
        for j in range(4):
            trials = [[*chosen[:j], g, *chosen[j + 1 :]] for g in range(25) if g not in chosen]
            best = min([chosen, *trials], key=lambda rows: twins.ccd(pool.unit[rows], pool.unit))
            changed, chosen = changed or best != chosen, best
    result = qx.optimize(
        pool.take(slice(4)).replace(structure=qx.InDomain(None, pool)), "ccd", "switch"
    )
    assert np.array_equal(result.design.unit, pool.unit[chosen])
    assert (result.reason, result.compiled) == ("converged", True)


def test_runs_follow_the_weight_and_fixed_runs_stay():
    design = qx.generate("uniform", 1, 10, weight=lambda x: x[:, 0], rng=0)
    assert np.sort(design["x1"]) == pytest.approx(np.sqrt((np.arange(10) + 0.5) / 10), abs=0.03)
    old = qx.from_columns(1, {"x1": [0.1, 0.3]})
    both = qx.generate("uniform", 1, 5, fixed=old, rng=0)["x1"]
    assert both[:2].tolist() == [0.1, 0.3]
    assert np.sort(both[2:]) == pytest.approx([0.5, 0.7, 0.9], abs=0.01)


def test_a_latin_hypercube_can_be_scored_and_searched():
    start = qx.generate("lhd", 3, 12, rng=0)
    result = qx.optimize(start, "ccd", moves=1500, rng=0)
    assert twins.is_latin(result.design.unit)
    assert result.value < qx.score(start, "ccd")


def test_many_factors_need_no_list_of_cells():
    design = qx.generate("lhd", 40, 10, rng=0)
    pool = qx.candidates(40, count=200, rng=0)
    assert qx.score(design, Ccd(candidates=pool)) > 0
    assert np.isfinite(qx.score(design, Ccd(p=1, subregions=50, candidates=pool)))
    with pytest.raises(ValueError, match="subregions="):
        qx.score(design, Ccd(p=1, candidates=pool))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 0}, "above 0"),
        ({"cuts": (0.1, 0)}, "increasing"),
        ({"sup": "max"}, "unknown sup form"),
        ({"weight": lambda x: x[:, 0] - 0.5}, "0 or more"),
        ({"weight": lambda x: 0 * x[:, 0]}, "0 at every candidate"),
        ({"candidates": qx.generate("lhd", 1, 10_001, rng=0)}, "limit of 10,000"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        qx.score([[0.5]], Ccd(**options))


@pytest.mark.parametrize("moves", [1, 10, 24, 25])
def test_switch_makes_the_best_move_of_a_scan_that_the_budget_cuts_short(moves):
    pool = qx.candidates(2, count=25, rng=0)
    chosen = np.argsort(pool.unit.sum(axis=1))[:4].tolist()  # all in one corner
    trials = [chosen, *([g, *chosen[1:]] for g in range(moves) if g not in chosen)]
    best = min(trials, key=lambda rows: twins.ccd(pool.unit[rows], pool.unit))
    start = pool.take(chosen).replace(structure=qx.InDomain(None, pool))
    result = qx.optimize(start, "ccd", "switch", moves=moves)
    assert np.array_equal(result.design.unit, pool.unit[best])
    assert (result.moves, result.reason) == (moves, "moves")
