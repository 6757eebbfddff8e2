"""Latin hypercubes, the classic criteria, and the framework's moves and optimizers."""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._criteria import CentredDiscrepancy, Maximin, MixtureDiscrepancy, WrapAroundDiscrepancy
from ._groups import GroupMoves
from ._lhd import lhd

__all__ = [
    "CentredDiscrepancy",
    "GroupMoves",
    "Maximin",
    "MixtureDiscrepancy",
    "WrapAroundDiscrepancy",
    "lhd",
]
publish(__name__)


@qx.hookimpl
def quincunx_designs() -> dict[str, Callable[..., Any]]:
    return {"lhd": lhd}


@qx.hookimpl
def quincunx_criteria() -> dict[str, Callable[..., Any]]:
    return {
        "maximin": Maximin,
        "cd2": CentredDiscrepancy,
        "wd2": WrapAroundDiscrepancy,
        "md2": MixtureDiscrepancy,
    }


@qx.hookimpl
def quincunx_neighborhoods() -> dict[str, Callable[..., Any]]:
    return {"swap": qx.Swap, "replace": qx.Replace}


@qx.hookimpl
def quincunx_optimizers() -> dict[str, Callable[..., Any]]:
    return {"anneal": qx.Anneal, "threshold": qx.Threshold}
