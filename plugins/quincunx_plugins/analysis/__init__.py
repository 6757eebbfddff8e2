"""What a fitted model says: which factors matter, how each acts, and how the output is spread."""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._command import command
from ._effects import Effect, Effects, effects
from ._propagate import Spread, propagate
from ._sensitivity import Sensitivity, sensitivity

__all__ = ["Effect", "Effects", "Sensitivity", "Spread", "effects", "propagate", "sensitivity"]
publish(__name__)


def _plot_sensitivity(model: Any, output: str = "the output") -> Any:
    """Each factor's share of the output's variance."""
    return sensitivity(model, rng=0).plot(output)


def _plot_effects(model: Any, output: str = "the output") -> Any:
    """The output's average against each factor, with a band."""
    return effects(model, rng=0).plot(output)


def _plot_histogram(
    model: Any, low: float | None = None, high: float | None = None, output: str = "the output"
) -> Any:
    """The output's distribution, and any limits low= and high=."""
    return propagate(model, rng=0).plot(output, low=low, high=high)


@qx.hookimpl
def quincunx_commands() -> dict[str, Callable[..., Any]]:
    return {"analyze": command}


@qx.hookimpl
def quincunx_plots() -> dict[str, Callable[..., Any]]:
    return {
        "sensitivity": _plot_sensitivity,
        "effects": _plot_effects,
        "histogram": _plot_histogram,
    }
