"""Checks of a method that makes designs."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

from .._data.design import Design
from .._data.space import Space
from .._parts.lookup import as_neighborhood, name_of
from .._search.generate import check_made, generate
from ._examples import PLAIN, ConformanceError, Designs, made_by, require, twice
from ._neighborhoods import moves_keep_the_structure

Method = Callable[..., Design]


def _made(method: Method) -> list[Design]:
    @wraps(method)
    def checked(space: Space, n: int, **options: Any) -> Design:
        # `generate` refuses a faulty design by ValueError, which would pass for the method's own.
        design = method(space, n, **options)
        try:
            check_made(name_of(method), design, space, n)
        except ValueError as error:
            raise ConformanceError(str(error)) from None
        return design

    designs = list(made_by(checked))
    if not designs:
        try:
            generate(method, PLAIN, 16, rng=0)
        except ValueError as error:
            raise ConformanceError(
                f"it refused every example ({error}); check a functools.partial with its options"
            ) from None
    return designs


def it_keeps_its_promise(method: Method, designs: Designs) -> None:
    _made(method)


def the_seed_decides_the_design(method: Method, designs: Designs) -> None:
    first, second = twice(lambda: _made(method), "the rng that it is given")
    require(
        first == second,
        "it ignores the seed: one seed gave two designs; draw only from the rng that it is "
        "given, and pass that on to optimize",
    )


def its_neighborhood_keeps_its_structure(method: Method, designs: Designs) -> None:
    for design in _made(method):
        moves_keep_the_structure(as_neighborhood(design.structure.neighborhood(design)), [design])


CHECKS = (it_keeps_its_promise, the_seed_decides_the_design, its_neighborhood_keeps_its_structure)
