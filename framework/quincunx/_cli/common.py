"""Conventions that every command keeps."""

from __future__ import annotations

import argparse
import os
import secrets
import sys
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

from .._data.design import Design
from .._data.space import Space
from .._files.designs import write_design, write_to
from .._files.formats import format_to_write, names_a_format
from .._files.text import check_writable
from .._registry.discovery import registry

# What a command returns: it does the work, and may return an exit status.
Action: TypeAlias = Callable[[argparse.Namespace], int | None]


def say(text: str) -> None:
    """Tell the user something, away from the data on standard output."""
    print(text, file=sys.stderr)


class _TableOutput(argparse.Action):
    """Refuses a format that cannot be written as the option is parsed, so before any work."""

    def __call__(self, parser: Any, namespace: Any, path: Any, option: Any = None) -> None:
        format_to_write(path)
        setattr(namespace, self.dest, path)


class SavedOutput(argparse.Action):
    """Refuses to save a model or a search under a name that promises another format."""

    def __call__(self, parser: Any, namespace: Any, path: Any, option: Any = None) -> None:
        # A saved file is a zip archive of NumPy arrays, so those two suffixes are true of it.
        if names_a_format(path) and not path.lower().endswith((".qx", ".zip", ".npz")):
            raise ValueError(f"{path}: {option} writes Quincunx's own format; end the name in .qx")
        setattr(namespace, self.dest, path)


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add ``-o``, for a table."""
    parser.add_argument(
        "-o",
        "--output",
        action=_TableOutput,
        metavar="FILE",
        help="a .csv, .tsv, .xlsx, .json, .jsonl or .parquet file, or one in a plugin's format "
        "(default: standard output)",
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add ``--seed``. One is always drawn, so that any result can be repeated."""
    parser.add_argument(
        "--seed",
        type=int,
        default=secrets.randbelow(10**9),
        help="makes the result repeatable (default: a new one, which is reported)",
    )


def add_table(parser: argparse.ArgumentParser, name: str = "RUNS") -> None:
    """Add the arguments `space` and `table`."""
    parser.add_argument("space", metavar="SPACE.toml", help="the factors")
    parser.add_argument("table", metavar=name, help="a table with a column for each factor")


def add_tables(parser: argparse.ArgumentParser) -> None:
    """Add the arguments `space` and `tables`, for `read_tables`."""
    parser.add_argument("space", metavar="SPACE.toml", help="the factors")
    parser.add_argument(
        "tables", nargs="+", metavar="RESULTS", help="tables with a column for each factor"
    )


def check_output(path: str | None, *inputs: str) -> None:
    """Refuse, before any long work, an output that cannot be written or is one of the inputs."""
    if path is None:
        return
    existing = filter(os.path.exists, inputs)
    if os.path.exists(path) and any(os.path.samefile(path, each) for each in existing):
        raise ValueError(f"{path} is an input, and would be overwritten; name another output")
    check_writable(path)


def writer(
    path: str | None, *inputs: str, rows: int = 0
) -> Callable[[Design, Mapping[str, Any]], None]:
    """Check an output, and give the function that writes a design and further columns to it."""
    if path is None or path == "-":
        return partial(write_to, sys.stdout.buffer, None)
    check_output(path, *inputs)
    format_to_write(path, rows)
    return lambda design, columns: write_design(design, path, columns)


class PluginFlags:
    """The flags that plugins add to a command, through the hook ``quincunx_flags``."""

    def __init__(self, parser: argparse.ArgumentParser, command: str) -> None:
        self._readers: list[Callable[[argparse.Namespace, Space], Any]] = []
        own = len(parser._actions)
        for plugin, add_flags in registry._flags(command):
            try:
                reader = add_flags(parser.add_argument_group(f"from the plugin {plugin.name}"))
            except Exception as error:  # such as a flag that is taken; the command must still work
                warnings.warn(f"the plugin {plugin} could not add its flags: {error}", stacklevel=1)
            else:
                self._readers += [reader] if callable(reader) else []
        self._defaults = {action.dest: action.default for action in parser._actions[own:]}

    def given(self, arguments: argparse.Namespace) -> dict[str, Any]:
        """The values of those that the user gave."""
        values = {name: getattr(arguments, name, each) for name, each in self._defaults.items()}
        return {name: value for name, value in values.items() if value != self._defaults[name]}

    def read(self, arguments: argparse.Namespace, space: Space) -> list[Any]:
        """What each plugin makes of its flags, where that is not None."""
        answers = (reader(arguments, space) for reader in self._readers)
        return [answer for answer in answers if answer is not None]


def add_option(parser: Any, of: str) -> None:
    """Add ``--option NAME=VALUE``, for what has no flag of its own."""
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"any other option of the {of}; may be repeated",
    )
