"""What every plot shares, a plugin's too: figures, colours, labels and domains."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.arguments import Floats
from .._base.extras import require
from .._data.design import Design
from .._data.domains import Candidates, Intersection, every_part
from .._data.factors import Leveled, Ordinal
from .._data.space import Space

# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers differ too.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>P"


def new_figure(width: float, height: float) -> Any:
    """A matplotlib Figure of this size, in inches, which lays itself out."""
    # Made without pyplot, so that no window opens and no global state is touched.
    return require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def series_style(at: int) -> dict[str, str]:
    """The ``color`` and ``marker`` of the series with this index, as keywords for matplotlib."""
    return {"color": COLOURS[at % len(COLOURS)], "marker": _MARKERS[at % len(_MARKERS)]}


def plain_text(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics or hide."""
    text = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return " " * text.startswith("_") + text.replace("$", r"\$")


def label_axes(axes: Any, space: Space, columns: tuple[int, int]) -> None:
    """Give the x and y axes the names, scales and levels of the factors in these columns."""
    for side, column in zip("xy", columns, strict=True):
        factor = space[space.names[column]]
        axes.set(**{f"{side}label": plain_text(space.title(space.names[column]))})
        if factor.log:
            axes.set(**{f"{side}scale": "log"})
        elif isinstance(factor, Leveled) and (
            isinstance(factor, Ordinal) or len(factor.levels) < 10
        ):
            getattr(axes, f"{side}axis").set_ticks(
                factor.numbers, list(map(plain_text, factor.levels))
            )


def grid_over(design: Design, columns: tuple[int, int], size: int) -> tuple[Floats, Floats, Floats]:
    """A grid over two factors, with the others as in the design's most central run.

    Returns its runs, in the user's units, and the two factors' values as (size, size) arrays.
    """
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


def shade_domain(
    axes: Any, design: Design, domain: Any, pool: Design | None, columns: tuple[int, int]
) -> None:
    """Shade the `domain` of a design, and its space's, over the factors in two columns.

    Its edge is drawn if these two factors settle it, or else the shadow of the candidates `pool`.
    """
    space = design.space
    parts = every_part(space, domain)
    whole = Intersection(parts)
    if not set(columns) & set(whole.columns(space)):
        return
    exact = set(whole.columns(space)) <= set(columns) <= set(space.continuous)
    if exact and not any(isinstance(part, Candidates) for part in parts):
        values, x, y = grid_over(design, columns, 300)
        inside = whole.contains(space, values).reshape(x.shape)
        if inside.mean() > 0.02:
            axes.contourf(x, y, inside, [0.5, 1.5], colors="0.93", zorder=0)
            if not inside.all():
                axes.contour(x, y, inside, [0.5], colors="0.4", linewidths=1, zorder=0)
            return
    if pool is not None:
        shadow = np.asarray(pool)
        shadow = shadow[space.present(shadow)[:, columns].all(axis=1)]
        axes.scatter(*shadow[:, columns].T, s=4, color="0.85", linewidths=0, zorder=0)
