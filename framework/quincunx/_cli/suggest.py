"""``quincunx suggest``."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

import numpy as np

from .._base.arguments import generator, whole_number
from .._data.design import Design
from .._data.space import Space
from .._files.results import read_tables
from .._files.spaces import read_space
from .._files.store import save
from .._registry import defaults
from .._search.augment import augment
from .._search.generate import generate
from .._study.goal import Goal
from .._study.study import Study, as_goal
from .common import (
    Action,
    PluginFlags,
    SavedOutput,
    add_output,
    add_seed,
    add_tables,
    check_output,
    say,
    writer,
)
from .models import add_model, add_response


def command(parser: argparse.ArgumentParser) -> Action:
    """Choose the next runs: to fill the space, or toward a goal.

    Only the new runs are written; the answer so far goes to standard error. A row with an empty
    result is pending, and is kept away from. It has failed if it has text in the column `error`,
    or a result such as NaN or NA.

    examples:
      quincunx suggest space.toml results.csv --runs 12 -o next.csv
      quincunx suggest space.toml old.csv new.csv --minimize drag --subject-to "lift>=0.5"
      quincunx suggest space.toml results.csv --runs 4 --target "wear<=0.3" --target "life>=90"
      quincunx suggest space.toml results.csv --goal "maximize(life)" --save study.qx
    """
    add_tables(parser)
    parser.add_argument("-n", "--runs", type=int, default=1, help="how many; default: %(default)s")
    add_output(parser)
    add_seed(parser)
    parser.add_argument("--criterion", help=f"for filling the space; default: {defaults.CRITERION}")
    search = parser.add_argument_group("toward a goal, which --goal or a plugin's flags set")
    search.add_argument("--goal", help='any installed goal, as "name(option=value)"')
    search.add_argument(
        "--save", action=SavedOutput, metavar="STUDY.qx", help="keep the study, to plot it"
    )
    add_response(search, "an output for a goal that names none; may be repeated (default: all)")
    add_model(search)
    return partial(_run, PluginFlags(parser, "suggest"))


def _run(flags: PluginFlags, arguments: argparse.Namespace) -> None:
    space, n = read_space(arguments.space), whole_number("--runs", arguments.runs)
    whole_number("--seed", arguments.seed, least=0)
    check_output(arguments.save, arguments.space, *arguments.tables)
    write = writer(arguments.output, arguments.space, *arguments.tables)
    aims = flags.read(arguments, space)
    aims += [] if arguments.goal is None else [as_goal(arguments.goal)]
    if len(aims) > 1:
        raise ValueError("these flags set several goals; give those of one")
    if arguments.criterion if aims else arguments.save:
        raise ValueError("--criterion is for filling the space, and --save for a goal's search")
    if arguments.response and not (aims and isinstance(aims[0], Goal) and not aims[0].outputs):
        raise ValueError("--response is for a goal that names no output, such as --learn")
    if not aims:
        made, new = _fill(arguments, space, n)
        write(new, {})
    else:
        search: Any = _study(arguments, space, aims[0], n) if isinstance(aims[0], Goal) else aims[0]
        made = 0 if search.runs is None else len(search.runs)
        state = _state(search)  # before the new runs count as pending
        new = search.ask(n)
        if arguments.save:
            save(search, arguments.save)
        write(new, {})
        say(state)
    say(f"{len(new)} new runs after {made}, seed {arguments.seed}")


def _study(arguments: argparse.Namespace, space: Space, goal: Goal, n: int) -> Study:
    study = Study(space, goal, surrogate=arguments.model, rng=arguments.seed)
    names = list(goal.outputs) or arguments.response or None
    read_tables(arguments.tables, space, names, outside=True).tell(study)
    if not (known := study.knowledge).ready:  # so that the new runs are spread as one design
        study.initial = max(study.initial, len(known.taken) + n)
    return study


def _state(search: Any) -> str:
    """The runs and the answer so far, and whether the new runs can follow the goal yet."""
    lines = [repr(search)[1:-1]]
    if isinstance(search, Study):
        known = search.knowledge
        if known.ready and (answer := str(search.answer)) not in lines[0]:
            lines.append(answer)
        if not known.ready:
            lines.append("There are too few results for a model, so the new runs fill the space.")
        elif len(known.taken) < search.initial:
            lines.append(f"New runs fill the space until there are {search.initial} in all.")
    return "\n".join(lines)


def _fill(arguments: argparse.Namespace, space: Space, n: int) -> tuple[int, Design]:
    """How many runs the tables have, and `n` more that keep away from them."""
    made = read_tables(arguments.tables, space, [], outside=True).runs
    count, rng = 0 if made is None else len(made), generator(arguments.seed)
    if made is not None and made.space != space:  # runs beyond the ranges take up no room in them
        inside = [run for run in np.asarray(made) if space.widened(run[None]) is space]
        made = Design.from_values(space, np.array(inside)) if inside else None
    if made is None:
        method = defaults.DESIGN if space.domain is None else defaults.DOMAIN_DESIGN
        options = {"criterion": arguments.criterion} if arguments.criterion else {}
        return count, generate(method, space, n, rng=rng, **options)
    criterion = arguments.criterion or defaults.CRITERION
    return count, augment(made, n, criterion, rng=rng).take(slice(len(made), None))
