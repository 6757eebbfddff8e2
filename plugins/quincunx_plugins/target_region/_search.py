"""Section 3.3: the sequential search, as ask and tell."""

import copy
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import quincunx as qx
from quincunx.toolkit import (
    Floats,
    Seed,
    as_surrogate,
    generator,
    has_errors,
    held_out_residuals,
    named_columns,
    real_number,
    whole_number,
)

from ._choice import best_by_rule, plan, rule_for
from ._matching import match, onto_planes
from ._measures import Derived, Measures
from ._results import outputs_as_columns
from ._rules import Evidence, gains

_LEAST_RUNS = 3  # that a model is fitted to
# Without their underscores, these are names in the file format.
_SAVED = (
    *("budget", "initial", "domain", "candidates", "_surrogate", "_rule", "_stops", "_seed"),
    *("_values", "_outputs", "_used", "_pending", "_planned", "_errors"),
)


class TargetRegion:
    """A search for the region in which every measure is within its limits.

    Parameters
    ----------
    space : Space or int
    limits : mapping of name to (low, high)
        For outputs, or for `measures` derived from them. None is no limit.
    budget : int
        The runs in all, counting failed ones and any that you had already.
    initial : int, optional
        How many of them form a uniform design; by default a third of the budget.
    domain : Domain, optional
    candidates, grid : int, optional
        As for the design "uniform". Runs are chosen among the candidates.
    surrogate : Surrogate or its name, optional
        A copy is fitted to each output. By default the emulator; the paper's is "kriging".
    rule : str, Rule or function of an `Evidence`, optional
        "u-function" (the default), "straddle", "expected-improvement", or "weighted-uniform"
        (the default for a surrogate with no standard errors). A name may have options, as in
        "weighted-uniform(beta=2)".
    measures : mapping of name to function, optional
        Each takes a mapping of output name to array, and returns an array.
    tolerance, change : float, optional
        Stop early once every output's leave-one-out mean squared error is below `tolerance`
        (21), or changes by less than the share `change` from one fit to the next (22).
    rng : int or numpy.random.Generator, optional

    Attributes
    ----------
    candidates : Design
        The points among which runs are chosen, and over which shares are counted.

    Examples
    --------
    >>> search = TargetRegion(2, {"sum": (None, 1.0)}, budget=12, initial=8, rng=0)
    >>> while not search.done:
    ...     runs = search.ask()
    ...     search.tell(runs, {"sum": runs["x1"] + runs["x2"]})
    >>> search.contains([[0.2, 0.3], [0.9, 0.6]]).tolist()
    [True, False]
    """

    def __init__(
        self,
        space: Any,
        limits: Mapping[str, tuple[float | None, float | None]],
        *,
        budget: int,
        initial: int | None = None,
        domain: qx.Domain | None = None,
        candidates: int | None = None,
        grid: int | None = None,
        surrogate: qx.Surrogate | str | None = None,
        rule: str | Callable[[Evidence], ArrayLike] | None = None,
        measures: Mapping[str, Derived] | None = None,
        tolerance: float | None = None,
        change: float | None = None,
        rng: Seed = None,
    ) -> None:
        self._measures = Measures(limits, measures or {})
        self.budget = whole_number("budget", budget, least=_LEAST_RUNS)
        self.initial = (
            max(_LEAST_RUNS, budget // 3)
            if initial is None
            else whole_number("initial", initial, least=0)
        )
        if self.initial > budget:
            raise ValueError(f"initial={initial} is more than budget={budget}")
        self._surrogate = as_surrogate(surrogate)
        self._rule = rule_for(rule, self._surrogate)
        self._stops = [
            0.0 if value is None else real_number(name, value, positive=True)
            for name, value in (("tolerance", tolerance), ("change", change))
        ]
        source = generator(rng)
        self.domain, self._seed = domain, int(source.integers(2**63))
        self.candidates = qx.candidates(space, domain, count=candidates, grid=grid, rng=source)
        self.space = self.candidates.space
        if len(self.candidates) < budget:
            raise ValueError(
                f"budget={budget} is more than the {len(self.candidates)} candidates; "
                "ask for fewer runs or more candidates"
            )
        self._values = np.empty((0, len(self.space)))
        self._outputs: dict[str, Floats] = {}
        self._used = np.zeros(len(self.candidates), bool)
        self._pending: list[int] = []
        self._planned: list[int] = []
        self._errors: list[Floats] = []
        self._models: dict[str, Any] | None = None

    @property
    def runs(self) -> qx.Design | None:
        """The runs told so far, in order."""
        return qx.Design.from_values(self.space, self._values) if len(self._values) else None

    @property
    def outputs(self) -> dict[str, Floats]:
        """Their outputs, with NaN for a failure."""
        return {name: values.copy() for name, values in self._outputs.items()}

    @property
    def pending(self) -> qx.Design | None:
        """The runs proposed and not yet told."""
        return self.candidates.take(self._pending) if self._pending else None

    @property
    def reason(self) -> str | None:
        """Why the search is done: "budget", "tolerance" or "change". None until it is."""
        if len(self._values) >= self.budget:
            return "budget"
        if self._errors and (self._errors[-1] < self._stops[0]).all():
            return "tolerance"
        if len(self._errors) > 1:
            before, now = self._errors[-2:]
            if (np.abs(now - before) < self._stops[1] * before).all():
                return "change"
        return None

    @property
    def done(self) -> bool:
        """Whether the budget is spent, or a stopping rule is met."""
        return self.reason is not None

    def ask(self, n: int | None = None) -> qx.Design:
        """Propose the initial runs, and after those one run; or `n` runs, as the budget allows."""
        taken = len(self._values) + len(self._pending)
        wanted = max(1, self.initial - taken) if n is None else whole_number("n", n)
        if self.done or taken >= self.budget:
            why = f"done ({self.reason})" if self.done else "waiting for the results of `pending`"
            raise ValueError(f"there is no run to propose: the search is {why}")
        if taken < self.initial and not self._planned:
            self._planned = plan(self.candidates, self._taken(), self.initial - taken, self._seed)
        before, predictions = list(self._pending), None
        try:
            for count in range(taken, min(taken + wanted, self.budget)):
                planned = [index for index in self._planned if not self._used[index]]
                if count < self.initial and planned:
                    index = planned[0]
                else:
                    predictions = predictions or self._candidate_predictions()
                    index = self._choose(predictions, count)
                self._pending.append(index)
                self._used[index] = True
        except BaseException:  # runs that the caller never saw must not count as proposed
            self._used[self._pending[len(before) :]] = False
            self._pending = before
            raise
        return self.candidates.take(self._pending[len(before) :])

    def tell(self, runs: Any, outputs: Any) -> None:
        """Record results, in any order, for proposed runs or any others. NaN marks a failure.

        `runs` is a design, a table or a bare array, and `outputs` a mapping or a table. Columns
        are matched by name. A run told again replaces its failure.
        """
        values = self._bare(runs)
        qx.Design.from_values(self.space, values)  # refuse what is outside the space
        names, new = outputs_as_columns(outputs, len(values), list(self._outputs), self._measures)
        old = np.column_stack([self._outputs.get(name, np.empty(0)) for name in names])
        pool, successes = np.asarray(self.candidates), int((~self._failed()).sum())
        for run, result in zip(values, new, strict=True):
            pending = match(self.space, run, pool[self._pending])
            again = match(self.space, run, self._values) if pending is None else None
            if (
                again is not None
                and (np.isclose(old[again], result, 1e-3, 0) | np.isnan(old[again])).all()
            ):
                old[again] = np.where(np.isnan(old[again]), result, old[again])
                continue
            self._values, old = np.vstack([self._values, run]), np.vstack([old, result])
            if pending is not None:
                del self._pending[pending]
            elif (candidate := match(self.space, run, pool)) is not None:
                self._used[candidate] = True
        self._outputs, self._models = dict(zip(names, old.T.copy(), strict=True)), None
        learned = (~self._failed()).sum() > successes and len(self._values) >= self.initial
        if any(self._stops) and learned and self._candidate_predictions() is not None:
            # The paper's (20) is the error at the runs themselves, which interpolation makes 0.
            errors = [held_out_residuals(self.models[name], *self._data(name)) for name in names]
            self._errors.append(np.array([np.mean(each**2) for each in errors]))

    @property
    def models(self) -> dict[str, Any]:
        """The surrogate of each output, fitted to the runs that gave it."""
        if self._models is None:
            if not self._can_fit():
                raise ValueError(f"a model needs at least {_LEAST_RUNS} runs that did not fail")
            self._models = {
                name: copy.deepcopy(self._surrogate).fit(*self._data(name))
                for name in self._outputs
            }
        return self._models

    def contains(self, points: Any) -> NDArray[np.bool_]:
        """Whether each point is in the estimated region: a bare array, a DataFrame or a design.

        A nominal level at which no run has succeeded counts as outside.
        """
        values, models = self._bare(points), self.models
        self.space.to_unit(values)  # refuse what is no run of this space
        inside: Any = np.ones(len(values), bool)
        for column, factor in zip(values.T, self.space.values(), strict=True):
            if factor.continuous and not factor.periodic:
                inside &= (factor.bounds[0] <= column) & (column <= factor.bounds[1])
        for domain in (self.space.domain, self.domain):
            # A list of candidates says where runs can be made, not where the region is.
            if domain is not None and not isinstance(domain, qx.Candidates):
                inside &= domain.contains(self.space, onto_planes(self.space, domain, values))
        inside &= self._modelled(values)
        if inside.any():
            runs = qx.Design.from_values(self.space, values[inside])
            means = {name: model.predict(runs) for name, model in models.items()}
            inside[inside] = self._measures.met(self._measures.of(means))
        return np.asarray(inside)

    @property
    def share(self) -> float:
        """The share of the candidates in the estimated region: 0 if empty, 1 if everything."""
        return float(self.contains(self.candidates).mean())

    def misclassified(self, truth: ArrayLike) -> float:
        """M* (23): the share of the candidates on the wrong side, given which are truly inside."""
        if np.shape(truth) != (len(self.candidates),):
            raise ValueError(
                f"give True or False for each of the {len(self.candidates)} candidates"
            )
        return float(np.mean(self.contains(self.candidates) != np.asarray(truth, bool)))

    def to_state(self) -> dict[str, Any]:
        """What `save` stores. The models are fitted again when they are needed."""
        measures = self._measures
        limits = zip(measures.lows.ravel().tolist(), measures.highs.ravel().tolist(), strict=True)
        state = {name.lstrip("_"): vars(self)[name] for name in _SAVED}
        return state | {
            "limits": dict(zip(measures.names, limits, strict=True)),
            "measures": measures.derived,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "TargetRegion":
        """The inverse of `to_state`."""
        restored = cls.__new__(cls)
        vars(restored).update({name: state[name.lstrip("_")] for name in _SAVED})
        restored.space, restored._models = restored.candidates.space, None
        restored._measures = Measures(state["limits"], state["measures"])
        return restored

    def __repr__(self) -> str:
        text = f"{len(self._values)} of {self.budget} runs"
        if failed := int(self._failed().sum()):
            text += f", {failed} failed"
        with suppress(ValueError):  # there is no model yet
            share = self.share
            region = {0.0: "empty", 1.0: "everything"}.get(share, f"{share:.1%} of the domain")
            text += f"; the estimated region is {region}"
        return f"<TargetRegion: {text}>"

    def _bare(self, runs: Any) -> Floats:
        own = isinstance(runs, qx.Design) and runs.space == self.space
        bare = own or named_columns(runs) is None
        return np.asarray(runs, float) if bare else self.space.encode(runs)

    def _failed(self) -> NDArray[np.bool_]:
        failed = np.zeros(len(self._values), bool)
        for values in self._outputs.values():
            failed |= np.isnan(values)
        return failed

    def _data(self, name: str) -> tuple[qx.Design, Floats]:
        good = ~np.isnan(self._outputs[name])
        return qx.Design.from_values(self.space, self._values[good]), self._outputs[name][good]

    def _can_fit(self) -> bool:
        return int((~self._failed()).sum()) >= _LEAST_RUNS

    def _taken(self) -> qx.Design | None:
        values = np.vstack([self._values, np.asarray(self.candidates)[self._pending]])
        return qx.Design.from_values(self.space, values) if len(values) else None

    def _modelled(self, values: Floats, failed_too: bool = False) -> NDArray[np.bool_]:
        """Whether each run has only nominal levels at which some run succeeded, or was tried."""
        seen = self._values if failed_too else self._values[~self._failed()]
        known = np.ones(len(values), bool)
        for at in self.space.nominal:
            known &= np.isin(values[:, at], seen[:, at])
        return known

    def _candidate_predictions(self) -> tuple[Floats, Floats | None] | None:
        """Step 2. None while the runs cannot support a model, and so should just fill space."""
        pool = np.asarray(self.candidates)
        if not self._can_fit() or not self._modelled(pool, failed_too=True).all():
            return None
        # Levels that have only failed cannot be predicted, and will not be chosen.
        pool[~self._modelled(pool)] = self._values[~self._failed()][0]
        runs = qx.Design.from_values(self.space, pool)
        try:
            if not has_errors(self._surrogate):
                return self._measures.of({n: m.predict(runs) for n, m in self.models.items()}), None
            both = {
                name: model.predict(runs, return_std=True) for name, model in self.models.items()
            }
        except ValueError as error:
            warnings.warn(
                f"the search only fills space, until it has a model: {error}", stacklevel=3
            )
            return None
        means, errors = ({name: pair[at] for name, pair in both.items()} for at in (0, 1))
        return self._measures.of(means), self._measures.errors(means, errors)

    def _choose(self, predictions: tuple[Floats, Floats | None] | None, count: int) -> int:
        """Step 3: the best free candidate."""
        free, taken = np.flatnonzero(~self._used), self._taken()
        if taken is None:
            return int(free[0])
        if predictions is None:
            return int(free[gains(taken, self.candidates, free[0], None)[free].argmax()])
        measures = self._measures
        spreads = measures.of(self._outputs)[:, ~self._failed()].std(axis=1, keepdims=True)
        if not spreads.any():  # responses that are all equal say nothing of where to look
            return self._choose(None, count)
        if (modelled := self._modelled(np.asarray(self.candidates)[free])).any():
            free = free[modelled]
        progress = max(1, count + 1 - self.initial) / max(1, self.budget - self.initial)
        limits = measures.lows, measures.highs, np.where(spreads > 0, spreads, 1.0)
        evidence = Evidence(self.candidates, free, taken, *predictions, *limits, progress)
        unknown = np.append(self._failed(), np.ones(len(self._pending), bool))
        return best_by_rule(self._rule, evidence, unknown)
