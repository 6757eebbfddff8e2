"""The plots of the results."""

import math
import textwrap
from typing import Any

import numpy as np

import quincunx as qx

from ._shown import chance

_MOST_FACTORS = 24


def _label(text: object, width: int) -> str:
    return qx.plot.plain_text(textwrap.fill(str(text), width, max_lines=3, placeholder="..."))


def _bands(covers_model: bool) -> str:
    return "95% intervals" + " of the sampling error only" * (not covers_model)


def _of(shown: int, factors: int) -> str:
    return f"; the {shown} largest of {factors} factors" * (shown < factors)


def plot_sensitivity(shares: Any, output: str) -> Any:
    """A pair of bars for each factor, with their intervals."""
    names = shares.ranked()[:_MOST_FACTORS]
    tied = {name for group in shares.tied for name in group}
    figure = qx.plot.new_figure(7.5, 1.7 + 0.5 * len(names))
    axes, places = figure.subplots(), np.arange(len(names))
    for at, (label, values, intervals) in enumerate(
        [
            ("alone (first-order)", shares.first, shares.first_interval),
            ("in all (total)", shares.total, shares.total_interval),
        ]
    ):
        widths = np.array([values[name] for name in names])
        reach = np.abs(np.transpose([intervals[name] for name in names]) - widths)
        colour = qx.plot.COLOURS[at]
        axes.barh(places + 0.38 * (at - 0.5), widths, 0.38, xerr=reach, color=colour, label=label)
    axes.set_yticks(places, [_label(name, 30) + " *" * (name in tied) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.6), xlim=(0, None))
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    note = "\n* tied by the domain: the total is that of its whole group" * bool(tied)
    axes.set_xlabel(_label(f"share of the variance of {output}", 60) + note)
    axes.set_title(_bands(shares.covers_model) + _of(len(names), len(shares.total)), size=9)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def plot_effects(effects: Any, output: str) -> Any:
    """A panel for each factor, all on one scale so that they can be compared."""
    largest = sorted(effects, key=lambda name: -np.ptp(effects[name].mean))[:_MOST_FACTORS]
    names = [name for name in effects if name in largest]
    tied = {name for group in effects.tied for name in group}
    rows = math.ceil(len(names) / 4)
    columns = math.ceil(len(names) / rows)
    figure = qx.plot.new_figure(max(2.9 * columns + 0.8, 5.5), 2.9 * rows + 0.6)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    colour = qx.plot.COLOURS[0]
    for axes, name in zip(panels, names, strict=False):
        effect, factor = effects[name], effects.space[name]
        if isinstance(factor, qx.Nominal | qx.Ordinal):
            places, reach = range(len(effect.mean)), np.abs([effect.low, effect.high] - effect.mean)
            axes.errorbar(places, effect.mean, reach, fmt="o", color=colour, capsize=3)
            labels = [_label(value, 18) for value in effect.values]
            crowded = len(labels) * max(map(len, labels)) > 26
            slant = {"rotation": 40, "ha": "right", "size": 8} if crowded else {}
            axes.set_xticks(places, labels, **slant)
            axes.set_xlim(-0.5, len(labels) - 0.5)
        else:
            values = effect.values.astype(float)
            axes.fill_between(values, effect.low, effect.high, color=colour, alpha=0.25, lw=0)
            axes.plot(values, effect.mean, color=colour, marker="o" if factor.has_gaps else "")
            if factor.log and len(values) > 1:
                _logarithmic(axes, values[0], values[-1])
            else:
                axes.locator_params(axis="x", nbins=4)
        axes.set_xlabel(_label(effects.space.title(name), 30) + " *" * (name in tied))
        axes.grid(axis="y", color="0.92")
    for axes in panels[len(names) :]:
        axes.remove()
    figure.supylabel(_label(f"mean of {output}", 35 * rows), size=10)
    note = "\n* tied by the domain: the others change with it" * bool(tied)
    title = f"main effects, with {_bands(effects.covers_model)}{_of(len(names), len(effects))}"
    figure.suptitle(title + note, size=9)
    return figure


def _logarithmic(axes: Any, low: float, high: float) -> None:
    """A log scale for x. Over a short range, the usual labels would be too few or collide."""
    axes.set_xscale("log")
    if high < 100 * low:
        digits = 1 + max(0, math.ceil(-math.log10(high / low - 1) + 0.3))
        ticks = sorted({float(f"{tick:.{digits}g}") for tick in np.geomspace(low, high, 5)})
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)


def plot_histogram(spread: Any, output: str, low: float | None, high: float | None) -> Any:
    """The histogram, with what lies beyond the limits shaded."""
    met, (least, most) = spread.probability(low, high), spread.probability_interval(low, high)
    limits = [limit for limit in (low, high) if limit is not None and math.isfinite(limit)]
    first, median, last = spread.quantile([0.0005, 0.5, 0.9995])
    # An output with a long tail would otherwise be all in one bar.
    log = min([first, *limits]) > 0 and last - median > 10 * (median - first) > 0
    if last - first <= 1e-9 * abs(median):
        first, last = median + np.array([-0.01, 0.01]) * (abs(median) or 1)
    edges = (np.geomspace if log else np.linspace)(first, last, 61)
    figure = qx.plot.new_figure(7, 4.2)
    axes = figure.subplots()
    heights = np.histogram(spread.values, edges)[0] / len(spread.values)
    axes.stairs(heights, edges, fill=True, color=qx.plot.COLOURS[0])
    if log:
        _logarithmic(axes, min([first, *limits]), max([last, *limits]))
    for limit in limits:
        axes.axvline(limit, color=qx.plot.COLOURS[3], label=f"limit, {limit:g}")
    ends = axes.get_xlim()
    for given, end in zip((low, high), ends, strict=True):
        if given in limits:
            axes.axvspan(given, end, color=qx.plot.COLOURS[3], alpha=0.12, lw=0)
    axes.axvline(spread.mean, color="black", linestyle="--", label=f"mean, {spread.mean:.4g}")
    axes.set(xlim=ends, xlabel=_label(output, 70), ylabel="share of runs")
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    if limits:
        only = ", by the sampling error only" * (not spread.covers_model)
        title = f"within the limits: {chance(met)} ({chance(least)} to {chance(most)}{only})"
        axes.set_title(title, size=10)
    axes.legend()
    return figure
