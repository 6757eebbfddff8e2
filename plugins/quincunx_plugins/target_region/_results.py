"""Read the outputs that a user tells a search."""

from typing import Any

from quincunx.toolkit import named_columns

from ._measures import Measures


def needed_outputs(outputs: Any, known: list[str], measures: Measures) -> dict[str, Any]:
    """The outputs `known` from earlier results, or at first those that the measures need."""
    # A pandas series of one run's outputs is no table, but it has them by name.
    table = dict(outputs) if hasattr(outputs, "keys") else named_columns(outputs)
    if table is None:
        raise TypeError(f"give the outputs by name, such as {{{measures.names[0]!r}: [...]}}")
    if list(table) == ["y"] and len(measures.names) == 1 and not measures.derived:
        table = {measures.names[0]: table["y"]}  # as from a simulator that returns a number
    if not table:  # every run failed
        return {}
    for name in (names := known or measures.outputs(list(table))):
        if name not in table:
            raise ValueError(f"the output {name!r} needs a value for each run")
    return {name: table[name] for name in names}
