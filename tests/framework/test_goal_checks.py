"""Each check of a goal catches the fault that it is for."""

from dataclasses import dataclass

import numpy as np
import pytest

import quincunx as qx
from quincunx import testing


@dataclass(frozen=True)
class Sound(qx.Goal):
    def score(self, known):
        return lambda runs: -known.predict("y", runs)

    def answer(self, known):
        return f"{len(known.values)} runs"


def spoil(self, known):
    known.outputs["y"][:] += 1
    return qx.Goal.choose(self, known)


def with_an_option(self, width=1):
    object.__setattr__(self, "width", width)


def drawn(draw):
    return lambda self, known: np.asarray(known.candidates)[int(2000 * draw())]


FAULTS = [
    ("outputs", "y", "a list or a tuple"),
    ("initial_size", lambda self, space, budget: 10, "budget of 6"),
    ("plan", lambda self, known, n: known.rng.random((n, len(known.space))), "user's units"),
    ("score", qx.Goal.score, "define score"),
    ("score", lambda self, known: lambda runs: runs, "a number"),
    ("score", lambda self, known: lambda runs: np.nan * runs[:, 0], "no NaN"),
    ("score", lambda self, known: lambda runs: runs[:, 0] / runs[:, 0].sum(), "scored with it"),
    ("choose", lambda self, known: known.values[0], "no open run"),
    ("choose", spoil, "changes the study"),
    ("choose", drawn(np.random.RandomState(0).random), "gave another run"),
    ("choose", drawn(lambda: 0 * np.random.random()), "global random state"),  # noqa: NPY002
    ("answer", lambda self, known: known.model("y"), "has no answer"),
    ("answer", lambda self, known: object(), "can read"),
    ("finished", lambda self, known: False, "None to go on"),
    ("__init__", lambda self, width: None, "needs the options"),
]


def test_a_sound_goal_passes():
    testing.check_goal(Sound())


@pytest.mark.parametrize(("name", "member", "fault"), FAULTS, ids=[each[2] for each in FAULTS])
def test_a_planted_fault_is_named(name, member, fault):
    with pytest.raises(testing.ConformanceError, match=fault):
        testing.check_goal(type("Faulty", (Sound,), {name: member}))


def test_a_registered_goal_must_keep_its_options_when_saved(monkeypatch):
    monkeypatch.setattr(qx.registry, "_offers", qx.registry._loaded())

    class Plugin:
        @qx.hookimpl
        def quincunx_goals(self):
            return {"faulty": type("Faulty", (Sound,), {"__init__": with_an_option})}

    qx.registry.register(Plugin(), "faulty-goal")
    with pytest.raises(testing.ConformanceError, match="saving would lose"):
        testing.check_goal("faulty")
