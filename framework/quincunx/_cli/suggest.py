"""``quincunx suggest``."""

from __future__ import annotations

import argparse
from functools import partial

from .._base.arguments import generator, whole_number
from .._files.designs import read_table, results_in
from .._files.spaces import read_space
from .._files.store import save
from .._registry import defaults
from .._search.augment import augment
from .common import (
    Action,
    PluginFlags,
    SavedOutput,
    add_output,
    add_seed,
    add_table,
    check_output,
    say,
    writer,
)
from .models import add_model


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
    parser.add_argument("--criterion", help=f"for filling the space; default: {defaults.CRITERION}")
    search = parser.add_argument_group("toward a goal, which a plugin's flags set")
    search.add_argument(
        "--save", action=SavedOutput, metavar="SEARCH.qx", help="keep the search, to plot it"
    )
    add_model(search)
    return partial(_run, PluginFlags(parser, "suggest"))


def _run(flags: PluginFlags, arguments: argparse.Namespace) -> None:
    space, n = read_space(arguments.space), whole_number("--runs", arguments.runs)
    rng = generator(whole_number("--seed", arguments.seed, least=0))
    check_output(arguments.save, arguments.space, arguments.table)
    write = writer(arguments.output, arguments.space, arguments.table)
    searches = flags.read(arguments, space)
    if len(searches) > 1:
        raise ValueError("the flags of several plugins each set a goal; give those of one")
    if arguments.criterion if searches else arguments.save:
        raise ValueError("--criterion is for filling the space, and --save for a goal's search")
    if searches:
        (search,) = searches
        made, new = search.runs, search.ask(n)
        say(repr(search).strip("<>"))
        if arguments.save:
            save(search, arguments.save)
    else:
        # Of a workbook's sheets, the one with results holds the runs that were made.
        made, _ = results_in(read_table(arguments.table, space, None), space, [])
        criterion = arguments.criterion or defaults.CRITERION
        new = augment(made, n, criterion, rng=rng).take(slice(len(made), None))
    write(new, {})
    say(f"{len(new)} new runs after {0 if made is None else len(made)}, seed {arguments.seed}")
