"""A genetic algorithm: cross two designs, and then anneal their child for a short while."""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._genetic import Genetic

__all__ = ["Genetic"]
publish(__name__)


@qx.hookimpl
def quincunx_optimizers() -> dict[str, Callable[..., Any]]:
    return {"genetic": Genetic}
