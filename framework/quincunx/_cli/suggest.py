"""``quincunx suggest``."""

from __future__ import annotations

import argparse
import re
from typing import Any

from .._base.arguments import generator, whole_number
from .._files.designs import read_results, read_table, results_in
from .._files.spaces import read_space
from .._files.store import save
from .._registry.discovery import registry
from .._search.augment import augment
from .common import (
    Action,
    SavedOutput,
    add_output,
    add_seed,
    add_table,
    check_output,
    criterion_from,
    say,
    writer,
)
from .models import add_model, surrogate_from

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def command(parser: argparse.ArgumentParser) -> Action:
    """Choose the next runs: to fill the space, or to find where limits are met.

    Only the new runs are written. Rows with no result yet are kept away from.

    examples:
      quincunx suggest space.toml results.csv --runs 12 -o next.csv
      quincunx suggest space.toml results.csv --runs 4 --target "wear<=0.3" --target "life>=90"
    """
    add_table(parser, "RESULTS")
    parser.add_argument("-n", "--runs", type=int, default=1, help="how many; default: %(default)s")
    add_output(parser)
    add_seed(parser)
    parser.add_argument("--criterion", help="for filling the space; default: maxpro")
    target = parser.add_argument_group("toward a target region")
    target.add_argument(
        "--target",
        action="append",
        default=[],
        help='"NAME<=HIGH", "NAME>=LOW" or "LOW<=NAME<=HIGH"',
    )
    target.add_argument("--rule", help="default: u-function, if the model has standard errors")
    target.add_argument(
        "--save",
        action=SavedOutput,
        metavar="SEARCH.qx",
        help="keep the search, for quincunx plot region",
    )
    add_model(target)
    return _run


def _limits(texts: list[str]) -> dict[str, list[float | None]]:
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
    return limits


def _run(arguments: argparse.Namespace) -> None:
    space, n = read_space(arguments.space), whole_number("--runs", arguments.runs)
    rng, limits = (
        generator(whole_number("--seed", arguments.seed, least=0)),
        _limits(arguments.target),
    )
    if arguments.criterion if limits else arguments.rule or arguments.save:
        raise ValueError("--criterion is for filling the space; --rule and --save need --target")
    check_output(arguments.save, arguments.space, arguments.table)
    write = writer(arguments.output, arguments.space, arguments.table)
    if limits:
        design, outputs = read_results(arguments.table, space, list(limits))
        options = {"surrogate": surrogate_from(arguments), "rule": arguments.rule, "rng": rng}
        search: Any = registry.types["target-region"](
            space, limits, budget=max(3, len(design) + n), initial=len(design), **options
        )
        search.tell(design, outputs)
        new = search.ask(n)
        say(repr(search).strip("<>"))
        if arguments.save:
            save(search, arguments.save)
    else:
        # Of a workbook's sheets, the one with results holds the runs that were made.
        design, _ = results_in(read_table(arguments.table, space, None), space, [])
        criterion = criterion_from(arguments.criterion or "maxpro")
        new = augment(design, n, criterion, rng=rng).take(slice(len(design), None))
    write(new, {})
    say(f"{len(new)} new runs after {len(design)}, seed {arguments.seed}")
