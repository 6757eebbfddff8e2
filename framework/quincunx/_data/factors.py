"""The four kinds of factor, and their maps between the user's units and [0, 1]."""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import MAX_LEVELS, Floats, Ints, flag, real_number, unknown
from .distributions import (
    Atoms,
    from_recipe,
    frozen_distribution,
    is_discrete,
    is_random_variable,
    landmarks,
    rebuilt,
    recipe_of,
)

Label: TypeAlias = str | int | float | bool

_TAIL = 0.025  # the share of a distribution beyond each of the two quantiles that fix its scale
_SKEWED = 0.1  # the `_skew` of a lognormal whose standard deviation is a tenth of its mean


class Factor(ABC):
    """An input of the simulator.

    A factor's values come in three forms: as the user writes them (numbers or labels), as
    *numbers* (the same, with a nominal level's index or an ordinal level's score for its
    label), and on the *unit* scale. A factor is checked when it joins a `Space`, where the
    error can name it.
    """

    @abstractmethod
    def validate(self) -> None:
        """Raise if the factor's definition is faulty."""

    @abstractmethod
    def encode(self, values: Iterable[Any]) -> Floats:
        """The numbers for values as the user writes them."""

    @abstractmethod
    def decode(self, numbers: Floats) -> NDArray[Any]:
        """The values as the user writes them, for their numbers."""

    @abstractmethod
    def to_unit(self, numbers: Floats) -> Floats:
        """Scale numbers. One beyond a continuous factor's bounds falls outside [0, 1]."""

    @abstractmethod
    def from_unit(self, unit: Floats) -> Floats:
        """The numbers for values on the unit scale."""


def _skew(low: float, median: float, high: float) -> float:
    """Bowley's skewness of three quantiles, from -1 to 1. Unlike a moment, it always exists."""
    return (high + low - 2 * median) / (high - low)


def _floats(values: Iterable[Any]) -> Floats:
    column = np.asarray(values)
    if column.dtype.kind not in "iuf":
        for run, value in enumerate(column.tolist()):
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise ValueError(f"{value!r} in row {run} is not a number")
    return column.astype(np.float64)


