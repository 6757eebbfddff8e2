"""The runs of a study, each known by its values and by what made it, kept as lines of JSON.

Below the line ``{"quincunx journal": 2}`` come lines of three kinds:

- ``{"number", "run"}``: a run was begun. Replicates have equal values and different numbers.
- The same with ``"outputs"`` and ``"error"``: it ended. This replaces any earlier line of that
  number. It may have ``"simulator"``, a fingerprint; ``"log"``, a path from the journal's folder;
  and ``"told"``, if the user supplied the result.
- ``{"keep", "as"}``: the user let the results of one fingerprint stand for those of another.

Version 1 has only ended runs, with ``"row"`` for ``"number"``.
"""

from __future__ import annotations

import json
import os
import threading
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np

from .._base.arguments import Floats
from .._data.conditions import is_blank
from .._data.space import Space
from .._files.text import Path
from .locked_file import locked
from .matching import SLIGHT, match_runs
from .record import Record

VERSION = 2
_OPENING = b'{"quincunx journal": '

Fingerprint = dict[str, str]


class Entry(NamedTuple):
    """A run's values and, once it has ended, its record."""

    run: dict[str, Any]
    record: Record | None = None
    fingerprint: Fingerprint | None = None
    told: bool = False


def fingerprint_of(simulator: object) -> Fingerprint | None:
    """The simulator's attribute `fingerprint`: a digest of each thing that shapes its results."""
    given = getattr(simulator, "fingerprint", None)
    if given is None:
        return None
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise TypeError(
            "the simulator's fingerprint must map names to text, as in {'mesh': 'v2'}; "
            f"got {given!r:.80}"
        )
    return {str(name): digest for name, digest in given.items()}


