"""The top of the report: the answer, and how far to trust it."""

import re
from collections.abc import Iterator
from typing import Any

from ._findings import MAX_MODELS, Findings, Output
from ._markup import Markup, counted, join, shown, tag


def answer(found: Findings) -> Markup:
    """The goal's own sentences, and the run that they name."""
    lead, *rest = str(found.answer or _without_a_goal(found)).splitlines() or [""]
    tiles = []
    if (best := found.best) and best.run is not None:
        results = {each.name: best.outputs[each.name] for each in found.outputs}
        tiles = [_tiles(found, "results", results), _tiles(found, "setting", best.run)]
        lead = re.sub(r"(, from run \d+): .*", r"\1.", lead)  # the tiles have the setting
    return join(
        tag("p.lead", lead),
        tiles,
        (tag("p", line) for line in rest),
        tag("h3", "How far to trust it"),
        tag("ul.trust", _trust(found)),
    )


def _tiles(found: Findings, style: str, values: dict[str, Any]) -> Markup:
    def tile(name: str) -> Markup:
        unit = tag("small", " ", found.units[name]) if name in found.units else None
        return tag("div", tag("dt", name), tag("dd", shown(values[name]) or "none", unit))

    return tag(f"dl.tiles.{style}", map(tile, values))


def _without_a_goal(found: Findings) -> str:
    if not len(found.values):
        return "There is no answer yet: no run has ended."
    if found.known.failed.all():
        return "There is no answer: every run failed."
    judged = {each.name: each.quality for each in found.outputs if each.quality}
    if not judged:
        return "There is no model: the results are too few, or do not vary."
    if len(judged) == 1:
        ((name, quality),) = judged.items()
        return f"The model of {name} is {quality.verdict}."
    poor = [name for name, quality in judged.items() if not quality.usable]
    if len(poor) in (0, len(judged)):
        return f"{'No' if poor else 'Every'} model is fit for use."
    good = [name for name in judged if name not in poor]
    return f"The models are fit for use for {', '.join(good)}, but not for {', '.join(poor)}."


def grade(output: Output) -> str:
    """The class that colours an output's verdict."""
    if output.quality is None:
        return "plain"
    return "good" if output.quality.usable else "poor"


def _trust(found: Findings) -> Iterator[Markup]:
    runs = len(found.values)
    if (best := found.best) and best.run is not None and best.row is not None:
        text = "This run was made, so its results are no prediction. "
        if best.noisy:
            text = "The results are noisy, so this rests on the model. Repeat the run to check it."
        elif later := runs - 1 - best.row:
            text += f"A better setting may exist, though the {counted(later, 'run')} after it"
            text += " found none."
        else:
            text += "It was the very last run, so more runs may well find a better one."
        yield tag("li.plain", text)
    for output in found.outputs:
        yield tag(f"li.{grade(output)}", tag("b", output.name), ": ", output.quality or output.lack)
    if (more := len(found.known.outputs) - MAX_MODELS) > 0:
        text = f"A report models {MAX_MODELS} outputs, and leaves {more} to the table of runs."
        yield tag("li.plain", text)
    if failed := int(found.failed.sum()):
        link = tag("a", f"{failed:,} of {counted(runs, 'run')} failed", href="#failures")
        known = " The models predict there as if the simulator worked." * (failed < runs)
        yield tag("li.poor", link, ".", known)
    if outside := int((~found.inside).sum()):
        text = f"Outside the space: {counted(outside, 'run')}, which only inform the models."
        yield tag("li.plain", text)
    if pending := len(found.known.pending):
        yield tag("li.plain", f"Still without a result: {counted(pending, 'run')}.")
