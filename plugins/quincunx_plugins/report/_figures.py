"""The sections that are charts: the fit, what matters, the effects and the progress."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import quincunx as qx
from quincunx_plugins.analysis import Effect

from ._charts import Axis, Chart, is_wide
from ._findings import Findings, Output
from ._markup import Markup, join, shown, tag
from ._opening import grade

_BARS, _PANELS = 12, 8  # factors for each output, from the one that matters most
_FEW_LEVELS = 12  # up to which a factor's levels are drawn apart


def has_few_levels(factor: qx.Factor) -> bool:
    """Whether a factor is drawn as a dot for each level, and not as a curve."""
    levels = getattr(factor, "levels", None)
    return isinstance(factor, qx.Nominal) or (levels is not None and len(levels) <= _FEW_LEVELS)


def fit(found: Findings) -> Markup | None:
    """Each result against its prediction from the other runs."""
    figures = []
    for output in found.outputs:
        if output.held_out is None or output.quality is None:
            continue
        axis = Axis([output.y, output.held_out], is_wide(np.array([output.y, output.held_out])))
        chart = Chart(axis, axis, height=260)
        chart.line("guide", [-np.inf, np.inf], [-np.inf, np.inf])
        chart.dots("result", output.y, output.held_out)
        figures.append(
            tag(
                "figure",
                tag("h3", found.label(output.name)),
                tag(f"p.verdict.{grade(output)}", output.quality.verdict),
                chart.svg(f"Predictions of {output.name} against its results"),
                tag("figcaption", "result (across) and prediction (up)"),
            )
        )
    note = (
        "Each dot is a run, predicted from the others. A perfect model puts them all on the line. "
        "A model may keep its parameters for these, which flatters it a little; the verdicts "
        "come from fitting it anew."
    )
    return join(tag("p.note", note), tag("div.cards", figures)) if figures else None


def _by_output(found: Findings, draw: Callable[[Output], Any]) -> Iterator[Markup]:
    for output in found.outputs:
        body: Any = tag("p.note", output.lack)
        if output.quality and not output.lack:
            caution = f"Do not rely on this: the model is {output.quality.verdict}."
            body = [None if output.quality.usable else tag("p.verdict.poor", caution), draw(output)]
        yield tag("figure", tag("h3", found.label(output.name)), body)


def _tied_notes(found: Findings) -> list[Markup]:
    tied = next((each.shares.tied for each in found.outputs if each.shares), ())
    text = "The domain ties {} together, so each also stands in for the others."
    return [tag("p.note", text.format(", ".join(group))) for group in tied]


def _bar(name: str, first: float, total: float, interval: tuple[float, float]) -> Markup:
    low, high = interval
    bar = tag(
        "span.bar",
        tag("i.total", style=f"width:{total:.1%}"),
        tag("i.first", style=f"width:{first:.1%}"),
        tag("i.range", style=f"left:{low:.1%};width:{high - low:.1%}"),
    )
    figure = tag("span", f"{total:.0%}")
    return tag("div.share", tag("span", name), bar, figure, title=f"{low:.1%} to {high:.1%}")


def shares(found: Findings) -> Markup | None:
    """Bars of each factor's share of each output's variance."""

    def bars(output: Output) -> Iterator[Markup]:
        of = output.shares
        assert of is not None
        ranked = of.ranked()
        tied = {name for group in of.tied for name in group}
        for name in ranked[:_BARS]:
            if name in tied:  # its total is that of its whole group, which has a bar of its own
                yield _bar(name, of.first[name], of.first[name], of.first_interval[name])
            else:
                yield _bar(name, of.first[name], of.total[name], of.total_interval[name])
        for group in of.tied:
            name = " + ".join(group) if len(group) < 4 else f"{len(group)} tied factors"
            yield _bar(name, 0, of.total[group[0]], of.total_interval[group[0]])
        if rest := ranked[_BARS:]:
            yield tag("p.note", f"{len(rest)} more have at most {of.total[rest[0]]:.1%} each.")
        for (a, b), share in sorted(of.pairs.items(), key=lambda item: -item[1])[:3]:
            if share >= 0.01 and of.pairs_interval[a, b][0] > 0:
                yield tag("p.note", f"{a} and {b} interact, for {share:.0%}.")

    if not any(output.model for output in found.outputs):
        return None
    note = (
        "Each factor's share of the output's variance over the whole space: dark for the factor "
        "alone, and pale with its interactions. The thin line is a 95% interval of the whole bar."
    )
    return join(tag("p.note", note), _tied_notes(found), tag("div.cards", _by_output(found, bars)))


def effects(found: Findings) -> Markup | None:
    """Each output's average against the factors that matter most to it."""

    def panels(output: Output) -> Markup:
        assert output.shares is not None
        assert output.effects is not None
        curves = {name: output.effects[name] for name in output.shares.ranked()[:_PANELS]}
        ends = np.concatenate([[*each.low, *each.high] for each in curves.values()])
        axis = Axis(ends, is_wide(ends))
        figures = (
            tag(
                "div",
                _effect(found.space[name], each, axis).svg(f"{output.name} against {name}"),
                tag("p.caption", found.label(name)),
            )
            for name, each in curves.items()
        )
        return tag("div.panels", figures)

    if not any(output.effects for output in found.outputs):
        return None
    note = "The output's average at each value of a factor, as the others vary, with a 95% band."
    note += f" These are the {_PANELS} that matter most." * (len(found.space) > _PANELS)
    return join(tag("p.note", note), _tied_notes(found), _by_output(found, panels))


