"""Plots. Each returns a matplotlib Figure, to save or to show; they need the extra "plot"."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats
from .._base.extras import require
from .._data.design import Design
from .._data.domains import Candidates, Intersection, every_part
from .._data.factors import Leveled, Ordinal
from .._data.space import Space
from .._models.base import as_responses, held_out_residuals
from .._search.optimize import Result

__all__ = ["cross_correlations", "distances", "leave_one_out", "pairs", "target_region", "trace"]

# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers differ too.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>P"
_MOST_FACTORS, _MOST_MARKS, _MOST_SUBSETS = 8, 30, 300


def _figure(width: float, height: float) -> Any:
    # Made without pyplot, so that no window opens and no global state is touched.
    return require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def _style(at: int) -> dict[str, str]:
    return {"color": _COLOURS[at % len(_COLOURS)], "marker": _MARKERS[at % len(_MARKERS)]}


def _text(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics or hide."""
    text = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return " " * text.startswith("_") + text.replace("$", r"\$")


def _label_axes(axes: Any, space: Space, columns: tuple[int, int]) -> None:
    for side, column in zip("xy", columns, strict=True):
        factor = space[space.names[column]]
        axes.set(**{f"{side}label": _text(space.names[column])})
        if factor.log:
            axes.set(**{f"{side}scale": "log"})
        elif isinstance(factor, Leveled) and (
            isinstance(factor, Ordinal) or len(factor.levels) < 10
        ):
            getattr(axes, f"{side}axis").set_ticks(factor.numbers, list(map(_text, factor.levels)))


def _sheet(design: Design, columns: tuple[int, int], size: int) -> tuple[Floats, Floats, Floats]:
    """A grid over two factors, with the others as in the design's most central run."""
    centre = design.unit[
        np.abs(design.unit - 0.5)[:, design.space.quantitative].sum(axis=1).argmin()
    ]
    unit = np.tile(centre, (size * size, 1))
    steps = np.linspace(1e-3, 1 - 1e-3, size)
    unit[:, columns] = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    values = design.space.from_unit(unit)
    return (
        values,
        values[:, columns[0]].reshape(size, size),
        values[:, columns[1]].reshape(size, size),
    )


def _outline(
    axes: Any, design: Design, domain: Any, pool: Design | None, columns: tuple[int, int]
) -> None:
    """The domain's edge if these two factors settle it, or else the shadow of its candidates."""
    space = design.space
    parts = every_part(space, domain)
    whole = Intersection(parts)
    if not set(columns) & set(whole.columns(space)):
        return
    exact = set(whole.columns(space)) <= set(columns) <= set(space.continuous)
    if exact and not any(isinstance(part, Candidates) for part in parts):
        values, x, y = _sheet(design, columns, 300)
        inside = whole.contains(space, values).reshape(x.shape)
        if inside.mean() > 0.02:
            axes.contourf(x, y, inside, [0.5, 1.5], colors="0.93", zorder=0)
            if not inside.all():
                axes.contour(x, y, inside, [0.5], colors="0.4", linewidths=1, zorder=0)
            return
    if pool is not None:
        axes.scatter(*np.asarray(pool)[:, columns].T, s=4, color="0.85", linewidths=0, zorder=0)


def pairs(design: Design, by: str | None = None) -> Any:
    """The runs, for each pair of quantitative factors (the first eight), in the user's units.

    They are marked by the levels of the factor `by`; by default by slice, or by the first
    nominal factor. A domain is shaded.
    """
    space, values = design.space, np.asarray(design)
    columns = space.quantitative[:_MOST_FACTORS]
    if len(columns) < 2:
        raise ValueError("a plot of pairs needs at least two quantitative factors")
    if by is None and space.nominal and (design.slices is None or len(space.nominal) == 1):
        by = space.names[space.nominal[0]]
    if by is not None and not isinstance(space[by], Leveled):
        raise ValueError(f"runs are marked by levels, and {by!r} is continuous")
    marks: Any = design.slices if by is None else values[:, space.column(by)]
    labels = marks if by is None else design[by]
    groups = [] if marks is None else [marks == mark for mark in np.unique(marks)]
    groups = groups if len(groups) <= _MOST_MARKS else []
    size = len(columns) - 1
    side = max(4.6, 2.3 * size)
    figure = _figure(side + 1.4 * bool(groups), side)
    grid = figure.subplots(size, size, sharex="col", sharey="row", squeeze=False)
    for (row, column), axes in np.ndenumerate(grid):
        if column > row:
            axes.remove()
            continue
        pair = columns[column], columns[row + 1]
        _outline(
            axes,
            design,
            getattr(design.structure, "domain", None),
            design.structure.candidates,
            pair,
        )
        for at, rows in enumerate(groups or [np.ones(len(design), bool)]):
            label = _text(labels[rows][0]) if groups else None
            axes.scatter(*values[rows][:, pair].T, s=22, label=label, **_style(at))
        _label_axes(axes, space, pair)
        axes.label_outer()
    if groups:
        handles = grid[0, 0].get_legend_handles_labels()
        figure.legend(*handles, title=_text(by or "slice"), loc="outside right upper")
    return figure


