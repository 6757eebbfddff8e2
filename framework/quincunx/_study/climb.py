"""Find the run that a goal scores highest, in any space and domain."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._base.arguments import Floats
from .._data.domains import every_part
from .._data.space import Space

Score: TypeAlias = Callable[[Floats], Floats]

_LEADERS = 6  # distinct runs that are improved side by side
_APART = 0.1  # of some factor's range, for two runs to lead
_HOPS = 48  # random tries from each leader, in each round
_REACHES = ((-2.0, -0.3), (-3.0, -1.0))  # in each round, the powers of ten that hops range over
_LAST_REACHES = (
    (-2.0, -0.7),
    (-2.5, -1.0),
    (-3.0, -1.5),
    (-4.0, -2.0),
)  # where steps stop a polish
_NUDGE = 1e-5  # on the unit scale, for differences
_TAIL = 1e-3  # of an unbounded factor's distribution, which is left out at each end
_WORST = -1e30


class Climber:
    """Scores runs on the unit scale, and remembers the best that are allowed.

    `score` and `is_allowed` each take bare runs. A run that is not allowed is never returned,
    but may be scored on the way to one that is.
    """

    def __init__(self, space: Space, score: Score, is_allowed: Callable[[Floats], Any]) -> None:
        self.space, self._score, self._is_allowed = space, score, is_allowed
        self.values, self.scores = np.empty((0, len(space))), np.empty(0)
        factors = list(space.values())
        # A factor with steps has no slope to follow, but it has neighbours to hop to.
        self._stepped = [at for at, factor in enumerate(factors) if factor._steps]
        self._free = [at for at in space.continuous if at not in self._stepped]
        bounds = np.array([factor.bounds for factor in factors])[self._free]
        self._box = np.abs(np.array([0, 1]) - _TAIL * np.isinf(bounds)).reshape(-1, 2).T
        levels = np.array([factor.effective_levels for factor in factors], np.float64)
        self._strides = 1 / levels[self._stepped]
        weighed = any(np.isfinite(p.effective_levels(space)).any() for p in every_part(space, None))
        self._reaches = _REACHES + _LAST_REACHES * bool(self._stepped or weighed)

    def consider(self, values: Floats, every: bool = False) -> Floats:
        """Score the allowed ones of some bare runs, or `every` one, and give those scores."""
        allowed = np.asarray(self._is_allowed(values), bool)
        values, allowed = (values, allowed) if every else (values[allowed], allowed[allowed])
        if not len(values):
            return np.empty(0)
        scores = np.asarray(self._score(values), np.float64)
        if scores.shape != (len(values),):
            raise ValueError(
                f"the goal must give a score for each of {len(values)} runs, not the shape "
                f"{scores.shape}"
            )
        scores = np.nan_to_num(scores, nan=_WORST).clip(_WORST, -_WORST)
        self.values = np.vstack([self.values, values[allowed]])
        self.scores = np.append(self.scores, scores[allowed])
        return scores

    @property
    def best(self) -> Floats:
        return np.asarray(self.values[self.scores.argmax()])

    def leaders(self, count: int) -> Floats:
        """The best runs that are not one another's neighbours, on the unit scale."""
        unit = self.space.to_unit(self.values[np.argsort(-self.scores, kind="stable")[:500]])
        chosen: list[Floats] = []
        while len(unit) and len(chosen) < count:
            chosen.append(unit[0])
            unit = unit[np.abs(unit - unit[0]).max(axis=1) > _APART]
        return np.array(chosen)

    def hop(
        self, starts: Floats, pool: Floats, reach: tuple[float, float], rng: np.random.Generator
    ) -> None:
        """Try random runs near some, given on the unit scale. This is what changes levels.

        Half go part of the way to one of the `pool`, which keeps any linear constraint, however
        thin its region. The others step in a few factors, which finds the faces of the box.
        """
        here = np.repeat(starts, _HOPS, axis=0)
        there, free = pool[rng.integers(len(pool), size=len(here))], self._free
        sizes = 10 ** rng.uniform(*reach, (len(here), 1))
        leveled = len(self.space) - len(free)
        unit = np.where(rng.random(here.shape) < 1 / (1 + leveled), there, here)
        steps = rng.normal(size=here.shape) * (rng.random(here.shape) < 0.6)
        steps[::2] = there[::2] - here[::2]
        unit[:, free] = (here + sizes * steps)[:, free].clip(*self._box)
        if stepped := self._stepped:
            near = here[:, stepped] + np.maximum(sizes, self._strides) * steps[:, stepped]
            jumps = rng.random(near.shape) < 0.2 / len(stepped)
            unit[:, stepped] = np.where(jumps, there[:, stepped], near.clip(0, 1))
        self._consider_near(self.space.from_unit(unit))

    def _consider_near(self, values: Floats) -> None:
        if self.space.domain is not None:
            values = self.space.domain.nearest_allowed(self.space, values)
        self.consider(values)

    def polish(self, starts: Floats, steps: int) -> None:
        """Follow the gradient in the continuous factors, from several runs at once.

        Their scores are summed into one problem, and the differences go in the same call, since
        a model takes little longer over a hundred runs than over one.
        """
        from scipy.optimize import minimize

        free, (low, high), count = self._free, self._box, len(starts)
        nudges = np.vstack([np.zeros(len(free)), _NUDGE * np.eye(len(free))])

        def placed(flat: Floats, offsets: Any) -> Floats:
            unit = np.repeat(starts[:, None], np.shape(offsets)[-2], axis=1)
            unit[:, :, free] = flat.reshape(count, 1, -1).clip(low, high) + offsets
            return self.space.from_unit(unit.reshape(-1, len(self.space)))

        def objective(flat: Floats) -> tuple[float, Floats]:
            inward = np.where(flat.reshape(count, 1, -1) > (low + high) / 2, -1.0, 1.0)
            scores = self.consider(placed(flat, inward * nudges), every=True).reshape(count, -1)
            slopes = (scores[:, 1:] - scores[:, :1]) / (_NUDGE * inward[:, 0])
            # Far from its peak a log score plunges, which would wreck the search for a step.
            gaps = top - scores[:, 0]
            slopes = slopes.clip(-1e8, 1e8) / np.hypot(1, gaps / 10)[:, None]
            return float(10 * np.arcsinh(gaps / 10).sum()), -slopes.ravel()

        top = float(self.scores.max())
        constraints = self._constraints(lambda flat: placed(flat, nudges[:1]))
        found = minimize(  # type: ignore[call-overload]
            objective,
            starts[:, free].clip(low, high).ravel(),
            jac=True,
            method="SLSQP" if constraints else "L-BFGS-B",
            bounds=np.tile(self._box.T, (count, 1)),
            constraints=constraints,
            options={"maxiter": steps, "ftol": 1e-4} | ({} if constraints else {"maxfun": steps}),
        )
        if self.space.domain is not None:
            # The end may be past a boundary that only a test can tell, so try the way there.
            origin = starts[:, free].clip(low, high).ravel()
            shares = 1 - np.geomspace(1e-7, 0.9, 24)
            way = [placed(origin + share * (found.x - origin), nudges[:1]) for share in shares]
            self._consider_near(np.vstack(way))

    def _constraints(self, bare: Callable[[Floats], Floats]) -> list[dict[str, Any]]:
        """The domain's linear constraints, as SciPy takes them."""
        constraints = []
        for A, b, equal in self.space.domain.linear(self.space) if self.space.domain else ():
            size = np.maximum(np.abs(A) @ np.abs(self.values).mean(axis=0), 1e-300)
            for kind, rows, margin in (("eq", equal, 0.0), ("ineq", ~equal, 1e-7)):
                if (rows := rows & A[:, self._free].any(axis=1)).any():
                    left, right = A[rows] / size[rows, None], b[rows] / size[rows] - margin

                    def slack(flat: Floats, left: Floats = left, right: Floats = right) -> Floats:
                        return (right - bare(flat) @ left.T).ravel()

                    constraints.append({"type": kind, "fun": slack})
        return constraints

    def climb(self, starts: Floats, pool: Floats, rng: np.random.Generator) -> None:
        """Hop from the bare `starts`, and then hop and polish from whichever runs lead."""
        if len(starts):
            self.hop(self.space.to_unit(starts), pool, (-3.0, -0.7), rng)
        for reach in self._reaches:
            self.hop(self.leaders(_LEADERS), pool, reach, rng)
        if self._free:
            self.polish(self.leaders(4 if len(self._free) <= 20 else 1), 12)
            self.polish(self.leaders(1), 12)
