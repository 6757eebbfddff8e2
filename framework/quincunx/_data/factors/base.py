"""What every kind of factor can do."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arguments import Floats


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


def _floats(values: Iterable[Any]) -> Floats:
    column = np.asarray(values)
    if column.dtype.kind not in "iuf":
        for run, value in enumerate(column.tolist()):
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise ValueError(f"{value!r} in row {run} is not a number")
    return column.astype(np.float64)
