"""``quincunx report``."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import quincunx as qx
from quincunx.toolkit import match_runs, read_tables
from quincunx_plugins import goals

from ._write import check_path, write_report


def command(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Write one HTML file with the answer, the models and a profiler, from any results.

    With no goal in the flags or in the file, the answer is how good the models are.

    examples:
      quincunx report space.toml results.csv -o report.html
      quincunx report space.toml old.csv new.csv --minimize drag --subject-to "lift>=0.5"
    """
    add = parser.add_argument
    add("space", metavar="SPACE.toml", help="the factors, or a study file")
    add("tables", nargs="+", metavar="RESULTS", help="tables with a column for each factor")
    add("-o", "--output", default="report.html", metavar="FILE", help="default: %(default)s")
    add("--title", help="default: the name of the space file")
    add("--response", action="append", metavar="NAME", help="an output; may be repeated")
    add("--model", help='what to fit: a name, or "name(option=value)"')
    group = parser.add_argument_group("the goal, if there is one")
    group.add_argument("--goal", help='any installed goal, as "name(option=value)"')
    return partial(_run, goals.quincunx_flags()["suggest"](group))


def _run(read_goal: Callable[..., Any], arguments: argparse.Namespace) -> None:
    check_path(arguments.output)
    file = qx.read_study(arguments.space)
    space = file.space
    goal = read_goal(arguments, space)
    if goal and arguments.goal:
        raise ValueError("these flags set several goals; give those of one")
    options: dict[str, Any] = {"initial": 0, "surrogate": arguments.model, "rng": 0}
    if goal := goal or arguments.goal:
        study = qx.Study(space, goal, **options)
    else:
        study = file.study(budget=file.budget or 3, **options)
    names = arguments.response and [*study.goal.outputs, *arguments.response]
    results, errors = read_tables(arguments.tables, space, names, outside=True), {}
    results.tell(study)
    if results.errors:  # the study's rows leave out the pending runs
        rows = match_runs(space, np.asarray(results.runs), study.knowledge.values, near=0)
        errors = {int(rows[at]): text for at, text in results.errors.items() if rows[at] >= 0}
    title = arguments.title or Path(arguments.space).stem
    write_report(study, arguments.output, title=title, errors=errors, units=file.units)
    print(f"The report is {arguments.output}", file=sys.stderr)
