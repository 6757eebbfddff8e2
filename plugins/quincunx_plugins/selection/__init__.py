"""Forward selection of the qualitative levels that are worth borrowing from.

H. Huang, D. K. J. Lin, M.-Q. Liu and J.-F. Yang, "Computer experiments with both qualitative
and quantitative variables", Technometrics 58 (2016), section 4.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._model import SelectiveKriging, Step

__all__ = ["SelectiveKriging", "Step"]
publish(__name__)


@qx.hookimpl
def quincunx_surrogates() -> dict[str, Callable[..., Any]]:
    return {"selective-kriging": SelectiveKriging}
