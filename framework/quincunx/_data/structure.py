"""What a design promises about its runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arguments import Ints, whole_number

if TYPE_CHECKING:
    from .design import Design


class Plain:
    """The moves, and the way to add runs, of a structure that names none of its own.

    Both need the engine, which lies above this layer, so the modules that define them set them.
    """

    swaps: Callable[[], Any]
    extend: Callable[[Design, int, np.random.Generator], Design]


@dataclass(frozen=True)
class Structure:
    """A promise about a design's runs. This base class promises nothing.

    A plugin subclasses it, as a frozen dataclass, and overrides `check` and `neighborhood`.
    """

    def check(self, design: Design) -> None:
        """Raise ValueError, saying where, if `design` breaks the promise."""

    def neighborhood(self, design: Design) -> Any:
        """The `Neighborhood` that keeps the promise, or its name. A search uses it by default."""
        return Plain.swaps()

    @property
    def swappable(self) -> bool:
        """Whether any two runs may trade their values of a quantitative factor."""
        # A subclass has to say so itself: most promises do not survive such a trade.
        return type(self) is Structure

    @property
    def fixed(self) -> int:
        """How many leading runs a search must leave as they are."""
        return 0

    @property
    def candidates(self) -> Design | None:
        """The runs that a search may bring in, if there is such a list."""
        return None

    def slices(self, n: int, layer: int = 1) -> Ints | None:
        """The slice of each of `n` runs, from 0, or None if there are no slices.

        Layer 1 has the smallest slices.
        """
        return None

    def subset(self) -> Structure:
        """What any subset of the runs still promises."""
        return Structure()

    def loosened(self) -> Structure:
        """What is still promised once the continuous values of the free runs have moved at will."""
        return self if self.fixed else Structure()

    def why_not_extend(self, design: Design, n: int) -> str | None:
        """Why `n` more runs cannot keep the promise, or None if `extend` keeps it.

        Given a reason, `augment` warns with it, and adds runs that promise nothing.
        """
        if type(self) in (Structure, Latin, Batches) or type(self).extend is not Structure.extend:
            return None
        return "it has no way to take more runs"

    def extend(self, design: Design, n: int, rng: np.random.Generator) -> Design:
        """A start for `augment`: the runs of `design`, fixed, and then `n` new ones.

        A subclass overrides it to keep its promise, and warns of any part that it cannot keep.
        """
        return Plain.extend(design, n, rng)


@dataclass(frozen=True)
class Latin(Structure):
    """A Latin hypercube.

    Each continuous factor has one run in each of n equal cells, and the levels of each
    discrete or ordinal factor have equal shares of the runs, to within one run.
    """

    def check(self, design: Design) -> None:
        check_latin(design)

    @property
    def swappable(self) -> bool:
        return type(self) is Latin


@dataclass(frozen=True, repr=False)
class Batches(Structure):
    """Runs labelled by slice, as a table gives them. Nothing is promised of their values."""

    layers: tuple[tuple[int, ...], ...]

    @property
    def swappable(self) -> bool:
        return True

    def slices(self, n: int, layer: int = 1) -> Ints | None:
        return np.array(self.layers[layer - 1], np.intp) if layer <= len(self.layers) else None

    def __repr__(self) -> str:
        return f"Batches({len(set(self.layers[0]))} slices)"


def check_latin(design: Design, slices: int = 1) -> None:
    """Raise ValueError unless each of `slices` equal blocks of runs is a Latin hypercube."""
    n = len(design)
    if n % whole_number("slices", slices):
        raise ValueError(f"{n} runs do not divide into {slices} slices")
    size = n // slices
    for column, fault, wrong in _faults(design, slices, size):
        where = f" in slice {np.argmax(wrong)} of {slices}" if slices > 1 else ""
        raise ValueError(f"not Latin: factor {design.space.names[column]!r} {fault}{where}")


def _faults(design: Design, slices: int, size: int) -> Iterator[tuple[int, str, np.ndarray]]:
    """Each column that is not Latin, why, and in which slices."""
    space = design.space
    # Many columns at once for speed, but few enough to need little memory.
    width = 1 + 100_000 // len(design)
    for first in range(0, len(space.continuous), width):
        columns = list(space.continuous[first : first + width])
        cells = np.minimum((design.unit.T[columns] * size).astype(np.intp), size - 1)
        wrong = (np.sort(cells.reshape(-1, slices, size)) != np.arange(size)).any(axis=2)
        for at in np.flatnonzero(wrong.any(axis=1)):
            yield columns[at], f"does not have one run in each of {size} equal cells", wrong[at]
    for column in sorted({*space.quantitative} - {*space.continuous}):
        levels = np.asarray(space.levels(column))
        blocks = design.unit[:, column].reshape(slices, size)
        index = np.searchsorted(levels, blocks) + len(levels) * np.arange(slices)[:, None]
        used, counts = np.unique(index, return_counts=True)
        even = (counts >= size // len(levels)) & (counts <= -(-size // len(levels)))
        wrong = np.bincount(used[~even] // len(levels), minlength=slices) > 0
        wrong |= np.bincount(used // len(levels)) < min(size, len(levels))
        if wrong.any():
            yield column, "does not share the runs equally among its levels", wrong