def _effect(factor: qx.Factor, effect: Effect, axis: Axis) -> Chart:
    x, apart = factor.encode(effect.values), has_few_levels(factor)
    named = apart or isinstance(factor, qx.Ordinal)
    labels = [shown(value) for value in effect.values.tolist()] if named else None
    chart = Chart(Axis(x, factor.log, labels), axis, 230, 150)
    if apart:
        for at, low, high in zip(x, effect.low, effect.high, strict=True):
            chart.line("whisker", at, [low, high])
        chart.dots("mean", x, effect.mean)
    else:
        chart.band(x, effect.low, effect.high)
        chart.line("curve", x, effect.mean)
    return chart


def progress(found: Findings) -> Markup | None:
    """The results run by run, with the best so far and any limits."""
    numbers, met = np.arange(1.0, len(found.values) + 1), found.meets_limits()
    figures, keys = [], {}
    for output in found.outputs:
        y = output.y
        if output.name not in found.known.names or np.isnan(y).all():
            continue
        ends = [end for end in found.limits.get(output.name, ()) if np.isfinite(end)]
        along, values = Axis([0, *numbers]), np.append(y, ends)
        along.ticks = [(at, f"{at:.0f}") for at, _ in along.ticks if at >= 1 and at == int(at)]
        chart = Chart(along, Axis(values, is_wide(values)), 420, 220)
        if 0 < found.study.initial < len(y):
            chart.line("guide", found.study.initial + 0.5, [-np.inf, np.inf])
            keys["guide"] = "end of the initial runs"
        for end in ends:
            chart.line("limit", [-np.inf, np.inf], end)
            keys["limit"] = "limit"
        if found.best and output.name == found.best.name and met.any():
            best = found.best_so_far()
            steps = np.flatnonzero(~np.isnan(best) & (best != np.append(np.nan, best[:-1])))
            corners = np.append(numbers[steps], len(y)).repeat(2)[1:-1]
            chart.line("best", corners, best[steps].repeat(2))
            keys["best"] = "best so far"
        missed = "misses a limit" if found.inside.all() else "not eligible"
        for style, rows, heights, text in (
            ("missed", ~met & ~found.known.failed, y, missed),
            ("result", met, y, "meets the limits" if found.limits else "result"),
            ("failed", found.known.failed, np.full(len(y), np.inf), "failed"),
        ):
            chart.dots(style, numbers[rows], heights[rows])
            keys |= {style: text} if rows.any() else {}
        title, caption = tag("h3", found.label(output.name)), tag("figcaption", "run")
        figures.append(tag("figure", title, chart.svg(f"{output.name}, run by run"), caption))
    legend = tag("p.legend", (tag(f"span.{style}", text) for style, text in keys.items()))
    return join(legend, tag("div.cards.wide", figures)) if figures else None
