"""The parts of a search, and what they say to one another."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from numpy.typing import ArrayLike

from .._base.arguments import Floats
from .._engine.python_states import CriterionState, NeighborhoodState

if TYPE_CHECKING:
    from .._data.design import Design
    from .._data.space import Space
    from .._engine.search import Search
    from .context import Context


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


CriterionLike: TypeAlias = Criterion | str | Callable[[Floats], float]
