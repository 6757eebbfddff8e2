"""The restricted likelihood of a member's parameters, with its slope and curvature."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quincunx.toolkit import Floats
from quincunx_plugins.kriging import Predictor

from ._data import Data
from ._form import Correlation, Form, Layout
from ._warps import Base, bend

# Known noise counts as this many repeats with just that spread, which pins the fitted noise to it.
_CERTAINTY = 1e4
_ROUNDING = 1e-12  # on the diagonal, for each of up to 100 settings


@dataclass(frozen=True)
class Problem:
    """A form, and the data that it is to explain."""

    form: Form
    data: Data
    base: Base

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.form, len(self.data.points.x), self.data.counts)

    @cached_property
    def standard(self) -> Floats:
        return self.base.forward(self.data.y)

    @cached_property
    def variances(self) -> Floats | None:
        """Each run's known noise, as a variance on the base."""
        if self.data.known is None:
            return None
        variances = (self.data.known * self.base.slope(self.data.y)) ** 2
        return np.asarray(np.maximum(variances, max(1e-12 * variances.mean(), 1e-24)))

    @cached_property
    def weights(self) -> Floats | None:
        """Each run's precision, as a multiple of a typical run's."""
        return None if self.variances is None else self.variances.mean() / self.variances

    @cached_property
    def noises(self) -> Floats:
        """The noise of each setting's mean, as a share of a typical run's."""
        if self.weights is None and not self.data.repeats_disagree:
            return np.ones(len(self.data))
        return 1 / np.bincount(self.data.setting, self.weights)

    @cached_property
    def extra(self) -> float:
        """The degrees of freedom that tell of the noise alone."""
        if self.variances is not None:
            return _CERTAINTY
        return (len(self.data.y) - len(self.data)) * self.data.repeats_disagree

    @cached_property
    def offset(self) -> float:
        """What makes the costs of different scales comparable: mostly, the map's Jacobian."""
        counted = len(self.data) - 1 + (self.extra if self.variances is None else 0)
        offset = -counted * float(np.log(self.base.slope(self.data.y)).mean())
        if self.variances is not None:
            offset -= _CERTAINTY / 2 * math.log(self.variances.mean())
        return offset

    @cached_property
    def _ties(self) -> tuple[Floats, Floats, Floats, float]:
        """Each tied response's count, and how far its span starts below it and how wide it is.

        The last is what the base's secants over those spans add to the cost.
        """
        y = np.sort(self.data.y if self.data.repeats_disagree else self.data.means(self.data.y))
        standard = self.base.forward(y)
        _, first, counts = np.unique(standard.round(9), return_index=True, return_counts=True)
        tied = (counts > 1) & (counts < len(y))
        first, counts = first[tied], counts[tied]
        # The more runs tie, the more of their neighbours the span takes in.
        low = np.maximum(first - counts // 2, 0)
        high = np.minimum(first + counts - 1 + counts // 2, len(y) - 1)
        widths = standard[high] - standard[low]
        ratios = self.base.slope(y[first]) * (y[high] - y[low]) / widths
        below = standard[first] - standard[low]
        return counts.astype(np.float64), below, widths, float(counts @ np.log(ratios))

    def cost_of_ties(self, by: float) -> tuple[float, float]:
        """What tied responses add to the cost at a bend, and the derivative of that.

        The Jacobian rewards a scale for being steep at the data. At a value that many runs share,
        such as a floor, it would do so without end. But such a value stands for a span of
        responses, so the scale's secant over that span takes the place of its slope.
        """
        counts, below, widths, of_the_base = self._ties
        if not len(counts):
            return 0.0, 0.0
        bent, by_bend, _ = bend(widths, by)
        cost = of_the_base + counts @ (by * below - np.log(bent / widths))
        return float(cost), float(counts @ (below - by_bend / bent))


class Trial:
    """The process at given parameters, with its mean and variance profiled out.

    Attributes
    ----------
    cost : float
        Minus the log likelihood. The base is centred, so a bend adds nothing to the Jacobian.
    scaled, by_power : arrays
        Each setting's response on the member's scale, and its derivative by the bend.
    """

    def __init__(self, problem: Problem, parameters: Floats, keep_matrix: bool = True) -> None:
        data, n = problem.data, len(problem.data)
        self.problem, self.parameters = problem, parameters
        self.correlation = Correlation(problem.form, problem.layout, data.counts, parameters)
        self.placed, noise = self.correlation.place(data.points), self.correlation.noise
        self.matrix = self.correlation.between(self.placed, self.placed) if keep_matrix else None
        bent = bend(problem.standard, parameters[Layout.POWER])[:2]
        self.scaled, self.by_power = (data.means(each, problem.weights) for each in bent)
        # What replicates add: each run's gap from its setting's mean, whitened, and its derivative.
        self.within = np.zeros((2, 0))
        if problem.variances is not None:
            self.within = np.array([[(_CERTAINTY * problem.variances.mean() / noise) ** 0.5], [0]])
        elif problem.extra:
            means = np.array([self.scaled, self.by_power])
            self.within = (np.array(bent) - means[:, data.setting]) / noise**0.5
        rounding = _ROUNDING * min(n, 100)
        self.predictor = Predictor(
            self._noisy, self.scaled, rounding * np.array([1, 1e2, 1e4, 1e6])
        )
        self.freedom = n - 1 + problem.extra
        squares = self.predictor.squares + self.within[0] @ self.within[0]
        self.variance = max(float(squares) / self.freedom, 1e-300)
        of_ties, self._ties_by_power = problem.cost_of_ties(parameters[Layout.POWER])
        self.cost = float(
            np.log(self.predictor.factor.diagonal()).sum()
            + (self.freedom * math.log(self.variance) + math.log(self.predictor.precision)) / 2
            + problem.extra * math.log(noise) / 2
            + problem.offset
            + of_ties
        )

    def _noisy(self) -> Floats:
        if self.matrix is None:
            matrix = self.correlation.between(self.placed, self.placed)
        else:
            matrix = self.matrix.copy()
        matrix.flat[:: len(matrix) + 1] += self.correlation.noise * self.problem.noises
        return matrix

    def slope_and_information(self) -> tuple[Floats, Floats]:
        """The cost's gradient, and its curvature as the *average information*.

        That is the mean of the observed and the expected information (Gilmour, Thompson and
        Cullis 1995). It needs only each derivative matrix times the weights, never the matrix.
        """
        assert self.matrix is not None
        predictor, weights, variance = self.predictor, self.predictor.weights, self.variance
        # A change dR of the matrix changes the cost by sum(pairs * dR) / 2.
        lower = predictor.inverse()
        pairs = np.add(lower, lower.T, order="C")
        pairs.flat[:: len(pairs) + 1] /= 2
        solved = predictor.whiten(predictor.ones, back=True)
        both = np.array([solved / predictor.precision**0.5, weights / variance**0.5])
        pairs -= both.T @ both
        placed, (within, within_by_power) = self.placed, self.within
        moved, traces = self.correlation.slopes(placed, placed, self.matrix, weights, pairs)
        noises, squares = self.correlation.noise * self.problem.noises, within @ within
        moved[Layout.NOISE] = noises * weights
        traces[Layout.NOISE] = pairs.diagonal() @ noises + self.problem.extra - squares / variance
        # The bend changes the data, not the matrix, which counts twice in the information.
        moved[Layout.POWER] = -(2**0.5) * self.by_power
        traces[Layout.POWER] = 2 * (weights @ self.by_power + within @ within_by_power) / variance
        traces[Layout.POWER] += 2 * self._ties_by_power

        contrasts, with_variance = predictor.contrasts(moved.T), moved @ weights
        information = contrasts.T @ contrasts
        of_repeats = self.within * [[1], [-(2**0.5)]]
        information[-2:, -2:] += of_repeats @ of_repeats.T
        with_variance[-2:] += of_repeats @ within
        # The variance is profiled out, and takes with it what it could explain as well.
        information -= np.outer(with_variance, with_variance) / (variance * self.freedom)
        return traces / 2, information / (2 * variance)
