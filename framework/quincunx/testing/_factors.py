"""Checks of a kind of factor."""

from __future__ import annotations

import pickle
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .._data.design import Design, from_columns
from .._data.factors import Factor, Nominal
from .._data.space import Space
from .._files.designs import read_design, write_design
from .._files.store import load, save
from .._registry.discovery import registry
from ._examples import ConformanceError, Designs, require


def as_factor(part: Any) -> Factor:
    """A valid factor, for a factor, its class or its registered name."""
    factor = registry.factors[part] if isinstance(part, str) else part
    if isinstance(factor, type) and issubclass(factor, Factor):
        try:
            factor = factor.example()
        except TypeError as error:
            raise ConformanceError(
                f"no example can be made ({error}); define bounds, and if the class needs "
                "arguments, a classmethod example() that returns an instance"
            ) from None
    if not isinstance(factor, Factor):
        raise ConformanceError(f"{factor!r:.80} is no factor; subclass quincunx.Factor")
    Space({"x": factor})
    return factor


def _runs(factor: Factor) -> Design:
    """Its levels, or values across its range."""
    space = Space({"x": factor})
    unit = space.levels(0)
    return Design(space, np.c_[np.linspace(0.01, 0.99, 23) if unit is None else unit[:100]])


def scales_there_and_back(factor: Factor, designs: Designs) -> None:
    unit = _runs(factor).unit[:, 0]
    numbers = factor.from_unit(unit)
    require(np.shape(numbers) == unit.shape, "from_unit must give one number for each value")
    low, high = factor.bounds
    require(((low <= numbers) & (numbers <= high)).all(), "from_unit must stay within bounds")
    require((np.diff(numbers) >= 0).all(), "from_unit must rise from the lower bound to the upper")
    back = factor.to_unit(numbers)
    # With gaps, many unit values share a number, so only the numbers can come back.
    require(
        np.allclose(factor.from_unit(back), numbers, 1e-9, 0)
        if factor.has_gaps
        else np.allclose(back, unit),
        "to_unit must undo from_unit; override both, and set has_gaps = True if from_unit rounds",
    )
    if not factor.has_gaps and np.isfinite(factor.bounds).all():
        ends = factor.to_unit(np.array(factor.bounds, float))
        require(np.allclose(ends, [0, 1]), f"to_unit must take the bounds to 0 and 1, not {ends}")


def gives_model_coordinates(factor: Factor, designs: Designs) -> None:
    numbers = np.asarray(_runs(factor))[:, 0]
    seen = np.asarray(factor.to_model(numbers))
    require(
        seen.ndim in (1, 2) and len(seen) == len(numbers) and np.isfinite(seen).all(),
        f"to_model must give finite numbers of the shape (n,) or (n, k), not {seen.shape}",
    )
    alone = np.concatenate([factor.to_model(numbers[[at]]) for at in range(len(numbers))])
    require(np.allclose(alone, seen), "to_model must map each number whatever the others are")
    if isinstance(factor, Nominal):
        require(np.array_equal(seen, numbers), "to_model must keep a nominal level's index")
    if factor.periodic:
        first, last = factor.to_model(np.array(factor.bounds, float))
        require(np.allclose(first, last), "it is periodic, so to_model must agree at its bounds")


def survives_a_table(factor: Factor, designs: Designs) -> None:
    runs = _runs(factor)
    with tempfile.TemporaryDirectory() as folder:
        write_design(runs, path := Path(folder, "runs.csv"))
        try:
            copies = [from_columns(runs.space, {"x": runs["x"]}), read_design(path, runs.space)]
        except ValueError as error:
            raise ConformanceError(f"its own values are refused: {error}") from None
    require(
        all(np.allclose(np.asarray(copy), np.asarray(runs), 1e-12, 0) for copy in copies),
        "its values change in a table; decode must keep each number, and encode must undo it",
    )


def survives_saving(factor: Factor, designs: Designs) -> None:
    with tempfile.TemporaryDirectory() as folder:
        try:
            save(factor, path := Path(folder, "factor.qx"))
            copies = [load(path), pickle.loads(pickle.dumps(factor))]
        except (TypeError, ValueError, AttributeError, pickle.PicklingError) as error:
            raise ConformanceError(
                f"it cannot be stored ({error}); make it a dataclass at the top of its module, "
                "and register it with quincunx_factors"
            ) from None
    require(all(copy == factor for copy in copies), "a stored copy differs; make it a dataclass")


CHECKS = (scales_there_and_back, gives_model_coordinates, survives_a_table, survives_saving)
