"""Bend a factor's axis, or the response's, so that the process is more alike everywhere."""

from dataclasses import dataclass

import numpy as np

from quincunx.toolkit import Floats, Scale

_KNEE = 0.3  # of its least slope among the data: where the response's warp goes on straight
# Logs of a response over the greatest of the data: it stays above 0, and its square stays finite.
_LEAST, _GREATEST = -600.0, 150.0


def bend(x: Floats, by: Floats | float) -> tuple[Floats, Floats, Floats]:
    """(exp(by x) - 1) / by, which is x at `by` = 0; and its derivatives by `by` and by `x`."""
    by = np.where(np.abs(by) < 1e-6, 1e-6, by)
    rise = np.expm1(np.minimum(by * x, 200))
    bent, slope = rise / by, rise + 1
    return bent, (x * slope - bent) / by, slope


def bend_factors(x: Floats, by: Floats) -> tuple[Floats, Floats, Floats]:
    """`bend` for coordinates around 0, which goes on straight half a range past each end."""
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
        The sign that every response has, if the log is taken; else 0.
    size : float
        The greatest size of a response, which is divided out first.
    centre, spread, low, high : float
        Before standardising, the mean and the standard deviation; after it, the range.
    """

    sign: float
    size: float
    centre: float = 0.0
    spread: float = 1.0
    low: float = 0.0
    high: float = 0.0

    @classmethod
    def of(cls, y: Floats, logged: bool) -> "Base":
        sign, size = float(np.sign(y[0])) * logged, float(np.abs(y).max())
        values = cls(sign, size).forward(y)
        centre, spread = float(values.mean()), float(values.std())
        low, high = (float(each - centre) / spread for each in (values.min(), values.max()))
        return cls(sign, size, centre, spread, low, high)

    def forward(self, y: Floats) -> Floats:
        values = y / self.size
        if self.sign:  # the sign twice, so that the map increases for negative responses too
            with np.errstate(divide="ignore"):
                values = self.sign * np.log(np.maximum(self.sign * values, 0))
        return (values - self.centre) / self.spread

    def back(self, standard: Floats) -> Floats:
        values = self.centre + self.spread * standard
        if self.sign:
            values = self.sign * np.exp(np.clip(self.sign * values, _LEAST, _GREATEST))
        return self.size * values

    def slope(self, y: Floats) -> Floats:
        """The derivative of `forward`."""
        return 1 / (self.spread * (np.abs(y) if self.sign else np.full(np.shape(y), self.size)))


@dataclass(frozen=True)
class Power(Scale):
    """A base, bent. On the log base this is Box and Cox's power; on the plain one, Manly's.

    The bend flattens out on one side, where it would have no inverse. So some way past the data
    it goes on straight, and a positive response stays positive.
    """

    base: Base
    by: float

    @property
    def _knee(self) -> tuple[float, float]:
        """The bend, kept from 0, and its slope where it turns straight."""
        by = self.by if abs(self.by) >= 1e-6 else 1e-6
        return by, _KNEE * float(np.exp(min(by * self.base.low, by * self.base.high)))

    def forward(self, responses: Floats) -> Floats:
        (by, knee), standard = self._knee, self.base.forward(responses)
        past = by * standard - np.log(knee)
        with np.errstate(over="ignore"):
            return np.asarray(
                np.where(past > 0, np.expm1(by * standard), knee * (1 + past) - 1) / by
            )

    def back(self, scaled: Floats) -> Floats:
        return self.base.back(self.standard(scaled))

    def standard(self, scaled: Floats) -> Floats:
        """Undo the bend alone."""
        by, knee = self._knee
        rise = np.maximum(by * scaled, knee - 1)
        return np.asarray((np.log1p(rise) + (by * scaled - rise) / knee) / by)

    def back_slope(self, scaled: Floats) -> Floats:
        """The derivative of `back`."""
        by, knee = self._knee
        with np.errstate(divide="ignore", over="ignore"):  # a response may have rounded to 0
            return 1 / (self.base.slope(self.back(scaled)) * np.maximum(1 + by * scaled, knee))

    @property
    def exponent(self) -> float | None:
        """The power of the response, with 0 for its log; None on the plain base."""
        return self.base.sign * self.by / self.base.spread if self.base.sign else None