def distances(designs: Mapping[str, Design]) -> Any:
    """For each named design, the least distance between runs in any projection of each size.

    Distances are on the unit scale, among the continuous factors. Where a size has over 300
    projections, a fixed sample of them is used.
    """
    from scipy.spatial import KDTree

    figure = _figure(6, 4)
    axes = figure.subplots()
    for at, (name, design) in enumerate(designs.items()):
        unit, rng = design.unit[:, design.space.continuous], np.random.default_rng(0)
        if len(unit) < 2 or not unit.size:
            raise ValueError(f"{name} needs at least two runs, and a continuous factor")
        count, least = unit.shape[1], []
        for size in range(1, count + 1):
            subsets: Any = itertools.combinations(range(count), size)
            if math.comb(count, size) > _MOST_SUBSETS:
                subsets = (rng.choice(count, size, replace=False) for _ in range(_MOST_SUBSETS))
            projections = (unit[:, list(subset)] for subset in subsets)
            least.append(min(np.min(KDTree(x).query(x, [2])[0]) for x in projections))
        axes.plot(range(1, count + 1), least, label=_text(name), **_style(at))
    axes.set(xlabel="factors in the projection", ylabel="least distance (higher is better)", ylim=0)
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
    return figure


def trace(result: Result) -> Any:
    """The best score so far, against the moves proposed."""
    figure = _figure(6, 4)
    axes = figure.subplots()
    axes.step(np.maximum(result.trace_moves, 1), result.trace, where="post", color=_COLOURS[0])
    name = result.design.report.get("criterion", "score")
    scale = "log" if 0 < 10 * result.trace.min() < result.trace.max() else "linear"
    axes.set(xlabel="moves", ylabel=f"best {_text(name)} so far", xscale="log", yscale=scale)
    return figure


def leave_one_out(model: Any, runs: Design, y: ArrayLike, name: str = "response") -> Any:
    """Each response against its prediction from the other runs, for a model fitted to them."""
    observed = as_responses(y, len(runs))
    predicted = observed - held_out_residuals(model, runs, observed)
    errors = getattr(model, "loo_errors_", None)
    figure = _figure(5, 5)
    axes = figure.subplots()
    axes.axline((observed.mean(),) * 2, slope=1, color="0.6", linewidth=1, zorder=0)
    bars = None if errors is None else 1.96 * errors
    axes.errorbar(observed, predicted, bars, fmt="o", markersize=4, elinewidth=1, color=_COLOURS[0])
    axes.set(xlabel=f"observed {_text(name)}", ylabel=f"predicted {_text(name)}")
    axes.set_title(
        "Each run predicted from the others" + ", with 95% intervals" * (bars is not None), size=10
    )
    return figure


def cross_correlations(model: Any) -> Any:
    """A kriging model's correlations between the levels of each nominal factor."""
    tables = getattr(model, "cross_correlations_", None)
    if not tables or getattr(model, "cross", None) == "independent":
        raise ValueError(
            "the model has no correlations between levels; fit 'kriging' to nominal factors"
        )
    figure = _figure(5.2 * len(tables) + 0.8, 4.8)
    for axes, (name, table) in zip(
        figure.subplots(1, len(tables), squeeze=False)[0], tables.items(), strict=True
    ):
        matrix = np.array([list(row.values()) for row in table.values()])
        image = axes.imshow(matrix, vmin=-1, vmax=1, cmap="PuOr")
        labels = list(map(_text, table))
        axes.set_xticks(range(len(table)), labels, rotation=40, ha="right")
        axes.set_yticks(range(len(table)), labels)
        axes.set_title(_text(name))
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


def target_region(search: Any, factors: tuple[str, str] | None = None) -> Any:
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
    figure = _figure(6, 5.8)
    axes = figure.subplots()
    _outline(axes, search.candidates, search.domain, search.candidates, columns)
    values, x, y = _sheet(search.candidates, columns, 200)
    inside = search.contains(values).reshape(x.shape)
    axes.contourf(x, y, inside, [0.5, 1.5], colors=_COLOURS[5], alpha=0.45)
    axes.fill(
        [],
        [],
        color=_COLOURS[5],
        alpha=0.45,
        label="estimated region" + " (none here)" * (not inside.any()),
    )
    runs = np.asarray(search.runs)[:, columns]
    failed = np.isnan(list(search.outputs.values())).any(axis=0)
    later = np.arange(len(runs)) >= search.initial
    for rows, label, style in (
        (~later & ~failed, "initial runs", {"marker": "o", "color": "0.25", "s": 14}),
        (later & ~failed, "later runs", {"marker": "^", "color": _COLOURS[3], "s": 26}),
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
            color=_COLOURS[2],
        )
    _label_axes(axes, space, columns)
    held = next(Design.from_values(space, values[:1]).runs())
    others = [
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for at, (name, value) in enumerate(held.items())
        if at not in columns
    ]
    axes.set_title(_text(", ".join(others)), size=9, wrap=True)
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure
