"""Ordinary kriging with quantitative and qualitative factors.

H. Huang, D. K. J. Lin, M.-Q. Liu and J.-F. Yang, "Computer experiments with both qualitative
and quantitative variables", Technometrics 58 (2016), section 2; numbers of formulas are that
paper's. The power-exponential kernel is the GASP model of Chuang and Hung (2010).
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._cross import CROSS_CORRELATIONS, CrossCorrelation
from ._kernels import KERNELS, Kernel, RadialKernel
from ._kinds import CROSS_KIND, KERNEL_KIND
from ._levels import Levels
from ._model import Kriging, NoiseWarning
from ._plot import plot_cross_correlations
from ._predictor import Predictor, laplace

__all__ = [
    "CrossCorrelation",
    "Kernel",
    "Kriging",
    "Levels",
    "NoiseWarning",
    "Predictor",
    "RadialKernel",
    "laplace",
]
publish(__name__)


@qx.hookimpl
def quincunx_surrogates() -> dict[str, Callable[..., Any]]:
    return {"kriging": Kriging}


@qx.hookimpl
def quincunx_types() -> dict[str, Callable[..., Any]]:
    # Programs and files of release 0.1 look for them here.
    return {**KERNELS, **CROSS_CORRELATIONS}


@qx.hookimpl
def quincunx_kinds() -> list[qx.Kind]:
    return [KERNEL_KIND, CROSS_KIND]


@qx.hookimpl
def quincunx_plots() -> dict[str, Callable[..., Any]]:
    return {"cross": plot_cross_correlations}
