"""Every hook that a plugin can implement. Each is called once, when the plugin loads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import pluggy

from .kinds import Kind

Parts: TypeAlias = Mapping[str, Callable[..., Any]]

hookspec = pluggy.HookspecMarker("quincunx")
hookimpl = pluggy.HookimplMarker("quincunx")
"""Marks a function in a plugin's module as one of the hooks."""


@hookspec
def quincunx_designs() -> Parts:  # type: ignore[empty-body]
    """Name to ``function(space, n, *, rng, **options)``, which returns a `Design`.

    `generate` passes it a `Space`, a checked `n` and a NumPy generator.
    """


@hookspec
def quincunx_criteria() -> Parts:  # type: ignore[empty-body]
    """Name to a constructor of a `Criterion`, or of a function of the (n, d) array."""


@hookspec
def quincunx_neighborhoods() -> Parts:  # type: ignore[empty-body]
    """Name to a constructor of a `Neighborhood`."""


@hookspec
def quincunx_optimizers() -> Parts:  # type: ignore[empty-body]
    """Name to a constructor of an `Optimizer`."""


@hookspec
def quincunx_surrogates() -> Parts:  # type: ignore[empty-body]
    """Name to a constructor of a `Surrogate`."""


@hookspec
def quincunx_goals() -> Parts:  # type: ignore[empty-body]
    """Name to a constructor of a `Goal`."""


@hookspec
def quincunx_factors() -> Parts:  # type: ignore[empty-body]
    """Name to a subclass of `Factor`."""


@hookspec
def quincunx_formats() -> Parts:  # type: ignore[empty-body]
    """A file's suffix, without the dot, to a constructor of a table format."""


@hookspec
def quincunx_types() -> Parts:  # type: ignore[empty-body]
    """Name to any other class that may be stored, such as a `Structure`."""


@hookspec
def quincunx_commands() -> Parts:  # type: ignore[empty-body]
    """Name to ``function(parser)``, a subcommand of the CLI.

    The function adds its arguments to an argparse parser, and returns another function that
    takes the parsed arguments and does the work. Its docstring is the command's help.
    """


@hookspec
def quincunx_plots() -> Parts:  # type: ignore[empty-body]
    """Name to ``function(subject, **options)``, which returns a matplotlib Figure.

    ``quincunx plot NAME FILE.qx`` gives it what the file holds.
    """


@hookspec
def quincunx_reports() -> Parts:  # type: ignore[empty-body]
    """Name to ``function(study, *, title, errors, logs, units)``, which returns a report's text.

    `errors` and `logs` map a row of ``study.runs`` to why it failed, and to the path of its log
    from the report's folder. `units` maps names of factors and outputs to text. Any may be None.
    """


@hookspec
def quincunx_flags() -> Parts:  # type: ignore[empty-body]
    """The name of a command, "design" or "suggest", to ``function(parser)``, which adds flags.

    It may return a function of the parsed arguments and the `Space`. For "design", each flag that
    is given becomes an option of the method, and that function returns a mapping of options that
    replace them. For "suggest", it returns None if its flags are not in use, and otherwise a
    `Goal`; or a search, with ``runs`` and ``ask(n)``, that has been told ``arguments.tables``.
    """


@hookspec
def quincunx_kinds() -> Iterable[Kind]:  # type: ignore[empty-body]
    """New kinds of part. Each gets the hook ``quincunx_<its name>``, of name to constructor."""
