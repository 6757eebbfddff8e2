"""The flag of ``quincunx design`` for layers."""

import argparse
from typing import Any


def design_flags(parser: Any) -> None:
    """Add ``--layers``."""
    parser.add_argument(
        "--layers",
        type=_whole_numbers,
        metavar="S1,S2",
        help="for gslhd: how many slices of each layer make one of the next, smallest first",
    )


def _whole_numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.replace(",", " ").split()))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write whole numbers as 2,3, not {text!r}") from None
