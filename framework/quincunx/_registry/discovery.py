"""Find plugins through entry points, and keep their parts by name."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pluggy

from .._base.arguments import UnknownNameError, unknown
from . import hooks

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

KINDS = {
    "designs": "design",
    "criteria": "criterion",
    "neighborhoods": "neighborhood",
    "optimizers": "optimizer",
    "surrogates": "surrogate",
    "factors": "factor",
    "formats": "format",
    "types": "type",
    "commands": "command",
}


class PluginWarning(UserWarning):
    """A plugin failed to load, or two plugins claim one name."""


@dataclass(frozen=True)
class Plugin:
    """A plugin's name, and the package that it came from."""

    name: str
    package: str = ""
    version: str = ""

    def __str__(self) -> str:
        return f"{self.name!r} ({self.package} {self.version})" if self.package else repr(self.name)


def _contested(offers: Mapping[Plugin, object]) -> bool:
    """Whether plugins mean different things by one name. Offering the same thing is no conflict."""
    return len(set(map(id, offers.values()))) > 1


def _qualified(name: str, plugin: Plugin, claimants: list[Plugin]) -> str:
    if len(claimants) == 1:
        return name
    apart = len({each.name for each in claimants}) == len(claimants)
    return f"{plugin.name if apart else plugin.package}:{name}"


class Parts(Mapping[str, Callable[..., Any]]):
    """A read-only mapping of name to class or constructor, for one kind of part."""

    def __init__(self, registry: Registry, kind: str) -> None:
        self._registry, self._kind = registry, kind

    def _claims(self) -> dict[str, dict[Plugin, Callable[..., Any]]]:
        claims: dict[str, dict[Plugin, Callable[..., Any]]] = {}
        for plugin, offers in self._registry._loaded().items():
            for name, constructor in offers[self._kind].items():
                claims.setdefault(name, {})[plugin] = constructor
        return claims

    def _claim(self, key: str) -> tuple[Plugin, Callable[..., Any]]:
        owner, _, name = str(key).rpartition(":")
        claims = [
            claim
            for claim in self._claims().get(name, {}).items()
            if owner in ("", claim[0].name, claim[0].package)
        ]
        if _contested(dict(claims)):
            raise UnknownNameError(self._conflict(name, [plugin for plugin, _ in claims]))
        if not claims:
            failures = "".join(f" ({text})" for text in self._registry._failures.values())
            raise UnknownNameError(unknown(KINDS[self._kind], key, self) + failures)
        return claims[0]

    def _conflict(self, name: str, plugins: list[Plugin]) -> str:
        return (
            f"the {KINDS[self._kind]} {name!r} is claimed by the plugins "
            f"{' and '.join(map(str, plugins))}; ask for "
            + " or ".join(repr(_qualified(name, plugin, plugins)) for plugin in plugins)
        )

    def _conflicts(self) -> list[str]:
        claims = sorted(self._claims().items())
        return [self._conflict(name, list(by)) for name, by in claims if _contested(by)]

    def _name_of(self, constructor: object) -> str | None:
        """A constructor's name. It does not make the plugins load."""
        offers = (each[self._kind] for each in self._registry._offers.values())
        return next((name for each in offers for name in each if each[name] is constructor), None)

    def claims(self) -> Iterator[tuple[str, Plugin, Callable[..., Any]]]:
        """Each part's name, plugin and constructor. A contested name comes as ``plugin:name``."""
        for name, by in sorted(self._claims().items()):
            for plugin, constructor in by.items():
                shown = _qualified(name, plugin, list(by)) if _contested(by) else name
                yield shown, plugin, constructor

    def plugin(self, name: str) -> Plugin:
        """The plugin that provides the part with this name."""
        return self._claim(name)[0]

    def __getitem__(self, name: str) -> Callable[..., Any]:
        return self._claim(name)[1]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(name for name, by in self._claims().items() if not _contested(by)))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<{self._kind}: {', '.join(self)}>"


