"""What a report has to say, gathered from a study before any of it is drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats, held_out_residuals
from quincunx_plugins.analysis import Effects, Sensitivity, effects, sensitivity
from quincunx_plugins.goals import Best, Learned

from ._markup import counted, shown

MAX_MODELS = 12  # each costs eleven fits
_MAX_ANALYSED = 60  # factors
_LEAST_R2 = 0.5  # below it, shares and effects would mostly describe the model's own errors
_LEAST_HELD_OUT = 5


@dataclass
class Output:
    """One output. Where a part is missing, `lack` says why."""

    name: str
    y: Floats
    model: Any = None
    quality: qx.Quality | None = None
    held_out: Floats | None = None
    shares: Sensitivity | None = None
    effects: Effects | None = None
    lack: str = ""


class Findings:
    """A study's runs, answer and models.

    Attributes
    ----------
    outputs : list of Output
        Those that the report models: the goal's first.
    answer
        The goal's; None if it has none to put in words beyond how good the models are.
    best : Best or None
        The answer, if it is a run.
    failed, inside : (n,) arrays of bool
    limits : dict of name to (low, high)
    """

    def __init__(
        self,
        study: qx.Study,
        errors: Mapping[int, str],
        logs: Mapping[int, Any],
        units: Mapping[str, str],
    ) -> None:
        self.study, self.space, self.errors, self.logs = study, study.space, errors, logs
        self.known = known = study.knowledge
        self.values = known.values
        for row in (*errors, *logs):
            if not (isinstance(row, int | np.integer) and 0 <= row < len(self.values)):
                raise ValueError(
                    f"errors and logs are by row, from 0, and {row!r} is no row of "
                    + counted(len(self.values), "run")
                )
        own = {name: getattr(factor, "unit", None) for name, factor in self.space.items()}
        self.units = {name: str(unit) for name, unit in (own | dict(units)).items() if unit}
        self.failed = known.failed.copy()
        for row in errors:  # it may lack only an output that the goal does not need
            self.failed[row] |= any(np.isnan(y[row]) for y in known.outputs.values())
        self.inside = known.is_inside(self.values) if len(self.values) else self.failed
        limits = getattr(study.goal, "limits", {})
        self.limits = {name: ends for name, ends in limits.items() if name in known.outputs}

        answer = None if known.failed.all() else study.answer
        judged = answer.quality if isinstance(answer, Learned) else {}
        self.answer = None if isinstance(answer, Learned | np.ndarray) else answer
        self.best = answer if isinstance(answer, Best) and answer.row is not None else None
        names = [n for n in dict.fromkeys([*known.names, *known.outputs]) if n in known.outputs]
        self.outputs = [self._output(name, judged.get(name)) for name in names[:MAX_MODELS]]

    def label(self, name: str) -> str:
        """A factor's or an output's name, with its unit."""
        return f"{name} ({self.units[name]})" if name in self.units else name

    def meets_limits(self) -> Any:
        """Whether each run could be the answer."""
        met = self.inside & ~self.known.failed
        for name, (low, high) in self.limits.items():
            y = self.known.outputs[name]
            met &= (low <= y) & (y <= high)
        return met

    def best_so_far(self) -> Floats:
        """After each run, the best result that meets the limits; NaN until there is one."""
        assert self.best is not None
        y = np.where(self.meets_limits(), self.known.outputs[self.best.name], np.nan)
        return np.asarray((np.fmax if self.best.most else np.fmin).accumulate(y))

    def _output(self, name: str, quality: qx.Quality | None) -> Output:
        output = Output(name, self.known.outputs[name])
        values, y = self.values[good := ~np.isnan(output.y)], output.y[good]
        if len(y) > 1 and not np.ptp(y):
            output.lack = f"It is {shown(y[0])} in all {len(y):,} runs that gave it."
            return output
        try:
            model = self.known.model(name)
        except ValueError as error:
            output.lack = f"It has no model: {error}."
            return output
        output.model, output.quality = model, quality or self.known.quality(name)
        runs = qx.Design.from_values(self.space.widened(values), values)
        output.held_out = np.full(len(good), np.nan)
        output.held_out[good] = y - held_out_residuals(model, runs, y)
        if output.quality.runs < _LEAST_HELD_OUT or not output.quality.r2 >= _LEAST_R2:
            output.lack = "Its model is not good enough to say."
        elif len(self.space) > _MAX_ANALYSED:
            output.lack = f"A report analyses at most {_MAX_ANALYSED} factors."
        else:
            try:
                output.shares = sensitivity(model, space=self.space, rng=0)
                output.effects = effects(model, space=self.space, rng=0)
            except ValueError as error:  # such as a level at which no run has succeeded
                output.lack = f"It cannot be analysed: {error}."
        return output
