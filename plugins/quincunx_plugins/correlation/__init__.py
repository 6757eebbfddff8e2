"""Latin hypercubes, sliced or not, whose columns have controlled correlations.

J. Chen and P. Z. G. Qian, "Controlling correlations in sliced Latin hypercube designs",
Statistica Sinica. Numbers of formulas are that paper's. The `moments` criterion, and target
correlations, go beyond it.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._criteria import Correlation, Moments, moment_slhd
from ._gram_schmidt import csl1, csl2, qcsl, rgs
from ._measures import canonical_correlation
from ._orthogonal import oslhd

__all__ = [
    "Correlation",
    "Moments",
    "canonical_correlation",
    "csl1",
    "csl2",
    "moment_slhd",
    "oslhd",
    "qcsl",
    "rgs",
]
publish(__name__)


@qx.hookimpl
def quincunx_designs() -> dict[str, Callable[..., Any]]:
    return {
        "rgs": rgs,
        "csl1": csl1,
        "csl2": csl2,
        "qcsl": qcsl,
        "oslhd": oslhd,
        "moment-slhd": moment_slhd,
    }


@qx.hookimpl
def quincunx_criteria() -> dict[str, Callable[..., Any]]:
    return {"correlation": Correlation, "moments": Moments}
