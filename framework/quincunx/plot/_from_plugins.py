"""Plots that plugins draw, under the names that they have always had here."""

from __future__ import annotations

from typing import Any

from .._registry import defaults
from .._registry.discovery import registry


def cross_correlations(model: Any) -> Any:
    """A fitted model's correlations between the levels of each nominal factor."""
    return registry.plots[defaults.CROSS_CORRELATIONS_PLOT](model)


def target_region(search: Any, factors: tuple[str, str] | None = None) -> Any:
    """A search's estimated region, with its later runs numbered in order.

    It is drawn over two continuous `factors`, by default the first two. With more factors, it is
    a grid of labelled slices across the two others that change the region most.
    """
    return registry.plots[defaults.TARGET_REGION_PLOT](search, factors)
