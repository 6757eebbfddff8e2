"""The plot of a search."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats, Ints

_LEVELS = 4  # a factor with no more than these has a slice at each
_SHARES = np.array([1, 3, 5]) / 6  # any other is cut at the middles of its thirds


def plot_region(
    search: Any, factors: tuple[str, str] | None = None, across: Sequence[str] | str | None = None
) -> Any:
    """A search's estimated region, with its later runs numbered in order.

    It is drawn over two continuous `factors`, by default the first two. With more factors, it is
    a grid of slices `across` one or two others, by default those that change the region most.
    Each run is shown on the nearest slice. The rest are held at the values in the title.
    """
    if getattr(search, "runs", None) is None or not hasattr(search, "contains"):
        raise ValueError("this plot needs a target search that has results")
    space, pool = search.space, search.candidates
    chosen = space.continuous[:2] if factors is None else tuple(map(space.column, factors))
    if len(set(chosen)) != 2 or len(chosen) != 2 or not set(chosen) <= set(space.continuous):
        raise ValueError("this plot needs two continuous factors")
    columns = chosen[0], chosen[1]
    others = [at for at in range(len(space)) if at not in columns]
    if across is None:
        cut = _most_telling(search, others)
    else:
        cut = list(map(space.column, [across] if isinstance(across, str) else across))
        if len(cut) > 2 or len(set(cut) & set(others)) < len(cut):
            raise ValueError(f"across={across!r} must name one or two factors that are not drawn")
    centre = qx.plot.grid_over(pool, columns, 1)[0][0]
    steps = [_steps(pool, at) for at in cut]
    slices = np.tile(centre, (int(np.prod([len(each) for each in steps])), 1))
    slices[:, cut] = list(itertools.product(*steps))
    wide = len(steps[-1]) if cut else 1
    high = len(slices) // wide
    figure = qx.plot.new_figure(max(6.5, 3 * wide), 1.5 + 2.8 * high if cut else 5.8)
    panels = figure.subplots(high, wide, sharex=True, sharey=True, squeeze=False).ravel()

    def nearest(runs: Any) -> Ints:
        """The slice that each run is shown on."""
        flat = np.tile(centre, (len(runs), 1))
        flat[:, cut] = np.asarray(runs)[:, cut]
        return np.asarray(search.knowledge.distances(flat, slices).argmin(axis=1))

    pending = slices[:0] if search.pending is None else np.asarray(search.pending)
    of_pool, of_runs, of_pending = map(nearest, (pool, search.runs, pending))
    for at, (axes, run) in enumerate(zip(panels, slices, strict=True)):
        through = qx.Design.from_values(space, run[None])
        near = pool.take(of_pool == at) if (of_pool == at).any() else None
        qx.plot.shade_domain(axes, through, search.domain, near, columns)
        _draw_region(axes, search, through, columns, 100 if cut else 200)
        _draw_runs(axes, search, columns, of_runs == at, pending[of_pending == at])
        qx.plot.label_axes(axes, space, columns)
        axes.set(xlabel=textwrap.fill(axes.get_xlabel(), 32))
        axes.set(ylabel=textwrap.fill(axes.get_ylabel(), 32))
        axes.set_title("\n".join(textwrap.fill(t, 40) for t in _settings(through, cut)), size=9)
        axes.label_outer()
    if others:
        held = _settings(through, [at for at in others if at not in cut])
        title = "Runs are shown on the nearest slice, and do not lie in it."
        title += f" Held: {', '.join(held)}." * bool(held)
        figure.suptitle(textwrap.fill(title, int(13 * figure.get_figwidth())), size=9)
    keys = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=5, frameon=False, fontsize=9
    )
    return figure


def _most_telling(search: Any, others: list[int]) -> list[int]:
    """The two columns whose shuffling moves the most candidates into or out of the region."""
    if len(others) <= 2:
        return others
    rng = np.random.default_rng(0)
    runs = rng.permutation(np.asarray(search.candidates))[:1000]
    inside, moved = search.contains(runs), {}
    for at in others:
        shuffled = runs.copy()
        shuffled[:, at] = rng.permutation(runs[:, at])
        moved[at] = np.sum(search.contains(shuffled) != inside)
    return sorted(sorted(others, key=lambda at: -moved[at])[:2])


def _steps(pool: qx.Design, column: int) -> Floats:
    """The values of a factor at which slices are cut. Candidates have them, so they are allowed."""
    values = np.asarray(pool)[:, column]
    if len(levels := np.unique(values)) <= _LEVELS:
        return levels
    steps = np.unique(np.quantile(values, _SHARES, method="nearest"))
    if column in pool.space.continuous:  # rounded, where that keeps them apart and in range
        short = np.array([float(f"{step:.2g}") for step in steps])
        if np.abs(short - steps).max() < 0.1 * np.ptp(steps) and levels[0] <= short[0]:
            return short.clip(None, levels[-1])
    return np.asarray(steps)


def _settings(through: qx.Design, columns: list[int]) -> list[str]:
    run = list(next(through.runs()).items())
    return [
        qx.plot.plain_text(f"{name} = {value:{'.4g' * isinstance(value, float)}}")
        for name, value in (run[at] for at in columns)
    ]


def _draw_region(
    axes: Any, search: Any, through: qx.Design, columns: tuple[int, int], size: int
) -> None:
    values, x, y = qx.plot.grid_over(through, columns, size)
    inside = search.contains(values).reshape(x.shape)
    axes.contourf(x, y, inside, [0.5, 1.5], colors=qx.plot.COLOURS[5], alpha=0.45)
    axes.fill([], [], color=qx.plot.COLOURS[5], alpha=0.45, label="estimated region")
    if not inside.any():
        axes.text(0.5, 0.5, "no region here", color="0.4", ha="center", transform=axes.transAxes)


def _draw_runs(
    axes: Any, search: Any, columns: tuple[int, int], shown: Any, pending: Floats
) -> None:
    runs, failed = np.asarray(search.runs), search.knowledge.failed
    later, colours = np.arange(len(runs)) >= search.initial, qx.plot.COLOURS
    for points, label, marker, colour, size in (
        (runs[shown & ~later & ~failed], "initial runs", "o", "0.25", 14),
        (runs[shown & later & ~failed], "later runs", "^", colours[3], 26),
        (runs[shown & failed], "failed", "x", "black", 36),
        (pending, "proposed", "s", colours[2], 36),
    ):
        if len(points):
            style = {"marker": marker, "color": colour, "s": size, "clip_on": False, "zorder": 3}
            axes.scatter(*points[:, columns].T, label=label, **style)
    for row in np.flatnonzero(shown & later):
        axes.annotate(str(row + 1), runs[row, columns], (3, 3), textcoords="offset points", size=7)
