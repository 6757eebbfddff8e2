"""Write docs/api.md from the public names and their docstrings."""

import importlib
import inspect
import re

from support import ROOT
from test_public_names import MODULES

PAGE = ROOT / "docs/api.md"
INTRODUCTION = """\
# API reference

Every public name. `make api` writes this page from the docstrings, whose examples `help(name)`
also shows. Import a plugin's part to give it options. In files and in the shell it goes by a
name, which `quincunx plugins` lists.
"""
LISTS = ("Parameters", "Attributes", "Returns")


def signature(value):
    """Without the annotations, which say less than the text does."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return ""
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature([each for each in bare if each.name != "cls"]))


def described(value):
    """The docstring as Markdown, without its examples."""
    text = re.split(r"(?m)^(?:Examples\n-+|>>> )", inspect.cleandoc(value.__doc__ or ""))[0]
    prose, *sections = re.split(rf"(?m)^({'|'.join(LISTS)})\n-+\n", text)
    blocks = [prose.strip().replace("\n::\n\n", "\n").replace("::\n", ":\n")]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        rows = [f"| {title} | |", "|---|---|"]
        entries, _, after = body.strip().partition("\n\n")
        for entry in re.split(r"\n(?=\S)", entries):
            head, _, meaning = entry.replace("|", r"\|").partition("\n")
            name, _, kind = head.partition(" : ")
            kind = f"*{kind}.* " if kind else ""
            rows.append(f"| `{name}` | {kind}{' '.join(meaning.split())}".rstrip() + " |")
        blocks += ["\n".join(rows), after]
    return [block for block in blocks if block]


def members(kind):
    """A line for each documented member that the class itself defines."""
    for name, member in vars(kind).items():
        value = getattr(kind, name, None)
        routine = inspect.isroutine(value)
        if not name.startswith("_") and (routine or isinstance(member, property)) and value.__doc__:
            summary = inspect.cleandoc(value.__doc__).split("\n\n")[0].replace("\n", " ")
            yield f"- `{name}{signature(value) if routine else ''}`: {summary}"


def entry(name, value):
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        return [f"### {name}", OTHERS.get(name, "A type hint.")]
    blocks = [f"### {name}"]
    if (call := signature(value)) not in ("", "()", "(*args, **kwargs)"):
        blocks.append(f"`{name}{call}`")
    blocks += described(value)
    if inspect.isclass(value) and (lines := list(members(value))):
        blocks.append("\n".join(lines))
    return blocks


OTHERS = {
    "hookimpl": "The decorator that marks a plugin's [hooks](plugins.md#hooks).",
    "plot": "The module [`quincunx.plot`](#quincunxplot).",
    "registry": "The parts of every plugin: `designs`, `criteria`, `neighborhoods`, `optimizers`, "
    "`surrogates`, `factors`, `formats`, `plots`, `types` and `commands`, each a mapping of name "
    "to constructor. `kinds` has every kind, with those that plugins declare, and `parts(kind)` "
    "gives the mapping for any of them. It also has "
    "`register`, `block` and `problems`; see [hooks](plugins.md#hooks).",
}


def page():
    modules = [module for module in map(importlib.import_module, MODULES) if module.__all__]
    links = [f"[`{each.__name__}`](#{each.__name__.replace('.', '')})" for each in modules]
    blocks = [INTRODUCTION.strip(), " · ".join(links)]
    for module in modules:
        blocks += [f"## {module.__name__}", *described(module)]
        for name in module.__all__:
            blocks += entry(name, getattr(module, name))
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
