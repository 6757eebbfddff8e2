import _thread
import io
import itertools
import random
import signal
import sys
import threading

import numpy as np
import pytest

import quincunx as qx
import twins
from quincunx._base import interrupt as _interrupt
from quincunx._base import progress as _progress
from support import MIXED, Descent, PythonSwap, Recomputed

START = qx.generate("lhd", 3, n=16, rng=0)


class PythonCd2(qx.Criterion):
    def start(self, context):
        return Recomputed(twins.cd2, context.unit)


class BestOfWorstRun(qx.Optimizer):
    """Uses the lists of moves, and the contributions where there are any."""

    def run(self, search):
        for turn in itertools.count():
            shares = search.contributions()
            run = turn % search.runs if shares is None or turn % 2 else int(shares.argmax())
            deltas = []
            for index in range(search.count(run)):
                if not search.propose_listed(run, index):
                    return
                deltas.append(search.delta)
            if min(deltas) < 0 and search.propose_listed(run, int(np.argmin(deltas))):
                search.accept()


KERNEL = qx.PairProduct(lambda a, b: 1.5 - abs(a - b) * (1 - abs(a - b)))


@pytest.mark.parametrize("criterion", ["cd2", KERNEL, twins.cd2, PythonCd2()])
@pytest.mark.parametrize("neighborhood", ["swap", PythonSwap()])
@pytest.mark.parametrize("optimizer", ["anneal", "threshold", Descent(), BestOfWorstRun()])
def test_any_mix_of_doors(criterion, neighborhood, optimizer):
    result = qx.optimize(START, criterion, optimizer, neighborhood=neighborhood, moves=600, rng=0)
    assert twins.is_latin(result.design.unit)
    assert result.value == qx.score(result.design, criterion) < qx.score(START, criterion)
    assert (result.moves, result.reason) == (600, "moves")
    in_python = [
        criterion not in ("cd2", KERNEL),
        neighborhood != "swap",
        not isinstance(optimizer, str),
    ]
    assert len(result.interpreted) == sum(in_python)
    assert result.compiled == (not any(in_python))


def test_weighted_stays_compiled_only_with_compiled_terms():
    def run(second):
        return qx.optimize(START, qx.Weighted([(1, "maxpro"), (9, second)]), moves=200, rng=0)

    assert run("cd2").compiled
    assert run(twins.cd2).interpreted == ("the criterion cd2",)


def test_the_seed_alone_decides_the_design():
    before = random.getstate(), np.random.get_state()[1].tobytes()  # noqa: NPY002
    designs = [
        qx.optimize(START, moves=20_000, restarts=5, workers=workers, rng=rng).design
        for workers, rng in ((1, 7), (1, 7), (3, 7), (-1, np.random.default_rng(7)), (1, 8))
    ]
    assert designs[0] == designs[1] == designs[2] == designs[3] != designs[4]
    assert before == (random.getstate(), np.random.get_state()[1].tobytes())  # noqa: NPY002


def test_restarts_add_their_moves_and_keep_the_best():
    one = qx.optimize(START, optimizer=Descent(), moves=3000, rng=0)
    many = qx.optimize(START, optimizer=Descent(), moves=3000, restarts=12, rng=0)
    assert many.moves == 36_000
    assert many.value < one.value


@pytest.mark.parametrize("optimizer", ["anneal", "threshold"])
@pytest.mark.parametrize("change", [(1e-9, 0), (1e9, 0), (1, -1000), (1, -0.0035)])
def test_temperature_has_no_scale_of_its_own(optimizer, change):
    def median(scale, shift):
        def criterion(unit):
            return scale * twins.cd2(unit) + shift

        results = [qx.optimize(START, criterion, optimizer, moves=2000, rng=s) for s in range(3)]
        return np.median([twins.cd2(result.design.unit) for result in results])

    assert median(*change) == pytest.approx(median(1, 0), rel=0.03)


def test_a_criterion_that_is_zero_at_its_best_gets_there():
    def disorder(unit):
        return np.abs(unit[:, 0] - unit[:, 1]).sum()

    assert qx.optimize(START, disorder, moves=20_000, rng=0).value == 0


def test_the_best_design_seen_comes_back_and_the_start_is_untouched():
    seen = []

    class AcceptAll(qx.Optimizer):
        def run(self, search):
            while search.propose():
                search.accept()
                seen.append(search.raw)

    array = np.array(START.unit)
    result = qx.optimize(array, twins.cd2, AcceptAll(), moves=500, rng=0)
    assert result.value == pytest.approx(min(seen)) != seen[-1]
    assert np.array_equal(array, START.unit)
    assert result.trace[0] == pytest.approx(twins.cd2(array))
    assert result.trace[-1] == result.value
    assert (np.diff(result.trace) <= 0).all()
    assert (np.diff(result.trace_moves) >= 0).all()

    best = qx.optimize(START, "cd2", rng=0)
    assert qx.optimize(best.design, "cd2", AcceptAll(), moves=99, rng=0).design == best.design


