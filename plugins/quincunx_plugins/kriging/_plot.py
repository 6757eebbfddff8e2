"""The plot of a model's cross-correlations."""

from typing import Any

import numpy as np

import quincunx as qx


def plot_cross_correlations(model: Any) -> Any:
    """A model's correlations between the levels of each nominal factor."""
    tables = getattr(model, "cross_correlations_", None)
    if not tables or getattr(model, "cross", None) == "independent":
        raise ValueError("the model has no correlations between levels; fit one to nominal factors")
    figure = qx.plot.new_figure(5.2 * len(tables) + 0.8, 4.8)
    for axes, (name, table) in zip(
        figure.subplots(1, len(tables), squeeze=False)[0], tables.items(), strict=True
    ):
        matrix = np.array([list(row.values()) for row in table.values()])
        image = axes.imshow(matrix, vmin=-1, vmax=1, cmap="PuOr")
        labels = list(map(qx.plot.plain_text, table))
        axes.set_xticks(range(len(table)), labels, rotation=40, ha="right")
        axes.set_yticks(range(len(table)), labels)
        axes.set_title(qx.plot.plain_text(name))
        for (row, column), value in np.ndenumerate(matrix) if len(table) <= 12 else ():
            colour = "white" if abs(value) > 0.6 else "black"
            axes.text(
                column,
                row,
                f"{value:.{3 if len(table) < 8 else 2}f}",
                ha="center",
                va="center",
                color=colour,
                size=8,
            )
    figure.colorbar(image, ax=figure.axes, label="correlation", shrink=0.7)
    return figure
