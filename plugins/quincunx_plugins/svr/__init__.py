"""Support vector regression as a surrogate, as in section 3.2 of Chuang and Hung (2010)."""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._model import SupportVectorRegression

__all__ = ["SupportVectorRegression"]
publish(__name__)


@qx.hookimpl
def quincunx_surrogates() -> dict[str, Callable[..., Any]]:
    return {"svr": SupportVectorRegression}
