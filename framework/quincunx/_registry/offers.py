"""Call one plugin's hooks, and check what they return."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pluggy

from . import hooks
from .kinds import BUILT_IN, Kind


@dataclass
class Offers:
    """Everything that one plugin offers."""

    parts: dict[str, dict[str, Callable[..., Any]]] = field(default_factory=dict)  # by kind
    kinds: list[Kind] = field(default_factory=list)
    flags: dict[str, Callable[..., Any]] = field(default_factory=dict)  # by command
    optional: set[str] = field(default_factory=set)  # kinds that it can do without
    module: str = ""  # where its hooks are written

    def defines(self, constructor: object) -> bool:
        """Whether a part is written in this plugin's module, or in one below it."""
        return f"{getattr(constructor, '__module__', '')}.".startswith(f"{self.module}.")


def offers_of(plugin: object) -> Offers:
    """What a plugin offers, or an exception: no plugin is half registered.

    A hook of an unknown kind is called like any other. Whether some plugin declares that kind is
    asked only when the parts are wanted, so that the order of loading cannot matter.
    """
    manager = pluggy.PluginManager("quincunx")
    manager.add_hookspecs(hooks)
    manager.register(plugin, "plugin")
    if not (callers := manager.get_hookcallers(plugin)):
        raise TypeError("it has no function marked with @quincunx.hookimpl")
    offers = Offers(module=getattr(plugin, "__name__", type(plugin).__module__))
    for hook in callers:
        kind, functions = hook.name.removeprefix("quincunx_"), hook.get_hookimpls()
        optional = all(function.optionalhook for function in functions)
        if kind == hook.name or any(function.argnames for function in functions):
            if optional:
                continue
            raise TypeError(
                f"{hook.name} is no hook: a hook is called quincunx_<kind>, and has no arguments"
            )
        if optional:
            offers.optional.add(kind)
        if kind not in ("kinds", "flags"):
            offers.parts.setdefault(kind, {})
        for answer in hook():
            if kind == "kinds":
                offers.kinds += _checked_kinds(answer)
            elif kind == "flags":
                offers.flags.update(_checked_parts(hook.name, answer))
            else:
                offers.parts[kind].update(_checked_parts(hook.name, answer))
    for declared in offers.kinds:
        own = _checked_parts(f"the kind {declared.name}", declared.parts)
        offers.parts.setdefault(declared.name, {}).update(own)
    return offers


def _checked_kinds(answer: object) -> list[Kind]:
    kinds = list(answer) if isinstance(answer, Iterable) else [None]
    for kind in kinds:
        if not isinstance(kind, Kind):
            raise TypeError(f"quincunx_kinds returned {answer!r:.80}, not a list of quincunx.Kind")
        if kind.name in BUILT_IN or hasattr(hooks, f"quincunx_{kind.name}"):
            raise ValueError(f"quincunx_{kind.name} is built in; give the kind another name")
    return [kind for kind in kinds if kind is not None]


def _checked_parts(source: str, answer: object) -> hooks.Parts:
    if not isinstance(answer, Mapping):
        raise TypeError(f"{source} returned {answer!r:.80}, not a mapping")
    for name, constructor in answer.items():
        if not isinstance(name, str) or not name or ":" in name:
            raise TypeError(f"{source} has the name {name!r}; use text with no colon")
        if not callable(constructor):
            raise TypeError(
                f"{source} gives {constructor!r:.80} for {name!r}; "
                "give the class or constructor, not an instance"
            )
    return answer
