"""A run is known by its values and by what made it."""

import json
import shutil

import numpy as np
import pytest

import quincunx as qx
from quincunx._study.journal import Journal
from quincunx.toolkit import match_runs
from support import ROOT

SPACE = qx.Space({"a": qx.Continuous(0, 1), "b": qx.Continuous(0, 1000)})
VALUES = np.random.default_rng(0).random((20, 2)) * [1, 1000]


class Counter:
    """Gives each run the count of the runs before it."""

    def __init__(self, **fingerprint):
        self.calls, self.fingerprint = 0, fingerprint or None

    def __call__(self, run):
        self.calls += 1
        return self.calls - 1


@pytest.fixture
def made(tmp_path):
    def made(simulator, values, space=SPACE, **options):
        design = qx.Design.from_values(space, values)
        return qx.evaluate(simulator, design, journal=tmp_path / "j", **options)["y"].tolist()

    return made


def test_rows_may_be_added_sorted_rounded_or_narrowed(made):
    counter, order = Counter(), VALUES[:, 0].argsort()
    made(counter, VALUES)
    assert made(counter, VALUES[order]) == order.tolist()
    assert made(counter, [[0.12345, 1], *VALUES.round(2)]) == [20, *range(20)]
    digits = [[float(f"{value:.3g}") for value in run] for run in VALUES]
    assert made(counter, digits) == list(range(20))
    narrow, rows = qx.Space({"b": SPACE["b"], "a": qx.Continuous(0, 0.5)}), VALUES[:, 0] < 0.5
    assert made(counter, VALUES[rows, ::-1].round(4), narrow) == np.flatnonzero(rows).tolist()
    with pytest.warns(UserWarning, match="coarse roundings"):
        assert made(counter, VALUES.round(1)) == list(range(20))


def test_a_dropped_level_blocks_no_other_run(made):
    counter = Counter()
    made(counter, [[0], [1], [2]], qx.Space({"z": qx.Nominal(["p", "q", "r"])}))
    assert made(counter, [[0], [1]], qx.Space({"z": qx.Nominal(["r", "p"])})) == [2, 0]


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ([[0.5, 101], [0.5, 103]], [[0.5, 100], [0.5, 102], [0.5, 104]]),
        ([[0.52, 500]], [[0.5, 500]]),
        ([[0.5, 500]], [[0.501, 500]]),
        (VALUES, VALUES * 0.9999),
    ],
)
def test_another_run_is_not_taken_for_a_rounded_one(made, first, then):
    counter = Counter()
    made(counter, first)
    assert min(made(counter, then)) == len(first)


def test_neighbors_are_no_roundings():
    assert (match_runs(SPACE, VALUES + np.array([0.01, 0]), VALUES) == -1).all()
    levels = qx.Space({"n": qx.Discrete(list(range(2000)))})
    assert match_runs(levels, np.array([[1000.0]]), np.array([[1001.0]])).tolist() == [-1]


def test_replicates_stay_separate_even_when_rounded(made):
    counter = Counter()
    made(counter, VALUES[[0] * 12])
    assert made(counter, VALUES[[0] * 14].round(3)) == list(range(14))


def test_a_changed_simulator_is_named_and_the_caller_chooses(made):
    made(Counter(command="1", script="1"), VALUES[:3])
    second, third = Counter(command="1", script="2"), Counter(command="2", script="2")
    with pytest.raises(ValueError, match=r"^script changed since 3 runs"):
        made(second, VALUES[:4])
    assert made(second, VALUES[:4], changed="keep") == made(second, VALUES[:4]) == [0, 1, 2, 0]
    with pytest.raises(ValueError, match=r"^command, script changed since 4 runs"):
        made(third, VALUES[:4])
    for changed in ("remake", "remake", None):
        assert made(third, VALUES[:4], changed=changed) == [0, 1, 2, 3]
    with pytest.raises(ValueError, match="'keep', 'remake'"):
        made(third, VALUES, changed="yes")


def test_a_log_moves_with_its_journal(tmp_path):
    def simulator(run):
        error = RuntimeError("diverged")
        error.log = tmp_path / "old/runs/log"
        raise error

    (tmp_path / "old").mkdir()
    with pytest.warns(UserWarning, match="diverged"):
        qx.evaluate(simulator, qx.Design.from_values(SPACE, VALUES[:1]), None, tmp_path / "old/j")
    (tmp_path / "old").rename(tmp_path / "new")
    with Journal(tmp_path / "new/j", SPACE, None) as journal:
        assert journal.entries[0].record.log == str(tmp_path / "new/runs/log")


def test_a_run_with_only_some_outputs_has_failed_and_keeps_them(tmp_path):
    design = qx.Design.from_values(SPACE, VALUES[:3])
    given = iter([{"p": 1}, {"q": 2, "p": 3}, {"q": "?", "p": 4}, *[{"p": 5, "q": 6}] * 2])
    with pytest.warns(UserWarning, match="2 of 3 runs failed; in row 0, it gave no q"):
        results = qx.evaluate(lambda run: next(given), design, journal=tmp_path / "j")
    assert (list(results), results["p"].tolist()) == (["q", "p"], [1, 3, 4])
    results = qx.evaluate(lambda run: next(given), design, journal=tmp_path / "j", retry=True)
    assert (list(results), results["p"].tolist()) == (["p", "q"], [5, 3, 5])


def test_a_journal_of_version_1_takes_new_runs_in_any_order(tmp_path):
    folder = ROOT / "tests/data/release-0.1"
    path = shutil.copy(folder / "python.journal", tmp_path / "j")
    design = qx.read_design(folder / "runs.csv", qx.read_space(folder / "space.toml"))
    for value in (7, 8):
        given = {"sum": value, "product": 0}
        results = qx.evaluate(lambda run, given=given: given, design.take([1, 0, 0]), None, path)
        assert results["sum"].tolist() == [1.5, 0.625, 7]
    assert json.loads(path.read_text().splitlines()[0])["quincunx journal"] == 2
