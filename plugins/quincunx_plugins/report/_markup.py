"""Build HTML and SVG so that text is always escaped, unless it was built here."""

import json
import math
from collections.abc import Iterable
from html import escape
from typing import Any


class Markup(str):
    """Text that is HTML already. Any operation on it gives plain text, which is escaped again."""


def join(*children: Any) -> Markup:
    """Text, markup and lists of them, one after another. None and False are left out."""
    parts: list[str] = []
    for child in children:
        if isinstance(child, Markup):
            parts.append(child)
        elif isinstance(child, Iterable) and not isinstance(child, str):
            parts.append(join(*child))
        elif child is not None and child is not False:
            parts.append(escape(str(child)))
    return Markup("".join(parts))


def tag(name: str, /, *children: Any, **attributes: Any) -> Markup:
    """An element. ``tag("p.note")`` has the class "note", and ``aria_label`` is aria-label."""
    name, *classes = name.split(".")
    given = {"class": " ".join(classes).strip() or None} | attributes
    listed = "".join(
        f' {key.replace("_", "-")}="{escape(str(value))}"'
        for key, value in given.items()
        if value is not None
    )
    end = "" if name in ("meta", "input") else f"{join(*children)}</{name}>"
    return Markup(f"<{name}{listed}>{end}")


def as_json(data: Any) -> Markup:
    """JSON for a script element, in which no text can end the element or open a comment."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def shown(value: Any, digits: int = 6) -> str:
    """A label as it is, or a number to some digits; nothing for NaN."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.{digits}g}"
    return "" if value is None else str(value)


def counted(count: int, noun: str) -> str:
    """Such as "1 run" and "1,200 runs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
