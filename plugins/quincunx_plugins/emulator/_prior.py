"""What is expected of a member's parameters before any run is seen.

With ten runs a factor, the likelihood alone leaves many parameters adrift. These priors are wide,
and the accuracy changes by a few percent when any of them is halved or doubled.
"""

import math
from typing import NamedTuple

import numpy as np

from quincunx.toolkit import Floats

from ._form import Form, Layout
from ._warps import Base


class Prior(NamedTuple):
    """A normal distribution, whose covariance is ``root @ root.T``; and where a search starts."""

    mean: Floats
    root: Floats
    start: Floats


def prior_of(
    form: Form, layout: Layout, counts: tuple[int, ...], base: Base, held_power: float | None
) -> Prior:
    mean, root = np.zeros(layout.size), np.zeros((layout.size, layout.size))

    def expect(place: slice, centre: Floats | float, own: float, common: float = 0.0) -> None:
        """A part in `common` lets the factors learn from one another."""
        if size := len(mean[place]):
            shared = (math.hypot(own, common * size**0.5) - own) / size
            mean[place], root[place, place] = centre, own * np.eye(size) + shared

    if form.kernel.has_shares:
        expect(layout.lengths, math.log(0.7), 1.0, 0.5)
        expect(layout.shares, -1.0, 3.0, 2.0)
    else:  # distances grow as the root of the number of factors
        expect(layout.lengths, math.log(0.5 * max(1, layout.lengths.stop) ** 0.5), 1.7)
    expect(layout.bends, 0.0, form.bending)
    # The factors' correlations multiply. With many, each must be near 1, or no two runs are alike.
    each = 0.7 ** (2 / max(2, len(counts)))
    for term, place in enumerate(layout.crosses):
        assert form.cross is not None
        alike = form.cross.near(each + (1 - each) * np.eye(counts[term]))
        expect(place, layout.unbounded(term, alike), 1.5)
    # The noise's variance, as a share of the process's.
    expect(slice(-2, -1), *((-4.0, 4.0) if form.noisy else (-16.0, 5.5)))
    # A power near the square root; and whatever the response's offset, a little skew.
    per_power = base.sign * base.spread
    expect(slice(-1, None), 0.5 * per_power, math.hypot(0.7 * per_power, 0.2))
    if held_power is not None:
        expect(slice(-1, None), held_power, 1e-9)
    # From some noise, the first matrices are far from singular, and the climb is smooth.
    start = mean.copy()
    start[layout.NOISE] = -2.0 if form.noisy else -6.5
    return Prior(mean, root, start)
