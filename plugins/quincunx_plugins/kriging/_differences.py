"""Derivatives for the kernels and cross-correlations that do not bring their own."""

from collections.abc import Callable, Iterator

import numpy as np

from quincunx.toolkit import Floats

_STEP = 1e-5


def differences(function: Callable[[Floats], Floats], at: Floats) -> Iterator[Floats]:
    """The function's derivative by each parameter in turn, by central differences."""
    for step in _STEP * np.eye(len(at)):
        yield (function(at + step) - function(at - step)) / (2 * _STEP)


def central_differences(matrix: Callable[[Floats], Floats], at: Floats, weights: Floats) -> Floats:
    """The gradient of ``sum(weights * matrix(parameters))``."""
    return np.array([(weights * change).sum() for change in differences(matrix, at)])
