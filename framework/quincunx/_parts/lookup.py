"""Turn what a user gives for a part, such as its name, into the part."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._base.arguments import Floats
from .._data.move import Move
from .._engine.python_states import CriterionState
from .._registry.discovery import registry
from .protocols import Criterion, Neighborhood, Optimizer

if TYPE_CHECKING:
    from .context import Context

P = TypeVar("P")


def name_of(part: object) -> str:
    """A short name for a part, for messages."""
    if isinstance(part, Function):
        part = part.function
    for parts in (registry.criteria, registry.neighborhoods, registry.optimizers):
        if name := parts._name_of(type(part)):
            return name
    return str(getattr(part, "__name__", type(part).__name__))


@dataclass(frozen=True)
class Function(Criterion):
    """A plain function of the (n, d) array, as a criterion."""

    function: Callable[[Floats], float]

    def start(self, context: Context) -> CriterionState:
        return _FunctionState(self.function, context.unit)


class _FunctionState(CriterionState):
    def __init__(self, function: Callable[[Floats], float], unit: Floats) -> None:
        self.function, self.unit = function, unit
        self.value = self.trial = np.nan

    def evaluate(self, unit: Floats) -> float:
        value: Any = self.function(unit)
        if np.ndim(value) or np.asarray(value).dtype.kind not in "iufb":
            raise TypeError(
                f"the criterion {name_of(self.function)} must return one number, not {value!r:.80}"
            )
        return float(value)

    def refresh(self) -> float:
        self.value = self.evaluate(np.array(self.unit))
        return self.value

    def delta(self, move: Move) -> float:
        self.trial = self.evaluate(move.apply(self.unit))
        return self.trial - self.value

    def commit(self, move: Move) -> None:
        self.value = self.trial


def _resolve(part: object, kind: type[P], names: str) -> object:
    if isinstance(part, str):
        return getattr(registry, names)[part]()
    return part() if isinstance(part, type) and issubclass(part, kind) else part


def _refuse(part: object, wanted: str) -> TypeError:
    return TypeError(f"{part!r:.80} is not {wanted}")


def as_criterion(part: object) -> Criterion:
    """Return the criterion for a criterion, its name, or a function of the (n, d) array."""
    criterion = _resolve(part, Criterion, "criteria")  # type: ignore[type-abstract]
    if isinstance(criterion, Criterion):
        return criterion
    if callable(criterion) and not isinstance(criterion, type):
        return Function(criterion)
    raise _refuse(criterion, "a Criterion, the name of one, or a function of the (n, d) array")


def as_neighborhood(part: object) -> Neighborhood:
    """Return the neighborhood for a neighborhood or its name."""
    neighborhood = _resolve(part, Neighborhood, "neighborhoods")  # type: ignore[type-abstract]
    if isinstance(neighborhood, Neighborhood):
        return neighborhood
    raise _refuse(neighborhood, "a Neighborhood or the name of one")


def as_optimizer(part: object) -> Optimizer:
    """Return the optimizer for an optimizer or its name."""
    optimizer = _resolve(part, Optimizer, "optimizers")  # type: ignore[type-abstract]
    if isinstance(optimizer, Optimizer):
        return optimizer
    raise _refuse(optimizer, "an Optimizer or the name of one")
