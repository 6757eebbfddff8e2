"""``quincunx new-plugin``."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from string import Template

from .. import get_include
from .._registry.discovery import registry
from .._registry.kinds import BUILT_IN
from .common import Action, say

_TEMPLATES = Path(__file__).with_name("templates")
_KINDS = {
    k.singular: k for k in BUILT_IN.values() if (_TEMPLATES / f"{k.singular}.py.txt").exists()
}


def command(parser: argparse.ArgumentParser) -> Action:
    """Write a small plugin package into ./NAME, ready to install and to change.

    examples:
      quincunx new-plugin my-score && pip install ./my-score
      quincunx new-plugin fast-score --compiled
      quincunx new-plugin my-search --kind optimizer
    """
    parser.add_argument("name", metavar="NAME", help="of the folder, and of the part it registers")
    parser.add_argument("--kind", choices=_KINDS, default="criterion", help="default: %(default)s")
    parser.add_argument("--compiled", action="store_true", help="write the criterion in Cython")
    return _run


def _run(arguments: argparse.Namespace) -> None:
    name, kind, compiled = arguments.name, arguments.kind, arguments.compiled
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > 40:
        raise ValueError(
            f"{name!r} cannot name a package; start with a letter, and use at most 40 letters, "
            "digits, and single hyphens or underscores"
        )
    if compiled and kind != "criterion":
        raise ValueError(
            f"--compiled writes a criterion; see docs/compiled.md for a compiled {kind}"
        )
    if name in registry.parts(_KINDS[kind]) or name.lower() == "plugins":
        raise ValueError(f"the name {name!r} is taken; choose another")
    folder = Path(name)
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise ValueError(f"./{name} exists already; choose another name, or move it away")

    words = re.split("[-_]", name)
    module = "_".join(["quincunx", *words]).lower()
    sources = {
        "README.md": "README.md",
        "pyproject.toml": "pyproject.toml",
        f"tests/test_{module}.py": "test_conformance.py",
        f"src/{module}/__init__.py": "compiled.py" if compiled else f"{kind}.py",
    }
    if compiled:
        sources |= {"setup.py": "setup.py", "MANIFEST.in": "MANIFEST.in"}
        sources[f"src/{module}/_kernel.pyx"] = "kernel.pyx"
    values = {
        "name": name,
        "kind": kind,
        "package": module.replace("_", "-"),
        "module": module,
        "Class": "".join(word.capitalize() for word in words) + kind.capitalize(),
        "build": '"setuptools>=77", "Cython>=3.1"' if compiled else '"setuptools>=77"',
    }
    files = {
        path: Template((_TEMPLATES / f"{source}.txt").read_text("utf-8")).substitute(values)
        for path, source in sources.items()
    }
    if compiled:
        files |= {f"include/{p.name}": p.read_text("utf-8") for p in Path(get_include()).iterdir()}
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, "utf-8")
    say(
        f"wrote ./{name}; its {kind} is in src/{module}/. Next:\n"
        f"  pip install --editable ./{name}\n  quincunx plugins --check {name}"
    )
