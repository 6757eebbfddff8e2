"""The profiler's controls, and the models and data that profiler.js works with."""

from importlib.resources import files
from typing import Any

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats, has_errors

from ._charts import is_wide
from ._figures import has_few_levels
from ._findings import Findings, Output
from ._markup import Markup, as_json, join, shown, tag
from ._opening import grade
from ._stops import rules_of, stops_of

_MAX_SLIDERS = 24
_MAX_BYTES = 4_000_000  # of all the models together


def profiler(found: Findings) -> Markup | None:
    """A control for each factor, with each output's curve through the current setting."""
    outputs, space = [each for each in found.outputs if each.model is not None], found.space
    if not outputs:
        return None
    row, moving = _starting_row(found, outputs), _moving(found)
    run = found.values[row]
    stops = [stops_of(space, at, run[at]) if at in moving else run[[at]] for at in range(len(run))]
    start = [int(np.searchsorted(each, number)) for each, number in zip(stops, run, strict=True)]
    notes = [
        f"It starts at run {row + 1}. Each curve shows what one factor does while the others stay "
        "as set. A band holds 95% of fresh runs, and a dashed line is a limit."
    ]
    try:
        sources, models = _exported(outputs, stops)
    except ValueError as error:
        sources, models = [], [{"curves": _curves(found, each, run, stops)} for each in outputs]
        notes.append(
            f"This page cannot compute the models ({error}). So the curves are fixed, through "
            f"run {row + 1}, and only one factor at a time can leave that setting."
        )
    if len(moving) < len(space):
        notes.append(f"{len(space) - len(moving)} more factors stay as in that run.")
    for name in space.placeholders:
        parents = " and ".join(space[name].when or ())
        notes.append(
            f"{name} exists only at some levels of {parents}; elsewhere its curve is flat."
        )
    if rules := rules_of(space, stops):
        notes.append("Parts that are shaded red are outside the domain.")
    for rule in rules:
        if not rule["whole"]:
            names = ", ".join(space.names[at] for at in rule["factors"])
            notes.append(f"This page cannot fully check the domain's rule on {names}.")
    factors = [_factor(space, at, each) for at, each in enumerate(stops)]
    data = {
        "start": start,
        "factors": factors,
        "rules": rules,
        "outputs": [_output(found, o) | model for o, model in zip(outputs, models, strict=True)],
    }
    readings = (
        tag(
            "div.reading",
            tag("dt", found.label(each.name)),
            tag("dd.value"),
            tag("dd.interval"),
            grade(each) == "poor" and tag("dd.verdict.poor", "do not rely on it"),
        )
        for each in outputs
    )
    script = files(__package__).joinpath("profiler.js").read_text("utf-8")
    return join(
        (tag("p.note", note) for note in notes),
        tag("noscript", tag("p.verdict.poor", "The profiler needs JavaScript.")),
        tag(
            "div.readout",
            tag("dl.tiles", readings),
            tag("button", "Reset", type="button", id="reset"),
            tag("p", id="breach", role="status", hidden=None if rules else ""),
        ),
        tag("div.controls", (_control(found, at, factors[at], outputs) for at in moving)),
        tag("script", as_json(data), type="application/json", id="profile"),
        tag("script", Markup(f"{script}([\n{','.join(sources)}]);")),
    )


def _starting_row(found: Findings, outputs: list[Output]) -> int:
    """The answer's run; or else the most central of those that gave the most outputs."""
    if found.best and found.best.row is not None:
        return found.best.row
    x = found.space.to_model(found.values)
    lacking = np.isnan([each.y for each in outputs]).sum(axis=0)
    return int(np.lexsort([((x - x.mean(axis=0)) ** 2).sum(axis=1), ~found.inside, lacking])[0])


