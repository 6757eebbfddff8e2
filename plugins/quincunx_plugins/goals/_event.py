"""The event that limits are met, as a study's models see it."""

from collections.abc import Mapping

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats, Forecast, Ints, normal_draws

from ._rare import FINEST, Proposal, even_scores, runs_by_score, walk_into

_THIN = 0.01  # the chance of a domain, below which its candidates stand in for random runs
_SURE = 1e-3  # a chance of the wrong side that could not move the ends of a 95% interval
_DOUBTFUL = 1000  # runs at which the models' errors are drawn together
_DRAWS = 1000


class Event:
    """Finds where the limits are met, or where they are missed if that is the rarer.

    `crowd` is how many points look for it, a power of two.

    Attributes
    ----------
    usual : bool
        Whether the limits are usually met, so that the *rare side* is outside them.
    finest : float
        The least chance that its samples can tell from none.
    nearest : (m, d) array
        Likely runs on the rare side, or as near to it as runs of that least chance get.
    """

    def __init__(
        self, known: qx.Knowledge, limits: Mapping[str, tuple[float, float]], crowd: int
    ) -> None:
        self.known, self.limits, self.usual = known, limits, False
        self._runs_at, self.nearest = runs_by_score(known.space), known.values[:0]
        scores = even_scores(crowd, len(known.space), known.rng)
        depths = self._depth_at(scores)
        allowed, self._proposal, self.finest = depths > -np.inf, None, FINEST
        if allowed.mean() < _THIN:
            depths = self.depth(self._candidates(np.asarray(known.candidates))[0])
            self.usual, self.finest = bool(np.mean(depths >= 0) > 0.5), 3 / len(depths)
            return
        if np.mean(depths[allowed] >= 0) > 0.5:
            self.usual, depths = True, self._turned(depths, allowed)
        found = walk_into(self._depth_at, scores, depths, known.rng)
        self._proposal, self.nearest = Proposal.around(found, known.rng), self._runs_at(found)

    def depth(self, runs: Floats) -> Floats:
        """How far each run is predicted to be on the rare side, in spreads of the outputs."""
        depths = np.full(len(runs), np.inf)
        for name, (low, high) in self.limits.items():
            y, spread = self.known.predict(name, runs), np.nanstd(self.known.outputs[name])
            depths = np.minimum(depths, np.minimum(y - low, high - y) / (spread or 1.0))
        return self._turned(depths.clip(-1e100, 1e100), self.usual)

    @staticmethod
    def _turned(depths: Floats, where: bool | np.ndarray) -> Floats:
        """The depths on the other side. A run just at a limit meets it, so 0 turns negative."""
        return np.where(where, -depths - 1e-300, depths)

    def _allowed(self, runs: Floats) -> np.ndarray:
        return np.asarray(self.known.is_inside(runs) & self.known.is_modelled(runs))

    def _depth_at(self, scores: Floats) -> Floats:
        runs, depths = self._runs_at(scores), np.full(len(scores), -np.inf)
        if (allowed := self._allowed(runs)).any():
            depths[allowed] = self.depth(runs[allowed])
        return depths

    def _candidates(self, runs: Floats) -> tuple[Floats, Floats]:
        runs = runs[self.known.is_modelled(runs)]
        if not len(runs):
            raise ValueError("no run has succeeded at nominal levels that the domain allows")
        return runs, np.full(len(runs), 1 / len(runs))

    def sample(self, count: int) -> tuple[Floats, Floats]:
        """Up to `count` fresh runs that the models can judge, and weights that sum to about 1."""
        space, rng = self.known.space, self.known.rng
        if self._proposal is None:
            return self._candidates(np.asarray(qx.candidates(space, count=count // 8, rng=rng)))
        scores, weights = self._proposal.draw(count, rng)
        if not (allowed := self._allowed(runs := self._runs_at(scores))).all():
            weights /= self._allowed(self._runs_at(even_scores(count, len(space), rng))).mean()
        return runs[allowed], weights[allowed]

    def errors(self, runs: Floats, weights: Floats) -> Floats:
        """Draws of how much the rare side's true chance exceeds the predicted one.

        A model errs alike at nearby runs, so its errors do not average out. They are drawn
        together, with the model's correlations and each run's own forecast.
        """
        from scipy.special import ndtri

        known, shares, chance = self.known, {}, np.ones(len(runs))
        for name, ends in self.limits.items():
            shares[name] = _shares_below(known.forecast(name, runs, assuming=False), *ends)
            chance *= shares[name][1] - shares[name][0]
        predicted = (self.depth(runs) >= 0) != self.usual
        wrong = np.where(predicted, 1 - chance, chance)
        rows = np.flatnonzero(wrong > _SURE)
        if not len(rows):
            return np.zeros(_DRAWS)
        kept, factors = thinned(np.log(weights[rows] * wrong[rows] ** 0.5), _DOUBTFUL, known.rng)
        rows, met = rows[kept], np.ones((_DRAWS, len(kept)), bool)
        for name, below in shares.items():
            correlation = known.correlation(name, runs[rows], assuming=False)
            if correlation is None:  # then assume the worst: that it errs alike everywhere
                scores = known.rng.standard_normal((_DRAWS, 1))
            else:
                scores = normal_draws(correlation, _DRAWS, known.rng)
            low, high = ndtri(below[:, rows])
            met &= (low <= scores) & (scores <= high)
        gained = (met.astype(float) - predicted[rows]) @ (weights[rows] * factors)
        return np.asarray(-gained if self.usual else gained)


def _shares_below(forecast: Forecast, low: float, high: float) -> Floats:
    """The chances of being below `low` and up to `high`: a (2, m) array."""
    count = len(forecast.opinions[0].location)
    # The ends are moved out a hair, so that a result known to be just at a limit meets it.
    ends = (low - 1e-13 * abs(low) - 1e-290, high + 1e-13 * abs(high) + 1e-290)
    shares = [forecast.below(e) if np.isfinite(e) else np.full(count, float(e > 0)) for e in ends]
    return np.array(shares).clip(0, 1)


def thinned(log_sizes: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """`count` rows, drawn by size, and the factors by which they stand for all of the rows."""
    # Priority sampling: a row is kept if its size, over a uniform number, passes a threshold.
    priorities = log_sizes + rng.exponential(size=len(log_sizes))
    order = np.argsort(-priorities)
    threshold = priorities[order[count]] if len(order) > count else -np.inf
    return order[:count], np.exp(np.maximum(threshold - log_sizes[order[:count]], 0))
