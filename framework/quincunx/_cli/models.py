"""``quincunx fit`` and ``quincunx predict``."""

from __future__ import annotations

import argparse
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.arguments import Floats
from .._data.design import Design
from .._data.space import Space
from .._files.designs import copied_columns, read_results, read_table, results_in
from .._files.formats import format_to_write
from .._files.spaces import read_space
from .._files.store import load, save
from .._models.base import held_out_residuals
from .._models.protocol import as_surrogate, has_errors
from .._models.shares import total_shares
from .._parts.lookup import as_part
from .._registry import defaults
from .common import Action, SavedOutput, add_output, add_table, check_output, say, writer

_PREDICTED_AT_ONCE = 2**18  # values, so that no model's working arrays grow with the table


def add_model(parser: Any) -> None:
    parser.add_argument(
        "--model",
        default=defaults.SURROGATE,
        help='a name, or "name(option=value)"; default: %(default)s',
    )


def add_response(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--response", metavar="NAME", help="its column, if the table has several")


def surrogate_from(arguments: argparse.Namespace) -> Any:
    return as_surrogate(as_part("surrogates", arguments.model))


def fitted(arguments: argparse.Namespace) -> tuple[Any, Design, str, Floats]:
    """The model, and the runs, name and values of the response that it was fitted to."""
    model, wanted = surrogate_from(arguments), arguments.response and [arguments.response]
    design, responses = read_results(arguments.table, read_space(arguments.space), wanted)
    if len(responses) != 1:
        found = f"the responses {', '.join(responses)}" if responses else "no column of responses"
        raise ValueError(f"{arguments.table} has {found}; name one with --response")
    ((name, y),) = responses.items()
    if not (good := ~np.isnan(y)).any():
        raise ValueError(f"{arguments.table}: no run has a value of {name!r}")
    return model.fit(design.take(good), y[good]), design.take(good), name, y[good]


def fit(parser: argparse.ArgumentParser) -> Action:
    """Fit a model to results; print how well it predicts, and which factors matter.

    examples:
      quincunx fit space.toml results.csv -o model.qx
      quincunx fit space.toml results.csv --response wear --model "kriging(noise=true)"
    """
    add_table(parser, "RESULTS")
    parser.add_argument(
        "-o", "--output", action=SavedOutput, metavar="MODEL.qx", help="where to save the model"
    )
    add_response(parser)
    add_model(parser)
    return _fit


def _fit(arguments: argparse.Namespace) -> None:
    check_output(arguments.output, arguments.space, arguments.table)
    model, design, name, y = fitted(arguments)
    residuals = held_out_residuals(model, design, y)
    known = ~np.isnan(residuals)
    print(f"{arguments.model} of {name}, from {len(y)} runs")
    quality = _quality(residuals[known], y[known], getattr(model, "loo_errors_", None), known)
    print(f"left out in turn: {quality}")
    with suppress(ValueError):  # a model of some levels only cannot predict shuffled runs
        effects = total_shares(model, design)
        print("share of the variance that involves each factor:")
        for factor in sorted(effects, key=lambda factor: -effects[factor]):
            print(f"  {factor:{max(map(len, effects))}}  {effects[factor]:6.1%}")
    if hasattr(model, "explain"):
        print(model.explain())
    if arguments.output:
        save(model, arguments.output)


def _quality(residuals: Floats, y: Floats, errors: Floats | None, rows: Any) -> str:
    error = np.sqrt(np.mean(residuals**2))
    text = f"root mean square error {error:.3g}"
    if y.std():
        text += f", R^2 {1 - (error / y.std()) ** 2:.4f}"
    if errors is not None:
        text += (
            f", {np.mean(np.abs(residuals) <= 1.96 * errors[rows]):.0%} within their 95% intervals"
        )
    return text


def predict(parser: argparse.ArgumentParser) -> Action:
    """Predict at the runs in a table, with a saved model.

    The table is written again with the columns `mean` and, if the model has them, `std_error`.

    examples:
      quincunx predict model.qx points.csv -o predictions.csv
      quincunx predict model.qx fresh-results.csv --response wear
    """
    parser.add_argument("model", metavar="MODEL.qx", help="from quincunx fit")
    parser.add_argument("table", metavar="RUNS", help="a table with a column for each factor")
    add_output(parser)
    parser.add_argument("--response", metavar="NAME", help="a column to report the error against")
    return _predict


def saved_model(path: str) -> Any:
    model = load(path)
    if not hasattr(model, "predict") or not hasattr(model, "space_"):
        raise ValueError(f"{path} holds a {type(model).__name__}, not a fitted model")
    return model


def _points(
    arguments: argparse.Namespace, space: Space
) -> tuple[Design, dict[str, Floats], dict[str, Any]]:
    """The runs, the response and the columns to copy. The rest of the table's text is let go."""
    wanted = [arguments.response] if arguments.response else []
    table = read_table(arguments.table, space, wanted)
    return *results_in(table, space, wanted), copied_columns(table, space)


def _predictions(model: Any, design: Design) -> tuple[Floats, Floats | None]:
    mean = np.empty(len(design))
    error = np.empty(len(design)) if has_errors(model) else None
    size = _PREDICTED_AT_ONCE // len(design.space)
    for start in range(0, len(design), size):
        rows = slice(start, start + size)
        if error is None:
            mean[rows] = model.predict(design.take(rows))
        else:
            mean[rows], error[rows] = model.predict(design.take(rows), return_std=True)
    return mean, error


def _predict(arguments: argparse.Namespace) -> None:
    model = saved_model(arguments.model)
    write = writer(arguments.output, arguments.model, arguments.table)
    design, responses, columns = _points(arguments, model.space_)
    format_to_write(arguments.output, len(design))
    mean, error = _predictions(model, design)
    for y in responses.values():
        known = ~np.isnan(y)
        say(f"on {known.sum()} runs: {_quality((y - mean)[known], y[known], error, known)}")
    for name, values in (("mean", mean), ("std_error", error)):
        while name in columns or name in design.space:
            name += "_"  # noqa: PLW2901
        if values is not None:
            columns[name] = values
    write(design, columns)