def _moving(found: Findings) -> list[int]:
    """The columns that get a control: those that matter most to some output."""
    totals = [each.shares.total for each in found.outputs if each.shares]
    worth = [max((total[name] for total in totals), default=0) for name in found.space]
    return sorted(sorted(range(len(worth)), key=lambda at: -worth[at])[:_MAX_SLIDERS])


def _exported(outputs: list[Output], stops: list[Floats]) -> tuple[list[str], list[dict[str, Any]]]:
    """Each distinct source, and each output's data. A ValueError says why there are none."""
    sources: dict[str, int] = {}
    models, size = [], 0
    for output in outputs:
        if not hasattr(output.model, "to_javascript"):
            raise ValueError(f"{type(output.model).__name__} has no form for a browser")
        source, data = output.model.to_javascript(stops)
        if (size := size + len(as_json(data))) > _MAX_BYTES:
            raise ValueError(f"they are past the limit of {_MAX_BYTES / 1e6:g} MB")
        models.append({"twin": sources.setdefault(source, len(sources)), "data": data})
    return list(sources), models


def _curves(found: Findings, output: Output, run: Floats, stops: list[Floats]) -> list[list[Any]]:
    """For each factor and stop, with the others as in `run`: the prediction and its interval."""
    model, space = output.model, found.space
    values = np.tile(run, (sum(map(len, stops)), 1))
    columns = np.repeat(range(len(stops)), list(map(len, stops)))
    values[np.arange(len(values)), columns] = np.concatenate(stops)
    known = np.ones(len(values), bool)
    for at in space.nominal:
        known &= np.isin(values[:, at], found.values[~np.isnan(output.y), at])
    table = np.full((len(values), 3), np.nan)
    if known.any():
        runs = qx.Design.from_values(space.widened(values[known]), values[known])
        table[known, 0] = model.predict(runs)
        if has_errors(model) and hasattr(model, "interval"):
            table[known, 1:] = np.transpose(model.interval(runs))
    rows = [[float(f"{v:.12g}") for v in row if np.isfinite(v)] or None for row in table]
    return [[rows[at] for at in np.flatnonzero(columns == column)] for column in range(len(stops))]


def _factor(space: qx.Space, column: int, numbers: Floats) -> dict[str, Any]:
    factor = space[name := space.names[column]]
    along = np.log(numbers) if factor.log else numbers
    digits = next(
        (d for d in (6, 9, 12) if len({shown(v, d) for v in numbers}) == len(numbers)), 17
    )
    return {
        "name": name,
        "numbers": numbers.tolist(),
        "labels": [shown(value, digits) for value in factor.decode(numbers).tolist()],
        "places": ((along - along[0]) / (np.ptp(along) or 1)).round(4).tolist(),
        "apart": has_few_levels(factor),
    }


def _output(found: Findings, output: Output) -> dict[str, Any]:
    limits = [end for end in found.limits.get(output.name, ()) if np.isfinite(end)]
    values = np.append(output.y, limits)
    return {
        "range": [np.nanmin(values), np.nanmax(values)],
        "log": is_wide(values),
        "limits": limits,
    }


def _control(found: Findings, column: int, factor: dict[str, Any], outputs: list[Output]) -> Markup:
    name, labels, key = factor["name"], factor["labels"], f"factor-{column}"
    if column in found.space.nominal:
        options = (tag("option", label, value=at) for at, label in enumerate(labels))
        value, control = None, tag("select", options, id=key)
    else:
        value, control = tag("output"), tag("input", type="range", max=len(labels) - 1, id=key)
    charts = (
        tag(
            "div.trace",
            tag("span", each.name),
            tag("svg", viewBox="0 0 220 120", role="img", aria_label=f"{each.name} against {name}"),
        )
        for each in outputs
    )
    heading = tag("div.heading", tag("label", found.label(name), **{"for": key}), value)
    ends = tag("div.ends", tag("span", labels[0]), tag("span", labels[-1]))
    return tag("div.control", heading, control, charts, ends, data_factor=column)
