"""Maximin distance and the L2 discrepancies. All of them skip nominal factors."""

import math
from dataclasses import dataclass
from typing import ClassVar

import quincunx as qx
from quincunx.toolkit import check_pair_limit, real_number

from . import _kernels


@dataclass(frozen=True)
class Maximin(qx.Criterion):
    """Maximin distance, as the k-th root of the mean over pairs of distance ** -k.

    This is (2) in Joseph, Gul and Ba. As `k` grows it tends to 1 / the least distance.
    A conditional factor that just one run of a pair has adds 1/6, the mean squared gap.
    """

    k: float = 15

    def __post_init__(self) -> None:
        if not 0 < real_number("k", self.k) <= 200:
            raise ValueError(f"k={self.k} must be above 0 and at most 200")

    def check_size(self, space: qx.Space, n: int) -> None:
        check_pair_limit(n)

    def start(self, context: qx.Context) -> object:
        pairs = max(1, math.comb(len(context.design), 2))
        space, gaps = context.design.space, _kernels.SQUARED_GAP
        if context.absent.keys() & set(space.quantitative):
            own = {at: _kernels.squared_gap_if(mark) for at, mark in context.absent.items()}
            gaps = {space.names[at]: own.get(at, gaps) for at in space.quantitative}
        terms = qx.PairSum(gaps, power=-self.k / 2, weight=1 / pairs, root=self.k)
        return terms.start(context)


@dataclass(frozen=True)
class _Discrepancy(qx.Criterion):
    """The squared distance from the uniform distribution, under a product kernel K:

    mean of K over the cube - 2/n sum_i (mean of K at run i) + 1/n^2 sum_ij K(run i, run j).
    """

    _kernel: ClassVar[object]
    _mean: ClassVar[object | None]  # None where it is the same everywhere
    _grand_mean: ClassVar[float]

    def check_size(self, space: qx.Space, n: int) -> None:
        check_pair_limit(n)

    def start(self, context: qx.Context) -> object:
        n, d = len(context.design), len(context.design.space.quantitative)
        constant = self._grand_mean**d
        per_run = [(1 / n**2, self._kernel)]
        if self._mean is None:
            constant = -constant
        else:
            per_run.append((-2 / n, self._mean))
        terms = qx.PairProduct(self._kernel, weight=2 / n**2, per_run=per_run, constant=constant)
        return terms.start(context)


class CentredDiscrepancy(_Discrepancy):
    """The squared centred L2 discrepancy, as scipy.stats.qmc.discrepancy gives it."""

    _kernel, _mean, _grand_mean = _kernels.CENTRED, _kernels.CENTRED_MEAN, 13 / 12


class WrapAroundDiscrepancy(_Discrepancy):
    """The squared wrap-around L2 discrepancy, as scipy.stats.qmc.discrepancy gives it."""

    _kernel, _mean, _grand_mean = _kernels.WRAPPED, None, 4 / 3


class MixtureDiscrepancy(_Discrepancy):
    """The squared mixture L2 discrepancy, as scipy.stats.qmc.discrepancy gives it."""

    _kernel, _mean, _grand_mean = _kernels.MIXTURE, _kernels.MIXTURE_MEAN, 19 / 12
