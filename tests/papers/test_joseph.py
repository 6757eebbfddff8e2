"""The three examples of Joseph, Gul and Ba."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import quincunx as qx
import twins
from support import MILLING

SEEDS = range(5)


def three_designs(continuous, levels, seed):
    """A marginally coupled, a MaxPro and a random design, all on one nominal array."""
    space = qx.Space(
        {f"x{i}": qx.Continuous(0, 1) for i in range(continuous)}
        | {f"v{i}": qx.Nominal(range(levels)) for i in range(3)}
    )
    n = levels**2
    coupled = qx.generate("mcd", space, n=n, rng=seed)
    maxpro = qx.generate("maxpro", space, n=n, nominal=coupled, refine=False, rng=seed)
    random = qx.generate("lhd", continuous, n=n, rng=seed).unit
    return {
        "mcd": coupled.unit[:, :continuous],
        "maxpro": maxpro.unit[:, :continuous],
        "lhd": random,
    }, coupled.unit[:, continuous:]


def least_distance(x, size):
    subsets = itertools.combinations(range(x.shape[1]), size)
    return min(pdist(x[:, subset]).min() for subset in subsets)


def by_slice(x, nominal):
    return [x[column == level] for column in nominal.T for level in np.unique(column)]


def medians(examples, measure):
    return {
        name: np.median([measure(designs[name], nominal) for designs, nominal in examples])
        for name in ("maxpro", "mcd", "lhd")
    }


def test_example_1_beats_the_coupled_design_and_nearly_couples():
    examples = [three_designs(2, 5, seed) for seed in SEEDS]
    distance = medians(examples, lambda x, _: least_distance(x, 2))
    assert distance["maxpro"] > max(distance["mcd"], distance["lhd"])
    spread = medians(examples, lambda x, v: np.mean([least_distance(s, 1) for s in by_slice(x, v)]))
    assert spread["maxpro"] > 2 * spread["lhd"]


@pytest.fixture(scope="module")
def example_2():
    return [three_designs(5, 7, seed) for seed in SEEDS]


def test_example_2_wins_in_projections_whole_and_by_slice(example_2):
    for size in (3, 4, 5):
        whole = medians(example_2, lambda x, _, size=size: least_distance(x, size))
        sliced = medians(
            example_2, lambda x, v, size=size: min(least_distance(s, size) for s in by_slice(x, v))
        )
        for distance in (whole, sliced):
            assert distance["maxpro"] > max(distance["mcd"], distance["lhd"])


@pytest.mark.parametrize("seed", range(3))
def test_end_milling(seed):
    space = qx.read_space(MILLING)
    design = qx.generate("maxpro", space, n=48, refine=False, rng=seed)
    assert twins.maxpro(design.unit, space) <= 7.95
    assert twins.is_latin(design.unit[:, :3])
    assert twins.counts(design.unit[:, 4:]).tolist() == [2] * 24
    assert twins.counts(design["flutes"]).tolist() == [16] * 3
