"""Every public name and signature. Lines may be added to the list, but never changed or removed."""

import importlib
import inspect
import pkgutil

import quincunx_plugins
from support import ROOT

PINNED = ROOT / "tests/data/public-names.txt"
MODULES = ["quincunx", "quincunx.plot", "quincunx.testing", "quincunx.toolkit"]
MODULES += [
    f"quincunx_plugins.{each.name}" for each in pkgutil.iter_modules(quincunx_plugins.__path__)
]


def parameters(name, value):
    """A line for each parameter, so that a new optional one only adds a line."""
    yield name
    if (
        getattr(value, "__module__", "").startswith("quincunx")
        and "_engine" not in value.__module__
    ):
        try:
            signature = inspect.signature(value)
        except (TypeError, ValueError):
            return
        for at, each in enumerate(signature.parameters.values()):
            place = at if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
            optional = "" if each.default is each.empty else ", optional"
            yield f"{name}({each.name}: {place}{optional})"


def public_names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield from parameters(path, value)
            for base in value.__mro__ if inspect.isclass(value) else ():
                for member in vars(base) if base.__module__.startswith("quincunx") else ():
                    if not member.startswith("_"):
                        yield from parameters(f"{path}.{member}", getattr(value, member))


def test_the_public_names_are_those_pinned():
    pinned, present = set(PINNED.read_text().splitlines()), set(public_names())
    assert sorted(pinned - present) == [], "released programs would break"
    assert sorted(present - pinned) == [], f"new public names: add them to {PINNED.name}"
