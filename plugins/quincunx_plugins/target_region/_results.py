"""Read the outputs that a user tells a search."""

from typing import Any

import numpy as np

from quincunx.toolkit import Floats, named_columns

from ._measures import Measures


def outputs_as_columns(
    outputs: Any, runs: int, known: list[str], measures: Measures
) -> tuple[list[str], Floats]:
    """The outputs' names, and their values with a row for each run and NaN for a failure.

    The names are those `known` from earlier results, or at first those that the measures need.
    """
    # A pandas series of one run's outputs is no table, but it has them by name.
    outputs = dict(outputs) if hasattr(outputs, "keys") else named_columns(outputs)
    if outputs is None:
        raise TypeError(f"give the outputs by name, such as {{{measures.names[0]!r}: [...]}}")
    names = known or measures.outputs(list(outputs))
    values = np.empty((runs, len(names)))
    for at, name in enumerate(names):
        if name not in outputs or np.asarray(outputs[name]).size != runs:
            raise ValueError(f"the output {name!r} needs a value for each of {runs} runs")
        values[:, at] = np.ravel(np.asarray(outputs[name], float))
    values[~np.isfinite(values)] = np.nan
    return names, values
