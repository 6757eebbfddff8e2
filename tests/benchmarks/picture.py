"""The race's plot of score against time."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .peers import RERUN, SIZES

STYLES = {
    "SciPy": ("tab:orange", "s"),
    "egobox": ("tab:red", "D"),
    "SMT": ("tab:green", "^"),
    "OpenTURNS": ("tab:purple", "v"),
    "pydoe": ("tab:brown", "P"),
}


def draw(heats):
    figure = Figure(figsize=(14, 8), layout="constrained")
    grid = figure.subplots(len(RERUN), len(SIZES), sharex=True)
    for heat, axes in zip(heats, grid.flat, strict=True):
        scores, times = zip(*map(heat.ladder.get, sorted(heat.ladder)), heat.default, strict=True)
        axes.plot(times, scores, color="tab:blue", label="Quincunx, by budget")
        axes.plot(times[-1], scores[-1], "o", color="tab:blue", label="Quincunx, default")
        for name, (score, took) in heat.peers.items():
            colour, marker = STYLES[name]
            axes.plot(took, score, marker, color=colour, label=name)
        if heat.recorded:
            best = min(heat.recorded.values())
            axes.axhline(best, color="grey", linestyle=":", label="best R package (recorded)")
        low, high = min(scores), max(score for score, _ in heat.peers.values())
        axes.set(xscale="log", ylim=(low - 0.08 * (high - low), high + 0.25 * (high - low)))
        axes.set_title("{}, {} x {}".format(heat.criterion, *heat.size), fontsize=10)
        axes.xaxis.set(major_locator=LogLocator(numticks=9), minor_formatter=NullFormatter())
        axes.tick_params(labelsize=8)
    handles = {line.get_label(): line for axes in grid.flat for line in axes.lines}
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles))
    figure.supxlabel("seconds, on one thread")
    figure.supylabel("score (lower is better)")
    return figure
