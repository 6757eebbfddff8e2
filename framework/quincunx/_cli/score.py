"""``quincunx score``."""

from __future__ import annotations

import argparse

from .._files.designs import read_design
from .._files.spaces import read_space
from .._parts.lookup import as_criterion
from .._registry import defaults
from .._search.score import score
from .common import Action, add_table


def command(parser: argparse.ArgumentParser) -> Action:
    """Score the runs in a table; lower is better.

    examples:
      quincunx score space.toml runs.csv
      quincunx score space.toml runs.csv --criterion cd2 --criterion "maximin(k=30)"
    """
    add_table(parser)
    parser.add_argument(
        "--criterion",
        action="append",
        help=f"may be repeated, for a line each (default: {defaults.CRITERION})",
    )
    return _run


def _run(arguments: argparse.Namespace) -> None:
    criteria = {text: as_criterion(text) for text in arguments.criterion or [defaults.CRITERION]}
    design = read_design(arguments.table, read_space(arguments.space))
    scores = {text: score(design, criterion) for text, criterion in criteria.items()}
    for text, value in scores.items():
        print(f"{text}\t{value:.15g}")
