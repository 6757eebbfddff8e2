"""The sections that list the runs and the failures."""

import re
from pathlib import Path
from urllib.parse import quote

import numpy as np

import quincunx as qx

from ._findings import Findings
from ._markup import Markup, counted, join, shown, tag

_MAX_ROWS, _MAX_CELLS = 1000, 30_000
_MAX_CAUSES, _MAX_LISTED, _MAX_TEXT = 20, 30, 600
# Measurements, times and run numbers differ within one cause. An exit status is short, and counts.
_DETAIL = re.compile(r"\d+\.\d+(e[-+]?\d+)?|\d+e[-+]?\d+|\d{4,}")


def _log(found: Findings, row: int, text: str) -> Markup | str:
    """Text that links to a run's log, if it has one."""
    if row not in found.logs:
        return text
    path = Path(found.logs[row])
    # Quoting leaves no colon, so no name of a file can be read as a script or a site.
    link = path.as_uri() if path.is_absolute() else quote(path.as_posix(), errors="replace")
    return tag("a", text, href=link, title=path)


def runs(found: Findings) -> Markup | None:
    """A row for each run; the latest and the answer's, if there are very many."""
    count, outputs = len(found.values), found.known.outputs
    if not count:
        return None
    room = max(1, min(_MAX_ROWS, _MAX_CELLS // (len(found.space) + len(outputs))))
    best = found.best.row if found.best and found.best.run else None
    rows = sorted({*range(max(0, count - room), count), *([] if best is None else [best])})
    columns = [f.decode(found.values[rows, at]) for at, f in enumerate(found.space.values())]
    present = found.space.present(found.values[rows])
    columns = [
        np.where(has, each, np.array("", object))
        for has, each in zip(present.T, columns, strict=True)
    ]
    if derived := found.space.derived:
        listed = qx.Design.from_values(found.space.widened(found.values), found.values[rows])
        columns += [listed[name] for name in derived]
    columns += [y[rows] for y in outputs.values()]
    lines = []
    for row, *cells in zip(rows, *(column.tolist() for column in columns), strict=True):
        state = "answer" if row == best else "failed" if found.failed[row] else ""
        number = tag("th", _log(found, row, str(row + 1)), state and tag("small", " ", state))
        lines.append(tag(f"tr.{state}", number, (tag("td", shown(cell)) for cell in cells)))
    head = tag(
        "tr",
        (tag("th", name) for name in ("run", *map(found.label, [*found.space, *derived]))),
        (tag("th.output", found.label(name)) for name in outputs),
    )
    note = f"The latest {room:,} of {count:,} runs, and any that the answer names."
    table = tag("table", tag("thead", head), tag("tbody", lines))
    return join(count > room and tag("p.note", note), tag("div.scroll", table, tabindex=0))


def failures(found: Findings) -> Markup | None:
    """The failed runs by cause, the commonest first, with links to their logs."""
    causes: dict[str, tuple[str, list[int]]] = {}
    for row in np.flatnonzero(found.failed).tolist():
        lacking = [name for name, y in found.known.outputs.items() if np.isnan(y[row])]
        text = str(found.errors.get(row, "")).strip()[:_MAX_TEXT]
        text = text or f"The run gave no {' or '.join(lacking[:5]) or 'result'}."
        causes.setdefault(_DETAIL.sub("#", text.splitlines()[0]), (text, []))[1].append(row)
    ranked = sorted(causes.values(), key=lambda cause: -len(cause[1]))
    parts = []
    for text, rows in ranked[:_MAX_CAUSES]:
        links = [tag("span", _log(found, row, f"run {row + 1}")) for row in rows[:_MAX_LISTED]]
        more = len(rows) > _MAX_LISTED and f"and {len(rows) - _MAX_LISTED:,} more"
        title = tag("h3", counted(len(rows), "run"))
        parts.append(tag("div.cause", title, tag("pre", text), tag("p.links", links, more)))
    if rest := sum(len(rows) for _, rows in ranked[_MAX_CAUSES:]):
        parts.append(tag("p.note", f"Other causes: {counted(rest, 'run')}."))
    note = "Each cause is in the words of its first run." + " A link opens a log." * bool(
        found.logs
    )
    return join(tag("p.note", note), parts) if parts else None
