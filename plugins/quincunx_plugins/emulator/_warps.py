"""Bend a factor's axis, or the response's, so that the process is more alike everywhere."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quincunx.toolkit import Floats, Scale

_KNEE = 0.3  # of its least slope among the data: where the response's warp gives way to its tail
# Logs of a response over the greatest of the data: it stays above 0, and its square stays finite.
_LEAST, _GREATEST = -600.0, 150.0


def bend(x: Floats, by: Floats | float) -> tuple[Floats, Floats, Floats]:
    """(exp(by x) - 1) / by, which is x at `by` = 0; and its derivatives by `by` and by `x`."""
    # Away from 0. For a plain number this is cheaper than `where`.
    by = by + 2e-6 * ((by > -1e-6) & (by < 1e-6))
    rise = np.expm1(np.minimum(by * x, 200))
    bent, slope = rise / by, rise + 1
    return bent, (x * slope - bent) / by, slope


def bend_factors(x: Floats, by: Floats) -> tuple[Floats, Floats, Floats]:
    """`bend` for coordinates around 0, which goes on straight half a range past each end."""
    if np.abs(x).max(initial=0) <= 1:
        return bend(x, by)
    near = x.clip(-1, 1)
    bent, by_bend, slope = bend(near, by)
    beyond = (x - near) * slope
    return bent + beyond, by_bend + near * beyond, slope


@dataclass(frozen=True)
class Base:
    """The response, or the log of its size, standardised.

    Attributes
    ----------
    sign : 1, -1 or 0
        The sign of every response that has one, if the log is taken; else 0.
    size : float
        The greatest size of a response, which is divided out first.
    centre, spread, low, high : float
        Before standardising, the mean and the standard deviation; after it, the range.
    shift : float
        Added before the log is taken, if a response is 0: the least other size, over `size`.
    """

    sign: float
    size: float
    centre: float = 0.0
    spread: float = 1.0
    low: float = 0.0
    high: float = 0.0
    shift: float = 0.0

    @classmethod
    def of(cls, y: Floats, logged: bool) -> "Base":
        sizes = np.abs(y)
        sign, size = float(np.sign(y[sizes.argmax()])) * logged, float(sizes.max())
        shift = float(sizes[sizes > 0].min()) / size if logged and not sizes.all() else 0.0
        values = cls(sign, size, shift=shift).forward(y)
        centre, spread = float(values.mean()), float(values.std())
        low, high = (float(each - centre) / spread for each in (values.min(), values.max()))
        return cls(sign, size, centre, spread, low, high, shift)

    @property
    def unit(self) -> float:
        """What 1 on this base is, in the response's log or in its own units."""
        return self.spread if self.sign else self.spread * self.size

    def forward(self, y: Floats) -> Floats:
        values = y / self.size
        if self.sign:  # the sign twice, so that the map increases for negative responses too
            with np.errstate(divide="ignore"):
                values = self.sign * np.log(np.maximum(self.sign * values + self.shift, 0))
        return (values - self.centre) / self.spread

    def back(self, standard: Floats) -> Floats:
        values = self.centre + self.spread * standard
        if self.sign:
            values = self.sign * (
                np.exp(np.clip(self.sign * values, _LEAST, _GREATEST)) - self.shift
            )
        return self.size * values

    def slope(self, y: Floats) -> Floats:
        """The derivative of `forward`."""
        if not self.sign:
            return np.full(np.shape(y), 1 / self.unit)
        return np.asarray(1 / (self.spread * np.abs(self.sign * y + self.shift * self.size)))


@dataclass(frozen=True)
class Power(Scale):
    """A base, bent. On the log base this is Box and Cox's power; on the plain one, Manly's.

    The bend flattens out on one side, where it would have no inverse. So some way past the data,
    at the *knee*, a tail takes over. If that side leads to zero, the base goes on as the log of the
    overshoot, and a positive response stays positive. If it leads to infinity, even that would
    make the least overshoot a huge response, so it goes on as the log of that log.
    """

    base: Base
    by: float

    @cached_property
    def _knee(self) -> tuple[float, float]:
        """The bend, kept from 0, and its slope at the knee."""
        by = self.by + 2e-6 * (abs(self.by) < 1e-6)
        return by, _KNEE * math.exp(min(by * self.base.low, by * self.base.high))

    @property
    def _unbounded(self) -> bool:
        """Whether the tail leads to infinity."""
        return self.base.sign * self._knee[0] <= 0

    def forward(self, responses: Floats) -> Floats:
        (by, knee), standard = self._knee, self.base.forward(responses)
        past = math.log(knee) - by * standard
        with np.errstate(over="ignore"):
            tail = np.expm1(np.expm1(past) if self._unbounded else past)
            return np.asarray(
                np.where(past < 0, np.expm1(by * standard), knee * (1 - tail) - 1) / by
            )

    def back(self, scaled: Floats) -> Floats:
        return self.base.back(self.standard(scaled))

    def standard(self, scaled: Floats) -> Floats:
        """Undo the bend alone."""
        rise, tail = self._split(scaled)
        past = np.log1p(np.log1p(tail) if self._unbounded else tail)
        return np.asarray((np.log1p(rise) - past) / self._knee[0])

    def _split(self, scaled: Floats) -> tuple[Floats, Floats]:
        """The bend's slope less 1, up to the knee; and how far the tail goes on from there."""
        by, knee = self._knee
        rise = np.maximum(by * scaled, knee - 1)
        return rise, (rise - by * scaled) / knee

    def back_slope(self, scaled: Floats) -> Floats:
        """The derivative of `back`."""
        rise, tail = self._split(scaled)
        slope = (1 + rise) * (1 + tail) * (1 + self._unbounded * np.log1p(tail))
        with np.errstate(divide="ignore", over="ignore"):  # a response may have rounded to 0
            return np.asarray(1 / (self.base.slope(self.back(scaled)) * slope))

    @property
    def exponent(self) -> float | None:
        """The power of the response, with 0 for its log; None on the plain base."""
        return self.base.sign * self.by / self.base.spread if self.base.sign else None
