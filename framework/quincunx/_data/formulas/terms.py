"""The arithmetic of formulas: numbers over many runs at once, and what is known of them before."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.arguments import Floats, unknown

# Each function, and whether it gives whole numbers: always, never, or (None) for whole arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], bool | None]] = {
    "abs": (np.abs, None),
    "min": (np.minimum, None),
    "max": (np.maximum, None),
    "floor": (np.floor, True),
    "ceil": (np.ceil, True),
    "round": (np.rint, True),
    **{n: (getattr(np, n), False) for n in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
}


class Values(NamedTuple):
    """A number at each run. Each field is an array over the runs, or one value for them all."""

    number: Any
    size: Any  # of the terms that it came from, to which its rounding error is in proportion
    absent: Any = np.False_  # where it needs a factor that the run does not have


class Runs(NamedTuple):
    """What a formula is worked out from."""

    values: Floats
    present: NDArray[np.bool_]
    derived: dict[str, Values]


@dataclass(frozen=True)
class Term:
    """A number that depends on the factors in `columns`."""

    at: Callable[[Runs], Values]
    columns: frozenset[int] = frozenset()
    whole: bool = False
    smooth: bool = False  # it varies continuously, and so equals a given number only by chance
    # If it is linear: each column's coefficient, and the constant under the key -1.
    line: dict[int, float] | None = field(default=None, repr=False)

    @property
    def constant(self) -> float | None:
        return None if self.columns or self.line is None else self.line[-1]


def constant(number: float) -> Term:
    if not np.isfinite(number):
        raise ValueError("a part of it has no value, or one past the limit of 1e308")
    values = Values(np.float64(number), abs(number))
    return Term(lambda runs: values, whole=number == int(number), line={-1: number})


def combined(
    at: Callable[[Runs], Values],
    parts: Sequence[Term],
    whole: bool,
    line: dict[int, float] | None = None,
) -> Term:
    """The term made from some others. If they are constants, it is worked out now."""
    if columns := frozenset[int]().union(*(part.columns for part in parts)):
        smooth = not whole and any(part.smooth for part in parts)
        if line is not None and not np.isfinite(list(line.values())).all():
            raise ValueError("a coefficient has no value, or one past the limit of 1e308")
        return Term(at, columns, whole, smooth, line)
    with np.errstate(all="ignore"):
        return constant(float(at(Runs(np.empty((0, 0)), np.empty((0, 0), bool), {})).number))


def _step(left: Values, sign: str, right: Values) -> Values:
    a, b = left.number, right.number
    if sign in "+-":
        number, size = a + b if sign == "+" else a - b, left.size + right.size
    elif sign == "*":
        number, size = a * b, np.maximum(left.size * np.abs(b), np.abs(a) * right.size)
    else:
        number = a / b if sign == "/" else a % b
        size = left.size / np.abs(b) if sign == "/" else left.size
    return Values(number, size, left.absent | right.absent)


def _line(parts: Sequence[Term], signs: Sequence[str]) -> dict[int, float] | None:
    line = dict(parts[0].line or {})
    if any(part.line is None for part in parts) or "%" in signs:
        return None
    for sign, part in zip(signs, parts[1:], strict=True):
        other = part.line or {}
        if sign in "+-":
            for key, value in other.items():
                line[key] = line.get(key, 0.0) + (value if sign == "+" else -value)
        elif (scale := part.constant) is not None:
            if sign == "/" and not scale:
                raise ValueError("it divides by zero")
            line = {k: v * scale if sign == "*" else v / scale for k, v in line.items()}
        elif sign == "*" and line.keys() == {-1}:
            line = {key: line[-1] * value for key, value in other.items()}
        else:
            return None
    return line


def series(parts: Sequence[Term], signs: Sequence[str]) -> Term:
    """A sum or a product, from left to right."""

    def at(runs: Runs) -> Values:
        total = parts[0].at(runs)
        for sign, part in zip(signs, parts[1:], strict=True):
            total = _step(total, sign, part.at(runs))
        return total

    whole = "/" not in signs and all(part.whole for part in parts)
    return combined(at, parts, whole, _line(parts, signs))


def _applied(function: Callable[..., Any], parts: Sequence[Term], whole: bool) -> Term:
    def at(runs: Runs) -> Values:
        number, _, absent = parts[0].at(runs)
        if len(parts) == 1:
            number = function(number)
        for part in parts[1:]:
            other = part.at(runs)
            number, absent = function(number, other.number), absent | other.absent
        return Values(number, np.abs(number), absent)

    return combined(at, parts, whole)


def power(base: Term, exponent: Term) -> Term:
    # In floats, so that no power takes longer than any other.
    whole = base.whole and exponent.whole and (exponent.constant or 0) > 0
    return _applied(np.power, [base, exponent], whole)


def function_named(name: str) -> Callable[[Sequence[Term]], Term]:
    if name not in _FUNCTIONS:
        raise ValueError(unknown("function", name[:100], _FUNCTIONS))
    return functools.partial(_call, name)


def _call(name: str, parts: Sequence[Term]) -> Term:
    function, whole = _FUNCTIONS[name]
    if (several := name in ("min", "max")) != (len(parts) > 1):
        wanted = "two or more numbers" if several else "one number"
        raise ValueError(f"{name} takes {wanted}, not {len(parts)}")
    return _applied(function, parts, all(p.whole for p in parts) if whole is None else whole)
