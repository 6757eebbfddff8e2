"""The plot of a search."""

from typing import Any

import numpy as np

import quincunx as qx


def plot_region(search: Any, factors: tuple[str, str] | None = None) -> Any:
    """A search's estimated region, with its later runs numbered in order.

    It is drawn over two continuous `factors`, by default the first two. Any others are held at
    the values of a central candidate, which the title gives.
    """
    if getattr(search, "runs", None) is None or not hasattr(search, "contains"):
        raise ValueError("this plot needs a target search that has results")
    space = search.space
    chosen = space.continuous[:2] if factors is None else tuple(map(space.column, factors))
    if len(chosen) != 2 or not set(chosen) <= set(space.continuous):
        raise ValueError("this plot needs two continuous factors")
    columns = chosen[0], chosen[1]
    figure = qx.plot.new_figure(6, 5.8)
    axes = figure.subplots()
    qx.plot.shade_domain(axes, search.candidates, search.domain, search.candidates, columns)
    values, x, y = qx.plot.grid_over(search.candidates, columns, 200)
    inside = search.contains(values).reshape(x.shape)
    axes.contourf(x, y, inside, [0.5, 1.5], colors=qx.plot.COLOURS[5], alpha=0.45)
    axes.fill(
        [],
        [],
        color=qx.plot.COLOURS[5],
        alpha=0.45,
        label="estimated region" + " (none here)" * (not inside.any()),
    )
    runs = np.asarray(search.runs)[:, columns]
    failed = np.isnan(list(search.outputs.values())).any(axis=0)
    later = np.arange(len(runs)) >= search.initial
    for rows, label, style in (
        (~later & ~failed, "initial runs", {"marker": "o", "color": "0.25", "s": 14}),
        (later & ~failed, "later runs", {"marker": "^", "color": qx.plot.COLOURS[3], "s": 26}),
        (failed, "failed", {"marker": "x", "color": "black"}),
    ):
        if rows.any():
            axes.scatter(*runs[rows].T, label=label, clip_on=False, zorder=3, **style)
    for row in np.flatnonzero(later):
        axes.annotate(str(row + 1), runs[row], (3, 3), textcoords="offset points", size=7)
    if search.pending is not None:
        axes.scatter(
            *np.asarray(search.pending)[:, columns].T,
            label="proposed",
            marker="s",
            color=qx.plot.COLOURS[2],
        )
    qx.plot.label_axes(axes, space, columns)
    held = next(qx.Design.from_values(space, values[:1]).runs())
    others = [
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for at, (name, value) in enumerate(held.items())
        if at not in columns
    ]
    axes.set_title(qx.plot.plain_text(", ".join(others)), size=9, wrap=True)
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure
