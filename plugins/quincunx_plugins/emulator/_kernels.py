"""The two ways in which runs may be alike, given their gap in each factor.

Coordinates have a row for each factor and a column for each run, in units of the length scales.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from quincunx.toolkit import Floats

from . import _loops

SHAPES = ("Gaussian", "Matern 5/2", "Matern 3/2")  # in the order of loops.h


@dataclass(frozen=True)
class Factorial:
    """The product over factors of 1 - share + share k(gap).

    Multiplied out, it has a term for each main effect and each interaction. Small shares favour
    the low orders, as most simulators do, and let a run inform others that match it in few factors.
    """

    shape: int
    has_shares: ClassVar[bool] = True

    def matrix(self, shares: Floats, a: Floats, b: Floats | None) -> Floats:
        """The correlations between `a` and `b`, or among `a` if `b` is None."""
        return _loops.correlations(self.shape, shares, a, b)

    def sums(
        self,
        shares: Floats,
        a: Floats,
        b: Floats,
        bends: Floats,
        matrices: tuple[Floats, Floats | None],
        weights: Floats,
        pairs: Floats | None,
    ) -> Floats:
        """See `slope_sums`. `matrices` are the whole correlations, and the levels' part of them."""
        return _loops.slope_sums(self.shape, shares, a, b, bends, matrices[0], weights, pairs)


@dataclass(frozen=True)
class Radial:
    """k(distance), which treats interactions of every order alike. It has no shares."""

    shape: int
    has_shares: ClassVar[bool] = False

    def matrix(self, shares: Floats, a: Floats, b: Floats | None) -> Floats:
        """The correlations between `a` and `b`, or among `a` if `b` is None."""
        return _loops.radial(self.shape, False, a, b)

    def sums(
        self,
        shares: Floats,
        a: Floats,
        b: Floats,
        bends: Floats,
        matrices: tuple[Floats, Floats | None],
        weights: Floats,
        pairs: Floats | None,
    ) -> Floats:
        """As `Factorial.sums`."""
        # The derivative by a factor's gap is that gap times `rate`, which all factors share.
        # So each sum is two matrix products: one for each end of the gap.
        rate = _loops.radial(self.shape, True, a, None if a is b else b)
        if matrices[1] is not None:
            rate *= matrices[1]
        once, bent = b * weights, bends * weights
        far = (np.vstack([once, once * b, bent, bent * b]) @ rate.T).reshape(4, *a.shape)
        sums = np.zeros((6, *a.shape))
        sums[:3] = a * (rate @ weights) - far[0], a * far[0] - far[1], a * far[2] - far[3]
        if pairs is not None:
            rate *= pairs
            sums[4] = a * rate.sum(axis=1) - b @ rate.T
        return sums
