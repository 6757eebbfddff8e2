"""Where a leap aims: down the slopes, in every cell at once.

One pass over the pairs tells every cell which way to go, where a swap's pass judges two cells.
"""

from libc.math cimport fabs, isfinite, pow, sqrt

import numpy as np

cdef double MOMENTUM = 0.5  # the share of the last leap that carries on
# Slopes differ between runs by many orders of magnitude. Dividing each run's by this power of
# their length lets all the runs move, and the worst move furthest.
cdef double LEVELLING = 0.8


cdef double leap_cost(Py_ssize_t runs, Py_ssize_t factors) noexcept:
    """Rough nanoseconds for the slopes over all pairs, a sort of each column, and the calls."""
    return runs * factors * (0.45 * runs + 60) + 20_000


cdef double detrend(const double[::1] x, double[::1] slope) noexcept nogil:
    """Take out what only shifts or stretches a column: no change of order comes of it.

    Returns the sum of the squares that remain.
    """
    cdef Py_ssize_t k, count = x.shape[0]
    cdef double centre = 0, mean = 0, spread = 0, trend = 0, squares = 0
    for k in range(count):
        centre += x[k]
        mean += slope[k]
    centre, mean = centre / count, mean / count
    for k in range(count):
        spread += (x[k] - centre) ** 2
        trend += (x[k] - centre) * slope[k]
    trend = trend / spread if spread else 0.0
    for k in range(count):
        slope[k] -= mean + trend * (x[k] - centre)
        squares += slope[k] ** 2
    return squares


cdef double[::1, :] target_of(
    const double[::1, :] unit, const double[::1, :] earlier, const double[::1, :] slopes,
    Py_ssize_t fixed, double step,
):
    """A root mean square `step` downhill from `unit`, which the last leap reached from `earlier`.

    None if the slopes give no direction.
    """
    cdef Py_ssize_t run, column, cells = 0, runs = unit.shape[0], factors = unit.shape[1]
    cdef double[::1, :] target = np.zeros((runs, factors), order="F")
    cdef double largest, length, squares = 0
    for run in range(fixed, runs):
        largest = length = 0
        for column in range(factors):
            largest = max(largest, fabs(slopes[run, column]))
        for column in range(factors if largest else 0):  # squares of slopes could overflow
            length += (slopes[run, column] / largest) ** 2
        length = pow(largest * sqrt(length), LEVELLING)
        for column in range(factors if largest else 0):
            target[run, column] = slopes[run, column] / length
    for column in range(factors):
        length = detrend(unit[fixed:, column], target[fixed:, column])
        squares += length
        cells += (runs - fixed) * (length != 0)
    if not (squares > 0 and isfinite(squares)):
        return None
    step /= sqrt(squares / cells)
    for column in range(factors):
        for run in range(runs):
            target[run, column] = (
                unit[run, column] - step * target[run, column]
                + MOMENTUM * (unit[run, column] - earlier[run, column])
            )
    return target
