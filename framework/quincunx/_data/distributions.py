"""SciPy's distributions, of either interface: the values that they take, and their recipes.

The older interface has *frozen* distributions, such as ``norm(10, 2)``. The newer has *random
variables*, such as ``2 * Normal() + 10``. Those do not survive pickling (SciPy 1.17 brings every
`Normal` back as the standard one), so they travel as a *recipe*: plain data that `from_recipe`
turns into calls from a fixed list.
"""

from __future__ import annotations

import inspect
import sys
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from .._base.arguments import Floats

Recipe: TypeAlias = tuple[str, tuple[Any, ...], dict[str, Any]]
"""The name of a step, the recipes of the variables that it acts on, and its numbers."""


def frozen_distribution(value: object) -> tuple[str, tuple[Any, ...], dict[str, Any]] | None:
    """The name, arguments and options of one of SciPy's named distributions, or else None."""
    family = getattr(value, "dist", None)
    name = getattr(family, "name", "")
    # SciPy is loaded already if this is one of its own.
    if name and type(getattr(sys.modules.get("scipy.stats"), name, None)) is type(family):
        return name, value.args, value.kwds  # type: ignore[attr-defined]
    return None


def _descends(kind: object, base: str) -> bool:
    # SciPy does not export the base classes of its random variables.
    return isinstance(kind, type) and any(each.__name__ == base for each in kind.__mro__)


def is_random_variable(value: object) -> bool:
    """Whether this is a distribution of SciPy's newer interface."""
    return _descends(type(value), "_ProbabilityDistribution")


def is_discrete(distribution: object) -> bool:
    """Whether all of its probability is on separate values, its *atoms*."""
    if is_random_variable(distribution):  # these all have a pmf
        return _descends(type(distribution), "DiscreteDistribution")
    return hasattr(distribution, "pmf")


class Atoms:
    """The values of a discrete distribution, numbered in order.

    Between its atoms, SciPy's distribution function is a step for some families and a curve for
    others, so it is only ever asked at an atom.
    """

    def __init__(self, distribution: Any) -> None:
        listed = getattr(getattr(distribution, "dist", distribution), "xk", None)
        # Unless they are listed, atoms are whole numbers apart. Either sort may be shifted.
        self._origin = float(distribution.median() if listed is None else distribution.support()[0])
        self._listed = None if listed is None else np.asarray(listed - listed[0], np.float64)
        # A shift by a fraction rounds, so a value this near to an atom counts as that atom.
        self._slack = 1e-9 * (1 if listed is None else np.diff(listed).min(initial=1))
        self._exact = listed is None and self._origin.is_integer()

    def at_or_below(self, values: Any) -> Any:
        """The number of the greatest atom that is not above each value."""
        offsets = values - self._origin + self._slack
        if self._listed is None:
            return np.floor(offsets)
        return np.searchsorted(self._listed, offsets, side="right") - 1

    def below(self, value: float) -> Any:
        """The number of the greatest atom that is below a value."""
        offset = value - self._origin - self._slack
        if self._listed is None:
            return np.ceil(offset) - 1
        return np.searchsorted(self._listed, offset) - 1

    def value(self, numbers: Any) -> Any:
        """The atoms with these numbers; infinite past the ends of a list."""
        if self._listed is None:
            return self._origin + numbers
        return self._origin + np.r_[-np.inf, self._listed, np.inf][numbers + 1]

    def including(self, numbers: Any) -> Any:
        """Where to ask the distribution function for the share up to and with these atoms."""
        return self.value(numbers) + (0 if self._exact else self._slack)


def landmarks(variable: Any) -> Floats:
    """A few quantiles, by which to tell whether a copy of a random variable is true."""
    return np.asarray(variable.icdf(np.array([0.03, 0.4, 0.9])), np.float64)


def recipe_of(value: object) -> Recipe | None:
    """The recipe of a random variable; None for anything else, or if it has code of the user's.

    SciPy has no public way to take one apart, so a recipe counts only if it proves true.
    """
    copy = rebuilt(value)
    if copy is None or not np.allclose(landmarks(copy), landmarks(value), rtol=1e-12, atol=0):
        return None
    return _recipe(value)


