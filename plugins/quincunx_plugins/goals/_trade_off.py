"""Limits that move with the objective, as an amplifier's bandwidth falls when its gain rises.

Taken as independent, their models promise a gain that only a run past the limit can give. So such
an output is modelled as a multiple of the objective plus a *rest*, which is far easier to predict,
and its chance of being met is taken at each value that the objective may have.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats, Forecast

_LEAST_RUNS = 12
_ALIKE = 0.7  # correlation with the objective, for a rest to be worth fitting
_EASIER = 0.7  # the most that its error may be, as a share of the output's own
_NODES = np.geomspace(3e-3, 1, 18)[:, None]  # shares of the way into the improving tail


@dataclass(frozen=True)
class TradeOff:
    """An output or its log, as `slope` times the objective plus a rest; with its limits."""

    known: qx.Knowledge  # which has the rest as the output `name`
    name: str
    slope: float
    low: float
    high: float

    def log_met(self, runs: Floats, objective: Floats) -> Floats:
        """The log chance of meeting the limits, if each run gives these (k, m) objectives."""
        from scipy.special import ndtr

        chance = np.zeros(objective.shape)
        for each in self.known.forecast(self.name, runs).opinions:
            low, high = (
                end if np.isinf(end) else each.standardised(end - self.slope * objective)
                for end in (self.low, self.high)
            )
            chance += each.weight * (ndtr(-low) if np.isinf(self.high) else ndtr(high) - ndtr(low))
        return np.asarray(np.log(chance + 1e-300))


def trade_off(
    known: qx.Knowledge, objective: str, name: str, ends: tuple[float, float]
) -> TradeOff | None:
    """The limited output as a trade-off, if the runs show that it is one."""
    y, g = known.outputs[objective], known.outputs[name]
    both = ~np.isnan(y + g)
    if name == objective or both.sum() < _LEAST_RUNS or not (np.ptp(y[both]) and np.ptp(g[both])):
        return None
    if (errors := getattr(known.model(name), "loo_residuals_", None)) is None:
        return None
    scales: list[Callable[[Floats], Floats]] = [np.asarray]
    if np.nanmin(g) > 0 and ends[1] > 0:
        scales.append(_log)
    scale = max(scales, key=lambda each: abs(np.corrcoef(each(g[both]), y[both])[0, 1]))
    if abs(np.corrcoef(scale(g[both]), y[both])[0, 1]) < _ALIKE:
        return None
    slope = float(np.polyfit(y[both], scale(g[both]), 1)[0])
    rest = f"{name}, less a multiple of {objective}"
    wider = known.with_output(rest, scale(g) - slope * y)
    made = g[~np.isnan(g)]
    own = np.median(np.abs(scale(made) - scale(made - errors)))
    if not np.median(np.abs(wider.model(rest).loo_residuals_)) < _EASIER * own:
        return None
    return TradeOff(wider, rest, slope, *scale(np.array(ends)).tolist())


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.maximum(values, 0)))


def log_met_if_better(
    trade_offs: list[TradeOff],
    runs: Floats,
    forecast: Forecast,
    best: float,
    sign: float,
    daring: float,
) -> Floats:
    """The log chance of meeting those limits, averaged over each run's improvements by their size.

    The arguments after `runs` are those of `log_improvement`.
    """
    lead = max(forecast.opinions, key=lambda each: each.weight)
    spread, mark = np.maximum(daring * lead.spread, 1e-150), lead.scale.forward(np.array([best]))
    ahead = (sign * (mark - lead.location) / spread).clip(-1e4, 1e4)
    # How far past the best, in spreads: up to where the normal density has died away.
    gains = _NODES * (np.hypot(ahead, 4) + ahead)
    weights = 2 * np.log(gains) - (gains - ahead) ** 2 / 2  # once more, as the nodes are geometric
    objective = lead.scale.back(mark - sign * spread * gains)
    met = sum(each.log_met(runs, objective) for each in trade_offs)
    return np.asarray(np.logaddexp.reduce(weights + met) - np.logaddexp.reduce(weights))
