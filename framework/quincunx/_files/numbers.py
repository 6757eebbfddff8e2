"""Numbers in a table's cells, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal

import numpy as np

from .._base.arguments import Floats

_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "D": "e", "d": "e", "\u200b": None, '"': None}
    | dict.fromkeys("'\u2019", " ")
)
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([ {group}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_MISSING = re.compile(
    r"|[-.?\u2013\u2014]+|n\.?/?a\.?|[-+]?(nan|inf|infinity)|null|none|failed|<na>|#[a-z/0]+[!?]?",
    re.I,
)


def plain(cell: str, mark: str) -> str | None:
    """A cell as Python would write its number, or None if it holds none."""
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip()
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return text.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", ".")


def parse(cells: list[str], mark: str) -> Floats:
    """The cells' numbers, with `mark` before the decimals. NaN where a cell holds none."""
    # Of these characters alone, float() reads just what `plain` does, and much faster.
    simple = f"-+{mark}0123456789eE "
    if not "".join(cells).encode(errors="replace").translate(None, simple.encode()):
        with suppress(ValueError):
            pointed = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            return np.fromiter(map(float, pointed), np.float64, len(cells))

    def number(cell: str) -> float:
        try:
            if not cell.strip(simple):
                return float(cell.replace(",", "."))
        except ValueError:
            pass
        return float(plain(cell, mark) or "nan")

    return np.fromiter(map(number, cells), np.float64, len(cells))


def rounds_to(number: float, cell: str, mark: str) -> bool:
    """Whether `number`, shown with as many digits as the cell has, reads like the cell."""
    shown = Decimal(plain(cell, mark) or "nan")
    last = shown.as_tuple().exponent
    return isinstance(last, int) and abs(Decimal(number) - shown) <= Decimal("0.51").scaleb(last)


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the ways to write that there is no result."""
    return bool(_MISSING.fullmatch(cell.strip()))
