"""``quincunx design``."""

from __future__ import annotations

import argparse
import time
import warnings
from typing import Any

from .._arguments import SearchOptions, generator, options_of, whole_number
from .._design import Design
from .._files.designs import read_design, write_to
from .._files.spaces import read_space
from .._generate import generate
from .._optimize import optimize
from .._registry import registry
from .._score import score
from .._space import Space
from .common import Action, add_output, add_seed, criterion_from, output, say
from .expressions import parse_option, parse_part

_SUMMARY_WORK = 10**10  # the most pairs times factors that are scored only to be reported


def command(parser: argparse.ArgumentParser) -> Action:
    """Choose the runs of an experiment, and write them as CSV.

    examples:
      quincunx design space.toml --runs 48 --seed 0 -o runs.csv
      quincunx design space.toml --runs 48 --no-refine --seconds 10
      quincunx design space.toml --runs 100 --method lhd --criterion "maximin(k=30)"
      quincunx design space.toml --runs 100 --method lhd --option jitter=true
    """
    parser.add_argument("space", metavar="SPACE.toml", help="the factors")
    parser.add_argument("-n", "--runs", type=int, required=True, help="how many runs, in all")
    add_output(parser)
    add_seed(parser)
    method = parser.add_argument_group("method (`quincunx plugins` lists the names)")
    method.add_argument("--method", default="maxpro", help="default: %(default)s")
    method.add_argument(
        "--no-refine",
        dest="refine",
        action="store_const",
        const=False,
        help="keep MaxPro's levels at the centres of their Latin cells",
    )
    method.add_argument(
        "--nominal", metavar="FILE", help="a table with your own levels for the nominal factors"
    )
    method.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other option of the method; may be repeated",
    )
    search = parser.add_argument_group("search (a random method is optimised if any is given)")
    search.add_argument("--criterion", help='a name, "name(k=20)", or "maxpro + 0.5*cd2"')
    search.add_argument("--optimizer", help="default: anneal")
    search.add_argument("--neighborhood", help="default: the design's own")
    search.add_argument("--moves", type=int, help="how many moves each restart may try")
    search.add_argument("--seconds", type=float, help="how long to search")
    search.add_argument("--restarts", type=int, help="independent searches; the best is kept")
    search.add_argument("--workers", type=int, help="threads for the restarts")
    return _run


def _given(arguments: argparse.Namespace, names: Any) -> dict[str, Any]:
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _run(arguments: argparse.Namespace) -> None:
    space = read_space(arguments.space)
    n = whole_number("--runs", arguments.runs)
    rng = generator(whole_number("--seed", arguments.seed, least=0))
    options = dict(map(parse_option, arguments.option)) | _given(arguments, ["refine"])
    if arguments.nominal:
        if not space.nominal:
            raise ValueError(f"--nominal is given, but {arguments.space} has no nominal factors")
        part = Space({space.names[at]: space[space.names[at]] for at in space.nominal})
        options["nominal"] = read_design(arguments.nominal, part)
    search = _given(arguments, ["criterion", *SearchOptions.__annotations__])
    if "criterion" in search:
        search["criterion"] = criterion_from(search["criterion"])
    for name in {"optimizer", "neighborhood"} & set(search):
        search[name] = parse_part(search[name], getattr(registry, f"{name}s"))

    inputs = filter(None, [arguments.space, arguments.nominal])
    with output(arguments.output, *inputs) as file:
        began = time.perf_counter()
        if set(search) <= set(options_of(registry.designs[arguments.method]) or ()):
            design = generate(arguments.method, space, n, rng=rng, **options | search)
        else:
            start = generate(arguments.method, space, n, rng=rng, **options)
            design = optimize(start, rng=rng, **search).design
        seconds = time.perf_counter() - began
        write_to(file, design, {})
    say(
        f"{arguments.method}: {n} runs of {len(space)} factors in {seconds:.2f} s, "
        f"seed {arguments.seed}"
    )
    _summarise(design, arguments.criterion or "maxpro", search.get("criterion", "maxpro"))


def _summarise(design: Design, name: str, criterion: Any) -> None:
    if len(design) * design.unit.size <= _SUMMARY_WORK and (
        criterion != "maxpro" or "maxpro" in registry.criteria
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            say(f"{name} score: {score(design, criterion):.6g}")
    for fact, value in design.report.items():
        say(f"{fact}: {value}")
