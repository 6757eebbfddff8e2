import numpy as np
import pytest
from quincunx_late_acceptance import LateAcceptance

import quincunx as qx


class Descent(qx.Optimizer):
    """Never accept a loss."""

    def run(self, search):
        while search.propose():
            if search.delta <= 0:
                search.accept()


def search(optimizer, seed, moves):
    start = qx.generate("lhd", 4, n=20, rng=seed)
    return qx.optimize(start, "cd2", optimizer=optimizer, moves=moves, rng=seed)


def test_beats_descent_given_enough_moves():
    late, plain = (
        np.array([search(optimizer, seed, 100_000).value for seed in range(8)])
        for optimizer in (LateAcceptance(length=200), Descent())
    )
    assert late.mean() < plain.mean()
    assert (late < plain).sum() >= 6


def test_a_length_of_one_is_descent():
    late, plain = (search(each, 0, 2000) for each in (LateAcceptance(length=1), Descent()))
    np.testing.assert_array_equal(late.design.unit, plain.design.unit)


@pytest.mark.parametrize("length", [0, -3, 2.5, "long", None])
def test_refuses_a_bad_length(length):
    with pytest.raises((TypeError, ValueError), match="length"):
        LateAcceptance(length=length)