class Journal:
    """Holds `entries` by number; with no path, only in memory. Any thread may call `end`."""

    def __init__(self, path: Path | None, space: Space, fingerprint: Fingerprint | None) -> None:
        self.path, self.entries = path, dict[int, Entry]()
        # A run is known by its factors. A formula shapes its result, as the simulator does.
        formulas = {f"derived {n}": "".join(text.split()) for n, text in space.derived.items()}
        self._space = space
        self._fingerprint = (fingerprint or {}) | formulas if formulas else fingerprint
        self._kept: list[Fingerprint] = []  # older fingerprints that stand for this one
        self._file: BinaryIO | None = None
        self._writing = threading.Lock()
        with ExitStack() as stack:
            if path is not None:
                self._folder = os.path.dirname(os.path.abspath(os.fsdecode(path)))
                self._file = stack.enter_context(locked(path))
                self._read(path, self._file)
            self._close = stack.pop_all().close
        self._next = max(self.entries, default=-1) + 1

    def _read(self, path: Path, file: BinaryIO) -> None:
        header = {"quincunx journal": VERSION}
        file.seek(0)
        *lines, unfinished = file.read().split(b"\n")
        if not lines and _OPENING.startswith(unfinished[: len(_OPENING)]):
            file.truncate(0)
            self._append(header)
            return
        try:
            newer = json.loads(lines[0])["quincunx journal"] > VERSION
        except (ValueError, LookupError, TypeError):
            raise ValueError(f"{path} is not a journal; name another file") from None
        if newer:
            raise ValueError(f"{path} is of a newer version; upgrade Quincunx")
        for at, line in enumerate(lines[1:], 2):
            try:
                self._take(json.loads(line))
            except (ValueError, LookupError, TypeError):
                raise ValueError(
                    f"{path}, line {at} is damaged; delete it to make that run again"
                ) from None
        names = set(self._space)
        for entry in self.entries.values():
            if entry.run.keys() != names:
                raise ValueError(
                    f"{path} is the journal of another design, with the factors "
                    f"{list(entry.run)}; name a new one"
                )
        # A crash can leave half a line, and the next must not be joined to it.
        file.truncate(file.tell() - len(unfinished))
        if lines[0].startswith(_OPENING + b"1"):
            # One byte cannot be half written. An older release then knows to leave the file be.
            with open(path, "r+b") as start:
                start.seek(len(_OPENING))
                start.write(b"%d" % VERSION)

    def _take(self, line: dict[str, Any]) -> None:
        if "keep" in line:
            if line["as"] == self._fingerprint:
                self._kept.append(dict(line["keep"]))
            return
        number, record = int(line["row"] if "row" in line else line["number"]), None
        if "outputs" in line:
            outputs = {k: v if v is None else float(v) for k, v in dict(line["outputs"]).items()}
            log = (
                os.path.normpath(os.path.join(self._folder, line["log"])) if "log" in line else None
            )
            record = Record(outputs, line["error"], log)
        made_by = dict(line["simulator"]) if "simulator" in line else None
        self.entries[number] = Entry(dict(line["run"]), record, made_by, "told" in line)

    def values(self, numbers: Iterable[int]) -> Floats:
        """These runs, bare. A value that the space has no place for, as a dropped level, is NaN."""
        runs = [self.entries[number].run for number in numbers]
        columns = [encoded(f, [run[name] for run in runs]) for name, f in self._space.items()]
        return self._space._conditions.filled(np.column_stack(columns))

    def find(self, runs: Floats, among: Iterable[int] | None = None) -> list[int | None]:
        """The number of each bare run, if it is here. No number is given twice."""
        # Of replicates, those that have ended are taken first.
        listed = sorted(self.entries if among is None else among)
        numbers = np.array(sorted(listed, key=lambda n: self.entries[n].record is None), int)
        known = self.values(numbers.tolist())
        usable = ~np.isnan(known).any(axis=1)
        numbers, known = numbers[usable], known[usable]
        found = match_runs(self._space, runs, known, near=1e-10, strict=True)
        given, made = runs[found >= 0], known[found[found >= 0]]
        gaps = np.abs(self._space.to_model(given) - self._space.to_model(made)).max(axis=1)
        if (gaps > SLIGHT).any():
            warnings.warn(
                f"{(gaps > SLIGHT).sum()} runs are taken for coarse roundings of those in "
                f"{self.path}, as {given[gaps.argmax()].tolist()} for "
                f"{made[gaps.argmax()].tolist()}; if they are other runs, name a new journal",
                stacklevel=3,
            )
        return [None if at < 0 else int(numbers[at]) for at in found.tolist()]

    def outdated(self, numbers: Iterable[int], changed: str | None) -> set[int]:
        """Which of these runs to make again because the simulator has changed, or a refusal."""
        now = self._fingerprint
        if now is None:
            return set()
        good = [None, now, *self._kept]
        stale = {n: then for n in numbers if (then := self.entries[n].fingerprint) not in good}
        # Where no stale run gave anything, the change is a repair, and there is nothing to keep.
        records = (self.entries[number].record for number in stale)
        if changed == "remake" or not (changed or any(r and r.outputs for r in records)):
            return set(stale)
        older = [dict(items) for items in {tuple((f or {}).items()) for f in stale.values()}]
        if older and changed is None:
            names = {k for then in older for k in then | now if then.get(k) != now.get(k)}
            raise ValueError(
                f"{', '.join(sorted(names))} changed since {len(stale)} runs in {self.path} were "
                "made; pass changed='keep' to use their results, or changed='remake' to make "
                "them again (in the shell, --changed keep or --changed remake)"
            )
        for then in older:
            self._append({"keep": then, "as": now})
            self._kept.append(then)
        return set()

    def begin(self, run: dict[str, Any]) -> int:
        """Give a new run its number."""
        number, self._next = self._next, self._next + 1
        run = self._factors_of(run)
        self.entries[number] = Entry(run)
        # Not forced to disk: a power cut could lose only the choice of a run, not a result.
        self._append({"number": number, "run": written(run)}, sync=False)
        return number

    def end(self, number: int, run: dict[str, Any], record: Record, *, told: bool = False) -> None:
        """Record a result: durably, unless it was told, so that the user has it anyway."""
        run, made_by = self._factors_of(run), None if told else self._fingerprint
        line = {
            "number": number,
            "run": written(run),
            "outputs": record.outputs,
            "error": record.error,
        }
        if made_by is not None:
            line["simulator"] = made_by
        if told:
            line["told"] = True
        if record.log is not None and self.path is not None:
            line["log"] = record.log
            with suppress(ValueError):  # Windows has no relative path to another drive
                line["log"] = os.path.relpath(record.log, self._folder).replace(os.sep, "/")
        self._append(line, sync=not told)
        self.entries[number] = Entry(run, record, made_by, told)

    def _factors_of(self, run: dict[str, Any]) -> dict[str, Any]:
        return {name: run[name] for name in self._space}

    def _append(self, line: dict[str, Any], sync: bool = True) -> None:
        with self._writing:
            if self._file is not None:
                self._file.write(json.dumps(line, allow_nan=False).encode() + b"\n")
                self._file.flush()
                if sync:
                    os.fsync(self._file.fileno())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        # A run that ends after this may have been cut short by the stop, so it is not written.
        with self._writing:
            self._file = None
            self._close()


def written(run: Mapping[str, Any]) -> dict[str, Any]:
    """A run as its line holds it. JSON has no NaN, so any absent factor is None."""
    return {name: None if is_blank(value) else value for name, value in run.items()}


def encoded(factor: Any, column: list[Any]) -> Floats:
    """A factor's values or labels as bare numbers, with NaN for any that it has no place for."""
    if not column:
        return np.empty(0)
    with suppress(TypeError, ValueError), np.errstate(all="ignore"):
        values = np.asarray(factor.wrap(factor.encode(column)), np.float64)
        seen = np.reshape(factor.to_model(values), (len(values), -1))
        return np.where(np.isfinite(seen).all(axis=1), values, np.nan)
    if len(column) == 1:
        return np.array([np.nan])
    # Some value is refused. Levels repeat, so each is tried once.
    distinct = {repr(value): value for value in column}
    codes = {text: encoded(factor, [value])[0] for text, value in distinct.items()}
    return np.array([codes[repr(value)] for value in column])
