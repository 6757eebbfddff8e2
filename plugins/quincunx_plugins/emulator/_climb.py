"""Find a member's likeliest parameters, by Newton's method."""

import numpy as np

from quincunx.toolkit import Floats
from quincunx_plugins.kriging import laplace

from ._likelihood import Problem, Trial
from ._member import Member
from ._prior import Prior

_TOLERANCE = 0.15  # twice the gain in log likelihood that a full step promises
_LONGEST = 2.0  # step in any parameter; and at most its prior's standard deviation


def climb(problem: Problem, prior: Prior, start: Floats, steps: int) -> Member:
    """Take up to `steps` damped steps. With the curvature at hand, about ten are enough."""
    longest = np.minimum(np.linalg.norm(prior.root, axis=1), _LONGEST)

    def attempt(scores: Floats) -> tuple[Trial, float]:
        trial = Trial(problem, prior.mean + prior.root @ scores)
        return trial, trial.cost + float(scores @ scores) / 2

    # The search is on the prior's standard scores, in which the prior's curvature is the identity.
    scores = np.linalg.solve(prior.root, start - prior.mean).clip(-8, 8)
    trial, cost = attempt(scores)
    for taken in range(steps + 1):
        slope, information = trial.slope_and_information()
        slope = prior.root.T @ slope + scores
        curvature = prior.root.T @ information @ prior.root + np.eye(len(scores))
        step = -np.linalg.solve(curvature, slope)
        if taken == steps or not -slope @ step > _TOLERANCE:
            break
        step /= max(1.0, np.abs(prior.root @ step / longest).max())
        for _ in range(5):
            tried, reached = attempt(scores + step)
            if reached < cost + slope @ step / 100:
                break
            step *= 0.35
        else:  # rounding hides any further gain
            break
        scores, trial, cost = scores + step, tried, reached
    root, gains = laplace(information, prior.root)
    trial.matrix = None
    used = float((gains / (1 + gains)).sum())
    # The evidence is Laplace's: the peak's height, less the cost of its being so narrow.
    return Member(trial, root, used, -cost - float(np.log1p(gains).sum()) / 2)
