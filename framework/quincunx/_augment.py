"""Add runs to a design."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike

from ._arguments import SearchOptions, Seed, construct, generator, run_count, whole_number
from ._design import Design, as_design
from ._domains import Domain
from ._in_domain import in_domain
from ._optimize import optimize
from ._protocols import CriterionLike
from ._repeats import without_repeats


def augment(
    design: Design | ArrayLike,
    n: int,
    criterion: CriterionLike = "maxpro",
    *,
    domain: Domain | None = None,
    rng: Seed = None,
    **search: Unpack[SearchOptions],
) -> Design:
    """The runs of `design`, unchanged and first, and then `n` new ones that suit them.

    New runs take continuous values that no run has yet, and the levels used least so far;
    in a domain, they are chosen among its candidates.
    The old runs may have ties: a pair criterion judges only the pairs with a new run.

    Parameters
    ----------
    design : Design, or an (n, d) array on the unit cube
    n : int
        How many runs to add.
    criterion : Criterion, its name, or a function of the (n, d) array
    domain : Domain, optional
        Where the new runs must lie, if not in the domain that the design was made for.
    rng : int or numpy.random.Generator, optional
    **search
        As for `optimize`: `optimizer`, `moves`, `seconds` and so on.

    Examples
    --------
    >>> first = qx.generate("lhd", 2, n=8, rng=0)
    >>> both = qx.augment(first, n=4, rng=0)
    >>> len(both), bool((both.unit[:8] == first.unit).all())
    (12, True)
    """
    design, source = as_design(design), generator(rng)
    run_count(len(design) + whole_number("n", n), len(design.space))
    structure = design.structure
    if domain is not None or (design.space.domain is not None and structure.candidates is None):
        structure = in_domain(design.space, len(design) + n, domain, source)
    start = structure.extend(design, n, source)
    start = without_repeats(start, source)
    options = {"rng": source, **search}
    return construct("augment", optimize, start, criterion, options=options).design
