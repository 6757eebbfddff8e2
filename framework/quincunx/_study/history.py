"""The runs of a study: those with results, and those that are waiting for them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._base.arguments import Floats
from .._data.space import Space
from .matching import match_runs


@dataclass(frozen=True)
class History:
    """Bare runs and their outputs. It is never changed, so a failed `tell` leaves no trace.

    Attributes
    ----------
    values : (n, d) array
        The runs told, in order.
    outputs : mapping of name to (n,) array
        NaN where a run failed, or gave no such output.
    pending : (k, d) array
        The runs proposed and not yet told.
    """

    values: Floats
    outputs: Mapping[str, Floats]
    pending: Floats

    @classmethod
    def empty(cls, space: Space) -> History:
        return cls(np.empty((0, len(space))), {}, np.empty((0, len(space))))

    def proposed(self, run: Floats) -> History:
        return replace(self, pending=np.vstack([self.pending, run]))

    def told(self, space: Space, runs: Floats, outputs: Mapping[str, Floats]) -> History:
        """With these results. One that was told before adds only what that lacked."""
        names = list({**self.outputs, **outputs})
        old, new = _table(self.outputs, names, len(self.values)), _table(outputs, names, len(runs))
        answered = match_runs(space, runs, self.pending)
        # A search's runs crowd together as it closes in, so only a rounding counts as the same.
        earlier = np.full(len(runs), -1, np.intp)
        earlier[answered < 0] = match_runs(space, runs[answered < 0], self.values, near=1e-9)
        table, kept = np.vstack([old, new]), np.ones(len(old) + len(new), bool)
        first: dict[bytes, int] = {}
        for row, (run, at) in enumerate(zip(runs, earlier.tolist(), strict=True), len(old)):
            # One table may hold a failure and then its second try.
            before = at if at >= 0 else first.setdefault(run.tobytes(), row)
            if before == row or answered[row - len(old)] >= 0:
                continue
            lacking, agree = np.isnan(table[before]), np.isclose(table[before], table[row], 1e-3, 0)
            if (lacking | agree | np.isnan(table[row])).all() and (at >= 0 or lacking.any()):
                table[before, lacking], kept[row] = table[row, lacking], False
        return History(
            np.vstack([self.values, runs])[kept],
            dict(zip(names, table[kept].T.copy(), strict=True)),
            np.delete(self.pending, answered[answered >= 0], axis=0),
        )


def _table(outputs: Mapping[str, Floats], names: list[str], runs: int) -> Floats:
    columns = [outputs.get(name, np.full(runs, np.nan)) for name in names]
    return np.reshape(columns, (len(names), runs)).T
