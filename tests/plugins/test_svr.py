import sys

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.svm import SVR

import quincunx as qx
from quincunx_plugins.svr import SupportVectorRegression
from support import MIXED


def test_it_is_scikit_learns_model_at_the_parameters_it_chose():
    x, fresh = (qx.generate("lhd", 2, n, rng=n).unit for n in (40, 200))
    y = np.sin(5 * x[:, 0]) + x[:, 1]
    model = clone(SupportVectorRegression(space=2)).fit(x, y)
    peer = SVR(C=model.cost_, gamma=1 / (2 * model.width_**2), epsilon=0.005)
    expected = peer.fit(x, (y - y.mean()) / y.std()).predict(fresh) * y.std() + y.mean()
    assert model.predict(fresh) == pytest.approx(expected, abs=0.01)
    assert model.score(fresh, np.sin(5 * fresh[:, 0]) + fresh[:, 1]) > 0.995
    rough = SupportVectorRegression(space=2).fit(x, np.sin(14 * x[:, 0]))
    assert rough.width_ < model.width_


def test_mixed_factors_and_a_constant_response():
    design = qx.generate("lhd", MIXED, 60, rng=0)
    y = design["rake"] + 2 * (design["path"] == "None")
    assert SupportVectorRegression().fit(design, y).loo_residuals_.std() < 0.1 * y.std()
    assert SupportVectorRegression().fit(design, [3] * 60).predict(design) == pytest.approx(
        3, abs=0.01
    )


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.svm", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[svr\]"'):
        SupportVectorRegression().fit([[0], [1]], [0, 1])
