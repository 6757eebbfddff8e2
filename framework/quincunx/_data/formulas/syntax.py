"""The text of a rule or a formula, as a tree. The text is only ever read: no part of it is run."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

MAX_LENGTH = 10_000  # characters
MAX_DEPTH = 20  # brackets, powers, signs and the like, inside one another

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<word>[^\W\d]\w*)
    |`(?P<name>[^`]+)`
    |(?P<label>'[^']*'|"[^"]*"|[\u2018\u201c][^\u2019\u201d]*[\u2019\u201d])
    |(?P<sign>\*\*|[<>=!]=|\S)""",
    re.VERBOSE,
)
_KEYWORDS = ("and", "or", "not", "in", "if", "else")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# As text pasted from a paper has them.
_SPELLINGS = {"^": "**", "\u2264": "<=", "\u2265": ">=", "\u2260": "!=", "\u2212": "-", "\xd7": "*"}
_HINTS = {
    "=": "compare with ==, <= or >=",
    "&": "write and",
    "|": "write or",
    "!": "write not",
    "~": "write not",
    ",": "write decimals with a point",
    **dict.fromkeys("'\"`", "its closing quote is missing"),
    **{word.upper(): f"write {word}" for word in _KEYWORDS},
}


class Node(NamedTuple):
    """A piece of a formula.

    A "number", "label" or "name" has that as its `value`, and a "call" its function's name. A
    "sum", "product" or "compare" has the signs between its `parts`, so that a long one is not deep.
    """

    kind: str
    value: Any = None
    parts: tuple[Node, ...] = ()


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(text: str) -> Node:
    """The tree of a formula, or a ValueError that says where it is faulty."""
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"its {len(text):,} characters are past the limit of {MAX_LENGTH:,}; split it up"
        )
    parser = _Parser(text)
    tree = parser.choice()
    if parser.next.kind != "end":
        raise parser.fault("an operator")
    return tree


def names_in(node: Node) -> Iterator[str]:
    """Every name that a tree uses."""
    if node.kind == "name":
        yield node.value
    for part in node.parts:
        yield from names_in(part)


@contextmanager
def quoting(what: str, text: str) -> Iterator[None]:
    """Put a formula, or its name, in front of any refusal raised inside."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{what} {text[:100] + '...' * (len(text) > 100)!r}: {error}") from None


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text):
        kind = str(found.lastgroup)
        word = found[kind]
        if kind == "sign" or (kind == "word" and word in _KEYWORDS):
            kind, word = "sign", _SPELLINGS.get(word, word)
        yield _Token(kind, word, found.start())
    yield _Token("end", "", len(text))


class _Parser:
    """Recursive descent, with Python's order of operators: each method binds tighter."""

    def __init__(self, text: str) -> None:
        self._rest, self._depth = _tokens(text), 0
        self.next = next(self._rest)

    def _pop(self) -> _Token:
        token, self.next = self.next, next(self._rest)
        return token

    def _take(self, *signs: str) -> str | None:
        return self._pop().text if self.next.kind == "sign" and self.next.text in signs else None

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self.fault(repr(sign))

    def fault(self, wanted: str) -> ValueError:
        kind, text, start = self.next
        if kind == "end":
            return ValueError(f"it ends where {wanted} should follow")
        hint = _HINTS.get(text) or (
            "write * to multiply"
            if kind == "word" or text == "("
            else "put a name that has signs in it between backticks, as in `flow (l/s)`"
        )
        return ValueError(f"{wanted} should be at character {start + 1}, not {text[:40]!r}; {hint}")

    def _inside(self, read: Callable[[], Node]) -> Node:
        # Every way back up the grammar comes through here, which bounds all later recursion too.
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ValueError(
                f"it is nested past the limit of {MAX_DEPTH} deep; make a part of it a derived "
                "column"
            )
        node = read()
        self._depth -= 1
        return node

    def _series(self, kind: str, signs: tuple[str, ...], read: Callable[[], Node]) -> Node:
        parts, between = [read()], []
        while sign := self._take(*signs):
            between.append(sign)
            parts.append(read())
        return Node(kind, tuple(between), tuple(parts)) if between else parts[0]

    def choice(self) -> Node:
        first = self._either()
        if not self._take("if"):
            return first
        condition = self._either()
        self._expect("else")
        return Node("if", None, (condition, first, self._inside(self.choice)))

    def _either(self) -> Node:
        return self._series("or", ("or",), lambda: self._series("and", ("and",), self._negation))

    def _negation(self) -> Node:
        if self._take("not"):
            return Node("not", None, (self._inside(self._negation),))
        left = self._series("compare", _COMPARISONS, self._sum)
        if not (word := self._take("in", "not")):
            return left
        if word == "not":
            self._expect("in")
        if not (opening := self._take("[", "(")):
            raise self.fault("a list, such as ['A', 'B'],")
        among = Node("in", None, (left, *self._list("]" if opening == "[" else ")")))
        return among if word == "in" else Node("not", None, (among,))

    def _list(self, closing: str) -> tuple[Node, ...]:
        items = [self._inside(self.choice)]
        while self._take(",") and self.next[:2] != ("sign", closing):
            items.append(self._inside(self.choice))
        self._expect(closing)
        return tuple(items)

    def _sum(self) -> Node:
        return self._series(
            "sum", ("+", "-"), lambda: self._series("product", ("*", "/", "%"), self._power)
        )

    def _power(self) -> Node:
        if sign := self._take("+", "-"):
            inner = self._inside(self._power)
            if inner.kind == "number":  # so that -1 can be a label
                return Node("number", -inner.value if sign == "-" else inner.value)
            return Node("sum", (sign,), (Node("number", 0.0), inner))
        base = self._atom()
        return Node("power", None, (base, self._inside(self._power))) if self._take("**") else base

    def _atom(self) -> Node:
        if self._take("("):
            inner = self._inside(self.choice)
            self._expect(")")
            return inner
        if self.next.kind in ("sign", "end"):
            raise self.fault("a name, a number or a label")
        kind, text, _ = self._pop()
        if kind == "number":
            if not math.isfinite(float(text)):
                raise ValueError(f"{text[:40]} is past the limit of 1e308")
            return Node("number", float(text))
        if kind == "label":
            return Node("label", text[1:-1])
        if kind == "word":
            if self._take("("):
                return Node("call", text, self._list(")"))
            # Words side by side can mean nothing else than a name with spaces.
            while self.next.kind in ("word", "number") and self.next.text not in _HINTS:
                text += " " + self._pop().text
        return Node("name", text)
