"""Checks of a goal."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.domains import Polytope
from .._data.factors import Continuous
from .._data.space import Space
from .._registry.discovery import registry
from .._sampling.candidates import candidates
from .._study.goal import Goal
from .._study.study import Study, as_goal
from ._examples import MIXED, Designs, require, twice

_BOUNDED = Space({"a": Continuous(0, 1), "b": Continuous(2, 5, log=True)}, Polytope([[1, 1]], [5]))
# For a goal that is checked by its bare name, and has no default for these.
_OPTIONS = {"output": "y", "limits": {"y": (None, 1.2)}}


def example_goal(part: Any) -> Goal:
    """The goal for a goal, its class or its name, with examples for the options that it needs."""
    made = registry.parts("goals").get(part, part) if isinstance(part, str) else part
    if isinstance(made, Goal) or not callable(made):
        return as_goal(made)
    needed = [
        name
        for name, each in inspect.signature(made).parameters.items()
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    require(
        set(needed) <= set(_OPTIONS),
        f"it needs the options {needed}; give them defaults, or call check_goal on an instance",
    )
    return as_goal(made(**{name: _OPTIONS[name] for name in needed}))


def _study(goal: Goal, runs: Design, told: int, failed: int = 0) -> Study:
    """A study past its initial design. The runs after the first `told` are pending."""
    study = Study(runs.space, goal, budget=30, initial=0, rng=0)
    unit = runs.unit[:told]
    outputs = {
        name: 1 + (unit[:, 0] - 0.3) ** 2 + np.sin(3 * unit[:, 1] + at) / 2
        for at, name in enumerate(goal.outputs or ["y"])
    }
    for y in outputs.values():
        y[:failed] = np.nan
    study.tell(np.asarray(runs)[:told], outputs)
    study.expect(np.asarray(runs)[told:])
    return study


def _runs(space: Space, n: int) -> Design:
    pool = candidates(space, count=60, rng=0)
    return pool.take(np.random.default_rng(0).permutation(len(pool))[:n])


def _studies(goal: Goal, designs: Designs) -> Iterator[Study]:
    """One that has gone well, and one with mixed factors, a failure and a pending run."""
    for at, runs in enumerate(designs or [_runs(_BOUNDED, 8), _runs(MIXED, 12)]):
        yield _study(goal, runs, len(runs) - bool(at), failed=bool(at))


def it_names_its_outputs(goal: Goal, designs: Designs) -> None:
    names: Any = goal.outputs
    require(
        isinstance(names, list | tuple) and all(isinstance(name, str) for name in names),
        f"outputs must be a list or a tuple of names, such as ('drag',), not {names!r:.80}",
    )


def it_plans_runs_inside_the_space(goal: Goal, designs: Designs) -> None:
    for space in [design.space for design in designs] if designs else (_BOUNDED, MIXED):
        size = goal.initial_size(space, 6)
        require(0 <= size <= 6, f"initial_size gave {size} for a budget of 6; keep within it")
        known = Study(space, goal, rng=0).knowledge
        runs = np.asarray(goal.plan(known, 4))
        require(
            runs.shape == (4, len(space)) and known.is_inside(runs).all(),
            f"plan must give 4 bare runs in the user's units, within the domain, not {runs}",
        )


def it_scores_each_run_alone(goal: Goal, designs: Designs) -> None:
    if type(goal).score is Goal.score:
        require(type(goal).choose is not Goal.choose, "it must define score, or else choose")
        return
    for study in _studies(goal, designs):
        known = study.knowledge
        score, runs = goal.score(known), np.asarray(known.candidates)[:40]
        runs = runs[known.is_modelled(runs)]
        scores = np.asarray(score(runs), float)
        require(
            scores.shape == (len(runs),) and not np.isnan(scores).any(),
            f"score must give a number, and no NaN, for each of {len(runs)} runs: {scores!r:.80}",
        )
        require(
            np.allclose(score(runs[:3]), scores[:3], rtol=1e-3, atol=1e-6),
            "a run's score depends on the runs scored with it, so a search cannot compare them",
        )


def it_chooses_an_open_run(goal: Goal, designs: Designs) -> None:
    # At first there is no model, which a goal with its own `choose` must allow for.
    for study in (*_studies(goal, designs), _study(goal, _runs(_BOUNDED, 2), 1)):
        known = study.knowledge
        run = np.asarray(goal.choose(known), float)
        require(
            run.shape == (len(known.space),) and known.is_open(run[None])[0],
            f"it chose {run}, which is no open run of the space; see Knowledge.is_open",
        )


def what_is_known_decides_the_run(goal: Goal, designs: Designs) -> None:
    study, untouched = (next(_studies(goal, designs)) for _ in range(2))
    first, second = twice(lambda: goal.choose(study.knowledge), "known.rng")
    require(
        np.array_equal(study.knowledge.values, untouched.knowledge.values)
        and all(np.array_equal(y, untouched.outputs[name]) for name, y in study.outputs.items()),
        "it changes the study's runs or results; work on a copy",
    )
    require(
        np.array_equal(first, second),
        "the same knowledge gave another run; keep no state, and draw only from known.rng",
    )


def it_answers_in_words(goal: Goal, designs: Designs) -> None:
    few = _runs(_BOUNDED, 2)
    for study in (*_studies(goal, designs), _study(goal, few, 1), _study(goal, few, 2, failed=2)):
        try:
            answer, reason = study.answer, goal.finished(study.knowledge)
        except (ValueError, KeyError, IndexError) as error:
            require(False, f"it has no answer for {study!r} ({error}); see Knowledge.ready")
        require(
            answer is not None and " object at 0x" not in str(answer),
            "its answer must print as something that a user can read; give it __str__",
        )
        require(
            reason is None or isinstance(reason, str),
            f"finished must give a word, or None to go on, not {reason!r:.80}",
        )


CHECKS = (
    it_names_its_outputs,
    it_plans_runs_inside_the_space,
    it_scores_each_run_alone,
    it_chooses_an_open_run,
    what_is_known_decides_the_run,
    it_answers_in_words,
)