def rebuilt(value: object) -> Any:
    """A random variable made anew from its parameters, which pickling does keep; or None."""
    if not is_random_variable(value):
        return None
    try:
        return from_recipe(_recipe(value))
    except (AttributeError, LookupError, TypeError, ValueError):
        return None


def _recipe(variable: Any) -> Recipe:
    step, parts, numbers = _last_step(variable)
    if isinstance(tolerance := getattr(variable, "tol", None), float):
        numbers = {**numbers, "tol": tolerance}
    plain = {name: np.asarray(number).tolist() for name, number in numbers.items()}
    return step, tuple(map(_recipe, parts)), plain


# SciPy's classes for a variable made from another: our name for the step, and its parameters.
_TRANSFORMS = {
    "ShiftedScaledDistribution": ("affine", ("loc", "scale")),
    "TruncatedDistribution": ("truncate", ("lb", "ub")),
    "OrderStatisticDistribution": ("order_statistic", ("r", "n")),
    "FoldedDistribution": ("abs", ()),
}


def _last_step(variable: Any) -> tuple[str, list[Any], dict[str, Any]]:
    from scipy import stats

    kind = type(variable)
    if not kind.__module__.startswith("scipy.stats."):
        raise LookupError("a class of the user's")
    if kind.__name__ == "Mixture":
        return "mixture", variable.components, {"weights": variable.weights}
    if kind.__name__ in _TRANSFORMS:
        step, names = _TRANSFORMS[kind.__name__]
        return step, [variable._dist], {name: variable._parameters[name] for name in names}
    if kind.__name__ == "MonotonicTransformedDistribution":
        return _monotonic_step(variable._g, variable._dist)
    name = kind.__name__.replace("StandardNormal", "Normal")
    if name == "CustomDistribution":
        # `make_distribution` borrows the methods of the family that it was given.
        owners = [getattr(method, "__self__", None) for method in vars(kind).values()]
        names = tuple(getattr(owner, "name", "") for owner in owners)
        name = [n for n, o in zip(names, owners, strict=True) if getattr(stats, n, ...) is o].pop()
    return name, [], variable._original_parameters


def _monotonic_step(function: Any, inner: Any) -> tuple[str, list[Any], dict[str, Any]]:
    if function is np.exp or function is np.log:
        return function.__name__, [inner], {}
    # Any other is a lambda inside one of the variable's operators.
    method = function.__qualname__.split(".")[-3]
    step = {"__pow__": "power", "__rpow__": "exponent", "__rtruediv__": "reciprocal"}[method]
    numbers = dict(inspect.getclosurevars(function).nonlocals)
    if step == "power" and numbers["other"] % 2 == 0:
        inner = inner._dist  # an even power folds its variable first, and will again
    return step, [inner], numbers


def from_recipe(recipe: Recipe) -> Any:
    """Make a random variable. Nothing is called but SciPy's distributions and their transforms."""
    from scipy import stats

    if not hasattr(stats, "make_distribution"):
        raise ImportError("it has a distribution that needs SciPy 1.15 or later")
    # The names of the steps are part of the file format.
    steps: dict[str, Any] = {
        **{n: getattr(stats, n) for n in ("truncate", "order_statistic", "abs", "exp", "log")},
        "affine": lambda variable, loc, scale: variable * scale + loc,
        "power": lambda variable, other: variable**other,
        "exponent": lambda variable, other: other**variable,
        "reciprocal": lambda variable: 1 / variable,
        "mixture": lambda *parts, weights: stats.Mixture(list(parts), weights=weights),
    }
    step, parts, numbers = recipe
    make = steps[step] if parts else _family(step)
    variable = make(*map(from_recipe, parts), **{k: v for k, v in numbers.items() if k != "tol"})
    if "tol" in numbers:
        variable.tol = numbers["tol"]
    return variable


@cache
def _family(name: str) -> Any:
    from scipy import stats

    found: Any = getattr(stats, name, None)
    if _descends(found, "_ProbabilityDistribution"):
        return found
    if isinstance(found, stats.rv_continuous | stats.rv_discrete):
        family: Any = found
        return stats.make_distribution(family)
    raise ValueError(f"{name} is no distribution in this version of SciPy")
