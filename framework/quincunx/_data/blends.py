"""The blends that a mixture allows when its parts are weighed in steps, or only a few are used."""

from __future__ import annotations

import numpy as np

from .._base.arguments import Floats
from .factors.steps import Steps

_SWEEPS = 30  # in each, every part trades with another; enough to forget the start


class Blends:
    """Rows that sum to `total`, between `low` and `high`, with at most `most` parts not zero.

    With a `step`, the work is in whole numbers of steps, so that every sum is exact. Those are
    called amounts here; without one, an amount is the value itself.
    """

    def __init__(
        self, low: Floats, high: Floats, total: float, step: float | None, most: int | None
    ) -> None:
        self.steps = None if step is None else Steps(0, step, step)
        self.most = len(low) if most is None else min(most, len(low))
        self.low, self.high, self.total = low, high, total
        if step is not None:
            self.low, self.high = np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9)
            self.total = round(total / step)
        self._slack = 1e-13 * abs(self.total) * (step is None)
        self.high = np.minimum(self.high, self.total - self.low.sum() + self.low + self._slack)
        self.high = self.high.clip(max=self.total) if self.low.min() >= 0 else self.high
        if self.most < len(low) and (needed := int((self.low > 0).sum())) > self.most:
            raise ValueError(
                f"{needed} parts have a lower bound above 0, but at_most={most}; "
                "let a part that may be left out start at 0"
            )
        self._roomiest = self._chosen(self.high[None])[0]
        if (self.low > self.high).any() or not self._reaches(self._roomiest):
            raise ValueError(
                f"no blend sums to {total:g} within the parts' bounds"
                + (f", in steps of {step:g}" if step else "")
                + (f", with at most {most} parts" if most else "")
                + "; widen the bounds"
            )

    def _chosen(self, merit: Floats) -> Floats:
        """Which parts each row uses: those that it must, and then those of most merit."""
        merit = np.where(self.low > 0, np.inf, np.where(self.high > 0, merit, -np.inf))
        return np.asarray(np.argsort(-merit, kind="stable").argsort() < self.most, np.float64)

    def _reaches(self, used: Floats) -> Floats:
        return np.asarray(used @ self.high >= self.total - self._slack)

    def _amounts(self, values: Floats) -> Floats:
        return values.copy() if self.steps is None else values / self.steps.step

    def _values(self, amounts: Floats) -> Floats:
        return amounts if self.steps is None else self.steps.value(amounts)

    def effective_levels(self) -> Floats:
        """For each part, one over the chance of a tie: on a step, or with both runs at zero."""
        chance = np.zeros(len(self.low)) if self.steps is None else 1 / (self.high - self.low + 1)
        if self.most < len(self.low):
            optional = self.low == 0
            absent = (len(self.low) - self.most) / optional.sum()
            chance = np.maximum(chance, optional * absent**2)
        with np.errstate(divide="ignore"):
            return np.asarray(1 / chance)

    def nearest(self, values: Floats) -> Floats:
        """An allowed blend near each row."""
        amounts = self._amounts(values)
        used = self._chosen(amounts)
        used[~self._reaches(used).astype(bool)] = self._roomiest
        high = self.high * used
        amounts = amounts.clip(self.low, high)
        # Each part makes up the sum in proportion to its room, and so stays within its bounds.
        lack = self.total - amounts.sum(axis=1, keepdims=True)
        room = np.where(lack > 0, high - amounts, amounts - self.low)
        # If the parts that are present have room enough, an absent one stays absent.
        present = room * (amounts != 0)
        room = np.where(present.sum(axis=1, keepdims=True) >= np.abs(lack), present, room)
        amounts += lack * (room / room.sum(axis=1, keepdims=True).clip(1e-300))
        amounts = amounts.clip(self.low, high)
        if self.steps is not None:
            # Round down, and give the steps that are left to the largest remainders.
            whole = np.floor(amounts)
            rank = np.argsort(whole - amounts, kind="stable").argsort()
            amounts = whole + (rank < self.total - whole.sum(axis=1, keepdims=True))
        return self._values(amounts)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Random blends, evenly spread over those that are allowed."""
        shares = rng.exponential(size=(count, len(self.low)))
        shares *= self._chosen(rng.random(shares.shape))
        amounts = self.low + (self.total - self.low.sum()) * shares / shares.sum(axis=1)[:, None]
        values = self.nearest(amounts * (1 if self.steps is None else self.steps.step))
        # So far, bounds and rounding favour some blends.
        return self.traded(values, rng, _SWEEPS)

    def traded(self, values: Floats, rng: np.random.Generator, sweeps: float) -> Floats:
        """Allowed blends, after random pairs of parts have shared out their sum afresh.

        Each trade is even over what the other parts allow, so this is a Gibbs sampler.
        """
        parts = len(self.low)
        amounts = self._amounts(values).T.copy()
        if self.steps is not None:
            amounts = np.rint(amounts)
        in_use = np.count_nonzero(amounts, axis=0)
        for _ in range(max(1, int(sweeps * parts / 2))):
            a, b = rng.choice(parts, 2, replace=False)
            both, chance = amounts[a] + amounts[b], rng.random(len(values))
            least = np.maximum(self.low[a], both - self.high[b])
            most = np.minimum(self.high[a], both - self.low[b])
            if self.steps is None:
                first = least + chance * (most - least)
            else:
                first = least + np.floor(chance * (most - least + 1))
            in_use -= (amounts[a] != 0).astype(int) + (amounts[b] != 0)
            if self.most < parts:
                # Where only one of the two may be used, it takes all, if its bounds let it.
                alone = np.where(chance < 0.5, both, 0)
                alone = np.where((least <= alone) & (alone <= most), alone, amounts[a])
                first = np.where(in_use + 2 > self.most, alone, first)
            amounts[a], amounts[b] = first, both - first
            in_use += (amounts[a] != 0).astype(int) + (amounts[b] != 0)
        return self._values(amounts.T.clip(self.low, self.high))
