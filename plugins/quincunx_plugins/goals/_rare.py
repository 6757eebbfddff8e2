"""Weighted samples of the factors that are dense where a rare event happens.

Each factor is the quantile of a standard normal *score*, so that every space looks alike. Subset
simulation walks a crowd of points into the event, in however many places it lies. Normal
distributions around the crowd's clusters then give an importance sample.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

FINEST = 1e-9  # the least chance that the crowd walks to
_KEPT = 0.1  # of the crowd, at each stage
_MOVES = 4  # of each point, at each stage
_CLUSTERS = 10
_FARTHEST = 7.5  # a score whose share of the distribution still differs from 1
_WIDE = 2.2  # the standard deviation of the scores that look for what the crowd has missed


def is_smooth(factor: qx.Factor) -> bool:
    """Whether a factor has a continuous distribution."""
    return getattr(factor, "distribution", None) is not None and not factor.has_gaps


def runs_by_score(space: qx.Space) -> Callable[[Floats], Floats]:
    """A function that gives the bare runs at (m, d) normal scores."""
    columns = [_values_by_score(space.part([at])) for at in range(len(space))]
    return lambda scores: np.column_stack([f(z) for f, z in zip(columns, scores.T, strict=True)])


def _values_by_score(part: qx.Space) -> Callable[[Floats], Floats]:
    from scipy.special import ndtr

    def values(scores: Floats) -> Floats:
        unit = ndtr(scores.clip(-_FARTHEST, _FARTHEST))
        if (levels := part.levels(0)) is not None:  # they are equally likely
            unit = levels[(unit * len(levels)).astype(int)]
        # Far out in a truncated distribution, a share may round to the infinite end.
        while not (finite := np.isfinite(found := part.from_unit(unit[:, None])[:, 0])).all():
            unit = np.where(finite, unit, 0.5 + (unit - 0.5) * (1 - 1e-6))
        return found

    if not is_smooth(part[part.names[0]]):
        return values
    # SciPy finds some distributions' quantiles by a slow search, so read them from a table.
    grid = np.linspace(-_FARTHEST, _FARTHEST, 1501)
    table = np.maximum.accumulate(values(grid))
    return lambda scores: np.interp(scores, grid, table)


def even_scores(count: int, factors: int, rng: np.random.Generator) -> Floats:
    """Standard normal scores from a scrambled Sobol sequence; `count` is a power of two."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    unit = qmc.Sobol(factors, seed=int(rng.integers(2**63))).random(count)
    return np.asarray(ndtri(unit + 2.0**-31))  # the sequence can hold a 0


def walk_into(
    depth: Callable[[Floats], Floats], crowd: Floats, depths: Floats, rng: np.random.Generator
) -> Floats:
    """Scores distributed as they are given that `depth` is 0 or more, or as near as they get.

    `crowd` is a plain sample, with its `depths`. A depth of -inf is outside the domain.
    """
    size, step = len(crowd), 0.6
    for _ in range(round(math.log(FINEST, _KEPT))):
        allowed = depths[depths > -np.inf]
        level = min(0.0, float(np.quantile(allowed, 1 - _KEPT, method="lower")))
        kept = np.flatnonzero(depths >= level)
        if level == 0 and len(kept) >= _KEPT * size:
            break
        rows = np.resize(rng.permutation(kept), size)
        crowd, depths = crowd[rows], depths[rows]
        for _ in range(_MOVES):
            # This move keeps the standard normal as it is, so only the level can refuse it.
            tried = math.sqrt(1 - step**2) * crowd + step * rng.standard_normal(crowd.shape)
            moved = (found := depth(tried)) >= level
            crowd[moved], depths[moved] = tried[moved], found[moved]
            step = min(0.95, step * math.exp(2 * (moved.mean() - 0.4)))
    return np.asarray(crowd[depths >= level])


@dataclass(frozen=True)
class Proposal:
    """A mixture of normal distributions: each one's share, centre, and root of its covariance."""

    parts: list[tuple[float, Floats, Floats]]

    @classmethod
    def around(cls, crowd: Floats, rng: np.random.Generator) -> "Proposal":
        """Mostly near the crowd; but some everywhere, so that no weight can be large."""
        factors = crowd.shape[1]
        origin, plain = np.zeros(factors), np.eye(factors)
        parts = [(0.1, origin, plain), (0.15, origin, _WIDE * plain)]
        for cluster in _clusters(crowd, rng):
            share, centre = len(cluster) / len(crowd), cluster.mean(axis=0)
            parts.append((0.45 * share, centre, plain))
            # The cluster's own shape suits a thin event. A few points say little of it.
            gaps = cluster - centre
            shape = (gaps.T @ gaps + (gaps.var() + 1e-12) * factors * plain) / (len(gaps) + factors)
            parts.append((0.3 * share, centre, 1.2 * np.linalg.cholesky(shape)))
        return cls(parts)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Scores, and weights whose sum over any event estimates its chance."""
        factors = len(self.parts[0][1])
        scores = even_scores(count, factors, rng)
        ends = np.rint(count * np.cumsum([0] + [part[0] for part in self.parts])).astype(int)
        for (_, centre, root), start, end in zip(self.parts, ends, ends[1:], strict=False):
            scores[start:end] = centre + scores[start:end] @ root.T
        squares, ratio = np.einsum("ij,ij->i", scores, scores), np.zeros(count)
        for (_, centre, root), drawn in zip(self.parts, np.diff(ends), strict=True):
            own = (scores - centre) @ np.linalg.inv(root).T
            logs = (squares - np.einsum("ij,ij->i", own, own)) / 2 - np.log(root.diagonal()).sum()
            ratio += drawn * np.exp(logs.clip(-600, 600))
        return scores, 1 / ratio


def _clusters(crowd: Floats, rng: np.random.Generator) -> list[Floats]:
    """By k-means, from centres far apart, so that a small separate region gets its own."""
    from scipy.cluster.vq import vq

    centres = crowd[rng.integers(len(crowd), size=1)]
    for _ in range(min(_CLUSTERS, len(crowd) // 20) - 1):
        centres = np.vstack([centres, crowd[vq(crowd, centres)[1].argmax()]])
    for _ in range(5):
        labels = vq(crowd, centres)[0]
        clusters = [crowd[labels == label] for label in np.unique(labels)]
        centres = np.array([cluster.mean(axis=0) for cluster in clusters])
    return clusters
