"""The factors in the denominator of MaxPro's score, and the gradient that refines it."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp, log

from quincunx_api cimport KernelRow, Loops, wrap_kernel

import numpy as np

cdef extern from * nogil:
    """
    #include "quincunx_kernel.h"
    #define SQUARE(x) ((x) * (x))
    #define DIFFER (a != b ? 1.0 : 0.0)
    QX_KERNEL(continuous, SQUARE(a - b))
    QX_KERNEL(discrete, SQUARE(fabs(a - b) + parameters[0]))
    QX_KERNEL(nominal, SQUARE(DIFFER + parameters[0]))
    /* Parameter 1 marks an absent value, and 2 is the gap that then stands in. */
    #define UNLESS_ABSENT(gap) ((a == parameters[1]) | (b == parameters[1]) ? parameters[2] : (gap))
    QX_KERNEL(discrete_if, SQUARE(UNLESS_ABSENT(fabs(a - b)) + parameters[0]))
    QX_KERNEL(nominal_if, SQUARE(UNLESS_ABSENT(DIFFER) + parameters[0]))

    /* Add term[k] / (a - x[k]) to gradient[k] for k < length, and return their sum. */
    QX_DISPATCH static double spread(double a, const double *__restrict x,
                                     const double *__restrict term, Py_ssize_t length,
                                     double *__restrict gradient) {
        double sums[QX_LANES] = {0};
        QX_EACH_LANE(k, lane, length) {
            double push = term[k] / (a - x[k]);
            push = term[k] > 0 ? push : 0.0;
            gradient[k] += push;
            sums[lane] += push;
        }
        return QX_TOTAL(sums);
    }
    """
    KernelRow discrete_row, nominal_row
    Loops continuous_loops, discrete_loops, nominal_loops, discrete_if_loops, nominal_if_loops
    double spread(
        double a, const double* x, const double* term, Py_ssize_t length, double* gradient
    )


def continuous_kernel():
    return wrap_kernel(continuous_loops, ())


def discrete_kernel(levels):
    return wrap_kernel(discrete_loops, (1 / levels,))


def nominal_kernel(levels):
    return wrap_kernel(nominal_loops, (1 / levels,))


def conditional_kernel(levels, absent, nominal):
    # A pair that lacks the factor gets a typical gap, whatever value the other run has. For two
    # uniform values, the geometric mean of the gap is exp(-3/2).
    if nominal:
        return wrap_kernel(nominal_if_loops, (1 / levels, absent, 1 - 1 / levels))
    return wrap_kernel(discrete_if_loops, (1 / levels, absent, exp(-1.5)))


def log_sum_and_gradient(unit, levels, nominal, double log_scale, Py_ssize_t fixed=0):
    """The log of the sum over pairs in (9), and its gradient (10), in linear memory.

    `levels` counts each column's levels, and is 0 for a continuous one. Each column's
    factor is multiplied by exp(log_scale) on the way, to keep the products in range.
    Pairs among the first `fixed` runs are left out.
    """
    cdef Py_ssize_t runs = len(unit), factors = len(levels), run, k, at, length
    cdef double[:, ::1] x = np.zeros((factors, runs + 8))
    cdef double[:, ::1] gradient = np.zeros((factors, runs + 8))
    cdef double[::1] term = np.zeros(runs + 8)
    cdef double[::1] offset = np.array([1 / count if count else 0.0 for count in levels])
    cdef unsigned char[::1] unordered = np.array([at in nominal for at in range(factors)], np.uint8)
    cdef double total = 0.0, scale = exp(log_scale)
    cdef Py_ssize_t every = 1 + 2_000_000 // (runs * factors)
    cdef KernelRow row
    np.asarray(x)[:, :runs] = np.asarray(unit).T
    with nogil:
        for run in range(max(1, fixed), runs):
            length = (run + 7) // 8 * 8
            for at in range(factors):
                row = nominal_row if unordered[at] else discrete_row
                row(&offset[at], x[at, run], &x[at, 0], length, scale, at > 0, &term[0])
            for k in range(length):
                term[k] = 1 / term[k] if k < run else 0.0
            for k in range(run):
                total += term[k]
            for at in range(factors):
                if offset[at] == 0:
                    gradient[at, run] -= spread(
                        x[at, run], &x[at, 0], &term[0], length, &gradient[at, 0]
                    )
            if run % every == 0:
                with gil:
                    PyErr_CheckSignals()
    with np.errstate(all="ignore"):
        return log(total) + factors * log_scale, np.asarray(gradient)[:, :runs].T * 2 / total
