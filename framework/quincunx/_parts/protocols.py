"""The parts of a search, and what they say to one another."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats

if TYPE_CHECKING:
    from .._data.design import Design
    from .._data.space import Space
    from .._engine.search import Search
    from .context import Context


@dataclass(frozen=True, slots=True)
class Move:
    """New values for a few rows of one column, or for every column of one row.

    Attributes
    ----------
    column : int or None
        None when the move replaces the whole run ``rows[0]``.
    rows : sequence of int
    values : sequence of float
        On the unit scale: one per row, or one per column when a run is replaced.
    """

    column: int | None
    rows: Sequence[int]
    values: Sequence[float]

    def apply(self, unit: Floats) -> Floats:
        """A copy of the (n, d) array `unit` with the move made."""
        moved = np.array(unit)
        if self.column is None:
            moved[self.rows[0]] = self.values
        else:
            moved[list(self.rows), self.column] = self.values
        return moved


class CriterionState(ABC):
    """One search's view of a criterion, in Python. It reads the design from ``context.unit``."""

    @abstractmethod
    def refresh(self) -> float:
        """Recompute everything from the design, and return the raw sum."""

    @abstractmethod
    def delta(self, move: Move) -> float:
        """What `move` would add to the raw sum. Must leave the state as it was."""

    def commit(self, move: Move) -> None:  # noqa: B027
        """Take in the move just given to `delta`, before the design changes."""

    def score(self, raw: float) -> float:
        """The score of a raw sum. It must never decrease as the sum grows."""
        return raw

    def contributions(self) -> ArrayLike | None:
        """Each run's share of the raw sum, or None if it has no such shares."""
        return None

    def slopes(self) -> ArrayLike | None:
        """The raw sum's derivative by each continuous cell, and 0 for others: an (n, d) array.

        It is asked for just after `refresh`, and lets a search leap. None if there are none.
        """
        return None


class Criterion(ABC):
    """An immutable description of a score to minimise."""

    @abstractmethod
    def start(self, context: Context) -> CriterionState | object:
        """Make a private state for one search: a `CriterionState`, or a compiled one.

        Raise ValueError, with the reason, if the criterion cannot score this design.
        """

    def check_size(self, space: Space, n: int) -> None:  # noqa: B027
        """Raise ValueError if `n` runs are too many to score. It is asked before they are made."""

    def columns_to_move(self, space: Space) -> Sequence[int] | None:
        """The columns that a search must move to change the score, if not the quantitative ones.

        Plain swaps then move these, and a search whose moves leave the score as it is says so.
        """
        return None

    def promise(self, design: Design) -> Criterion | None:
        """What `design`, searched under this criterion, should keep when runs are added to it.

        It is a registered criterion whose score, on a scale of about 0 to 1, is the distance
        from what was asked for, such as a target correlation. None if there is nothing to keep.
        """
        return None


class NeighborhoodState(ABC):
    """One search's view of a neighborhood, in Python."""

    @abstractmethod
    def propose(self, rng: np.random.Generator, run: int | None, reach: float) -> Move | None:
        """A random move of `run` (of any run if None), or None if this draw found none.

        `reach`, in (0, 1], is the share of a factor's range to aim within. It is a hint.
        """

    def commit(self, move: Move) -> None:  # noqa: B027
        """Take in an accepted move, before the design changes."""

    def moves(self, run: int) -> Sequence[Move] | None:
        """Every move of `run`, or None if they cannot be listed."""
        return None

    def rearrange(self, target: Floats) -> ArrayLike | None:
        """Take in, and return, the design nearest the (n, d) `target` that the moves can reach.

        It lets a search leap. None if the neighborhood cannot find it.
        """
        return None


class Neighborhood(ABC):
    """Proposes moves that keep a design's structure. It knows no criterion."""

    @abstractmethod
    def start(self, context: Context) -> NeighborhoodState | object:
        """Make a private state for one search: a `NeighborhoodState`, or a compiled one.

        Raise ValueError, with the reason, if the moves would break the design's structure.
        """

    def levels(self, design: Design) -> Sequence[ArrayLike | None] | None:
        """For each column, every value that a move may put there; None where not known.

        Declared levels let the engine tabulate NumPy kernels.
        """
        return None


class Optimizer(ABC):
    """Decides which moves to accept."""

    @abstractmethod
    def run(self, search: Search) -> None:
        """Propose and accept moves until `search` says to stop, or no more can be gained."""


@runtime_checkable
class Surrogate(Protocol):
    """A model of the simulator, by scikit-learn's conventions."""

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the responses `y` at the runs `X`: a design, a DataFrame or a bare array."""

    def predict(self, X: Any) -> Any:
        """Predict the response. A model with standard errors also takes ``return_std``."""


CriterionLike: TypeAlias = Criterion | str | Callable[[Floats], float]
