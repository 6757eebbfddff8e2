"""The flags of ``quincunx suggest`` that set one of these goals."""

import argparse
from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import parse_limits


def suggest_flags(parser: Any) -> Callable[[argparse.Namespace, qx.Space], qx.Goal | None]:
    """Add ``--minimize``, ``--maximize``, ``--subject-to``, ``--probability`` and ``--learn``."""
    # Each is a list, so that a second --minimize is refused, and does not replace the first.
    for flag, value, meaning in (
        ("--minimize", "NAME", "find the least value of this output"),
        ("--maximize", "NAME", "find its greatest value"),
        ("--subject-to", "LIMIT", 'for those two, such as "lift>=0.5"; may be repeated'),
        ("--probability", "LIMIT", 'find the chance of, say, "margin<=0"; may be repeated'),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=value, help=meaning)
    parser.add_argument("--learn", action="store_true", help="make the models most accurate")
    return _goal


def _goal(arguments: argparse.Namespace, space: qx.Space) -> qx.Goal | None:
    goals, limits = qx.registry.parts("goals"), parse_limits(arguments.subject_to) or None
    chosen: list[qx.Goal] = [
        goals[name](output, subject_to=limits)
        for name in ("minimize", "maximize")
        for output in getattr(arguments, name)
    ]
    if limits and not chosen:
        raise ValueError("--subject-to needs --minimize or --maximize")
    if arguments.probability:
        chosen.append(goals["probability"](parse_limits(arguments.probability)))
    if arguments.learn:
        chosen.append(goals["learn"]())
    if len(chosen) > 1:
        raise ValueError(
            "these flags set several goals; give one, and limit other outputs with --subject-to"
        )
    return next(iter(chosen), None)
