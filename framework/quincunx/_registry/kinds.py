"""What a kind of part is, and the kinds that the framework itself has."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of part, which a plugin declares through the hook ``quincunx_kinds``.

    Any plugin can then offer such parts through the hook ``quincunx_<name>``. They are listed by
    ``quincunx plugins``, built from text by `toolkit.as_part`, checked and saved.

    Parameters
    ----------
    name : str
        The plural, as a Python identifier, such as "kernels".
    singular : str
        What messages call one of them.
    base : type, optional
        What each part is an instance of. Its subclasses under ``quincunx_types`` count too.
    functions : bool
        Whether a plain function will do in place of an instance of `base`.
    parts : mapping of name to constructor
        The declaring plugin's own. `as_part` finds these whatever else is installed or blocked.
    checks : list of functions
        Each takes a part, and raises AssertionError, with how to mend it, if it is faulty.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from quincunx.toolkit import as_part
    >>> ratios = qx.Kind("ratios", "ratio", base=Fraction, parts={"ratio": Fraction})
    >>> as_part(ratios, "ratio(3, denominator=4)")
    Fraction(3, 4)
    """

    name: str
    singular: str
    _: KW_ONLY
    base: type | None = None
    functions: bool = False
    parts: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    checks: Sequence[Callable[[Any], None]] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise ValueError(
                f"name={self.name!r} cannot end a hook's name; use letters and underscores"
            )
        if not isinstance(self.base, type | None):
            raise TypeError(f"base={self.base!r:.80} must be a class")
        if not isinstance(self.checks, Sequence) or not all(map(callable, self.checks)):
            raise TypeError(f"checks={self.checks!r:.80} must be a list of functions")


# Their base classes and checks are in higher layers.
BUILT_IN = {
    kind.name: kind
    for kind in (
        Kind("designs", "design"),
        Kind("criteria", "criterion"),
        Kind("neighborhoods", "neighborhood"),
        Kind("optimizers", "optimizer"),
        Kind("surrogates", "surrogate"),
        Kind("goals", "goal"),
        Kind("factors", "factor"),
        Kind("formats", "format"),
        Kind("types", "type"),
        Kind("plots", "plot"),
        Kind("reports", "report"),
        Kind("commands", "command"),
    )
}
