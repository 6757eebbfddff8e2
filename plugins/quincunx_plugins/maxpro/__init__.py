"""Maximum projection designs for continuous, discrete, ordinal and nominal factors.

V. R. Joseph, E. Gul and S. Ba, "Designing computer experiments with multiple types of
factors: the MaxPro approach". Numbers of formulas and steps are that paper's.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._baselines import MarginallyCoupled, OrthogonalArrayBased, mcd, oa_lhd
from ._criterion import MaxPro
from ._design import maxpro
from ._flags import design_flags
from ._nominal import J2
from ._refine import refine

__all__ = [
    "J2",
    "MarginallyCoupled",
    "MaxPro",
    "OrthogonalArrayBased",
    "maxpro",
    "mcd",
    "oa_lhd",
    "refine",
]
publish(__name__)


@qx.hookimpl
def quincunx_designs() -> dict[str, Callable[..., Any]]:
    return {"maxpro": maxpro, "oa-lhd": oa_lhd, "mcd": mcd}


@qx.hookimpl
def quincunx_criteria() -> dict[str, Callable[..., Any]]:
    return {"maxpro": MaxPro, "j2": J2}


@qx.hookimpl
def quincunx_types() -> dict[str, Callable[..., Any]]:
    return {"orthogonal-array-based": OrthogonalArrayBased, "marginally-coupled": MarginallyCoupled}


@qx.hookimpl
def quincunx_flags() -> dict[str, Callable[..., Any]]:
    return {"design": design_flags}