@dataclass(frozen=True, repr=False, eq=False)
class Continuous(Factor):
    """A factor that takes any value in a range.

    Parameters
    ----------
    low, high : float
        The range. With a distribution they are optional, and truncate it.
    log : bool
        Spread the runs evenly in the logarithm.
    distribution : a SciPy distribution
        Spread the runs by its quantiles, as in ``scipy.stats.norm(10, 2)``. A discrete one keeps
        both `low` and `high` among its values.
    """

    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    log: bool = False
    distribution: Any = None

    def validate(self) -> None:
        for name, bound in (("low", self.low), ("high", self.high)):
            if bound is not None:
                real_number(name, bound)
            elif self.distribution is None:
                raise ValueError(f"{name} is missing; give low and high, or a distribution")
        if flag("log", self.log) and self.distribution is not None:
            raise ValueError("log=True and a distribution exclude each other; give one")
        if self.low is not None and self.high is not None:
            if self.low >= self.high:
                advice = "; for a constant, list its one value" if self.low == self.high else ""
                raise ValueError(f"low={self.low} must be below high={self.high}{advice}")
            real_number("high - low", self.high - self.low)
        if self.distribution is not None:
            self._validate_distribution()
        elif self.log and self.bounds[0] <= 0:
            raise ValueError(f"log=True needs low above 0, not low={self.low}")

    def _validate_distribution(self) -> None:
        try:
            first, last = self._shares
            median = self._quantile(np.array([0.5]))[0]
        except (AttributeError, TypeError) as error:
            raise TypeError(
                "distribution must be a SciPy distribution of one variable, with its "
                f"parameters, such as scipy.stats.gamma(2); got {self.distribution!r}"
            ) from error
        if not math.isfinite(median):
            raise ValueError("the distribution's parameters are not valid")
        if first == last:
            raise ValueError("the distribution has no probability between low and high")

    @cached_property
    def _maps(self) -> tuple[Any, Any]:
        """From a value to its share of the distribution, and back."""
        # Far out in the upper tail, only the share above a value keeps its digits.
        upper = self.low is not None and self.distribution.cdf(self.low) > 0.5
        # SciPy's newer distribution classes have other names for these functions.
        names = ("sf", "isf", "ccdf", "iccdf") if upper else ("cdf", "ppf", "cdf", "icdf")
        there, back = names[:2] if hasattr(self.distribution, "ppf") else names[2:]
        return getattr(self.distribution, there), getattr(self.distribution, back)

    def _quantile(self, shares: Floats) -> Floats:
        return np.asarray(self._maps[1](shares), dtype=np.float64)

    @cached_property
    def _atoms(self) -> Atoms | None:
        return Atoms(self.distribution) if is_discrete(self.distribution) else None

    @cached_property
    def _shares(self) -> tuple[float, float]:
        """The shares at which the range starts and ends."""
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        if atoms := self._atoms:
            # The share at `low` has the probability of `low` behind it, so start an atom earlier.
            low, high = atoms.including(atoms.below(low)), atoms.including(atoms.at_or_below(high))
        share = self._maps[0]
        with np.errstate(invalid="ignore"):  # SciPy's folded variables warn at infinity
            return float(share(low)), float(share(high))

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """The least and greatest value that a run can take: for atoms, those inside the bounds."""
        low, high = self.bounds
        if atoms := self._atoms:
            first, last = atoms.value(atoms.below(low) + 1), atoms.value(atoms.at_or_below(high))
            return max(low, float(first)), min(high, float(last))
        return low, high

    @cached_property
    def _as_first_released(self) -> Continuous:
        """This factor with the unit scale that release 0.1 gave it, to read what that stored.

        It differs only for a bounded discrete distribution, which was cut just as a continuous
        one is, and so lost the value `low`. Otherwise this is the factor itself.
        """
        if self._atoms is None or (self.low is None and self.high is None):
            return self
        former = Continuous(self.low, self.high, distribution=self.distribution)
        vars(former)["_atoms"] = None
        return former

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The least and greatest value; infinite where a distribution is unbounded."""
        low = -math.inf if self.low is None else float(self.low)
        high = math.inf if self.high is None else float(self.high)
        if self.distribution is None:
            return low, high
        first, last = self.distribution.support()
        return max(low, float(first)), min(high, float(last))

    def encode(self, values: Iterable[Any]) -> Floats:
        return _floats(values)

    def decode(self, numbers: Floats) -> Floats:
        return numbers

    def to_unit(self, numbers: Floats) -> Floats:
        low, high = self.bounds
        if atoms := self._atoms:
            # An atom owns a step of the unit scale. Stay just short of the top of that step,
            # from which rounding could take `from_unit` to the next atom.
            at = atoms.at_or_below(numbers)
            top, bottom = (
                self._share(atoms.including(each))
                for each in (at, np.maximum(at - 1, atoms.below(-math.inf)))
            )
            return np.asarray(top - np.minimum(1e-10, (top - bottom) / 2))
        if self.distribution is not None:
            return self._share(numbers)
        if self.log:
            if (numbers <= 0).any():
                run = int(np.argmax(numbers <= 0))
                raise ValueError(f"{numbers[run]} in row {run} has no logarithm")
            return np.asarray((np.log(numbers) - np.log(low)) / (np.log(high) - np.log(low)))
        return (numbers - low) / (high - low)

    def _share(self, values: Floats) -> Floats:
        first, last = self._shares
        return np.asarray((self._maps[0](values) - first) / (last - first))

    def from_unit(self, unit: Floats) -> Floats:
        low, high = self._ends
        if self.distribution is not None:
            first, last = self._shares
            values = self._quantile(first + unit * (last - first))
        elif self.log:
            values = np.exp(np.log(low) + unit * (np.log(high) - np.log(low)))
        else:
            values = low + unit * (high - low)
        # Rounding must neither cross a bound nor fall just short of it.
        return np.where(unit == 0, low, np.where(unit == 1, high, np.clip(values, low, high)))

    def _to_model(self, numbers: Floats) -> Floats:
        """See `Space.to_model`."""
        if self.distribution is None:
            return self.to_unit(numbers)
        floor, low, high = self._model_scale
        if floor is not None:
            # Below the floor, follow the logarithm's tangent, so that 0 and less have a place.
            numbers = np.log(np.maximum(numbers, floor)) + np.minimum(numbers - floor, 0) / floor
        return _TAIL + (1 - 2 * _TAIL) * (numbers - low) / (high - low)

    @cached_property
    def _model_scale(self) -> tuple[float | None, float, float]:
        """The least value whose log is taken (None for no log), and the two fixed points."""
        shares = np.array([0.001, _TAIL, 0.5, 1 - _TAIL])
        floor, low, median, high = self.from_unit(shares).tolist()
        if low == high:  # nearly everything is on one atom
            low, high = self.from_unit(np.array([1e-9, 1 - 1e-9])).tolist()
            return None, low, high if high > low else low + max(1.0, abs(low))
        # A density may start at 0, but an atom there would have no logarithm.
        positive = floor > 0 and (self._ends[0] > 0 if self._atoms else self._ends[0] >= 0)
        if positive and (skew := _skew(low, median, high)) > _SKEWED:
            logs = np.log([low, median, high]).tolist()
            # A gamma's logarithm overshoots into a long left tail, where a model does far
            # worse than on the value.
            if _skew(*logs) > -skew / 3:
                return floor, logs[0], logs[2]
        return None, low, high

    @cached_property
    def _recipe(self) -> Any:
        return recipe_of(self.distribution)

    def __getstate__(self) -> dict[str, Any]:
        # What is cached holds the distribution's methods, and is cheap to find again.
        cached = {n for n, each in vars(Continuous).items() if isinstance(each, cached_property)}
        state = {name: value for name, value in vars(self).items() if name not in cached}
        if self._recipe is not None:
            return state | {"distribution": None, "recipe": self._recipe}
        if is_random_variable(self.distribution):
            return state | {"landmarks": landmarks(self.distribution)}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.1 pickled its caches, and random variables as they were.
        state = {k: v for k, v in state.items() if k not in ("_maps", "_shares", "bounds")}
        if "recipe" in state:
            state["distribution"] = from_recipe(state.pop("recipe"))
        elif "landmarks" in state:
            if not np.allclose(state.pop("landmarks"), landmarks(state["distribution"]), 1e-9, 0):
                raise ValueError(
                    f"SciPy changed the distribution {state['distribution']} in pickling it; "
                    "use a frozen one, such as scipy.stats.norm(10, 2), or qx.save"
                )
        else:
            state["distribution"] = rebuilt(state["distribution"]) or state["distribution"]
        vars(self).update(state)

    def __copy__(self) -> Continuous:
        return self  # it is immutable, and SciPy's own copy of a distribution may not be true

    def __deepcopy__(self, memo: object) -> Continuous:
        return self

    def _key(self) -> tuple[Any, ...]:
        # Two SciPy distributions never compare equal by themselves.
        described = frozen_distribution(self.distribution) or self._recipe
        return self.low, self.high, self.log, described or self.distribution

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Continuous) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash((self.low, self.high, self.log))

    def __repr__(self) -> str:
        parts = [] if self.low is None and self.high is None else [f"{self.low}, {self.high}"]
        if self.log:
            parts.append("log=True")
        if self.distribution is not None:
            family = getattr(getattr(self.distribution, "dist", None), "name", None)
            parts.append(f"distribution={family or self.distribution}")
        return f"Continuous({', '.join(parts)})"


def _listed(values: Iterable[Any]) -> Any:
    """Freeze a list of levels. What is no list is kept as it is, for `validate` to refuse."""
    if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
        return values
    # One past the limit is enough to refuse, however long a range is.
    first = (value for _, value in zip(range(MAX_LEVELS + 1), values, strict=False))
    return tuple(value.item() if isinstance(value, np.generic) else value for value in first)


def _check_distinct(what: str, values: Iterable[Any]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"the {what} {value!r} is repeated")


def _nearest(levels: Floats, values: Floats) -> Ints:
    return np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, values)


class Leveled(Factor):
    """A factor with a finite list of levels: discrete, ordinal or nominal."""

    levels: tuple[Label, ...]
    """The levels as the user writes them, in the order of `numbers`."""

    @property
    @abstractmethod
    def numbers(self) -> Floats:
        """Each level's number, increasing."""

    @cached_property
    def unit_levels(self) -> Floats:
        """Each level on the unit scale: by value, not by rank."""
        span = self.numbers[-1] - self.numbers[0]
        return np.asarray((self.numbers - self.numbers[0]) / span) if span else np.array([0.5])

    def validate(self) -> None:
        if not isinstance(self.levels, tuple):
            raise TypeError(f"the levels must be a list, in order, not {self.levels!r}")
        if not self.levels:
            raise ValueError("there are no levels; give at least one")
        if len(self.levels) > MAX_LEVELS:
            raise ValueError(f"the levels are past the limit of {MAX_LEVELS:,}")
        for level in self.levels:
            if not isinstance(level, str | int | float) or level != level:
                raise TypeError(f"the level {level!r} must be text or a number")
            if not str(level).strip():
                raise ValueError("a level is blank; give it a name")
        _check_distinct("level", self.levels)
        # Levels must stay apart in a table too, where 1 and " 1" read alike.
        _check_distinct("level", (str(level).strip() for level in self.levels))

    def _index(self, levels: Floats, values: Floats) -> Ints:
        index = _nearest(levels, values)
        slack = 1e-9 * np.diff(levels).min(initial=1.0) + 1e-15 * np.abs(values)
        wrong = ~(np.abs(levels[index] - values) <= slack)
        if wrong.any():
            run = int(np.argmax(wrong))
            listed = ", ".join(f"{level:.15g}" for level in levels[:20])
            raise ValueError(f"{values[run]:.15g} in row {run} is none of the levels {listed}")
        return index

    def encode(self, values: Iterable[Any]) -> Floats:
        lookup: dict[Any, int] = {str(level): at for at, level in enumerate(self.levels)}
        lookup.update((level, at) for at, level in enumerate(self.levels))
        column = list(values)
        for run, value in enumerate(column):
            if not isinstance(value, str | numbers.Real | np.bool_) or value not in lookup:
                value = value.item() if isinstance(value, np.generic) else value  # noqa: PLW2901
                raise ValueError(f"row {run} has the {unknown('level', value, self.levels)}")
        return self.numbers[[lookup[value] for value in column]]

    def decode(self, numbers: Floats) -> NDArray[Any]:
        return np.array(self.levels, dtype=object)[self._index(self.numbers, numbers)]

    def to_unit(self, numbers: Floats) -> Floats:
        return self.unit_levels[self._index(self.numbers, numbers)]

    def from_unit(self, unit: Floats) -> Floats:
        return self.numbers[self._index(self.unit_levels, unit)]

    def to_state(self) -> dict[str, Any]:
        return {"levels": self.levels}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Any:
        return cls(state["levels"])  # type: ignore[call-arg]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.levels)!r})"


