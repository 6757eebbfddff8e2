"""Runs and results, in each form in which a study may be told them."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._base.arguments import Floats
from .._data.named_columns import named_columns
from .._data.space import Space
from .._models.base import runs_and_space


def told_runs(runs: Any, space: Space) -> Floats:
    """The bare runs in a design, a table, an array, one run's dict or a list of those."""
    table = _table(runs)
    if table is not None and all(np.isscalar(v) or v is None for v in table.values()):
        runs = {name: [value] for name, value in table.items()}
    elif isinstance(runs, list | tuple) and table is not None:
        runs = table
    return runs_and_space(runs, space)[0]


def told_outputs(
    outputs: Any, runs: int, space: Space, wanted: list[str], known: list[str]
) -> dict[str, Floats]:
    """Each output's values at so many runs, with NaN for a failure.

    The goal needs the `wanted` outputs, or every one if it names none. Earlier runs gave `known`.
    """
    named = _table(outputs)
    table = {"y": outputs} if named is None else named
    # A simulator's bare number comes as "y", which may also be a real output beside the goal's.
    bare = named is None or (list(table) == ["y"] and "y" not in known)
    if bare and len(only := wanted or known) == 1:
        table = {only[0]: table["y"]}
    # A table of results holds the runs too.
    inputs = {*space, *space.derived}.difference(wanted)
    if table and inputs.issuperset(table):
        raise ValueError(
            f"the results have only {list(table)}, which the space has as factors or derived "
            'columns; give each output a name of its own, as in {"drag": 1.5}'
        )
    columns = {}
    for name, given in table.items():
        if name in inputs:
            continue
        try:
            column = np.array(given, np.float64).ravel()
        except (TypeError, ValueError) as error:
            if name in wanted or (not wanted and (name in known or _has_number(given))):
                raise TypeError(
                    f"the output {name!r} must be numbers, with NaN for a failure: {error}"
                ) from None
            continue  # notes, or why a run failed
        if len(column) != runs:
            raise ValueError(f"the output {name!r} needs a value for each of {runs} runs")
        columns[str(name)] = np.where(np.isfinite(column), column, np.nan)
    # Failures may come with no outputs at all; results must have what the goal needs.
    results = any(not np.isnan(column).all() for column in columns.values())
    for name in wanted:
        if results and name not in columns and name not in known:
            raise ValueError(
                f"the goal needs the output {name!r}, but the results have {list(columns)}"
            )
    return columns


def _table(given: Any) -> dict[Any, Any] | None:
    """What is given by name, as columns or as one run's values; None if it has no names."""
    if isinstance(given, list | tuple) and any(isinstance(row, Mapping) for row in given):
        rows: list[Any] = [{} if row is None else row for row in given]
        if not all(isinstance(row, Mapping) for row in rows):
            raise TypeError("give a dict for every run or for none; None will do for a failure")
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}
    # A pandas series of one run is no table, but it has its values by name.
    if hasattr(given, "keys") and all(isinstance(key, str) for key in given.keys()):  # noqa: SIM118
        return dict(given)
    columns = named_columns(given)
    return None if columns is None else dict(columns)


def _has_number(column: Any) -> bool:
    return any(isinstance(v, Real) and v == v for v in np.array(column, object).ravel())
