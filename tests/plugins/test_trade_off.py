"""Limits that move with the objective."""

from types import SimpleNamespace

import numpy as np
import pytest

import quincunx as qx
from quincunx.toolkit import Forecast, Opinion
from quincunx_plugins.goals import Maximize
from quincunx_plugins.goals._trade_off import TradeOff, log_met_if_better, trade_off


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("ends", [(-0.5, np.inf), (-np.inf, 0.5), (-1, 1)])
def test_the_chance_is_that_of_a_simulation_weighed_by_the_improvement(sign, ends):
    means, spreads = np.array([-1.0, 0.0, 0.6]), np.array([0.8, 1.0, 0.5])
    rest = Opinion(np.array([0.3, -0.4, 0.0]), np.array([0.5, 0.3, 0.8]))
    known = SimpleNamespace(forecast=lambda name, runs: Forecast([rest]))
    tied = TradeOff(known, "rest", -0.7, *ends)
    forecast = Forecast([Opinion(means, spreads)])
    found = log_met_if_better([tied], np.zeros((3, 1)), forecast, 0.1, sign, 1.0)

    rng, size = np.random.default_rng(0), (400_000, 3)
    objective = rng.normal(means, spreads, size)
    limited = -0.7 * objective + rng.normal(rest.location, rest.spread, size)
    gains = np.maximum(sign * (0.1 - objective), 0)
    met = (ends[0] <= limited) & (limited <= ends[1])
    assert np.exp(found) == pytest.approx((gains * met).sum(0) / gains.sum(0), abs=0.02)


def test_a_trade_off_is_found_for_tied_outputs_alone():
    runs = np.random.default_rng(0).random((24, 3))
    a, b, c = runs.T
    gain = 20 + 8 * np.sin(7 * a) * np.cos(5 * b)
    # The product of gain and bandwidth changes little, as in an amplifier.
    outputs = {"gain": gain, "bandwidth": 1e8 * (1 + 0.1 * c) / 10 ** (gain / 20), "power": 1 + c}
    study = qx.Study(3, Maximize("gain"), rng=0)
    study.tell(runs, outputs)
    tied = trade_off(study.knowledge, "gain", "bandwidth", (2e6, np.inf))
    assert tied.slope == pytest.approx(-np.log(10) / 20, rel=0.05)
    assert (tied.low, tied.high) == pytest.approx((np.log(2e6), np.inf))
    assert trade_off(study.knowledge, "gain", "power", (-np.inf, 1.5)) is None
