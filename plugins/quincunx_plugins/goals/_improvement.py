"""The log of the expected improvement, which keeps its slope where the improvement underflows.

After Ament, Daulton, Eriksson, Balandat and Bakshy, "Unexpected improvements to expected
improvement for Bayesian optimization" (2023).
"""

import math

import numpy as np

from quincunx.toolkit import Floats, Forecast


def log_normal_gain(z: Floats) -> Floats:
    """log E max(z + Z, 0) for a standard normal Z, which is log(pdf(z) + z cdf(z))."""
    from scipy.special import erfcx, ndtr

    above, below = np.maximum(z, -1), np.minimum(z, -1)
    plain = np.log(np.exp(-(above**2) / 2) / math.sqrt(2 * math.pi) + above * ndtr(above))
    # Below, the two terms nearly cancel. Take out pdf(z), and what is left tends to 1 / z ** 2.
    rest = 1 + below * math.sqrt(math.pi / 2) * erfcx(-below / math.sqrt(2))
    rest = np.where(below < -1e4, 1 / below**2, rest)
    tail = np.log(rest) - below**2 / 2 - math.log(2 * math.pi) / 2
    return np.asarray(np.where(z > -1, plain, tail))


def log_improvement(forecast: Forecast, best: float, sign: float, daring: float = 1.0) -> Floats:
    """The log of how far each run is expected to go below `best`, or with sign -1 above it.

    Each opinion's gain is taken on its own scale, where it is normal, and is carried to the
    response's units by that scale's slope at `best`. Its spread is multiplied by `daring`.
    """
    logs = []
    for opinion in forecast.opinions:
        scale = opinion.scale
        mark = scale.forward(np.array([best]))
        step = 1e-4 * (1 + np.abs(mark))
        slope = (scale.back(mark + step) - scale.back(mark - step)) / (2 * step)
        spread = np.maximum(daring * opinion.spread, 1e-150)
        z = (sign * (mark - opinion.location) / spread).clip(-1e12, 1e150)
        logs.append(
            np.log(opinion.weight * np.maximum(slope, 1e-300)) + np.log(spread) + log_normal_gain(z)
        )
    return np.asarray(np.logaddexp.reduce(logs))
