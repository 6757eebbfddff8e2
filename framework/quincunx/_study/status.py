"""Tell the user how the runs are going, and why some failed."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .record import Record, failures

_CAUSES = 8  # listed in a message; the table has every run's own
# Messages of one cause differ in their numbers. An exit status is a cause in itself.
_DETAIL = re.compile(r"(exit status -?\d+)|(?<!\w)[-+]?\d+\.?\d*(?:[eEdD][-+]?\d+)?")


def by_cause(errors: Mapping[int, str]) -> list[list[int]]:
    """The keys of the failed runs, in groups of one cause, the largest first."""
    groups: dict[str, list[int]] = {}
    for key, error in errors.items():
        groups.setdefault(_DETAIL.sub(lambda found: found[1] or "#", error), []).append(key)
    return sorted(groups.values(), key=len, reverse=True)


def causes(records: Mapping[int, Record]) -> str:
    """An indented line for each cause of failure: its count, one run's message, and its log."""
    errors, lines = failures(records), []
    groups = by_cause(errors)
    for group in groups[:_CAUSES]:
        log = records[group[0]].log
        count = f"{len(group)} run{'s' * (len(group) > 1)}"
        lines.append(f"\n  {count}: {errors[group[0]]}" + (f"\n    see {log}" if log else ""))
    if rest := groups[_CAUSES:]:
        lines.append(f"\n  {sum(map(len, rest))} more, of {len(rest)} other causes")
    return "".join(lines)


class Tally:
    """Counts the runs, and those that failed, at a cost that does not grow with their number."""

    def __init__(self, records: Mapping[int, Record]) -> None:
        self.runs = 0
        self._names: set[str] = set()
        self._whole = 0  # runs that gave every output seen so far
        for record in records.values():
            self.add(record)

    def add(self, record: Record) -> None:
        self.runs += 1
        if not record.outputs.keys() <= self._names:
            self._names |= record.outputs.keys()
            self._whole = 0
        self._whole += not record.error and len(record.outputs) == len(self._names)

    def note(self, done: int, total: int | None, best: str | None = None) -> str:
        """The words beside the bar."""
        failed = self.runs - self._whole
        parts = [f"{done} of {total}" if total else str(done), failed and f"{failed} failed", best]
        return ", ".join(part for part in parts if part)
