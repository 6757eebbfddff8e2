"""The flags of ``quincunx suggest`` that aim at a target region."""

import argparse
from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import parse_limits

from ._search import TargetRegion


def suggest_flags(parser: Any) -> Callable[[argparse.Namespace, qx.Space], TargetRegion | None]:
    """Add ``--target`` and ``--rule``."""
    parser.add_argument(
        "--target",
        action="append",
        default=[],
        help='find where limits are met: "NAME<=HIGH", "NAME>=LOW" or "LOW<=NAME<=HIGH"',
    )
    parser.add_argument("--rule", help="default: u-function, if the model has standard errors")
    return _search


def _search(arguments: argparse.Namespace, space: qx.Space) -> TargetRegion | None:
    if not (limits := parse_limits(arguments.target)):
        if arguments.rule:
            raise ValueError("--rule and --save need --target")
        return None
    design, outputs = qx.read_results(arguments.table, space, list(limits))
    search = TargetRegion(
        space,
        limits,
        budget=max(3, len(design) + arguments.runs),
        initial=len(design),
        surrogate=arguments.model,
        rule=arguments.rule,
        rng=arguments.seed,
    )
    search.tell(design, outputs)
    return search