class Registry:
    """The parts of every plugin, by kind and name. Plugins load on first use.

    A name that two plugins claim belongs to neither; ``"plugin:name"`` still reaches each.
    """

    def __init__(self) -> None:
        self.designs = Parts(self, "designs")
        self.criteria = Parts(self, "criteria")
        self.neighborhoods = Parts(self, "neighborhoods")
        self.optimizers = Parts(self, "optimizers")
        self.surrogates = Parts(self, "surrogates")
        self.factors = Parts(self, "factors")
        self.formats = Parts(self, "formats")
        self.types = Parts(self, "types")
        self.commands = Parts(self, "commands")
        self._offers: dict[Plugin, dict[str, hooks.Parts]] = {}
        self._failures: dict[Plugin, str] = {}
        self._blocked: set[str] = set()
        self._started = False
        self._lock = threading.RLock()

    @property
    def problems(self) -> tuple[str, ...]:
        """Each plugin or package that could not be read, and each name that two plugins claim."""
        self._loaded()
        conflicts = [text for kind in KINDS for text in getattr(self, kind)._conflicts()]
        return (*self._failures.values(), *conflicts)

    def register(self, plugin: object, name: str | None = None) -> None:
        """Add an unpackaged plugin: a module or an object with hooks.

        Registering a name again replaces the earlier plugin, as a notebook cell would expect.
        """
        before = set(self.problems)
        name = name or getattr(plugin, "__name__", type(plugin).__name__)
        with self._lock:
            self._offers = {**self._offers, Plugin(name): _offers_of(plugin)}
        self._warn(before)

    def block(self, name: str) -> None:
        """Leave out the plugin, or every plugin of the package, with this name."""
        with self._lock:
            self._blocked.add(name)
            self._offers = {p: o for p, o in self._offers.items() if self._wanted(p)}
            self._failures = {p: f for p, f in self._failures.items() if self._wanted(p)}

    def _wanted(self, plugin: Plugin) -> bool:
        return not self._blocked & {plugin.name, plugin.package}

    def _loaded(self) -> dict[Plugin, dict[str, hooks.Parts]]:
        with self._lock:
            if not self._started:
                self._started = True
                try:
                    self._load_entry_points()
                except BaseException:  # Ctrl-C must not leave half a registry for good
                    self._started = False
                    raise
                self._warn(set())
            return self._offers

    def _load_entry_points(self) -> None:
        if os.environ.get("QUINCUNX_AUTOLOAD") == "0":
            return
        self._blocked.update(os.environ.get("QUINCUNX_BLOCK", "").replace(",", " ").split())
        for plugin, entry in sorted(self._entry_points(), key=lambda e: (e[1].name, e[1].value)):
            if not self._wanted(plugin):
                continue
            try:
                self._offers[plugin] = _offers_of(entry.load())
            except (Exception, SystemExit) as error:
                self._failures[plugin] = f"the plugin {plugin} failed to load: {_reason(error)}"

    def _entry_points(self) -> Iterator[tuple[Plugin, EntryPoint]]:
        """Each package is read apart: `entry_points()` gives up at the first damaged one."""
        from importlib.metadata import distributions

        seen = set()
        for package in distributions():
            name, version, entries = "", "", []
            try:
                # This name comes from the folder's, which saves parsing every package's metadata.
                name = getattr(package, "_normalized_name", None) or package.name
                if name in seen:  # an earlier copy on the path hides this one
                    continue
                seen.add(name)
                entries = list(package.entry_points.select(group="quincunx"))
                if entries:
                    metadata = package.metadata  # parsed anew at each access
                    name, version = metadata["Name"] or name, metadata["Version"] or ""
            except Exception as error:
                name = name or "unnamed"
                if not self._blocked & {name, name.replace("_", "-")}:
                    self._failures[Plugin(name, name)] = (
                        f"the package {name!r} in {package.locate_file('')} has damaged metadata "
                        f"or entry points ({_reason(error)}); install it again, or "
                        f"set QUINCUNX_BLOCK={name}"
                    )
            yield from ((Plugin(entry.name, name, version), entry) for entry in entries)

    def _warn(self, known: set[str]) -> None:
        for problem in self.problems:
            if problem not in known:
                warnings.warn(problem, PluginWarning, stacklevel=2)


def _reason(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def _offers_of(plugin: object) -> dict[str, hooks.Parts]:
    """Everything that a plugin offers, or an exception: no plugin is half registered."""
    manager = pluggy.PluginManager("quincunx")
    manager.add_hookspecs(hooks)
    manager.register(plugin, "plugin")
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError("it has no function marked with @quincunx.hookimpl")
    offers: dict[str, hooks.Parts] = {}
    for kind in KINDS:
        parts: dict[str, Callable[..., Any]] = {}
        for answer in getattr(manager.hook, f"quincunx_{kind}")():
            if not isinstance(answer, Mapping):
                raise TypeError(f"quincunx_{kind} returned {answer!r:.80}, not a mapping")
            parts.update(answer)
        for name, constructor in parts.items():
            if not isinstance(name, str) or not name or ":" in name:
                raise TypeError(f"quincunx_{kind} has the name {name!r}; use text with no colon")
            if not callable(constructor):
                raise TypeError(
                    f"quincunx_{kind} gives {constructor!r:.80} for {name!r}; "
                    "give the class or constructor, not an instance"
                )
        offers[kind] = parts
    return offers


registry = Registry()
