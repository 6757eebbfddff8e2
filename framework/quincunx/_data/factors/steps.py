"""Evenly spaced values, worked out when they are wanted and never listed."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._base.arguments import Floats

MAX_STEPS = 10**15  # from 0 to a bound: past this, floats cannot tell neighbours apart
_EXACT = 2**53  # whole numbers up to this are floats


def as_written(number: float) -> Fraction:
    """The number that was meant: one tenth for 0.1, and one third for 1 / 3."""
    decimal = Fraction(repr(float(number)))
    if float(f"{number:.15g}") == number:  # short enough to have been typed
        return decimal
    simple = decimal.limit_denominator(10**4)
    return simple if abs(simple - decimal) <= 4e-16 * abs(decimal) else decimal


class Steps:
    """The numbers low, low + step, low + 2 step and so on, as far as high."""

    def __init__(self, low: float, high: float, step: float) -> None:
        self.step = float(step)
        first, size = as_written(low), as_written(step)
        self.count = math.floor((as_written(high) - first) / size + Fraction(1, 10**9)) + 1
        # Each value is a ratio of whole numbers, so that it is rounded once: 3 / 10 is 0.3.
        self._scale = math.lcm(first.denominator, size.denominator)
        self._first, self._size = int(first * self._scale), int(size * self._scale)
        self.low, self.high = map(float, self.value(np.array([0, self.count - 1.0])))

    def index(self, numbers: Floats) -> Floats:
        """How many steps from `low` the nearest value is, even beyond the bounds."""
        return np.asarray(np.rint((numbers - self.low) / self.step))

    def value(self, index: Floats) -> Floats:
        """The numbers that are so many steps from `low`."""
        farthest = int(np.abs(index[np.isfinite(index)]).max(initial=1))
        if max(abs(self._first) + farthest * self._size, self._scale) <= _EXACT:
            return np.asarray((self._first + index * self._size) / self._scale + 0.0)
        distinct, inverse = np.unique(index, return_inverse=True)
        values = [
            (self._first + int(at) * self._size) / self._scale if math.isfinite(at) else at
            for at in distinct.tolist()
        ]
        return np.array(values, np.float64)[inverse].reshape(index.shape)

    def nearest(self, numbers: Floats) -> Floats:
        """The nearest values within the bounds."""
        return self.value(self.index(numbers).clip(0, self.count - 1))

    def misses(self, numbers: Floats) -> NDArray[np.bool_]:
        """Whether each number is further from a step than rounding, even to float32, explains."""
        slack = np.clip(1e-7 * np.abs(numbers), 1e-9 * self.step, 1e-3 * self.step)
        with np.errstate(invalid="ignore"):  # an infinity is left for the caller to refuse
            return np.asarray(np.abs(self.value(self.index(numbers)) - numbers) > slack)

    def exact(self, numbers: Floats) -> Floats:
        """The numbers without their rounding errors. One between two steps is refused."""
        if (wrong := self.misses(numbers)).any():
            run = int(np.argmax(wrong))
            raise ValueError(f"{numbers[run]:.15g} in row {run} {self.between(numbers[run])}")
        return self.value(self.index(numbers))

    def between(self, number: float) -> str:
        """The end of a sentence that refuses a number."""
        below, above = self.value(np.floor((number - self.low) / self.step) + np.arange(2.0))
        return f"is between the steps {below:.15g} and {above:.15g}; use one of them"

    def tie_chance_on_log_scale(self) -> float:
        """The chance that two numbers, drawn evenly in the logarithm, round to one value."""
        width = math.log(self.high / self.low)
        edges = (self.low + self.step * (np.arange(1001) - 0.5)).clip(self.low, self.high)
        shares = np.diff(np.log(edges)) / width
        # Further on, the value x has the share step / (x * width), and the sum is an integral.
        return float(shares @ shares + self.step / width**2 * (1 / edges[-1] - 1 / self.high))
