"""Plots. Each returns a matplotlib Figure, to save or to show; they need the extra "plot".

The drawing helpers are for plugins, which register their plots under ``quincunx_plots``.
"""

from ._designs import distances, pairs, trace
from ._drawing import (
    COLOURS,
    grid_over,
    label_axes,
    new_figure,
    plain_text,
    series_style,
    shade_domain,
)
from ._from_plugins import cross_correlations, target_region
from ._models import leave_one_out

__all__ = [
    "COLOURS",
    "cross_correlations",
    "distances",
    "grid_over",
    "label_axes",
    "leave_one_out",
    "new_figure",
    "pairs",
    "plain_text",
    "series_style",
    "shade_domain",
    "target_region",
    "trace",
]
