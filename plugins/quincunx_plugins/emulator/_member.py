"""One fitted Gaussian process, and its predictions on its own scale of the response."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from quincunx.toolkit import Floats

from ._data import Data, Points
from ._form import Form, Layout, Placed
from ._likelihood import Problem, Trial
from ._warps import Base, Power, bend

_BLOCK = 2**16  # correlations held at once: few enough to stay in the processor's cache
# The first-order account of the parameters' uncertainty leaves out that a length scale also changes
# the variance, and that the best of many fits was kept. This makes up for it on real simulators.
_DOUBT = 1.5
_MANY = 300  # settings, past which leave-one-out errors no longer flatter


class Member:
    """A process at its fitted parameters, with what is not known of them.

    Attributes
    ----------
    root : (p, p) array
        A square root of the parameters' covariance.
    used : float
        The effective number of parameters.
    evidence : float
        The log chance of the data, for weighing it against other members.
    """

    def __init__(self, trial: Trial, root: Floats, used: float, evidence: float) -> None:
        self.trial, self.root, self.used, self.evidence = trial, root, used, evidence
        self.form, self.parameters = trial.problem.form, trial.parameters
        self.scale = Power(trial.problem.base, float(self.parameters[Layout.POWER]))
        settings = len(trial.scaled)
        self.freedom = max(settings - 1 - used, 3.0)
        # The fit has spent `used` degrees of freedom on making its residuals small.
        self.variance = trial.variance * max(1.0, (settings - 1) / self.freedom)

    def on(self, data: Data) -> "Member":
        """The same parameters, given other runs."""
        return self.from_state(self.to_state(), data)

    def to_state(self) -> dict[str, Any]:
        """The parameters. The matrices follow from them."""
        return {
            "form": self.form.to_state(),
            "base": vars(self.scale.base),
            "parameters": self.parameters,
            "root": self.root,
            "used": self.used,
            "evidence": self.evidence,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], data: Data) -> "Member":
        problem = Problem(Form.from_state(state["form"]), data, Base(**state["base"]))
        trial = Trial(problem, state["parameters"], keep_matrix=False)
        return cls(trial, state["root"], state["used"], state["evidence"])

    @property
    def noise(self) -> float:
        """The variance of one run's noise, on the member's scale."""
        return self.trial.correlation.noise * self.trial.variance

    @property
    def scatter(self) -> float:
        """That, as a prediction's error counts it."""
        return self.trial.correlation.noise * self.variance * self.calibration

    @property
    def shows_noise(self) -> bool:
        """Whether the runs pin the noise down, where otherwise they only set a limit to it."""
        trial = self.trial
        if self.noise < 1e-6 * trial.scaled.var():
            return False
        # The noise is a share times the variance, and each makes up for the other's errors.
        slopes = -self._moved @ trial.predictor.weights / (trial.variance * trial.freedom)
        slopes[Layout.NOISE] += 1
        slopes[Layout.POWER] = 0
        return bool(np.linalg.norm(slopes @ self.root) < 0.8)

    def blocks(self, count: int) -> list[slice]:
        """Parts of `count` points, each few enough for its correlations with the runs."""
        size = max(256, _BLOCK // len(self.trial.scaled))
        return [slice(start, start + size) for start in range(0, count, size)]

    def location(self, points: Points) -> Floats:
        """The prediction alone, which is many times cheaper than its variance."""
        predictor = self.trial.predictor
        return np.asarray(predictor.mean + self._between(points)[1] @ predictor.weights)

    def gradient(self, points: Points) -> Floats:
        """The derivatives of `location` by each coordinate."""
        (placed, between), trial = self._between(points), self.trial
        return trial.correlation.gradient(placed, trial.placed, between, trial.predictor.weights)

    def predict(self, points: Points, joint: bool = False) -> tuple[Floats, Floats]:
        """The prediction and its variance, or with `joint` its covariance; noise aside."""
        (placed, between), trial = self._between(points), self.trial
        predictor, base = trial.predictor, self.scale.base
        location = predictor.mean + between @ predictor.weights
        whitened, of_the_mean = explained = predictor.explained(between)
        moved = trial.correlation.slopes(placed, trial.placed, between, predictor.weights)[0]
        # Another bend moves the data, but also the way back from the prediction.
        near = self.scale.standard(location).clip(base.low, base.high)
        moved[Layout.POWER] = -bend(near, self.scale.by)[1]
        doubts = self.root.T @ predictor.shifts(explained, moved, self._moved)
        doubts *= (_DOUBT / trial.variance) ** 0.5
        if joint:
            shares = trial.correlation.between(placed, placed) - whitened.T @ whitened
            shares += np.outer(of_the_mean, of_the_mean) + doubts.T @ doubts
            shares.flat[:: len(shares) + 1] += predictor.nugget
        else:
            shares = 1 - np.einsum("ij,ij->j", whitened, whitened) + of_the_mean**2
            shares = shares.clip(0) + np.einsum("ij,ij->j", doubts, doubts) + predictor.nugget
        return location, self.variance * self.calibration * shares

    def _between(self, points: Points) -> tuple[Placed, Floats]:
        placed = self.trial.correlation.place(points)
        return placed, self.trial.correlation.between(placed, self.trial.placed)

    @cached_property
    def _moved(self) -> Floats:
        """Each parameter's derivative of the runs' matrix, times the weights."""
        trial, points = self.trial, self.trial.problem.data.points
        correlation, weights = trial.correlation, trial.predictor.weights
        parts = (self._between(points.take(block)) for block in self.blocks(len(points)))
        moved = np.hstack([correlation.slopes(a, trial.placed, m, weights)[0] for a, m in parts])
        moved[Layout.NOISE] = correlation.noise * trial.problem.noises * weights
        moved[Layout.POWER] = -trial.by_power
        return moved

    @cached_property
    def left_out(self) -> tuple[Floats, Floats]:
        """Each setting's prediction from the others, and the variance of its error.

        To first order, the parameters are fitted again too: the more a setting has pulled them
        its way, its *leverage*, the more its error grows without it.
        """
        predictor = self.trial.predictor
        precisions = predictor.left_out_precisions()
        moved, residuals = (predictor.contrasts(a) for a in (self._moved.T, self.trial.scaled))
        # A change that only scales the residuals is the variance's business, and pulls at nothing.
        moved -= np.outer(residuals, residuals @ moved / max(predictor.squares, 1e-300))
        pulls = predictor.whiten(moved @ self.root, back=True)
        leverage = (pulls**2).sum(axis=1) / (2 * precisions * self.trial.variance)
        growth = 1 / (1 - leverage.clip(max=0.8))
        errors = growth * predictor.weights / precisions
        return self.trial.scaled - errors, growth * self.variance / precisions

    @cached_property
    def calibration(self) -> float:
        """What the variance must be multiplied by, for intervals to hold the runs left out.

        With many runs, what is left of the error is where the response is least like the process
        (at a kink, or in a corner), and it has heavier tails than the likelihood allows for.
        """
        if len(self.trial.scaled) <= _MANY:
            return 1.0
        location, variance = self.left_out
        scores = np.abs(self.trial.scaled - location) / np.sqrt(variance)
        return max(1 / 16, math.pow(np.quantile(scores, 0.95) / 1.96, 2))
