"""Read a part from text such as ``maximin(k=20)``. The text is parsed, and never run."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from typing import Any

from .._registry.discovery import Parts
from .options import construct

# Criteria of criteria, by the names that text may use. They take arguments, so no plugin lists
# them; and they are built on this layer, so they enter themselves here.
COMBINERS: dict[str, Callable[..., Any]] = {}

_MAX_LENGTH = 100_000
# Registered names may hold hyphens, dots and a colon, which Python's names may not.
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|(?<![\w.])([^\W\d][\w.]*(?:[-:][^\W\d][\w.]*|-\d+\b)*)""")
_WORDS = {"true": True, "false": False, "none": None}


class _Expression:
    """Text such as ``first + 0.5*second(k=20)``, as a tree, and the parts that it may name."""

    def __init__(self, text: str, parts: Parts | None) -> None:
        self.text, self.parts = text, parts
        self.combiners = COMBINERS if parts is not None and parts.kind.name == "criteria" else {}
        # Each name gives way to _0, _1 and so on, which Python's parser accepts.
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

    def _as_text(self, node: ast.expr) -> str:
        return _TOKEN.sub(lambda m: self.name(m[1]) if m[1] else m[0], ast.unparse(node))

    def refusal(self) -> ValueError:
        return ValueError(
            f"cannot read {self.text[:80]!r}; write a name, or name(option=value)"
            + ", or a sum such as first + 0.5*second" * bool(self.combiners)
        )

    def name(self, node: ast.expr | str | None) -> str:
        text = node.id if isinstance(node, ast.Name) else node
        if not isinstance(text, str):
            raise self.refusal()
        return self.names[int(text[1:])]

    def call(self, node: ast.expr) -> tuple[str, list[Any], dict[str, Any]]:
        """The name, the arguments and the options in ``name`` or ``name(...)``."""
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        options = {
            self.name(keyword.arg).replace("-", "_"): self.value(keyword.value)
            for keyword in call.keywords
        }
        return self.name(call.func), list(map(self.value, call.args)), options

    def part(self, node: ast.expr) -> Any:
        assert self.parts is not None
        if isinstance(node, ast.BinOp) and self.combiners:
            return self.combiners["Weighted"](self.terms(node))
        name, arguments, options = self.call(node)
        constructor = self.combiners.get(name) or _constructor(self.parts, name)
        return construct(name, constructor, *arguments, options=options)

    def _is_of_this_kind(self, node: ast.Call | ast.BinOp) -> bool:
        if self.parts is None or isinstance(node, ast.BinOp):
            return bool(self.combiners)
        name = self.name(node.func)
        return name in self.combiners or name in self.parts.kind.parts or name in self.parts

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
                # A part of another kind stays text: what receives it knows which kind it wants.
                return self.part(node) if self._is_of_this_kind(node) else self._as_text(node)
        try:
            return ast.literal_eval(node)
        except (ValueError, TypeError):
            raise self.refusal() from None


def _constructor(parts: Parts, name: str) -> Callable[..., Any]:
    return parts.kind.parts.get(name) or parts[name]


def _is_a_name(text: str, parts: Parts) -> bool:
    return not re.search(r"[()+*/,=]|\s-", text) or text in parts


def parse_part(text: str, parts: Parts) -> Any:
    """Build a part from its name, from ``name(option=value)``, or from a sum of criteria."""
    if _is_a_name(text, parts):
        return _constructor(parts, text if text in parts else text.strip())()
    expression = _Expression(text, parts)
    return expression.part(expression.root)


def parse_call(text: str, parts: Parts) -> tuple[str, dict[str, Any]]:
    """The name and the options in ``name(option=value)``, for a part that is called later."""
    if _is_a_name(text, parts):
        return text, {}
    expression = _Expression(text, None)
    name, arguments, options = expression.call(expression.root)
    if arguments:
        raise expression.refusal()
    return name, options


def parse_option(text: str) -> tuple[str, Any]:
    """The name and value in ``name=value``. What is no number, list or truth value is text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--option takes name=value, not {text!r}")
    try:
        expression = _Expression(value, None)
        as_typed = isinstance(expression.root, ast.Call | ast.BinOp)
        parsed = value if as_typed else expression.value(expression.root)
    except ValueError:
        parsed = value
    return name.strip().replace("-", "_"), parsed
