"""What a study is run for: the best setting, the best model, or the chance of a failure."""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._best import Best, Predicted
from ._chance import Chance
from ._flags import suggest_flags
from ._learn import Learn
from ._learned import Learned
from ._optimum import Maximize, Minimize
from ._probability import Probability
from ._progress import plot_progress

__all__ = [
    "Best",
    "Chance",
    "Learn",
    "Learned",
    "Maximize",
    "Minimize",
    "Predicted",
    "Probability",
    "plot_progress",
]
publish(__name__)


@qx.hookimpl
def quincunx_goals() -> dict[str, Callable[..., Any]]:
    return {"minimize": Minimize, "maximize": Maximize, "probability": Probability, "learn": Learn}


@qx.hookimpl
def quincunx_flags() -> dict[str, Callable[..., Any]]:
    return {"suggest": suggest_flags}


@qx.hookimpl
def quincunx_plots() -> dict[str, Callable[..., Any]]:
    return {"progress": plot_progress}
