import numpy as np
import pytest

import quincunx as qx
import twins
from support import MIXED


@pytest.mark.parametrize("criterion", ["maxpro", "maximin", "cd2", qx.PairSum(np.hypot), twins.wd2])
def test_old_runs_come_first_with_their_exact_digits(criterion):
    made = qx.generate("lhd", MIXED, n=12, rng=0, jitter=True)
    columns = {name: made[name] for name in MIXED} | {"feed": made["feed"].round(5)}
    both = qx.augment(qx.from_columns(MIXED, columns), 6, criterion, moves=2000, rng=0)
    assert all(both[name][:12].tolist() == columns[name].tolist() for name in MIXED)
    assert len(set(both["rake"])) == 18
    assert [set(twins.counts(both.unit[:, at])) for at in (1, 2, 4, 5)] == [{6}, {6}, {6}, {9}]


def test_new_runs_suit_the_old_ones():
    old = qx.generate("maxpro", 3, n=20, moves=50_000, rng=0)
    rng = np.random.default_rng(0)
    chance = min(twins.maxpro(np.vstack([old.unit, rng.random((8, 3))])) for _ in range(500))
    assert twins.maxpro(qx.augment(old, 8, rng=0).unit) < 0.8 * chance


def test_one_new_run_goes_to_the_hole():
    corners = [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert qx.augment(corners, 1, "maximin", rng=0).unit[-1] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("criterion", ["maxpro", qx.Weighted([(1, "maxpro"), (1, "cd2")])])
def test_old_runs_may_have_ties(criterion):
    grid = [[x, y] for x in (0, 0.5, 1) for y in (0, 0.5, 1)]
    new = qx.augment(grid, 4, criterion, rng=0).unit[9:]
    assert abs(new[:, :, None] - [0, 0.5, 1]).min() > 0.1


def test_no_run_repeats_while_distinct_ones_remain():
    space = {
        "a": qx.Discrete([1, 2, 3]),
        "b": qx.Nominal(["x", "y", "z"]),
        "c": qx.Discrete([0, 1]),
    }
    for seed in range(5):
        design = qx.generate("lhd", space, n=5, rng=seed)
        for more in (1, 7, 5):
            design = qx.augment(design, more, moves=2000, rng=seed)
            assert twins.counts(design.unit).max() == 1
    with pytest.warns(UserWarning, match="only 18 distinct runs"):
        qx.augment(design, 1, moves=10)


def test_a_later_search_leaves_the_old_runs_alone():
    both = qx.augment(qx.generate("lhd", 2, n=6, rng=0), 5, moves=1, rng=0)
    for neighborhood in (None, "swap"):
        again = qx.optimize(both, neighborhood=neighborhood, moves=2000, rng=0).design
        assert np.array_equal(again.unit[:6], both.unit[:6])
        assert again != both


def test_bad_arguments():
    with pytest.raises(ValueError, match="n=0"):
        qx.augment([[0.5]], 0)
    with pytest.raises(TypeError, match="did you mean 'moves'"):
        qx.augment([[0.5]], 1, move=5)
