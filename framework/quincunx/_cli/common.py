"""Conventions that every command keeps."""

from __future__ import annotations

import argparse
import os
import secrets
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

from .._blend import Sliced
from .._design import Design
from .._extras import require
from .._files.designs import write_design, write_to
from .._files.text import check_writable
from .._files.workbook import is_workbook
from .._registry import registry
from .expressions import parse_part

Action: TypeAlias = Callable[[argparse.Namespace], int | None]


def say(text: str) -> None:
    """Tell the user something, away from the data on standard output."""
    print(text, file=sys.stderr)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a CSV or .xlsx file (default: standard output)"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=int,
        default=secrets.randbelow(10**9),
        help="makes the result repeatable (default: a new one, which is reported)",
    )


def add_table(parser: argparse.ArgumentParser, name: str = "RUNS") -> None:
    parser.add_argument("space", metavar="SPACE.toml", help="the factors")
    parser.add_argument("table", metavar=name, help="a table with a column for each factor")


def check_output(path: str | None, *inputs: str) -> None:
    """Refuse, before any long work, an output that cannot be written or is one of the inputs."""
    if path is None:
        return
    existing = filter(os.path.exists, inputs)
    if os.path.exists(path) and any(os.path.samefile(path, each) for each in existing):
        raise ValueError(f"{path} is an input, and would be overwritten; name another output")
    check_writable(path)


def writer(path: str | None, *inputs: str) -> Callable[[Design, Mapping[str, Any]], None]:
    """Check an output, and give the function that writes a design and further columns to it."""
    if path is None or path == "-":
        return partial(write_to, sys.stdout.buffer, None)
    check_output(path, *inputs)
    if is_workbook(path):
        require("openpyxl", "xlsx")
    return lambda design, columns: write_design(design, path, columns)


def criterion_from(text: str) -> Any:
    """The criterion that the user wrote."""
    return parse_part(text, registry.criteria, {"Sliced": Sliced, "sliced": Sliced})
