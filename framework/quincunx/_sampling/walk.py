"""Sample a thin domain from inside, by hit-and-run walks in many chains at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Floats
from .._data.domains import Domain
from .._data.space import Space

_THINNEST = 1e-9  # of the factors' ranges
_SHRINKS = 25


class EmptyDomainError(ValueError):
    """No run was found that a domain allows."""


class LinearRegion:
    """The linear part of a domain, with the bounds, on its continuous factors scaled to [0, 1].

    Its points are ``origin + free @ basis``, with ``normals @ point <= limits``.
    """

    def __init__(self, space: Space, domain: Domain) -> None:
        from scipy.linalg import null_space

        self.space = space
        # A walk would take a discrete distribution off its values, so that counts as levels do.
        self.columns = [at for at in domain.columns(space) if not space[space.names[at]].has_gaps]
        self.factors = [space[space.names[at]] for at in self.columns]
        size = len(self.columns)
        others = np.setdiff1d(range(len(space)), self.columns)
        rows, equalities = [np.zeros((0, size + 1))], [np.zeros((0, size + 1))]
        for A, b, equal in domain.linear(space):
            # A constraint on a discrete factor is left to `contains`.
            plain = ~A[:, others].any(axis=1)
            if (equal & ~plain & A[:, self.columns].any(axis=1)).any():
                raise ValueError("an equality cannot mix continuous factors with others")
            both = np.column_stack([A[:, self.columns], b])
            rows.append(both[plain & ~equal])
            equalities.append(both[plain & equal])
        unequal, level = np.vstack(rows), np.vstack(equalities)
        self.low, high = self._extent(unequal, level)
        self.span = np.where(high > self.low, high - self.low, 1.0)

        def scaled(both: Floats) -> tuple[Floats, Floats]:
            A, b = both[:, :-1] * self.span, both[:, -1] - both[:, :-1] @ self.low
            lengths = np.linalg.norm(A, axis=1).clip(min=1e-300)
            return A / lengths[:, None], b / lengths

        (A, b), (self.plane, self.height) = scaled(unequal), scaled(level)
        self.normals = np.vstack([A, np.eye(size), -np.eye(size)])
        self.limits = np.concatenate([b, np.ones(size), np.zeros(size)])
        self.basis = null_space(self.plane).T if len(level) else np.eye(size)
        self.origin = self._centre() if len(unequal) + len(level) else None

    def _extent(self, unequal: Floats, level: Floats) -> tuple[Floats, Floats]:
        """Each factor's bounds; where it has none, the constraints must give them."""
        from scipy.optimize import linprog

        bounds = np.array([factor.bounds for factor in self.factors]).reshape(-1, 2)
        for at, side in np.argwhere(np.isinf(bounds)):
            constrained = unequal[:, at].any() or level[:, at].any()
            if not constrained:
                bounds[at, side] = self.factors[at].from_unit(np.array([1e-9, 1 - 1e-9]))[side]
                continue
            cost = np.eye(len(bounds))[at] * (-1 if side else 1)
            end = linprog(
                cost, unequal[:, :-1], unequal[:, -1], level[:, :-1], level[:, -1], bounds.tolist()
            )
            if end.status == 2:
                raise EmptyDomainError(_EMPTY)
            if end.x is None:
                name = self.space.names[self.columns[at]]
                raise ValueError(f"the domain is unbounded in {name!r}; give it low and high")
            bounds[at, side] = end.x[at]
        return bounds[:, 0], bounds[:, 1]

    def _centre(self) -> Floats:
        """The centre of the largest ball inside."""
        from scipy.optimize import linprog

        reach = np.linalg.norm(self.normals @ self.basis.T, axis=1)
        ball = linprog(
            np.append(np.zeros(len(self.columns)), -1),
            np.column_stack([self.normals, reach]),
            self.limits,
            np.column_stack([self.plane, np.zeros(len(self.plane))]),
            self.height,
            (0, 1),
        )
        if ball.x is None:
            raise EmptyDomainError(_EMPTY)
        if ball.x[-1] < _THINNEST or not len(self.basis):
            raise ValueError(
                "the domain has no room inside: its constraints and the factors' bounds only just "
                "meet; widen them, or state an equality as one"
            )
        return self._onto_plane(ball.x[:-1])

    def _onto_plane(self, points: Floats) -> Floats:
        excess = points @ self.plane.T - self.height
        return np.asarray(points - excess @ np.linalg.pinv(self.plane).T)

    def values(self, points: Floats) -> Floats:
        """Points in the user's units."""
        return np.asarray(self.low + self.span * points.clip(0, 1))

    def density(self, points: Floats) -> Floats:
        """What is uniform on the unit scale has this density here, up to a constant."""
        density = np.ones(len(points))
        for at, factor in enumerate(self.factors):
            if not factor.linear:
                ends = self.low[at] + self.span[at] * (points[:, at] + [[-1e-7], [1e-7]]).clip(0, 1)
                below, above = factor.to_unit(ends.ravel()).reshape(2, -1)
                density *= (above - below) / 2e-7
        return density

    def walk(
        self, runs: Floats, allowed: Callable[[Floats], NDArray[np.bool_]], rng: np.random.Generator
    ) -> Floats:
        """Move each of the allowed `runs`, in the user's units, to a random allowed place."""
        runs = runs.copy()
        points = (runs[:, self.columns] - self.low) / self.span
        size = len(self.basis)
        for step in range(60 + 15 * size):
            # Directions follow the cloud's own shape, so that a sliver is crossed lengthwise.
            spread = np.atleast_2d(np.cov(self.basis @ points.T))
            spread += np.eye(size) * (1e-12 * spread.trace() + 1e-24) * (1 + 1e9 * (step < 5))
            direction = (
                rng.normal(size=(len(points), size)) @ np.linalg.cholesky(spread).T @ self.basis
            )
            room = np.maximum(self.limits - points @ self.normals.T, 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                closing = (direction @ self.normals.T) / room
                behind, ahead = 1 / np.nanmin(closing, axis=1), 1 / np.nanmax(closing, axis=1)
            # Slice sampling: draw on the chord, and shrink it toward the point after a miss.
            floor = rng.random(len(points)) * self.density(points)
            waiting = np.arange(len(points))
            for _ in range(_SHRINKS):
                length = behind[waiting] + (ahead - behind)[waiting] * rng.random(len(waiting))
                trial = self._onto_plane(points[waiting] + length[:, None] * direction[waiting])
                moved = runs[waiting]
                moved[:, self.columns] = self.values(trial)
                hit = allowed(moved) & (self.density(trial) >= floor[waiting])
                points[waiting[hit]], runs[waiting[hit]] = trial[hit], moved[hit]
                waiting, length = waiting[~hit], length[~hit]
                if not len(waiting):
                    break
                behind[waiting] = np.where(length < 0, length, behind[waiting])
                ahead[waiting] = np.where(length < 0, ahead[waiting], length)
        return runs


_EMPTY = "the domain is empty: no point meets all its constraints and the factors' bounds"
