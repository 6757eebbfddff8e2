"""Plots of any fitted model."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._data.design import Design
from .._models.base import as_responses
from .._models.held_out import held_out_residuals
from ._drawing import COLOURS, new_figure, plain_text


def leave_one_out(model: Any, runs: Design, y: ArrayLike, name: str = "response") -> Any:
    """Each response against its prediction from the other runs, for a model fitted to them."""
    observed = as_responses(y, len(runs))
    predicted = observed - held_out_residuals(model, runs, observed)
    errors = getattr(model, "loo_errors_", None)
    figure = new_figure(5, 5)
    axes = figure.subplots()
    axes.axline((observed.mean(),) * 2, slope=1, color="0.6", linewidth=1, zorder=0)
    bars = None if errors is None else 1.96 * errors
    axes.errorbar(observed, predicted, bars, fmt="o", markersize=4, elinewidth=1, color=COLOURS[0])
    axes.set(xlabel=f"observed {plain_text(name)}", ylabel=f"predicted {plain_text(name)}")
    axes.set_title(
        "Each run predicted from the others" + ", with 95% intervals" * (bars is not None), size=10
    )
    return figure
