"""Clustered sliced Latin hypercubes, whose slices are near copies of one another.

H. Huang, D. K. J. Lin, M.-Q. Liu and J.-F. Yang, "Computer experiments with both qualitative
and quantitative variables", Technometrics 58 (2016), section 3.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._construction import cslhd, ocslhd, repeated
from ._distance import cluster_bound, cluster_distance, runs_per_slice
from ._structure import ClusteredLatin, ClusterMoves, Repeated

__all__ = [
    "ClusterMoves",
    "ClusteredLatin",
    "Repeated",
    "cluster_bound",
    "cluster_distance",
    "cslhd",
    "ocslhd",
    "repeated",
    "runs_per_slice",
]
publish(__name__)


@qx.hookimpl
def quincunx_designs() -> dict[str, Callable[..., Any]]:
    return {"cslhd": cslhd, "ocslhd": ocslhd, "repeated": repeated}


@qx.hookimpl
def quincunx_neighborhoods() -> dict[str, Callable[..., Any]]:
    return {"cluster": ClusterMoves}


@qx.hookimpl
def quincunx_types() -> dict[str, Callable[..., Any]]:
    return {"clustered-latin": ClusteredLatin, "repeated": Repeated}
