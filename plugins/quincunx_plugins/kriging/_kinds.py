"""Kernels and cross-correlations as kinds of part, with their conformance checks."""

from collections.abc import Iterator

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

from ._cross import CROSS_CORRELATIONS, CrossCorrelation
from ._kernels import KERNELS, Kernel


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def _require_correlations(matrix: Floats, size: int) -> None:
    _require(
        np.shape(matrix) == (size, size), f"its matrix is {np.shape(matrix)}, not {size} by {size}"
    )
    _require(np.isfinite(matrix).all(), "its matrix has NaN or an infinity")
    _require(np.allclose(matrix, matrix.T), "its matrix is not symmetric")
    _require(np.allclose(matrix.diagonal(), 1), "its diagonal is not 1; leave out the variance")
    least = np.linalg.eigvalsh(matrix)[0]
    _require(
        least > -1e-8,
        f"its matrix is not positive semi-definite: an eigenvalue is {least:.3g}, so a "
        "prediction's variance could be negative",
    )


def _require_gradient(claimed: Floats, measured: Floats) -> None:
    _require(
        np.shape(claimed) == measured.shape
        and np.allclose(claimed, measured, 1e-3, 1e-4 * np.abs(measured).max(initial=1e-3)),
        f"its gradient is {claimed}, but finite differences give {measured}; mend `gradient` or "
        "`slope`, or leave `gradient` out",
    )


def _kernel_examples(kernel: Kernel) -> Iterator[tuple[Floats, Floats]]:
    """Parameters and runs, for few and several factors and for short and long length scales."""
    rng = np.random.default_rng(0)
    for factors in (1, 4):
        shapes = [start for _, start, _ in kernel.shapes(factors)]
        for scale in (0.2, 1.0, 3.0):
            scales = scale * rng.uniform(0.7, 1.4, factors)
            yield np.append(np.log(scales), shapes), rng.random((25, factors))


def it_correlates_runs(kernel: Kernel) -> None:
    for parameters, x in _kernel_examples(kernel):
        given = x.copy()
        matrix = kernel.matrix(parameters, given, given)
        _require((given == x).all(), "it changes the runs that it is given; work on a copy")
        _require_correlations(matrix, len(x))
        block = kernel.matrix(parameters, x[:3], x[3:])
        _require(
            np.shape(block) == (3, len(x) - 3) and np.allclose(block, matrix[:3, 3:]),
            "matrix(parameters, a, b) must have a row for each run of a and a column for each of "
            "b, and each entry must depend on its two runs alone",
        )


def its_gradient_is_that_of_its_matrix(kernel: Kernel) -> None:
    for parameters, x in _kernel_examples(kernel):
        weights = np.random.default_rng(1).normal(size=(len(x), len(x)))
        matrix = kernel.matrix(parameters, x, x)
        measured = Kernel.gradient(kernel, parameters, x, matrix, weights)
        _require_gradient(kernel.gradient(parameters, x, matrix, weights), measured)


def _cross_examples(cross: CrossCorrelation) -> Iterator[tuple[Floats, int]]:
    """Parameters all over their bounds, and the number of levels that they are for."""
    rng = np.random.default_rng(0)
    for levels in (2, 3, 6):
        low, high = np.reshape(cross.bounds(levels), (-1, 2)).T
        _require(
            np.isfinite(high - low).all() and (low <= high).all(),
            "each bound must be a finite (low, high)",
        )
        for shares in (0.02, 0.98, *rng.uniform(0.02, 0.98, (5, len(low)))):
            yield low + shares * (high - low), levels


def it_correlates_levels(cross: CrossCorrelation) -> None:
    for parameters, levels in _cross_examples(cross):
        matrix = cross.matrix(parameters, levels)
        _require_correlations(matrix, levels)
        start = cross.near(matrix)
        _require(
            np.shape(start) == parameters.shape and np.isfinite(start).all(),
            "`near` must give a finite value for each parameter in `bounds`",
        )


def its_gradient_matches_finite_differences(cross: CrossCorrelation) -> None:
    for parameters, levels in _cross_examples(cross):
        weights = np.random.default_rng(1).normal(size=(levels, levels))
        weights += weights.T
        measured = CrossCorrelation.gradient(cross, parameters, weights)
        _require_gradient(cross.gradient(parameters, weights), measured)


KERNEL_KIND = qx.Kind(
    "kernels",
    "kernel",
    base=Kernel,
    parts=KERNELS,
    checks=(it_correlates_runs, its_gradient_is_that_of_its_matrix),
)
CROSS_KIND = qx.Kind(
    "cross_correlations",
    "cross-correlation",
    base=CrossCorrelation,
    parts=CROSS_CORRELATIONS,
    checks=(it_correlates_levels, its_gradient_matches_finite_differences),
)
