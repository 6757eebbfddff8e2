"""Uniform designs on any domain, by the central composite discrepancy.

S. C. Chuang and Y. C. Hung, "Uniform design over general input domains with applications to
target region estimation in computer experiments", Computational Statistics and Data Analysis
54 (2010), section 2. Numbers of formulas are that paper's.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._criterion import CentralCompositeDiscrepancy
from ._uniform import Switch, uniform

__all__ = ["CentralCompositeDiscrepancy", "Switch", "uniform"]
publish(__name__)


@qx.hookimpl
def quincunx_designs() -> dict[str, Callable[..., Any]]:
    return {"uniform": uniform}


@qx.hookimpl
def quincunx_criteria() -> dict[str, Callable[..., Any]]:
    return {"ccd": CentralCompositeDiscrepancy}


@qx.hookimpl
def quincunx_optimizers() -> dict[str, Callable[..., Any]]:
    # The paper's optimizer has its own plugin. Release 0.1 named and saved it as "ccd:switch".
    return {"switch": Switch}
