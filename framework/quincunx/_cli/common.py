"""Conventions that every command keeps."""

from __future__ import annotations

import argparse
import os
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any, TypeAlias

from .._blend import Sliced
from .._files.text import replacing
from .._registry import registry
from .expressions import parse_part

Action: TypeAlias = Callable[[argparse.Namespace], int | None]


def say(text: str) -> None:
    """Tell the user something, away from the data on standard output."""
    print(text, file=sys.stderr)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="where to write (default: standard output)"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=int,
        default=secrets.randbelow(10**9),
        help="makes the result repeatable (default: a new one, which is reported)",
    )


@contextmanager
def output(path: str | None, *inputs: str) -> Iterator[IO[bytes]]:
    """Where data goes. Enter it before long work, so that a bad path is refused at once."""
    if path is None or path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if os.path.exists(path) and any(os.path.samefile(path, each) for each in inputs):
        raise ValueError(f"{path} is an input, and would be overwritten; name another output")
    with replacing(path) as file:
        yield file


def criterion_from(text: str) -> Any:
    """The criterion that the user wrote."""
    return parse_part(text, registry.criteria, {"Sliced": Sliced, "sliced": Sliced})
