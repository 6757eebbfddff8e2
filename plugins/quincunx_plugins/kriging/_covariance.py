"""The correlation (1) between runs: a kernel times cross-correlations, plus noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quincunx.toolkit import Floats, Ints

from ._cross import CrossCorrelation
from ._kernels import Kernel


class Runs(NamedTuple):
    """Runs as a covariance sees them."""

    x: Floats  # the quantitative factors, in the coordinates of `Space.to_model`
    levels: Ints  # a column for each qualitative term

    def take(self, rows: Ints | slice) -> "Runs":
        return Runs(self.x[rows], self.levels[rows])


@dataclass(frozen=True)
class Covariance:
    """The form of the model. Its parameters are the kernel's, each term's, and the log noise.

    The joint form (3) has one qualitative term, whose levels are the combinations; the product
    form (4) has one for each nominal factor.
    """

    kernel: Kernel
    factors: int
    cross: CrossCorrelation
    counts: tuple[int, ...]  # the levels of each term
    noise: bool

    @cached_property
    def places(self) -> list[slice]:
        """Where the kernel's parameters are, and then each term's."""
        sizes = [self.factors + len(self.kernel.shapes(self.factors))]
        ends = np.cumsum(sizes + [len(self.cross.bounds(count)) for count in self.counts]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def crosses(self, parameters: Floats) -> list[Floats]:
        """Each term's matrix of cross-correlations."""
        places = zip(self.places[1:], self.counts, strict=True)
        return [self.cross.matrix(parameters[place], count) for place, count in places]

    def noise_share(self, parameters: Floats) -> float:
        """The noise's variance, as a share of the process's."""
        return float(np.exp(parameters[-1])) if self.noise else 0.0

    def quantitative(self, parameters: Floats, a: Floats, b: Floats) -> Floats:
        if not self.factors:
            return np.ones((len(a), len(b)))
        return self.kernel.matrix(parameters[self.places[0]], a, b)

    def qualitative(self, parameters: Floats, a: Ints, b: Ints, without: int = -1) -> Floats:
        product = np.ones((len(a), len(b)))
        for term, cross in enumerate(self.crosses(parameters)):
            if term != without:
                product *= cross[a[:, term]][:, b[:, term]]
        return product

    def between(self, parameters: Floats, a: Runs, b: Runs) -> Floats:
        """The correlations between two sets of runs, noise aside."""
        matrix = self.quantitative(parameters, a.x, b.x)
        if self.counts:
            matrix *= self.qualitative(parameters, a.levels, b.levels)
        return matrix
