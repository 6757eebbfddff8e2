"""``quincunx fit``, and the flags of every command that fits a model."""

from __future__ import annotations

import argparse
import textwrap
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.arguments import Floats
from .._data.design import Design
from .._files.results import read_tables
from .._files.spaces import read_space
from .._files.store import save
from .._models.fit import fit, on_threads
from .._models.protocol import as_surrogate
from .._models.quality import quality_of
from .._models.shares import total_shares
from .._registry import defaults
from .common import Action, SavedOutput, add_tables, check_output


def add_model(parser: Any) -> None:
    parser.add_argument(
        "--model",
        default=defaults.SURROGATE,
        help='a name, or "name(option=value)"; default: %(default)s',
    )


def add_response(parser: Any, meaning: str = "which output, if there are several") -> None:
    parser.add_argument("--response", action="append", default=[], metavar="NAME", help=meaning)


def results(arguments: argparse.Namespace) -> tuple[Design, dict[str, Floats]]:
    """The runs in the tables, and the responses that were named, or else every one."""
    as_surrogate(arguments.model)  # refuse a misspelt model before a long read
    space = read_space(arguments.space)
    found = read_tables(arguments.tables, space, arguments.response or None)
    design, responses, source = found.runs, found.outputs, ", ".join(arguments.tables)
    if design is None:
        raise ValueError(f"{source}: there are no rows below the header")
    if not responses:
        raise ValueError(f"{source} has no column of responses; name one with --response")
    for name, y in responses.items():
        if np.isnan(y).all():
            raise ValueError(f"{source}: no run has a value of {name!r}")
    return design, responses


def command(parser: argparse.ArgumentParser) -> Action:
    """Fit a model to each output; print how far it can be trusted, and which factors matter.

    examples:
      quincunx fit space.toml results.csv -o model.qx
      quincunx fit space.toml old.csv new.csv --response wear --model "emulator(noise=true)"
    """
    add_tables(parser)
    parser.add_argument(
        "-o", "--output", action=SavedOutput, metavar="MODEL.qx", help="where to save the models"
    )
    add_response(parser, "an output to model; may be repeated (default: every column of numbers)")
    add_model(parser)
    parser.add_argument("--workers", type=int, default=1, help="threads, for several outputs")
    return _run


def _run(arguments: argparse.Namespace) -> None:
    check_output(arguments.output, arguments.space, *arguments.tables)
    design, responses = results(arguments)
    models = fit(design, responses, arguments.model, workers=arguments.workers)
    if arguments.output:  # first, since judging the models takes longer than fitting them
        save(models if len(models) > 1 else next(iter(models.values())), arguments.output)
    good = {name: ~np.isnan(y) for name, y in responses.items()}

    def judge(name: str) -> Any:
        values, y = np.asarray(design)[good[name]], responses[name][good[name]]
        return quality_of(models[name], design.space, values, y)

    for at, (name, quality) in enumerate(
        on_threads(judge, list(models), arguments.workers).items()
    ):
        print("\n" * bool(at) + f"{arguments.model} of {name}, from {good[name].sum()} runs")
        print(textwrap.fill(str(quality), 100))
        if hasattr(models[name], "explain"):
            print(models[name].explain())
        if quality.r2 > 0.3:  # below that, the shares are those of the model's own guesses
            _print_shares(models[name], design.take(good[name]))
        if not quality.usable:
            message = f"the model of {name!r} is not fit for use: it is {quality.verdict}"
            warnings.warn(message, stacklevel=1)


def _print_shares(model: Any, design: Design) -> None:
    with suppress(ValueError):  # a model of some levels only cannot predict shuffled runs
        shares = total_shares(model, design)
        print("share of the variance that involves each factor:")
        for factor in sorted(shares, key=lambda factor: -shares[factor]):
            print(f"  {factor:{max(map(len, shares))}}  {shares[factor]:6.1%}")
