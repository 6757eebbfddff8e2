"""Make a design by a registered method."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ._arguments import Seed, construct, generator, options_of, run_count
from ._design import Design
from ._factors import Factor
from ._registry import registry
from ._repeats import without_repeats
from ._space import Space, as_space


def generate(
    method: str | Callable[..., Design],
    space: Space | Mapping[str, Factor] | int,
    n: int,
    *,
    rng: Seed = None,
    **options: Any,
) -> Design:
    """Make a design of `n` runs.

    Parameters
    ----------
    method : str
        A name in ``registry.designs``, or a function like those.
    space : Space or int
        A number d stands for the factors x1 to xd, each on [0, 1].
    n : int
        The total number of runs.
    rng : int or numpy.random.Generator, optional
    **options
        The method's own; see ``help(registry.designs[method])``.

    Examples
    --------
    >>> qx.generate("lhd", 2, n=5, rng=0)
    <Design: 5 runs of x1, x2; Latin()>
    """
    make = method if callable(method) else registry.designs[method]
    name = getattr(method, "__name__", str(method))
    space = as_space(space)
    n = run_count(n, len(space))
    source = generator(rng)
    if (space.domain or options.get("domain")) and "domain" not in (options_of(make) or ["domain"]):
        raise ValueError(
            f"the method {name} fills the whole space, and cannot keep to constraints; "
            "use 'maxpro' or 'uniform'"
        )
    design = construct(name, make, space, n, options={"rng": source, **options})
    if not isinstance(design, Design) or len(design) != n:
        raise TypeError(f"the method {name} returned {design!r:.80}, not a Design of {n} runs")
    return without_repeats(design, source)
