"""The flags of ``quincunx suggest`` that aim at a target region."""

import argparse
import re
from collections.abc import Callable
from typing import Any

import quincunx as qx

from ._search import TargetRegion

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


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
    if not (limits := _limits(arguments.target)):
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


def _limits(texts: list[str]) -> dict[str, tuple[float | None, float | None]]:
    limits: dict[str, list[float | None]] = {}
    for text in texts:
        found = re.fullmatch(
            rf"\s*(?:({_NUMBER})\s*<=?\s*(?=.*<))?([^<>]+?)\s*([<>])=?\s*({_NUMBER})\s*", text
        )
        if not found:
            raise ValueError(f'cannot read --target {text!r}; write it in quotes, as "wear<=0.3"')
        pair = limits.setdefault(found[2], [None, None])
        pair[found[3] == "<"] = float(found[4])
        if found[1]:
            pair[0] = float(found[1])
    return {name: (low, high) for name, (low, high) in limits.items()}