class Discrete(Leveled):
    """A factor that takes one of a list of numbers, such as ``Discrete([2, 3, 4])``."""

    def __init__(self, values: Iterable[float]) -> None:
        self.levels = _listed(values)
        if isinstance(self.levels, tuple) and all(isinstance(v, int | float) for v in self.levels):
            self.levels = tuple(sorted(self.levels))

    def validate(self) -> None:
        super().validate()
        _check_distinct("value", [real_number("value", value) for value in self.levels])
        real_number("the range of the values", float(self.numbers[-1]) - float(self.numbers[0]))

    @cached_property
    def numbers(self) -> Floats:
        return np.array(self.levels, dtype=np.float64)

    def nearest(self, numbers: Floats) -> Ints:
        """The index of the level nearest to each number."""
        return _nearest(self.numbers, numbers)

    def encode(self, values: Iterable[Any]) -> Floats:
        return self.numbers[self._index(self.numbers, _floats(values))]

    def decode(self, numbers: Floats) -> NDArray[Any]:
        return np.array(self.levels)[self._index(self.numbers, numbers)]


class Ordinal(Leveled):
    """Ordered labels with scores, such as ``Ordinal({"poor": 1, "fair": 4, "good": 5})``.

    A plain list of labels gets the scores 1, 2, 3 and so on.
    """

    def __init__(self, scores: Mapping[Any, float] | Iterable[Label]) -> None:
        self.levels = _listed(scores)
        if isinstance(scores, Mapping):
            if all(isinstance(score, numbers.Real) for score in scores.values()):
                self.levels = _listed(sorted(scores, key=scores.__getitem__))
            self._scores = tuple(scores[level] for level in self.levels)
        elif isinstance(self.levels, tuple):
            self._scores = tuple(range(1, len(self.levels) + 1))

    def validate(self) -> None:
        super().validate()
        _check_distinct("score", [real_number("score", score) for score in self._scores])
        real_number("the range of the scores", float(self.numbers[-1]) - float(self.numbers[0]))

    @cached_property
    def numbers(self) -> Floats:
        return np.array(self._scores, dtype=np.float64)

    def to_state(self) -> dict[str, Any]:
        return {"levels": dict(zip(self.levels, self._scores, strict=True))}

    def __repr__(self) -> str:
        return f"Ordinal({dict(zip(self.levels, self.numbers.tolist(), strict=True))!r})"


class Nominal(Leveled):
    """Labels with no order, such as ``Nominal(["steel", "brass"])``."""

    def __init__(self, levels: Iterable[Label]) -> None:
        self.levels = _listed(levels)

    @cached_property
    def numbers(self) -> Floats:
        return np.arange(len(self.levels), dtype=np.float64)

    @cached_property
    def unit_levels(self) -> Floats:
        """Nominal levels are not scaled: they keep their indexes."""
        return self.numbers
