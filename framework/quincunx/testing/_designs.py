"""Checks of a method that makes designs."""

from __future__ import annotations

from collections.abc import Callable

from .._design import Design
from .._generate import generate
from .._parts import as_neighborhood
from ._examples import PLAIN, ConformanceError, Designs, made_by, require, twice
from ._neighborhoods import moves_keep_the_structure

Method = Callable[..., Design]


def _made(method: Method) -> list[Design]:
    designs = list(made_by(method))
    if not designs:
        try:
            generate(method, PLAIN, 16, rng=0)
        except ValueError as error:
            raise ConformanceError(
                f"it refused every example ({error}); check a functools.partial with its options"
            ) from None
    return designs


def it_keeps_its_promise(method: Method, designs: Designs) -> None:
    for design in _made(method):
        try:
            design.check()
        except ValueError as error:
            raise ConformanceError(
                f"its design breaks the structure that it promises ({error}); "
                "mend the runs, or promise less"
            ) from None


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
