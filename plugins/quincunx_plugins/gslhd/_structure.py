"""The promise of a sliced Latin hypercube, and the moves that keep it."""

import math
from dataclasses import dataclass

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats, Ints, check_latin, whole_number

from ._swaps import start_sliced_swaps


@dataclass(frozen=True)
class SlicedLatin(qx.Structure):
    """A Latin hypercube whose blocks of consecutive runs are Latin hypercubes too.

    ``layers[0]`` smallest slices make one slice of layer 2, ``layers[1]`` of those make one
    of layer 3, and so on up to the whole design. With nominal factors, each smallest slice
    is one combination of their levels.
    """

    layers: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(whole_number("layer", s) for s in self.layers))

    def slices(self, n: int, layer: int = 1) -> Ints | None:
        if layer > len(self.layers):
            return None
        return np.arange(n) * math.prod(self.layers[layer - 1 :]) // n

    def check(self, design: qx.Design) -> None:
        for layer in reversed(range(len(self.layers) + 1)):
            check_latin(design, math.prod(self.layers[layer:]))
        check_nominal_slices(design, math.prod(self.layers))

    def neighborhood(self, design: qx.Design) -> qx.Neighborhood:
        return SlicedSwap()


def check_nominal_slices(design: qx.Design, slices: int) -> None:
    """Raise ValueError unless each slice is its own combination of the nominal levels."""
    if design.space.nominal:
        levels = design.unit[:, design.space.nominal].reshape(slices, len(design) // slices, -1)
        if (levels != levels[:, :1]).any() or len(np.unique(levels[:, 0], axis=0)) < slices:
            raise ValueError("the slices are not each one combination of the nominal levels")


class SlicedSwap(qx.Neighborhood):
    """Swaps that keep every layer of a sliced Latin hypercube Latin.

    Two runs of one smallest slice may trade any values. Runs of different slices may trade
    values that lie in one cell of the largest slices that part them. These are the
    permutations that the construction draws, so the moves reach every such design.
    """

    def levels(self, design: qx.Design) -> list[Floats]:
        return list(design.unit.T)

    def start(self, context: qx.Context) -> object:
        structure = context.design.structure
        # A subclass promises more than these moves keep.
        if type(structure) is not SlicedLatin:
            raise ValueError(f"sliced swaps need a design from slhd or gslhd, not {structure!r}")
        context.design.check()
        return start_sliced_swaps(context, [size for size in structure.layers if size > 1])

    def __repr__(self) -> str:
        return "SlicedSwap()"
