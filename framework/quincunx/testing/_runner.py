"""Pair parts with their checks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .._base.arguments import unknown
from .._models.protocol import as_surrogate
from .._parts.lookup import as_criterion, as_neighborhood, as_optimizer, name_of
from .._registry.discovery import KINDS, registry
from . import _criteria, _designs, _factors, _formats, _neighborhoods, _optimizers, _surrogates
from ._examples import ConformanceError, Designs

_SUITES: dict[str, tuple[Callable[[Any], Any], Iterable[Callable[[Any, Designs], None]]]] = {
    "designs": (lambda part: part if callable(part) else registry.designs[part], _designs.CHECKS),
    "criteria": (as_criterion, _criteria.CHECKS),
    "neighborhoods": (as_neighborhood, _neighborhoods.CHECKS),
    "optimizers": (as_optimizer, _optimizers.CHECKS),
    "surrogates": (as_surrogate, _surrogates.CHECKS),
    "factors": (_factors.as_factor, _factors.CHECKS),
    "formats": (_formats.as_format, _formats.CHECKS),
}


@dataclass(frozen=True)
class Check:
    """One check of one part. Call it to run it."""

    kind: str
    part: Any
    test: Callable[[Any, Designs], None]
    designs: Designs = None

    @property
    def subject(self) -> str:
        """The part's kind and name."""
        return (
            f"{KINDS[self.kind]} {self.part if isinstance(self.part, str) else name_of(self.part)}"
        )

    def __call__(self) -> None:
        try:
            self.test(_SUITES[self.kind][0](self.part), self.designs)
        except ConformanceError as error:
            raise ConformanceError(f"{self.subject}: {error}") from None

    def __repr__(self) -> str:
        return f"{self.subject}: {self.test.__name__.replace('_', ' ')}"


def checks(plugin: str | None = None, **parts: Iterable[Any]) -> Iterator[Check]:
    """Every check of the given parts, of one plugin's, or with no arguments of every part.

    `parts` are lists by kind, as in ``criteria=[Mine(power=2), "cd2"]``. `plugin` is the name
    of an entry point or of its package.
    """
    for kind in parts.keys() - _SUITES.keys():
        raise TypeError(unknown("kind of part", kind, _SUITES))
    chosen = {kind: list(parts.get(kind, ())) for kind in _SUITES}
    if plugin is not None or not parts:
        found = [
            (kind, name, by) for kind in _SUITES for name, by, _ in getattr(registry, kind).claims()
        ]
        mine = [(kind, name) for kind, name, by in found if plugin in (None, by.name, by.package)]
        if not mine and plugin is not None:
            names = sorted({by.name for _, _, by in found})
            problems = "".join(f" ({problem})" for problem in registry.problems)
            raise ValueError(unknown("plugin", plugin, names) + problems)
        for kind, name in mine:
            chosen[kind].append(name)
    for kind, each in chosen.items():
        yield from (Check(kind, part, test) for part in each for test in _SUITES[kind][1])


def parametrize_with_checks(plugin: str | None = None, **parts: Iterable[Any]) -> Any:
    """A pytest decorator that gives a test each of `checks` in turn, as its argument ``check``.

    ::

        @parametrize_with_checks("my-plugin")
        def test_conformance(check):
            check()
    """
    import pytest

    return pytest.mark.parametrize("check", list(checks(plugin, **parts)), ids=repr)


def _run(kind: str, part: Any, designs: Designs) -> None:
    for test in _SUITES[kind][1]:
        Check(kind, part, test, designs)()


def check_criterion(criterion: Any, *, designs: Designs = None) -> None:
    """Check deltas against values for every kind of move, and that states are private.

    `designs`, here and in the other checks, replaces the built-in examples.
    """
    _run("criteria", criterion, designs)


def check_neighborhood(neighborhood: Any, *, designs: Designs = None) -> None:
    """Check that moves keep every structure that it accepts, and follow the seed."""
    _run("neighborhoods", neighborhood, designs)


def check_optimizer(optimizer: Any, *, designs: Designs = None) -> None:
    """Check that it improves a design, stops at the budget, and follows the seed."""
    _run("optimizers", optimizer, designs)


def check_design(method: Any) -> None:
    """Check that its designs keep their promise, under a search too, and follow the seed."""
    _run("designs", method, None)


def check_surrogate(surrogate: Any, *, designs: Designs = None) -> None:
    """Check that it predicts, leaves its input alone, and keeps each fit to itself."""
    _run("surrogates", surrogate, designs)


def check_factor(factor: Any) -> None:
    """Check its scale and model coordinates, and that it survives tables and saving."""
    _run("factors", factor, None)


def check_format(table_format: Any) -> None:
    """Check that digits, text and empty cells come back as they were written."""
    _run("formats", table_format, None)
