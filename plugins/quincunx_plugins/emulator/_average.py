"""The members' predictions as one, in the response's units."""

from functools import cached_property

import numpy as np

from quincunx.toolkit import Floats, Forecast, Ints, Opinion, normal_draws

from ._choice import weights_of
from ._data import Data, Points
from ._member import Member


class Average:
    """Members with their weights. With no members, the response is constant.

    Each member has a noise term, which is read in one of three ways.

    - The user has declared noise, or repeats prove it. It is then *apart* from the response.
    - The runs only show scatter about a smooth surface. That may be noise, or detail too fine for
      them, so predictions are smooth but their errors include it.
    - They show none. It is then fine detail at most, and a run that was made is known exactly.
    """

    def __init__(self, data: Data, members: list[Member], noise: bool | None) -> None:
        self.data, self.members = data, members
        self.weights = weights_of(members) if members else np.empty(0)
        self._parts = list(zip(self.weights.tolist(), members, strict=True))
        self.apart = data.repeats_disagree if noise is None else noise
        scatter = noise is None and self.weights @ [m.shows_noise for m in members] > 0.5
        self.exact = not (self.apart or scatter)

    def mean(self, points: Points, made: Ints) -> Floats:
        """The prediction. `made` is the training run that each point is, or -1."""
        total = np.zeros(len(points))
        for weight, member in self._parts:
            for block in member.blocks(len(points)):
                total[block] += weight * self._back(member, member.location(points.take(block)))
        return self._with_known(total, made)

    def _back(self, member: Member, location: Floats) -> Floats:
        """The median response; but of a noisy one the mean, which a bent scale moves."""
        if not self.apart:
            return member.scale.back(location)
        noise = member.noise**0.5
        return (member.scale.back(location - noise) + member.scale.back(location + noise)) / 2

    def _known(self, made: Ints) -> np.ndarray:
        return (made >= 0) & self.exact if self.members else np.ones(len(made), bool)

    def _with_known(self, values: Floats, made: Ints) -> Floats:
        if (known := self._known(made)).any():
            values[..., known] = self.data.means(self.data.y)[self.data.setting[made[known]]]
        return values

    def forecast(self, points: Points, made: Ints, noise: bool) -> Forecast:
        if not self.members:
            return Forecast([Opinion(self.mean(points, made), np.zeros(len(points)))])
        opinions, known = [], self._known(made)
        responses = self._with_known(np.zeros(len(made)), made)[known]
        for weight, member in self._parts:
            location, variance = np.empty((2, len(points)))
            for block in member.blocks(len(points)):
                location[block], variance[block] = member.predict(points.take(block))
            variance += member.scatter * (noise or not self.apart)
            if len(responses):
                location[known], variance[known] = member.scale.forward(responses), 0
            opinions.append(Opinion(location, variance**0.5, member.freedom, member.scale, weight))
        return Forecast(opinions)

    def moments(self, points: Points, made: Ints, joint: bool) -> tuple[Floats, Floats]:
        """The prediction, and its standard error or with `joint` its covariance."""
        opinions = self.forecast(points, made, noise=False).opinions
        unit, centres = self.data.spread or 1.0, []  # squares of the user's units may overflow
        total = np.zeros((len(points),) * (1 + joint))
        for opinion, (weight, member) in zip(opinions, self._parts, strict=False):
            centres.append(self._back(member, opinion.location))
            # A standard deviation each way, on the member's scale.
            reach = opinion.spread * (member.freedom / (member.freedom - 2)) ** 0.5
            ends = member.scale.back(opinion.location + reach * np.array([[-1], [1]]))
            error = np.minimum((ends[1] - ends[0]) / (2 * unit), 1e100)
            if joint:
                ratio = error / np.where(opinion.spread > 0, opinion.spread, 1)
                total += weight * np.outer(ratio, ratio) * self._joint(member, points)[1]
            else:
                total += weight * error**2
        mean = self._with_known(self.weights @ np.reshape(centres, (len(centres), len(made))), made)
        for centre, weight in zip(centres, self.weights, strict=True):
            gap = (centre - mean) / unit * ~self._known(made)  # the members' disagreement
            total += weight * (np.outer(gap, gap) if joint else gap**2)
        return mean, unit * unit * total if joint else unit * np.sqrt(total)

    def _joint(self, member: Member, points: Points) -> tuple[Floats, Floats]:
        location, covariance = member.predict(points, joint=True)
        if not self.apart:
            setting = Data.pooled(points, (), location, None).setting
            covariance += member.scatter * (setting[:, None] == setting)
        return location, covariance

    def draws(self, points: Points, made: Ints, count: int, rng: np.random.Generator) -> Floats:
        """Each draw is of one member, chosen by weight, from its multivariate t."""
        draws = np.empty((count, len(points)))
        chosen = np.searchsorted(self.weights.cumsum()[:-1], rng.random(count))
        for at in np.unique(chosen) if self.members else ():
            member, rows = self.members[at], chosen == at
            location, covariance = self._joint(member, points)
            sizes = np.sqrt(member.freedom / rng.chisquare(member.freedom, (rows.sum(), 1)))
            scaled = location + sizes * normal_draws(covariance, rows.sum(), rng)
            draws[rows] = member.scale.back(scaled)
        return self._with_known(draws, made)

    def gradient(self, points: Points) -> Floats:
        """The prediction's derivatives by each coordinate."""
        total = np.zeros(points.x.shape)
        for weight, member in self._parts:
            shifts = np.array([[-1], [1]]) * member.noise**0.5 * self.apart
            for block in member.blocks(len(points)):
                part = points.take(block)
                slope = member.scale.back_slope(member.location(part) + shifts).mean(axis=0)
                total[:, block] += weight * slope * member.gradient(part)
        return total

    @cached_property
    def noise(self) -> float:
        """A typical run's noise in the response's units; 0 if the runs are interpolated."""
        if self.exact:
            return 0.0
        slopes = [m.scale.back_slope(m.trial.scaled) * m.noise**0.5 for m in self.members]
        return float(self.weights @ [np.hypot.reduce(s) / len(s) ** 0.5 for s in slopes])

    @cached_property
    def left_out(self) -> tuple[Floats, Floats]:
        """Each run's residual when its setting is left out, and the standard error of that."""
        if not self.members:
            return np.zeros(len(self.data.y)), np.zeros(len(self.data.y))
        means, errors = np.zeros((2, len(self.data)))
        for weight, member in self._parts:
            location, variance = member.left_out
            # A run strays further than the mean of its repeats does.
            variance = variance + member.noise * (1 - member.trial.problem.noises).clip(0)
            means += weight * self._back(member, location)
            errors += weight * member.scale.back_slope(location) * variance**0.5
        return self.data.y - means[self.data.setting], errors[self.data.setting]
