"""The process at given parameters: its likelihood and gradient, and the predictor (5)."""

from functools import cached_property

import numpy as np

from quincunx.toolkit import Floats

from ._covariance import Covariance, Runs
from ._differences import differences
from ._predictor import Predictor, laplace

# What is added to the diagonal so that rounding cannot make it singular: the first that works.
NUGGETS = (1e-10, 1e-8, 1e-6, 1e-4)
_CHUNK = 2**19  # correlations held at once while predicting
_VAGUE = 2.0  # the standard deviation of a parameter that the runs say nothing of


class Process(Predictor):
    """Ordinary kriging of standardised responses, with the mean and variance profiled out."""

    def __init__(self, covariance: Covariance, parameters: Floats, runs: Runs, y: Floats) -> None:
        self.covariance, self.parameters, self.runs, self.y = covariance, parameters, runs, y
        n, kernel = len(y), covariance.quantitative(parameters, runs.x, runs.x)
        self._kernel: Floats | None = kernel

        def correlations() -> Floats:
            matrix = kernel.copy()
            if covariance.counts:
                matrix *= covariance.qualitative(parameters, runs.levels, runs.levels)
            matrix.flat[:: n + 1] += covariance.noise_share(parameters)
            return matrix

        try:
            super().__init__(correlations, y, NUGGETS)
        except np.linalg.LinAlgError:
            raise ValueError(
                f"{covariance.kernel!r} with {covariance.cross!r} gives a matrix that is no "
                "correlation matrix: it must be finite and positive semi-definite"
            ) from None
        self.variance = self.squares / n
        self.log_likelihood = float(
            -n / 2 * (np.log(2 * np.pi * max(self.variance, 1e-300)) + 1)
            - np.log(self.factor.diagonal()).sum()
        )

    def gradient(self) -> Floats:
        """The gradient of the log likelihood. It can be taken once."""
        from scipy.linalg import blas

        covariance, parameters, (x, levels) = self.covariance, self.parameters, self.runs
        kernel, self._kernel = self._kernel, None
        assert kernel is not None
        # A change dR in the matrix changes it by -sum(weights * dR). One triangle stands for both.
        weights = blas.dsyr(
            -1 / max(self.variance, 1e-300), self.weights, lower=1, a=self.inverse(), overwrite_a=1
        ).T
        weights.flat[:: len(x) + 1] /= 2
        gradient = np.empty_like(parameters)
        if covariance.noise:
            gradient[-1] = weights.trace() * covariance.noise_share(parameters)
        for term, count in enumerate(covariance.counts):
            terms = weights * kernel
            if len(covariance.counts) > 1:
                terms *= covariance.qualitative(parameters, levels, levels, without=term)
            member = np.eye(count)[levels[:, term]]
            by_levels = member.T @ terms @ member
            place = covariance.places[term + 1]
            gradient[place] = covariance.cross.gradient(
                parameters[place], (by_levels + by_levels.T) / 2
            )
        if covariance.counts:
            weights *= covariance.qualitative(parameters, levels, levels)
        if covariance.factors:
            place = covariance.places[0]
            gradient[place] = covariance.kernel.gradient(parameters[place], x, kernel, weights)
        return -gradient

    @property
    def misfit(self) -> float:
        """How far the predictor is from the data because of the nugget, at most."""
        return float(self.nugget * np.abs(self.weights).max())

    def settle(self) -> "Process":
        """Let go of what only the gradient needs."""
        self._kernel = None
        return self

    @cached_property
    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Each run's residual when the others predict it, and that residual's standard error.

        The mean is estimated again without the run; the other parameters are held.
        """
        precisions = self.left_out_precisions()
        return self.weights / precisions, np.sqrt(self.variance / precisions)

    @cached_property
    def _doubt(self) -> tuple[Floats, Floats, float]:
        """What is not known of the parameters, in the three parts that `_shares` needs."""
        covariance, runs, n = self.covariance, self.runs, len(self.y)

        def product(at: Floats) -> Floats:
            matrix = covariance.between(at, runs, runs)
            return matrix @ self.weights + covariance.noise_share(at) * self.weights

        moved = np.reshape(list(differences(product, self.parameters)), (-1, n))
        # The average information, with the variance profiled out.
        contrasts, with_variance = self.contrasts(moved.T), moved @ self.weights
        variance = max(self.variance, 1e-300)
        information = contrasts.T @ contrasts - np.outer(with_variance, with_variance) / (
            n * variance
        )
        root, gains = laplace(information / (2 * variance), _VAGUE * np.eye(len(moved)))
        return moved, root, n / max(n - 1 - (gains / (1 + gains)).sum(), 1.0)

    def _shares(self, runs: Runs, between: Floats, doubt: bool, joint: bool) -> Floats:
        """The variances of predictions, or their covariance, as shares of the process's."""
        whitened, of_the_mean = explained = self.explained(between)
        added, growth = of_the_mean[None], 1.0
        if doubt and self.variance:
            # The delta method: each prediction moves with the parameters, to first order.
            moved, root, growth = self._doubt
            changes = differences(
                lambda at: self.covariance.between(at, runs, self.runs) @ self.weights,
                self.parameters,
            )
            shifts = self.shifts(explained, np.reshape(list(changes), (-1, len(between))), moved)
            added = np.vstack([added, root.T @ shifts / self.variance**0.5])
        if joint:
            prior = self.covariance.between(self.parameters, runs, runs)
            return growth * (prior - whitened.T @ whitened + added.T @ added)
        unexplained = 1 - np.einsum("ij,ij->j", whitened, whitened)
        return np.asarray(growth * np.maximum(unexplained + (added**2).sum(axis=0), 0))

    def predict(self, runs: Runs, errors: bool, doubt: bool = False) -> tuple[Floats, Floats]:
        """The mean, and if asked for, the standard error: of the response without its noise.

        With `doubt`, the error allows for the uncertainty of the fitted parameters.
        """
        mean, error = np.zeros((2, len(runs.x)))
        size = max(256, _CHUNK // len(self.y))
        for start in range(0, len(mean), size):
            part = runs.take(rows := slice(start, start + size))
            between = self.covariance.between(self.parameters, part, self.runs)
            mean[rows] = self.mean + between @ self.weights
            if errors:
                error[rows] = np.sqrt(self.variance * self._shares(part, between, doubt, False))
        return mean, error

    def joint_covariance(self, runs: Runs, doubt: bool) -> Floats:
        """The covariance of the predictions' errors."""
        between = self.covariance.between(self.parameters, runs, self.runs)
        return self.variance * self._shares(runs, between, doubt, True)
