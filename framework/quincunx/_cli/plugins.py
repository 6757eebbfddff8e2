"""``quincunx plugins``."""

from __future__ import annotations

import argparse
import inspect
import itertools
from typing import Any

from .._builtin.pair_criteria import PairProduct
from .._parts.context import Context
from .._parts.lookup import as_criterion, as_neighborhood
from .._registry.discovery import registry
from .._search.optimize import optimize
from .common import Action


def command(parser: argparse.ArgumentParser) -> Action:
    """List every installed part and any plugin that failed to load, or check them.

    examples:
      quincunx plugins
      quincunx plugins --check my-plugin
    """
    parser.add_argument("plugin", nargs="?", help="just this plugin, or package")
    parser.add_argument("--check", action="store_true", help="run the conformance checks")
    return lambda arguments: (_check if arguments.check else _list)(arguments.plugin)


def summary(part: object) -> str:
    """The first line of a part's docstring."""
    return (inspect.getdoc(part) or "").partition("\n")[0]


def _compiled_or_python(kind: str, name: str) -> str:
    """Whether a part of the search loop is compiled, found by starting it."""
    from ..testing._examples import every_design, own_designs

    if kind not in ("criteria", "neighborhoods", "optimizers"):
        return ""
    for design in every_design() if kind == "neighborhoods" else own_designs():
        try:
            if kind == "optimizers":
                compiled = optimize(design, PairProduct(lambda a, b: a + b), name, moves=1).compiled
            else:
                context = Context(design, list(design.unit.T))
                part: Any = (as_criterion if kind == "criteria" else as_neighborhood)(name)
                context.start(part)
                compiled = not context._interpreted
        except ValueError:  # it refuses this design
            continue
        except Exception:
            return "broken"
        return "compiled" if compiled else "Python"
    return "?"


def _list(plugin: str | None) -> None:
    for kind in registry.kinds:
        rows: list[tuple[str, str, str, str]] = []
        for name, by, part in registry.parts(kind).claims():
            # Several plugins may offer one part. The one that defines it comes first.
            listed = any(row[0] == name for row in rows)
            if kind != "types" and plugin in (None, by.name, by.package) and not listed:
                source = f"{by.name} ({by.package} {by.version})"
                rows.append((name, source, _compiled_or_python(kind, name), summary(part)))
        if rows:
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            print(kind.replace("_", "-"))
            for row in rows:
                cells = (
                    cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width
                )
                print(" ", "  ".join(cells).rstrip())
    if registry.problems:
        print("problems", *registry.problems, sep="\n  ")


def _check(plugin: str | None) -> int:
    from ..testing import ConformanceError, checks

    failed = plugin is None and bool(registry.problems)
    for subject, its_checks in itertools.groupby(checks(plugin), lambda check: check.subject):
        line = f"ok       {subject}"
        try:
            for check in its_checks:
                check()
        except ConformanceError as error:
            line, failed = f"FAILED   {error}", True
        except Exception as error:
            if isinstance(error, ImportError) and "from the extra" in str(error):
                line = f"skipped  {subject}: {error}"
            else:
                line, failed = f"FAILED   {subject}: {type(error).__name__}: {error}", True
        print(line, flush=True)
    return int(failed)
