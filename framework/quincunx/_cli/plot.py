"""``quincunx plot``."""

from __future__ import annotations

import argparse
import os
from typing import Any

import numpy as np

from .. import plot
from .._files.designs import read_design
from .._files.spaces import read_space
from .._files.store import load
from .._files.text import replacing
from .._models.fit import Models, fit
from .._parts.expressions import parse_option
from .._parts.options import construct
from .._registry.discovery import registry
from .common import Action, add_option, add_table, add_tables, check_output
from .models import add_model, add_response, results
from .plugins import summary


def command(parser: argparse.ArgumentParser) -> Action:
    """Draw a design, a fit or a plugin's plot, into a .png, .svg or .pdf file.

    examples:
      quincunx plot pairs space.toml runs.csv --by alloy -o runs.png
      quincunx plot distances space.toml maxpro.csv random.csv -o distances.png
      quincunx plot loo space.toml results.csv -o fit.png
      quincunx plot cross model.qx -o levels.png
      quincunx plot region search.qx -o region.png
      quincunx plot progress study.qx -o progress.png
    """
    kinds = parser.add_subparsers(dest="kind", required=True)
    pairs = kinds.add_parser("pairs", help="the runs, for each pair of factors")
    add_table(pairs)
    pairs.add_argument("--by", metavar="FACTOR", help="mark the runs by its levels")
    distances = kinds.add_parser("distances", help="least distance by size of projection")
    distances.add_argument("space", metavar="SPACE.toml")
    distances.add_argument("tables", nargs="+", metavar="RUNS")
    loo = kinds.add_parser("loo", help="leave-one-out predictions against the results")
    add_tables(loo)
    add_response(loo)
    add_model(loo)
    for name, draw in registry.plots.items():
        if name not in kinds.choices:
            kind = kinds.add_parser(name, help=summary(draw).replace("%", "%%"))
            kind.add_argument("saved", metavar="SAVED.qx", help="a saved model or study")
            add_response(kind)
            add_option(kind, "plot")
    for kind in kinds.choices.values():
        kind.add_argument("-o", "--output", required=True, metavar="FILE")
    return _run


def _run(arguments: argparse.Namespace) -> None:
    ending = os.path.splitext(arguments.output)[1].lower()
    if ending not in (".png", ".svg", ".pdf"):
        raise ValueError(f"{arguments.output} must end in .png, .svg or .pdf")
    given = vars(arguments)
    inputs = [given[key] for key in given.keys() & {"space", "table", "saved"}]
    check_output(arguments.output, *inputs, *given.get("tables", ()))
    with replacing(arguments.output) as file:
        if arguments.kind == "pairs":
            figure = plot.pairs(
                read_design(arguments.table, read_space(arguments.space)), arguments.by
            )
        elif arguments.kind == "distances":
            space = read_space(arguments.space)
            figure = plot.distances({path: read_design(path, space) for path in arguments.tables})
        elif arguments.kind == "loo":
            figure = _leave_one_out(arguments)
        else:
            draw, options = (
                registry.plots[arguments.kind],
                dict(map(parse_option, arguments.option)),
            )
            subject = _chosen(load(arguments.saved), arguments.response, arguments.saved)
            figure = construct(arguments.kind, draw, subject, options=options)
        figure.savefig(file, format=ending[1:], dpi=130)


def _leave_one_out(arguments: argparse.Namespace) -> Any:
    design, responses = results(arguments)
    name = _only(list(responses), ", ".join(arguments.tables))
    good = ~np.isnan(responses[name])
    runs, y = design.take(good), responses[name][good]
    return plot.leave_one_out(fit(runs, y, arguments.model), runs, y, name)


def _chosen(saved: Any, responses: list[str], path: str) -> Any:
    """Of several outputs' models, the one that was asked for."""
    if isinstance(saved, Models):
        return saved[_only(responses or list(saved), path)]
    return saved


def _only(names: list[str], path: str) -> str:
    if len(names) != 1:
        raise ValueError(f"{path} has the responses {', '.join(names)}; name one with --response")
    return names[0]
