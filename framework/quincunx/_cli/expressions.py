"""Parts and option values written on the command line. They are parsed, and never run."""

from __future__ import annotations

import ast
import re
from typing import Any

from .._builtin.combined import Weighted
from .._parts.options import construct
from .._registry.hooks import Parts

_MAX_LENGTH = 100_000
# Registered names may hold hyphens, dots and a colon, which Python's names may not.
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|(?<![\w.])([^\W\d][\w.]*(?:[-:][^\W\d][\w.]*|-\d+\b)*)""")
_WORDS = {"true": True, "false": False, "none": None}


class _Expression:
    """Text such as ``maxpro + 0.5*maximin(k=20)``, as a tree."""

    def __init__(self, text: str, parts: Parts, wrappers: Parts) -> None:
        self.text, self.parts, self.wrappers = text, parts, wrappers
        self.names: list[str] = []
        try:
            if len(text) > _MAX_LENGTH:
                raise SyntaxError
            self.root = ast.parse(_TOKEN.sub(self._stand_in, text).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self.refusal() from None

    def _stand_in(self, found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        self.names.append(found[1])
        return f"_{len(self.names) - 1}"

    def refusal(self) -> ValueError:
        return ValueError(
            f"cannot read {self.text[:80]!r}; write a name, name(option=value), "
            "or a sum such as maxpro + 0.5*cd2"
        )

    def name(self, node: ast.expr | str | None) -> str:
        text = node.id if isinstance(node, ast.Name) else node
        if not isinstance(text, str):
            raise self.refusal()
        return self.names[int(text[1:])]

    def part(self, node: ast.expr) -> Any:
        if isinstance(node, ast.BinOp):
            return Weighted(self.terms(node))
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        name = self.name(call.func)
        options = {
            self.name(keyword.arg).replace("-", "_"): self.value(keyword.value)
            for keyword in call.keywords
        }
        constructor = self.wrappers.get(name) or self.parts[name]
        return construct(name, constructor, *map(self.value, call.args), options=options)

    def terms(self, node: ast.expr) -> list[tuple[Any, Any]]:
        match node:
            case ast.BinOp(left, ast.Add(), right):
                return self.terms(left) + self.terms(right)
            case ast.BinOp(ast.Constant(weight), ast.Mult(), part) | ast.BinOp(
                part, ast.Mult(), ast.Constant(weight)
            ):
                return [(weight, self.part(part))]
            case ast.BinOp():
                raise self.refusal()
        return [(1.0, self.part(node))]

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name():
                return _WORDS.get(self.name(node).lower(), self.name(node))
            case ast.List(items) | ast.Tuple(items):
                return tuple(map(self.value, items))
            case ast.Call() | ast.BinOp():
                return self.part(node)
        try:
            return ast.literal_eval(node)
        except (ValueError, TypeError):
            raise self.refusal() from None


def parse_part(text: str, parts: Parts, wrappers: Parts | None = None) -> Any:
    """Build a part from its name, from ``name(option=value)``, or from a weighted sum.

    `wrappers` are further names, which no plugin provides.
    """
    if text in parts:
        return parts[text]()
    expression = _Expression(text, parts, wrappers or {})
    return expression.part(expression.root)


def parse_option(text: str) -> tuple[str, Any]:
    """The name and value in ``name=value``. What is no number, list or truth value is text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--option takes name=value, not {text!r}")
    try:
        expression = _Expression(value, {}, {})
        parsed = expression.value(expression.root)
    except ValueError:
        parsed = value
    return name.strip().replace("-", "_"), parsed
