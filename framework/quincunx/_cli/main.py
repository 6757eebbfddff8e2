"""Quincunx: design and analysis of computer experiments.

examples:
  quincunx study amp.toml --budget 80 --workers 2 -o amp/
  quincunx design space.toml --runs 48 --seed 0 -o runs.csv
  quincunx score space.toml runs.csv --criterion cd2
  quincunx run space.toml runs.csv -o results.csv -- python simulate.py
  quincunx fit space.toml results.csv -o model.qx
  quincunx design --help

Data goes to standard output or to -o; everything else goes to standard error.
Exit status: 0 done, 1 failed work, 2 bad input, 130 interrupted.
"""

from __future__ import annotations

import argparse
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from .. import __version__
from .._base.arguments import unknown
from .._base.interrupt import InterruptedWarning
from .._registry.discovery import registry
from . import design, models, new_plugin, plot, plugins, predict, run, score, study, suggest
from .common import Action, say

_BUILT_IN = {
    "study": study.command,
    "design": design.command,
    "score": score.command,
    "run": run.command,
    "fit": models.command,
    "predict": predict.command,
    "suggest": suggest.command,
    "plot": plot.command,
    "plugins": plugins.command,
    "new-plugin": new_plugin.command,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    seen: set[type[Warning]] = set()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        seen.add(category)
        say(f"quincunx: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        warnings.showwarning = show
        try:
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has left, as `head` does. Python would complain again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except KeyboardInterrupt:
            say("quincunx: interrupted")
            return 130
        except Exception as error:
            if os.environ.get("QUINCUNX_TRACEBACK"):
                raise
            return _report(error)
    return 130 if InterruptedWarning in seen else status


def _report(error: Exception) -> int:
    """Say what went wrong, and return 2 if the input was at fault, or else 1."""
    if isinstance(error, OSError) and error.filename:
        say(f"quincunx: error: {error.filename}: {error.strerror}")
        return 2
    if isinstance(error, ValueError | TypeError | ImportError):
        say(f"quincunx: error: {error}")
        return 2
    say(f"quincunx: failed: {type(error).__name__}: {error} (QUINCUNX_TRACEBACK=1 shows where)")
    return 1


def _commands() -> dict[str, Callable[[argparse.ArgumentParser], Action]]:
    for name in _BUILT_IN.keys() & registry.commands.keys():
        plugin = registry.commands.plugin(name)
        warnings.warn(
            f"the plugin {plugin} claims the built-in command {name!r}; "
            f"its own is '{plugin.name}:{name}'",
            stacklevel=1,
        )
    return _BUILT_IN | {
        name: each for name, each in registry.commands.items() if name not in _BUILT_IN
    }


def _dispatch(argv: list[str]) -> int:
    """Set up the command that `argv` names, and run it; or print the help."""
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    # The version is asked for when something is wrong, so no plugin may stand in its way.
    commands = _BUILT_IN if argv[:1] == ["--version"] else _commands()
    if not argv or argv[0].startswith("-"):
        title, _, examples = (__doc__ or "").partition("\n\n")
        width = max(map(len, commands))
        listing = [f"  {name:{width}}  {plugins.summary(each)}" for name, each in commands.items()]
        parser = argparse.ArgumentParser(
            "quincunx",
            usage="%(prog)s COMMAND [options]",
            description="\n".join([title, "", "commands:", *listing]).replace("%", "%%"),
            epilog=examples,
            **style,
        )
        parser.add_argument("--version", action="version", version=f"quincunx {__version__}")
        parser.parse_args(argv)
        parser.print_help(sys.stderr)
        return 2

    # Only the chosen command is set up, so that a faulty one cannot break the others.
    name = argv[0]
    if name not in commands and ":" not in name:
        raise ValueError(unknown("command", name, commands))
    command = commands.get(name) or registry.commands[name]
    title, _, examples = (inspect.getdoc(command) or "").partition("\n\n")
    parser = argparse.ArgumentParser(
        f"quincunx {name}", description=title, epilog=examples, **style
    )
    action = command(parser)
    # argparse mishandles -- once options have come between the positional arguments.
    cut = (
        argv.index("--")
        if "--" in argv and parser.get_default("program") is not None
        else len(argv)
    )
    arguments, extra = parser.parse_known_args(argv[1:cut])
    if cut < len(argv):
        arguments.program = argv[cut + 1 :]
    if extra and extra[0].startswith("--"):
        refusal = unknown("option", extra[0].partition("=")[0], parser._option_string_actions)
        raise ValueError(refusal + registry._left_out())
    if extra:
        raise ValueError(f"unexpected argument {extra[0]!r}; see quincunx {name} --help")
    return action(arguments) or 0
