"""Steps 1 to 3 of section 3.3, as the goal of a study."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import quincunx as qx
from quincunx.toolkit import Floats, has_errors, match_runs

from ._choice import best_by_rule, plan
from ._measures import Measures
from ._rules import Evidence, gains


@dataclass(frozen=True)
class Boundary(qx.Goal):
    """Find the region's boundary. A rule ranks all the candidates at once, so it has no `score`.

    `names` are the outputs that the measures read, which the first results show.
    """

    measures: Measures
    rule: Callable[[Evidence], ArrayLike]
    candidates: qx.Design
    seed: int
    names: tuple[str, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.names

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        """Each measure's low and high end."""
        return self.measures.limits

    def plan(self, known: qx.Knowledge, n: int) -> Floats:
        """Step 1."""
        return np.asarray(self.candidates)[plan(self.candidates, _taken(known), n, self.seed)]

    def predictions(self, known: qx.Knowledge) -> tuple[Floats, Floats | None] | None:
        """Step 2. None while the runs cannot support a model, and so should just fill space."""
        pool = np.asarray(self.candidates)
        tried = (np.isin(pool[:, at], known.values[:, at]).all() for at in known.space.nominal)
        if not (known.ready and all(tried)):
            return None
        # Levels that have only failed cannot be predicted, and will not be chosen.
        pool[~known.is_modelled(pool)] = known.values[~known.failed][0]
        runs = qx.Design.from_values(known.space.widened(pool), pool)
        try:
            models = {name: known.model(name) for name in self.names}
            if not all(map(has_errors, models.values())):
                return self.measures.of({n: m.predict(runs) for n, m in models.items()}), None
            both = {name: model.predict(runs, return_std=True) for name, model in models.items()}
        except ValueError as error:
            warnings.warn(
                f"the search only fills space, until it has a model: {error}", stacklevel=5
            )
            return None
        means, errors = ({name: pair[at] for name, pair in both.items()} for at in (0, 1))
        return self.measures.of(means), self.measures.errors(means, errors)

    def choose(self, known: qx.Knowledge) -> Floats:
        """Step 3: the best free candidate."""
        pool, taken, measures = np.asarray(self.candidates), _taken(known), self.measures
        free = np.flatnonzero(known.is_open(pool))
        free = np.setdiff1d(free, match_runs(known.space, known.taken, pool))
        if taken is None:
            return np.asarray(pool[free[0]])
        predictions = self.predictions(known)
        if predictions is not None:
            spreads = measures.of(known.outputs)[:, ~known.failed].std(axis=1, keepdims=True)
        # Responses that are all equal say nothing of where to look.
        if predictions is None or not spreads.any():
            return np.asarray(
                pool[free[gains(taken, self.candidates, free[0], None)[free].argmax()]]
            )
        if (modelled := known.is_modelled(pool[free])).any():
            free = free[modelled]
        limits = measures.lows, measures.highs, np.where(spreads > 0, spreads, 1.0)
        evidence = Evidence(self.candidates, free, taken, *predictions, *limits, known.progress)
        unknown = np.append(known.failed, np.ones(len(known.pending), bool))[
            known.in_ranges(known.taken)
        ]
        return np.asarray(pool[best_by_rule(self.rule, evidence, unknown)])

    def answer(self, known: qx.Knowledge) -> Floats | None:
        """The measures that are predicted at the candidates."""
        predictions = self.predictions(known)
        return None if predictions is None else predictions[0]


def _taken(known: qx.Knowledge) -> qx.Design | None:
    """The runs made or proposed. Those beyond the ranges take up no room among the candidates."""
    values = known.taken[known.in_ranges(known.taken)]
    return qx.Design.from_values(known.space, values) if len(values) else None
