"""Put a run's values in place of the marks in a template, or in a program's arguments."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from .._base.arguments import unknown

_DOUBLE = r"\{\{(?P<double>[^{}\r\n]+)\}\}"
IN_TEMPLATES = re.compile(_DOUBLE)
IN_ARGUMENTS = re.compile(_DOUBLE + r"|\{(?P<single>[^{}]+)\}")
_NAME = re.compile(r"[^\W\d][\w .-]*")  # so {{1, 2}} and {{"a": 1}} are the file's own braces
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?(\d*)")
# The marks of UTF-32 come first, since one of them starts as one of UTF-16 does.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def decoded(data: bytes) -> tuple[str, str]:
    """A file's text, and an encoding that turns it into the very same bytes again."""
    marked = [name for name in _WIDE if data.startswith(codecs.encode("\ufeff", name))]
    for encoding in (*marked, "utf-8"):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding), encoding
    return data.decode("latin-1"), "latin-1"


def _parts(mark: re.Match[str], names: Collection[str]) -> tuple[str, str]:
    """A mark's name and its format. A factor's name may itself hold a colon."""
    inside = mark["double"]
    if inside is None:
        return mark["single"], ""
    if inside.strip() in names or ":" not in inside:
        return inside.strip(), ""
    name, _, form = inside.rpartition(":")
    return name.strip(), form.rstrip()


def has_marks(text: str, marks: re.Pattern[str], names: Collection[str]) -> bool:
    """Whether some mark names one of these."""
    return any(_parts(mark, names)[0] in names for mark in marks.finditer(text))


def faults(text: str, marks: re.Pattern[str], names: Collection[str]) -> Iterator[tuple[int, str]]:
    """The line of each mark that no run could fill, and what is wrong with it."""
    for mark in marks.finditer(text):
        name, form = _parts(mark, names)
        if name in names:
            if any(_fits(sample, form) for sample in (1.0, 1, "a")):
                continue
            fault = f"{mark[0]} has no valid format; write one as Python does, such as 10.3e"
        elif mark["double"] is None:
            # Single braces are common in awk and Python, so only a likely slip is refused.
            if "did you mean" not in (fault := unknown("factor", name, names)):
                continue
        elif _NAME.fullmatch(name):
            fault = f"{unknown('factor', name, names)} (if it is no mark, write {{ {{ for {{{{)"
        else:
            continue
        yield text.count("\n", 0, mark.start()) + 1, fault


def _fits(sample: object, form: str) -> bool:
    try:
        format(sample, form)
    except ValueError:
        return False
    return True


def filled(text: str, marks: re.Pattern[str], run: Mapping[str, Any]) -> str:
    """The text with the run's values. It takes one pass, so a label is never read as a mark."""

    def value(mark: re.Match[str]) -> str:
        name, form = _parts(mark, run)
        return _written(run[name], form, mark[0]) if name in run else mark[0]

    return marks.sub(value, text)


def _written(value: Any, form: str, mark: str) -> str:
    width = int(found[1] or 0) if (found := _WIDTH.match(form)) else 0
    if value is None:  # a factor that does not apply to this run
        return " " * width
    if not form:
        return str(value)
    if form.endswith("d") and isinstance(value, float) and value.is_integer():
        value = int(value)
    elif form.endswith("s") or (isinstance(value, bool) and not form[-1].isalpha()):
        value = str(value)
    try:
        text = "nan".rjust(width) if value != value else format(value, form)
    except ValueError:
        raise ValueError(f"{mark} cannot show {value!r}; give it another format") from None
    if len(text) > width > 0:
        # It would push the later fields aside, and the program would read other numbers.
        raise ValueError(
            f"{mark} has room for {width} characters, but {text!r} has {len(text)}; "
            "give it a larger width or fewer digits"
        )
    return text
