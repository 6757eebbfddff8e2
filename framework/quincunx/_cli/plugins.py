"""``quincunx plugins``."""

from __future__ import annotations

import argparse
import inspect

from .._registry import KINDS, registry
from .common import Action


def command(parser: argparse.ArgumentParser) -> Action:
    """List every installed part, and any plugin that failed to load."""
    return _run


def summary(part: object) -> str:
    """The first line of a part's docstring."""
    return (inspect.getdoc(part) or "").partition("\n")[0]


def _run(arguments: argparse.Namespace) -> None:
    for kind in KINDS:
        parts = getattr(registry, kind)
        rows = [
            (name, f"{(by := parts.plugin(name)).name} ({by.package} {by.version})", summary(part))
            for name, part in parts.items()
        ]
        if rows and kind != "types":
            widths = [max(len(row[at]) for row in rows) for at in range(2)]
            print(kind)
            for name, source, line in rows:
                print(f"  {name:{widths[0]}}  {source:{widths[1]}}  {line}")
    if registry.problems:
        print("problems", *registry.problems, sep="\n  ")
