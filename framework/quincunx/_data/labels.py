"""Arrays of runs whose nominal and ordinal columns can be compared with their labels.

A domain's function is given numbers: level indexes for a nominal factor, scores for an ordinal
one. NumPy finds every number unequal to every text, so ``x[:, 0] != "steel"`` would allow all.
"""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._base.arguments import Floats, unknown
from .factors import Nominal, Ordinal
from .space import Space

_EQUALITIES = (np.equal, np.not_equal)
_COMPARISONS = (*_EQUALITIES, np.less, np.less_equal, np.greater, np.greater_equal)


class _Labels:
    """Finds the numbers that stand for one factor's labels."""

    def __init__(self, name: str, factor: Nominal | Ordinal) -> None:
        self.name, self.factor = name, factor
        pairs = list(zip(factor.levels, factor.numbers.tolist(), strict=True))
        self.texts = {str(label): number for label, number in pairs}
        # Labels that are numbers, other than the ones that stand for them.
        self.numeric: dict[Any, float] = {
            label: number
            for label, number in pairs
            if not isinstance(label, str) and label != number
        }
        self.ambiguous = not self.numeric.keys().isdisjoint(self.texts.values())

    def numbers(self, values: Any, ordered: bool) -> Any:
        """`values`, with each label turned into its number."""
        if isinstance(values, set | frozenset):
            values = list(values)
        if not (self.numeric or _has_text(values)):
            return _plain(values)
        given = np.asarray(values, object)
        found = {value: self._number(value, ordered) for value in set(given.flat)}
        return np.reshape([found[value] for value in given.flat], given.shape)

    def _number(self, value: Any, ordered: bool) -> Any:
        unordered = ordered and isinstance(self.factor, Nominal)
        if isinstance(value, str):
            if value not in self.texts:
                raise ValueError(f"factor {self.name!r}: {unknown('level', value, self.texts)}")
            if unordered:
                raise TypeError(
                    f"factor {self.name!r} is nominal, so no level is above or below {value!r}; "
                    "use ==, != or np.isin"
                )
            return self.texts[value]
        if not isinstance(value, numbers.Real) or value not in self.numeric:
            return value
        if not (self.ambiguous or unordered):
            return self.numeric[value]
        kind = "index" if isinstance(self.factor, Nominal) else "score"
        warnings.warn(
            f"factor {self.name!r} is compared with {value}, which is taken as a level's {kind}, "
            f"though it is also a label; for the label, compare with the text '{value}', and for "
            f"the {kind}, compare np.asarray of the column",
            stacklevel=2,
        )
        return value


def _has_text(values: Any) -> bool:
    kind = np.asarray(values).dtype.kind
    return kind == "U" or (kind == "O" and any(isinstance(v, str) for v in np.ravel(values)))


def _plain(value: Any) -> Any:
    if isinstance(value, _Level):
        return np.float64(value)
    return np.asarray(value) if isinstance(value, _Labelled) else value


def _comparison(ufunc: np.ufunc) -> Callable[[Any, Any], Any]:
    def compare(self: Any, other: Any) -> Any:
        return ufunc(_plain(self), self._numbers(other, ufunc not in _EQUALITIES))

    return compare


class _Level(np.float64):
    """One cell of a labelled column, for functions that go run by run."""

    labels: _Labels

    def _numbers(self, other: Any, ordered: bool) -> Any:
        return _plain(other) if isinstance(other, _Level) else self.labels.numbers(other, ordered)

    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(_comparison, _COMPARISONS)
    __hash__ = np.float64.__hash__


class _Labelled(np.ndarray[Any, Any]):
    """Floats that remember, through indexing, which factor each cell belongs to.

    Arithmetic gives plain arrays. A reshaped or converted copy has forgotten its factors, and
    refuses to be compared with text.
    """

    _labels: Sequence[_Labels | None] = ()
    _owner: Any = None  # for each cell, its place in `_labels`

    def _part(self, values: Any, owner: Any) -> Any:
        if np.ndim(values):
            part = values.view(_Labelled)
            part._labels, part._owner = self._labels, owner
            return part
        if (labels := self._labels[owner]) is None:
            return values
        level = _Level(values)
        level.labels = labels
        return level

    def __getitem__(self, key: Any) -> Any:
        values = np.asarray(self)[key]
        return values if self._owner is None else self._part(values, self._owner[key])

    def __iter__(self) -> Iterator[Any]:
        return (self[at] for at in range(len(self)))

    def tolist(self) -> Any:
        if self._owner is None:
            return np.asarray(self).tolist()
        return [each.tolist() if self.ndim > 1 else each for each in self]

    @property
    def T(self) -> Any:  # noqa: N802
        values = np.asarray(self).T
        return values if self._owner is None else self._part(values, self._owner.T)

    def _numbers(self, other: Any, ordered: bool) -> Any:
        if isinstance(other, _Labelled | _Level):
            return _plain(other)
        owner = self._owner
        if owner is not None and owner.size and (owner == owner.flat[0]).all():
            labels = self._labels[owner.flat[0]]
            if labels is not None:
                return labels.numbers(other, ordered)
        if _has_text(other):
            if not self.size:
                return np.zeros(np.shape(other))
            raise TypeError(
                f"{other!r:.80} can be compared only with one nominal or ordinal column, as it "
                "was given: x[:, 0] == 'steel'. Columns come in the order of factors="
            )
        return other

    # NumPy's own == hides a failed comparison with text, so it must not be reached.
    __eq__, __ne__ = map(_comparison, _EQUALITIES)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if ufunc in _COMPARISONS and method == "__call__":
            ordered = ufunc not in _EQUALITIES
            inputs = tuple(self._numbers(each, ordered) for each in inputs)
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        if "where" in options:
            options["where"] = _plain(options["where"])
        return getattr(ufunc, method)(*map(_plain, inputs), **options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function.__name__ in ("isin", "in1d") and len(args) > 1 and args[0] is self:
            wanted = self._numbers(args[1], False)
            return function(np.asarray(self), wanted, *args[2:], **options)
        return super().__array_function__(function, types, args, options)


def labels_named_in(function: object, factor: Nominal | Ordinal) -> list[str]:
    """The factor's labels that are written as text in a function's own code."""
    found, pending = set(), [getattr(function, "__code__", None)]
    while pending:
        if isinstance(item := pending.pop(), str):
            found.add(item)
        else:
            pending += (
                item if isinstance(item, tuple | frozenset) else getattr(item, "co_consts", ())
            )
    return [label for label in factor.levels if isinstance(label, str) and label in found]


def with_labels(points: Floats, space: Space, columns: Sequence[int]) -> Floats:
    """`points`, which has these `columns` of `space`, made comparable with their labels."""
    factors = [(space.names[at], space[space.names[at]]) for at in columns]
    labels = [_Labels(name, f) if isinstance(f, Nominal | Ordinal) else None for name, f in factors]
    if not any(labels):
        return points
    labelled = points.view(_Labelled)
    labelled._labels = labels
    labelled._owner = np.broadcast_to(np.arange(len(columns)), points.shape)
    return labelled
