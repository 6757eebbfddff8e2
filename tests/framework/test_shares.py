from types import SimpleNamespace

import numpy as np
import pytest

import quincunx as qx
from quincunx._models.shares import total_shares


def shares(function, design):
    model = SimpleNamespace(predict=lambda runs: function(np.asarray(runs)))
    return list(total_shares(model, design).values())


@pytest.mark.parametrize("factors", [2, 3, 5, 10, 20])
def test_the_shares_of_an_additive_response_sum_to_one(factors):
    def terms(x):
        return np.sin(4 * x + np.arange(factors)) * np.arange(1, factors + 1)

    design = qx.generate("lhd", factors, 40, rng=0)
    found, variances = shares(lambda x: terms(x).sum(axis=1), design), terms(design.unit).var(0)
    assert found == pytest.approx(variances / variances.sum(), abs=0.002)
    assert sum(found) == pytest.approx(1, abs=0.005)


def test_the_shares_of_ishigamis_function():
    def ishigami(unit):
        a, b, c = (2 * np.pi * unit - np.pi).T
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    found = shares(ishigami, qx.generate("lhd", 3, 500, rng=0))
    assert found == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.005)
