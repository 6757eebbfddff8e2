"""Pieces for plugin authors. The bundled plugins are built from these and from `quincunx`."""

from ._arguments import (
    Floats,
    Ints,
    SearchOptions,
    Seed,
    check_multiple,
    check_pair_limit,
    flag,
    generator,
    real_number,
    unknown,
    whole_number,
)
from ._columns import factorial_walk, from_ranks, latin_hypercube
from ._design import as_design
from ._extras import require
from ._in_domain import random_in_domain
from ._interrupt import note_interrupt
from ._parts import as_criterion, as_surrogate
from ._protocols import CriterionLike
from ._structure import check_latin
from ._surrogate import SurrogateBase, has_errors, held_out_residuals
from ._tables import named_columns

__all__ = [
    "CriterionLike",
    "Floats",
    "Ints",
    "SearchOptions",
    "Seed",
    "SurrogateBase",
    "as_criterion",
    "as_design",
    "as_surrogate",
    "check_latin",
    "check_multiple",
    "check_pair_limit",
    "factorial_walk",
    "flag",
    "from_ranks",
    "generator",
    "has_errors",
    "held_out_residuals",
    "latin_hypercube",
    "named_columns",
    "note_interrupt",
    "random_in_domain",
    "real_number",
    "require",
    "unknown",
    "whole_number",
]
