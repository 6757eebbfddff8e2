"""``quincunx design``."""

from __future__ import annotations

import argparse
import time
import warnings
from typing import Any

from .._base.arguments import generator, whole_number
from .._data.design import Design
from .._files.designs import read_design
from .._files.spaces import read_space
from .._parts.lookup import as_criterion
from .._parts.options import SearchOptions, options_of
from .._registry.discovery import registry
from .._search.generate import generate
from .._search.optimize import optimize
from .._search.score import score
from .common import Action, add_output, add_seed, criterion_from, say, writer
from .expressions import parse_option, parse_part

_SUMMARY_WORK = 10**10  # the most pairs times factors that are scored only to be reported


def command(parser: argparse.ArgumentParser) -> Action:
    """Choose the runs of an experiment, and write them as CSV.

    examples:
      quincunx design space.toml --runs 48 --seed 0 -o runs.csv
      quincunx design space.toml --runs 48 --no-refine --seconds 10
      quincunx design space.toml --runs 100 --method lhd --criterion "maximin(k=30)"
      quincunx design space.toml --runs 60 --method slhd --slices 4 --criterion "Sliced(maximin)"
      quincunx design space.toml --runs 100 --method lhd --option jitter=true
    """
    parser.add_argument("space", metavar="SPACE.toml", help="the factors")
    parser.add_argument("-n", "--runs", type=int, required=True, help="how many runs, in all")
    add_output(parser)
    add_seed(parser)
    method = parser.add_argument_group("method (`quincunx plugins` lists the names)")
    method.add_argument("--method", default="maxpro", help="default: %(default)s")
    method.add_argument("--slices", type=int, help="for a sliced method: how many slices")
    method.add_argument(
        "--layers",
        type=_whole_numbers,
        metavar="S1,S2",
        help="for gslhd: how many slices of each layer make one of the next, smallest first",
    )
    method.add_argument("--candidates", type=int, help="on a domain: how many to choose among")
    method.add_argument("--grid", type=int, help="for uniform: a grid of this many values a factor")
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


def _whole_numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.replace(",", " ").split()))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write whole numbers as 2,3, not {text!r}") from None


def _given(arguments: argparse.Namespace, names: Any) -> dict[str, Any]:
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _run(arguments: argparse.Namespace) -> None:
    space = read_space(arguments.space)
    n = whole_number("--runs", arguments.runs)
    rng = generator(whole_number("--seed", arguments.seed, least=0))
    options = dict(map(parse_option, arguments.option)) | _given(
        arguments, ["refine", "slices", "layers", "candidates", "grid"]
    )
    if taken := options.keys() & {"method", "space", "n", "rng"}:
        raise ValueError(f"--option cannot set {taken.pop()!r}; see quincunx design --help")
    if arguments.nominal:
        if not space.nominal:
            raise ValueError(f"--nominal is given, but {arguments.space} has no nominal factors")
        options["nominal"] = read_design(arguments.nominal, space.part(space.nominal))
    search = _given(arguments, ["criterion", *SearchOptions.__annotations__])
    if "criterion" in search:
        search["criterion"] = criterion_from(search["criterion"])
    for name in {"optimizer", "neighborhood"} & set(search):
        search[name] = parse_part(search[name], getattr(registry, f"{name}s"))

    inputs = filter(None, [arguments.space, arguments.nominal])
    write = writer(arguments.output, *inputs, rows=n)
    began = time.perf_counter()
    if set(search) <= set(options_of(registry.designs[arguments.method]) or ()):
        design = generate(arguments.method, space, n, rng=rng, **options | search)
    else:
        as_criterion(search.get("criterion", "maxpro")).check_size(space, n)
        start = generate(arguments.method, space, n, rng=rng, **options)
        design = optimize(start, rng=rng, **search).design
    seconds = time.perf_counter() - began
    write(design, {})
    say(
        f"{arguments.method}: {n} runs of {len(space)} factors in {seconds:.2f} s, "
        f"seed {arguments.seed}"
    )
    name = arguments.criterion or design.report.get("criterion", "maxpro")
    _summarise(design, name, search.get("criterion"))


def _summarise(design: Design, name: str, criterion: Any) -> None:
    report = dict(design.report)
    report.pop("criterion", None)
    report.pop("promise", None)
    value = report.pop("score", None)
    affordable = len(design) * design.unit.size <= _SUMMARY_WORK
    if value is None and affordable and (criterion or name in registry.criteria):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            value = score(design, criterion or name)
    if value is not None:
        say(f"{name} score: {value:.6g}")
    for fact, text in report.items():
        say(f"{fact}: {text}")
