"""The process at given parameters: its likelihood and gradient, and the predictor (5)."""

from functools import cached_property

import numpy as np

from quincunx.toolkit import Floats

from ._covariance import Covariance, Runs

# What is added to the diagonal so that rounding cannot make it singular: the first that works.
NUGGETS = (1e-10, 1e-8, 1e-6, 1e-4)
_CHUNK = 2**19  # correlations held at once while predicting


class Process:
    """Ordinary kriging of standardised responses, with the mean and variance profiled out."""

    def __init__(self, covariance: Covariance, parameters: Floats, runs: Runs, y: Floats) -> None:
        from scipy.linalg import lapack

        self.covariance, self.parameters, self.runs, self.y = covariance, parameters, runs, y
        n = len(y)
        self._kernel: Floats | None = covariance.quantitative(parameters, runs.x, runs.x)
        for self.nugget in NUGGETS:
            matrix = self._kernel.copy()
            if covariance.counts:
                matrix *= covariance.qualitative(parameters, runs.levels, runs.levels)
            matrix.flat[:: n + 1] += self.nugget + covariance.noise_share(parameters)
            # The transpose is the same matrix, laid out as LAPACK wants it.
            self.factor, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
            if not failed and np.isfinite(self.factor.trace()):
                break
        else:
            raise ValueError(
                f"{covariance.kernel!r} with {covariance.cross!r} gives a matrix that is no "
                "correlation matrix: it must be finite and positive semi-definite"
            )
        self.ones, whitened = self._whiten(np.array([np.ones(n), y]).T).T
        self.precision = float(self.ones @ self.ones)  # of the mean, in units of 1 / variance
        self.mean = float(self.ones @ whitened) / self.precision
        residuals = whitened - self.mean * self.ones
        self.variance = float(residuals @ residuals) / n
        self.weights = self._whiten(residuals, back=True)
        self.log_likelihood = float(
            -n / 2 * (np.log(2 * np.pi * max(self.variance, 1e-300)) + 1)
            - np.log(self.factor.diagonal()).sum()
        )

    def _whiten(self, columns: Floats, back: bool = False) -> Floats:
        from scipy.linalg import lapack

        return np.asarray(lapack.dtrtrs(self.factor, columns, lower=1, trans=int(back))[0])

    def _inverse(self) -> Floats:
        """The lower triangle of the inverse of the correlation matrix."""
        from scipy.linalg import lapack

        return np.asarray(lapack.dpotri(self.factor, lower=1)[0])

    def gradient(self) -> Floats:
        """The gradient of the log likelihood. It can be taken once."""
        from scipy.linalg import blas

        covariance, parameters, (x, levels) = self.covariance, self.parameters, self.runs
        kernel, self._kernel = self._kernel, None
        assert kernel is not None
        # A change dR in the matrix changes it by -sum(weights * dR). One triangle stands for both.
        weights = blas.dsyr(
            -1 / max(self.variance, 1e-300), self.weights, lower=1, a=self._inverse(), overwrite_a=1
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
        solved = self._whiten(self.ones, back=True)
        precisions = np.maximum(self._inverse().diagonal() - solved**2 / self.precision, 1e-300)
        return self.weights / precisions, np.sqrt(self.variance / precisions)

    def predict(self, runs: Runs, errors: bool) -> tuple[Floats, Floats]:
        """The mean, and if asked for, the standard error: of the response without its noise."""
        mean, error = np.zeros((2, len(runs.x)))
        size = max(256, _CHUNK // len(self.y))
        for start in range(0, len(mean), size):
            rows = slice(start, start + size)
            between = self.covariance.between(self.parameters, runs.take(rows), self.runs)
            mean[rows] = self.mean + between @ self.weights
            if errors:
                whitened = self._whiten(between.T)
                unexplained = 1 - np.einsum("ij,ij->j", whitened, whitened)
                of_the_mean = (1 - self.ones @ whitened) ** 2 / self.precision
                error[rows] = np.sqrt(self.variance * np.maximum(unexplained + of_the_mean, 0))
        return mean, error
