"""Random runs that follow the factors' distributions and keep to the domain."""

from typing import Any

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

_BATCH = 2**15
_THIN = 1 / 40  # of the space: in a smaller domain, drawing and discarding is too slow
_KNOTS = 17


def groups_of(space: qx.Space) -> list[list[int]]:
    """The columns, in groups that are independent of one another. Most are groups of one."""
    groups = [{column} for column in range(len(space))]
    for part in getattr(space.domain, "parts", (space.domain,)) if space.domain else ():
        tied = set(part.columns(space))
        joined = {column for group in groups if group & tied for column in group}
        groups = [group for group in groups if not group & tied] + [joined] * bool(joined)
    return sorted(sorted(group) for group in groups)


def draw(space: qx.Space, count: int, rng: np.random.Generator, samples: int = 1) -> Floats:
    """Independent samples of bare runs: a (samples, count, d) array. `count` is a power of two.

    Each half, quarter and so on of a sample is a fair sample too.
    """
    if space.domain is not None and samples == 1:
        return np.resize(_allowed(space, count, rng), (1, count, len(space)))
    runs = _sobol(space, count, rng, samples)
    # Discarding runs breaks up the samples' pairing, so only the domain's columns come that way.
    if space.domain is not None:
        columns, allowed = list(space.domain.columns(space)), _allowed(space, count, rng)
        for sample in runs:
            rows = rng.permutation(max(count, len(allowed)))[:count] % len(allowed)
            sample[:, columns] = allowed[rows][:, columns]
    return runs


def _sobol(space: qx.Space, count: int, rng: np.random.Generator, samples: int) -> Floats:
    from scipy.stats import qmc

    sobol: Any = qmc.Sobol
    points = sobol(samples * len(space), seed=int(rng.integers(2**63))).random(count)
    points += 2.0**-31  # the sequence can hold a 0, which an unbounded factor cannot take
    # A factor's draws are neighbours in the sequence, whose early dimensions are its best.
    unit = np.vstack([points[:, at::samples] for at in range(samples)])
    for column in range(len(space)):
        if (levels := space.levels(column)) is not None:
            unit[:, column] = levels[(unit[:, column] * len(levels)).astype(int)]
    return space.from_unit(unit).reshape(samples, count, len(space))


def _allowed(space: qx.Space, count: int, rng: np.random.Generator) -> Floats:
    # Candidates are distinct, which is unfair to likely values. So they are only a last resort.
    assert space.domain is not None
    found: list[Floats] = []
    while sum(map(len, found)) < count:
        (batch,) = _sobol(space, _BATCH, rng, 1)
        found.append(batch[space.domain.contains(space, batch)])
        if len(found[0]) < _THIN * _BATCH:
            pool = rng.permutation(
                np.asarray(qx.candidates(space, count=min(count, 2**16), rng=rng))
            )
            # An analysis may bring an absent factor in, so it needs a fair value all the same.
            return np.where(space.present(pool), pool, np.resize(batch, pool.shape))
    return np.vstack(found)[:count]


class Curve:
    """Estimates the mean response at each value of one factor, from runs as they fall.

    A factor that the domain ties to others cannot be set while they are held. So its curve is
    fitted by least squares: straight lines between `knots`, which for levels gives their means.

    Attributes
    ----------
    knots : (k,) array
    basis : (m, k) array
        From the curve's heights at the knots to those at the runs.
    solver : (k, m) array
        From the runs' responses to the heights at the knots.
    """

    def __init__(self, factor: qx.Factor, numbers: Floats) -> None:
        self.knots = np.unique(numbers)
        if len(self.knots) > _KNOTS and not isinstance(factor, qx.Nominal):
            even = np.linspace(0, 1, _KNOTS)
            shares = even / 2 + (1 - np.cos(np.pi * even)) / 4  # somewhat closer in the tails
            self.knots = np.unique(np.quantile(numbers, shares, method="nearest"))
        hats = np.eye(len(self.knots))
        self.basis = np.column_stack([np.interp(numbers, self.knots, hat) for hat in hats])
        self.solver = np.linalg.solve(self.basis.T @ self.basis, self.basis.T)

    def residuals(self, y: Floats) -> Floats:
        """Responses, along the last axis, less the curve; made up for what fitting it absorbs."""
        runs, knots = self.basis.shape
        left = y - (y @ self.solver.T) @ self.basis.T
        return np.asarray(left * np.sqrt(runs / max(runs - knots, 1)))
