"""A gradient for the kernels and cross-correlations that do not bring their own."""

from collections.abc import Callable

import numpy as np

from quincunx.toolkit import Floats

_STEP = 1e-5


def central_differences(matrix: Callable[[Floats], Floats], at: Floats, weights: Floats) -> Floats:
    """The gradient of ``sum(weights * matrix(parameters))``."""
    steps = _STEP * np.eye(len(at))
    changes = [(weights * (matrix(at + step) - matrix(at - step))).sum() for step in steps]
    return np.asarray(np.divide(changes, 2 * _STEP))