@pytest.mark.parametrize("name", ["maxpro", "maximin", "cd2", "wd2", "md2"])
@pytest.mark.parametrize(("n", "d"), [(1, 1), (1, 3), (2, 1), (2, 3), (7, 1), (5, 200)])
def test_the_smallest_and_widest_designs(name, n, d):
    result = qx.optimize(qx.generate("lhd", d, n=n, rng=0), name, moves=2000, rng=0)
    assert twins.is_latin(result.design.unit)
    assert np.isfinite(result.value)
    assert result.reason == ("no moves" if n == 1 else "moves")


def test_a_time_budget_ends_a_search_that_has_moves_left():
    result = qx.optimize(START, moves=10**15, seconds=0.05, restarts=3, workers=2, rng=0)
    assert result.reason == "seconds"
    assert result.value < qx.score(START)


@pytest.fixture
def press_ctrl_c(monkeypatch):
    """A criterion that has Ctrl-C pressed once a search is well under way."""
    monkeypatch.setattr(_interrupt, "_last_press", -np.inf)
    monkeypatch.setattr(_interrupt, "_SECOND_PRESS", 1000.0)
    pressed = threading.Event()

    def show(self, share, note=""):
        if share > 0 and not pressed.is_set():
            pressed.set()
            _thread.interrupt_main()

    monkeypatch.setattr(_progress.Progress, "show", show)
    # A shell starts background jobs with this signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield pressed
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(("criterion", "workers"), [("cd2", 1), ("cd2", 2), (twins.cd2, 1)])
def test_ctrl_c_keeps_the_best_design_and_a_second_one_gets_out(press_ctrl_c, criterion, workers):
    def search():
        return qx.optimize(START, criterion, moves=10**12, restarts=3, workers=workers, rng=0)

    with pytest.warns(qx.InterruptedWarning):
        result = search()
    assert result.reason == "interrupted"
    assert result.value == pytest.approx(twins.cd2(result.design.unit))
    assert result.value < twins.cd2(START.unit)
    press_ctrl_c.clear()
    with pytest.raises(KeyboardInterrupt):
        search()


@pytest.mark.parametrize(
    ("terminal", "wanted", "shown"),
    [
        (True, None, True),
        (False, None, False),
        (False, True, True),
        (True, False, False),
    ],
)
def test_the_progress_bar(monkeypatch, terminal, wanted, shown):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr("quincunx._base.progress._PATIENCE", 0.0)
    qx.optimize(START, moves=100, progress=wanted, rng=0)
    assert ("search" in screen.getvalue()) == shown


def test_ties_that_make_maxpro_infinite_are_named():
    space = {"speed": qx.Continuous(0, 1), "feed": qx.Continuous(0, 1)}
    tied = qx.from_columns(space, {"speed": [0.1, 0.5, 0.9], "feed": [0.3, 0.8, 0.3]})
    with pytest.raises(ValueError, match=r"'feed' has tied values, as in rows 0 and 2"):
        qx.optimize(tied, "maxpro")
    with pytest.warns(RuntimeWarning, match="'feed' has tied values"):
        assert qx.score(tied, "maxpro") == np.inf


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failing_criterion_is_never_passed_over(workers):
    def after_a_while(outcome):
        calls = itertools.count()
        return lambda unit: twins.cd2(unit) if next(calls) < 50 else outcome()

    options = {"moves": 500, "restarts": 2, "workers": workers}
    with pytest.raises(ZeroDivisionError):
        qx.optimize(START, after_a_while(lambda: 1 / 0), **options)
    with pytest.raises(ValueError, match="nan"):
        qx.optimize(START, after_a_while(lambda: np.nan), **options)
    with pytest.raises(TypeError, match="must return one number"):
        qx.optimize(START, after_a_while(lambda: None), **options)
    with pytest.raises(ZeroDivisionError):
        qx.optimize(START, qx.Weighted([(1, "cd2"), (1, after_a_while(lambda: 1 / 0))]), **options)


def test_infinity_forbids_a_design():
    def first_run_stays_low(unit):
        return twins.cd2(unit) if unit[0, 0] == START.unit[0, 0] else np.inf

    result = qx.optimize(START, first_run_stays_low, moves=1500, rng=0)
    assert result.design.unit[0, 0] == START.unit[0, 0]
    assert result.value < twins.cd2(START.unit)


