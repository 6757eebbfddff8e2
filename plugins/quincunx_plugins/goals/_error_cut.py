"""How much a run would cut a model's squared error, averaged over the space.

A run at x lowers the variance at r by cov(x, r)^2 / (var(x) + noise^2), whatever it gives. The
mean of that over r is Cohn's rule ("Neural network exploration using optimal experiment design").
The greatest variance alone would put most runs on the boundary, where half of what they teach
is about settings outside the space.
"""

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

_REFERENCES = 256  # runs that stand for the space; a covariance costs their square
_NEIGHBOURS = 1000  # the latest runs, which are all that the stand-in process is given


class ErrorCut:
    """The cut in one output's error.

    Parameters
    ----------
    known : Knowledge
    name : str
        An output whose results are not all equal.
    pool : (m, d) array
        Bare runs that follow the factors' distributions over the domain.
    weights : (m,) array
        What each counts for. They sum to 1.

    Attributes
    ----------
    variances : (m,) array
        The model's, at the pool, as shares of the results' variance.
    total : float
        Their weighted mean.
    """

    def __init__(self, known: qx.Knowledge, name: str, pool: Floats, weights: Floats) -> None:
        self.known, self.name = known, name
        y = known.outputs[name][~known.failed]
        size = np.abs(y).max()  # squares of the user's units may overflow
        self._unit = float(size * (y / size).std())
        noise = getattr(known.model(name), "noise_", 0.0)
        self._noise = (noise / self._unit) ** 2 if isinstance(noise, float) else 0.0
        self.variances = self._errors(pool) ** 2
        self.total = float(weights @ self.variances)
        # Most of the error often lies in a small part of the space. So the references are drawn
        # by their share of it, at even steps, and weighted to make up for that.
        marks = (np.arange(_REFERENCES) + known.rng.random()) / _REFERENCES * self.total
        drawn = np.searchsorted((weights * self.variances).cumsum(), marks).clip(max=len(pool) - 1)
        rows, counts = np.unique(drawn, return_counts=True)
        self._references, self._own_weight = pool[rows], 1 / len(pool)
        self._weights = counts * self.total / (_REFERENCES * self.variances[rows].clip(1e-300))

    def __call__(self, runs: Floats) -> Floats:
        """By how much each bare run would lower `total`."""
        count = len(runs)
        covariance = self._covariance(np.vstack([runs, self._references]))
        own = covariance.diagonal()[:count].clip(0)
        # A run that happens to be a reference must not be paid for all those that it stands for.
        others = (runs[:, None] != self._references).any(axis=2)
        cuts = (others * covariance[:count, count:] ** 2) @ self._weights
        cuts += self._own_weight * own**2
        # Where a model is all but sure, its covariances are only rounding.
        return np.asarray(cuts / (own + self._noise + 1e-6 * self.total))

    def _errors(self, runs: Floats) -> Floats:
        """Standard errors, from one spread each way on each opinion's own scale."""
        opinions, steps = self.known.forecast(self.name, runs).opinions, np.array([[-1], [0], [1]])
        ends = np.array([o.scale.back(o.location + steps * o.spread) for o in opinions])
        low, middle, high = (ends / self._unit).clip(-1e30, 1e30).swapaxes(0, 1)
        weights = np.array([opinion.weight for opinion in opinions])
        disagreement = middle - weights @ middle
        return np.asarray(np.sqrt(weights @ ((high - low) ** 2 / 4 + disagreement**2)))

    def _covariance(self, runs: Floats) -> Floats:
        fits = 1e-100 < self._unit < 1e100  # in a float, when the model squares it
        correlations = self.known.correlation(self.name, runs) if fits else None
        if correlations is None:
            correlations = _usual_correlations(self.known, runs)
        errors = self._errors(runs)
        return np.asarray(np.outer(errors, errors) * correlations)


def _usual_correlations(known: qx.Knowledge, runs: Floats) -> Floats:
    """How errors go together, for a model that cannot say: as a Matern 3/2 process's would."""
    from scipy.linalg import solve_triangular

    def kernel(a: Floats, b: Floats) -> Floats:
        gaps = known.distances(a, b) * 3 / np.sqrt(len(known.space))
        return np.asarray((1 + gaps) * np.exp(-gaps))

    taken = known.taken[-_NEIGHBOURS:]
    root = np.linalg.cholesky(kernel(taken, taken) + 1e-8 * np.eye(len(taken)))
    explained = solve_triangular(root, kernel(taken, runs), lower=True)
    covariance = kernel(runs, runs) - explained.T @ explained + 1e-8 * np.eye(len(runs))
    errors = np.sqrt(covariance.diagonal())
    return np.asarray(covariance / np.outer(errors, errors))
