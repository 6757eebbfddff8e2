"""MaxPro's flags of ``quincunx design``."""

import argparse
from collections.abc import Callable
from typing import Any

import quincunx as qx


def design_flags(parser: Any) -> Callable[[argparse.Namespace, qx.Space], dict[str, Any]]:
    """Add ``--no-refine`` and ``--nominal``."""
    parser.add_argument(
        "--no-refine",
        dest="refine",
        action="store_const",
        const=False,
        help="keep MaxPro's levels at the centres of their Latin cells",
    )
    parser.add_argument(
        "--nominal", metavar="FILE", help="a table with your own levels for the nominal factors"
    )
    return _read_nominal


def _read_nominal(arguments: argparse.Namespace, space: qx.Space) -> dict[str, Any]:
    if arguments.nominal is None:
        return {}
    if not space.nominal:
        raise ValueError(f"--nominal is given, but {arguments.space} has no nominal factors")
    return {"nominal": qx.read_design(arguments.nominal, space.part(space.nominal))}