def test_overrides_of_compiled_parts_are_honoured():
    class Mine(qx.registry.criteria["maximin"]):
        def start(self, context):
            return context.start("cd2")

    class Idle(qx.Anneal):
        def run(self, search):
            pass

    assert qx.score(START, Mine()) == qx.score(START, "cd2")
    assert qx.optimize(START, Mine(), moves=10).compiled
    assert qx.optimize(START, optimizer=Idle()).design == START
    with pytest.raises(TypeError, match="not an acceptable base type"):
        type("Override", (type(qx.Context(START).start("cd2")),), {})


class Fixed(qx.Neighborhood):
    def __init__(self, move, levels=None):
        self.move, self.declared = move, levels

    def levels(self, design):
        return self.declared

    def start(self, context):
        methods = {"propose": lambda *_: self.move}
        return type("State", (qx.NeighborhoodState,), methods)()


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (qx.Move(0, [0, 16], [0.1, 0.2]), "row 16"),
        (qx.Move(0, [-1], [0.1]), "row -1"),
        (qx.Move(3, [0], [0.1]), "column 3"),
        (qx.Move(0, [1, 1], [0.1, 0.2]), "different rows"),
        (qx.Move(0, range(99), [0.1] * 99), "different rows"),
        (qx.Move(0, [], []), "different rows"),
        (qx.Move(0, [1], [np.nan]), "finite"),
        (qx.Move(None, [1], [0.5]), "3 finite values"),
        ((0, 1), "must be a quincunx.Move"),
    ],
)
def test_a_faulty_move_is_refused_before_the_unchecked_loops(move, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.optimize(START, neighborhood=Fixed(move), moves=5)


def test_a_neighborhood_is_held_to_its_word():
    with pytest.raises(ValueError, match="not among the levels"):
        qx.optimize(START, KERNEL, neighborhood=Fixed(qx.Move(0, [0], [0.5]), START.unit.T))
    with pytest.raises(ValueError, match="does not suit this design: not Latin"):
        qx.optimize(START, np.sum, neighborhood=Fixed(qx.Move(0, [0, 1], [0, 0])), moves=5)
    with pytest.raises(ValueError, match="cannot list"):
        qx.optimize(START, optimizer=BestOfWorstRun(), neighborhood=Fixed(None))


def test_a_state_from_another_search_is_refused():
    small = qx.registry.criteria["cd2"]().start(qx.Context(START.take([0, 1])))
    stale = type("Stale", (qx.Criterion,), {"start": lambda *_: small})
    with pytest.raises(ValueError, match="another search's state"):
        qx.optimize(START, stale())


@pytest.mark.parametrize(
    "misuse",
    [
        lambda search: search.propose(16),
        lambda search: search.propose(-1),
        lambda search: search.propose(reach=np.nan),
        lambda search: search.count(99),
        lambda search: search.propose_listed(0, 10**6),
        lambda search: search.propose_listed(0, -1),
    ],
)
def test_an_optimizer_cannot_reach_out_of_bounds(misuse):
    faulty = type("Faulty", (qx.Optimizer,), {"run": lambda _, search: misuse(search)})
    with pytest.raises((IndexError, ValueError)):
        qx.optimize(START, optimizer=faulty())


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (lambda a, b: a - 2 * b + 5, "symmetric"),
        (lambda a, b: np.sqrt(0.5 - abs(a - b)), "NaN"),
        (lambda a, b: np.sum(a * b), "elementwise"),
        ({"x4": np.multiply}, "unknown factor 'x4'"),
        (3, "not a function"),
    ],
)
def test_a_faulty_kernel_is_named(kernel, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.optimize(START, qx.PairProduct(kernel), moves=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "maxpor"}, "did you mean 'maxpro'"),
        ({"optimizer": "aneal"}, "did you mean 'anneal'"),
        ({"criterion": qx.Anneal()}, "is no criterion"),
        ({"optimizer": "cd2"}, "unknown optimizer"),
        ({"moves": 0}, "moves=0"),
        ({"moves": 1e4}, "use 10000"),
        ({"seconds": np.nan}, "seconds=nan"),
        ({"restarts": True}, "restarts=True"),
        ({"workers": 0}, "workers=0"),
        ({"rng": -1}, "rng=-1"),
        ({"criterion": "j2"}, "has none"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.optimize(START, **options)


def test_nominal_columns_move_only_when_asked():
    start = qx.generate("lhd", MIXED, n=12, rng=0)
    default = qx.optimize(start, moves=3000, rng=0).design
    chosen = qx.optimize(start, neighborhood=qx.Swap(["path"]), moves=3000, rng=0).design
    assert (default.unit != start.unit).any(axis=0).tolist() == [1, 0, 1, 1, 1, 0]
    assert (chosen.unit != start.unit).any(axis=0).tolist() == [0, 1, 0, 0, 0, 0]


def test_swaps_are_listed_and_proposed_for_a_given_run():
    design = qx.generate("lhd", MIXED, n=9, rng=0)
    state = qx.Context(design).start(qx.Swap())
    expected = {
        (column, (4, other))
        for column in MIXED.quantitative
        for other in np.flatnonzero(design.unit[:, column] != design.unit[4, column])
    }
    rng = np.random.default_rng(0)
    proposed = [state.propose(rng, 4, 1.0) for _ in range(2000)]
    assert {(move.column, move.rows) for move in state.moves(4)} == expected
    assert {(move.column, move.rows) for move in proposed} == expected


def test_scoring_many_runs_takes_linear_memory():
    import tracemalloc

    design = qx.generate("lhd", 2, n=32_768, rng=0)
    tracemalloc.start()
    value = qx.score(design, "cd2")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < value < 1e-4
    assert peak < 1000 * len(design)


def test_too_many_runs_for_pairs_are_refused():
    with pytest.raises(ValueError, match="limit of 100,000"):
        qx.score(np.full((100_001, 1), 0.5), "cd2")
    with pytest.raises(ValueError, match="limit of 100,000"):
        qx.generate("maxpro", 2, n=5_000_000)


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_a_kernel_of_any_size_gives_as_good_a_search(scale):
    def best(scale):
        criterion = qx.PairProduct(lambda a, b: scale / ((a - b) ** 2 + 0.01), root=3)
        return qx.optimize(START, criterion, moves=20_000, rng=0).value / scale

    assert best(scale) == pytest.approx(best(1), rel=0.03)


def test_a_kernel_that_spans_the_range_of_doubles():
    narrow = qx.PairProduct(lambda a, b: np.exp(-450 * (a - b) ** 2))
    start = qx.generate("lhd", 2, n=40, rng=0)
    assert qx.optimize(start, narrow, moves=20_000, rng=0).value < qx.score(start, narrow) / 50


def test_formulas_with_no_meaning_are_refused():
    with pytest.raises(ValueError, match="negative"):
        qx.score(START, qx.PairSum(lambda a, b: abs(a - b) - 0.1))
    with pytest.raises(ValueError, match="NaN"):
        qx.score(START, qx.PairProduct(lambda a, b: -1 - abs(a - b), root=2))


def test_an_error_in_one_thread_stops_another_that_is_still_scoring():
    calls, failed, finished = itertools.count(), threading.Event(), []

    class FailsOnce(qx.Criterion):
        def start(self, context):
            if next(calls):
                failed.set()
                raise ZeroDivisionError
            failed.wait()
            finished.append(context.start("maxpro").refresh())

    with pytest.raises(ZeroDivisionError):
        qx.optimize(qx.generate("lhd", 10, n=50_000, rng=0), FailsOnce(), restarts=2, workers=2)
    assert not finished


def test_a_time_budget_drops_the_restarts_that_it_cannot_afford():
    result = qx.optimize(START, restarts=100_000, seconds=0.5, workers=2, rng=0)
    assert result.value < qx.score(START) / 1.5


def test_a_result_given_for_a_design_is_pointed_to_its_design():
    result = qx.optimize(qx.generate("lhd", 2, 5, rng=0), moves=10, rng=0)
    with pytest.raises(TypeError, match=r"use its \.design"):
        qx.score(result)


def test_a_timed_search_with_slow_scoring_still_improves_and_is_not_scored_again(monkeypatch):
    monkeypatch.setattr("quincunx._search.optimize.QUICK_SCORING", 0.0)
    monkeypatch.setattr("quincunx._search.optimize.fresh_score", None)
    start = qx.generate("lhd", 3, 40, rng=0)
    result = qx.optimize(start, "cd2", seconds=60, moves=2000, rng=0)
    assert result.value == pytest.approx(twins.cd2(result.design.unit), rel=1e-8)
    assert result.value < twins.cd2(start.unit)


def test_a_running_sum_that_drifts_never_makes_the_result_worse_than_the_start():
    class Drifting(Recomputed):
        def delta(self, move):
            return super().delta(move) - 1e-9

    class NearlyFlat(qx.Criterion):
        """Least at the start, by less than the error of one delta."""

        def start(self, context):
            return Drifting(lambda unit: 1 + 1e-12 * (unit != START.unit).sum(), context.unit)

    result = qx.optimize(START, NearlyFlat(), Descent(), moves=20, rng=0)
    assert (result.design.unit.tolist(), result.value) == (START.unit.tolist(), 1)
