"""``quincunx plot``."""

from __future__ import annotations

import argparse
import os

from .. import plot
from .._files.designs import read_design
from .._files.spaces import read_space
from .._files.store import load
from .._files.text import replacing
from .common import Action, add_table, check_output
from .models import add_model, add_response, fitted, saved_model


def command(parser: argparse.ArgumentParser) -> Action:
    """Draw a design, a model or a target region, into a .png, .svg or .pdf file.

    examples:
      quincunx plot pairs space.toml runs.csv --by alloy -o runs.png
      quincunx plot distances space.toml maxpro.csv random.csv -o distances.png
      quincunx plot loo space.toml results.csv -o fit.png
      quincunx plot cross model.qx -o levels.png
      quincunx plot region search.qx -o region.png
    """
    kinds = parser.add_subparsers(dest="kind", required=True)
    pairs = kinds.add_parser("pairs", help="the runs, for each pair of factors")
    add_table(pairs)
    pairs.add_argument("--by", metavar="FACTOR", help="mark the runs by its levels")
    distances = kinds.add_parser("distances", help="least distance by size of projection")
    distances.add_argument("space", metavar="SPACE.toml")
    distances.add_argument("tables", nargs="+", metavar="RUNS")
    loo = kinds.add_parser("loo", help="leave-one-out predictions against the results")
    add_table(loo, "RESULTS")
    add_response(loo)
    add_model(loo)
    kinds.add_parser("cross", help="correlations between levels").add_argument(
        "saved", metavar="MODEL.qx"
    )
    kinds.add_parser("region", help="a target region and its runs").add_argument(
        "saved", metavar="SEARCH.qx"
    )
    for kind in kinds.choices.values():
        kind.add_argument("-o", "--output", required=True, metavar="FILE")
    return _run


def _run(arguments: argparse.Namespace) -> None:
    ending = os.path.splitext(arguments.output)[1].lower()
    if ending not in (".png", ".svg", ".pdf"):
        raise ValueError(f"{arguments.output} must end in .png, .svg or .pdf")
    given = vars(arguments)
    check_output(
        arguments.output, *(given[key] for key in given.keys() & {"space", "table", "saved"})
    )
    with replacing(arguments.output) as file:
        if arguments.kind == "pairs":
            figure = plot.pairs(
                read_design(arguments.table, read_space(arguments.space)), arguments.by
            )
        elif arguments.kind == "distances":
            space = read_space(arguments.space)
            figure = plot.distances({path: read_design(path, space) for path in arguments.tables})
        elif arguments.kind == "loo":
            model, design, name, y = fitted(arguments)
            figure = plot.leave_one_out(model, design, y, name)
        elif arguments.kind == "cross":
            figure = plot.cross_correlations(saved_model(arguments.saved))
        else:
            figure = plot.target_region(load(arguments.saved))
        figure.savefig(file, format=ending[1:], dpi=130)
