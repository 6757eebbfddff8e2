"""Tables with named columns, from any library, recognised without importing it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np


def named_columns(table: Any) -> Mapping[Any, Any] | None:
    """A table's columns by name, in its own order; None for anything else, such as a bare array.

    Parameters
    ----------
    table : object
        A table is a mapping, a design, a NumPy structured array, or a data frame or table of
        pandas, polars or pyarrow. A single series is no table.

    Returns
    -------
    mapping or None
        Each column is of the table's own kind, and `numpy.asarray` takes it.

    Examples
    --------
    >>> table = np.array([(0.1, 0.9)], dtype=[("b", float), ("a", float)])
    >>> named_columns(table)["a"].tolist(), named_columns([[0.1, 0.9]])
    ([0.9], None)
    """
    if isinstance(table, np.ndarray):
        if table.dtype.names is None:
            return None
        # NumPy's readers may give text as bytes, which would equal no label.
        return {
            name: np.char.decode(table[name]) if table.dtype[name].kind == "S" else table[name]
            for name in table.dtype.names
        }
    if isinstance(table, Mapping):
        return None if hasattr(table, "toarray") else table  # one of SciPy's sparse kinds is a dict
    # pandas comes first, since it answers for an attribute with the column of that name.
    if hasattr(table, "keys"):
        if getattr(table, "ndim", 2) == 1:  # a series, whose keys are its rows
            return None
        names = table.keys()
    elif isinstance(getattr(table, "space", None), Mapping):
        if not hasattr(table, "__getitem__"):  # a search or a model has a space too
            return None
        names = table.space
    elif hasattr(table, "collect"):
        raise TypeError(f"a {type(table).__name__} holds no values yet; call its collect() first")
    else:
        # pyarrow's `columns` are the values, and polars' are the names.
        names = getattr(table, "column_names", None) or getattr(table, "columns", None)
    return None if names is None else {name: table[name] for name in names}
