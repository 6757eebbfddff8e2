"""The kernels and their derivatives, a row at a time, so that no d by n by n array is made.

Coordinates have a row for each factor, and are in units of its length scale.
"""

from libc.string cimport memcpy

import numpy as np

cdef extern from "loops.h" nogil:
    enum: QX_LANES
    void multiply_row(int, double, double, const double*, Py_ssize_t, double*)
    void add_squares(double, const double*, Py_ssize_t, double*)
    void profile_row(int, int, Py_ssize_t, double*)
    void sum_slopes(
        int, double, double, const double*, Py_ssize_t, const double*,
        const double*, const double*, const double*, double*, Py_ssize_t,
    )


cdef Py_ssize_t whole_lanes(Py_ssize_t n) noexcept nogil:
    return (n + QX_LANES - 1) // QX_LANES * QX_LANES


cdef padded(const double[:, :] rows):
    """A copy with zeros after each row, which add nothing to the loops' sums."""
    copy = np.zeros((rows.shape[0], whole_lanes(rows.shape[1])))
    cdef double[:, ::1] view = copy
    view[:, :rows.shape[1]] = rows
    return copy


def correlations(int shape, const double[::1] shares, const double[:, :] a, const double[:, :] b):
    """The factorial kernel between the columns of `a` and of `b`; or of `a`, if `b` is None."""
    if shares.shape[0] != a.shape[0]:
        raise ValueError("the runs and the shares have different numbers of factors")
    return matrix_of(shape, shares, False, a, b)


def radial(int shape, bint as_rate, const double[:, :] a, const double[:, :] b):
    """As `correlations`, for the radial kernel; or for its derivative over the distance."""
    return matrix_of(shape, None, as_rate, a, b)


cdef matrix_of(
    int shape, const double[::1] shares, bint as_rate, const double[:, :] a, const double[:, :] b
):
    cdef bint symmetric = b is None, factorial = shares is not None
    if symmetric:
        b = a
    if a.shape[0] != b.shape[0]:
        raise ValueError("the runs have different numbers of factors")
    cdef double[:, ::1] wide = padded(b)
    result = np.empty((a.shape[1], b.shape[1]))
    cdef double[:, ::1] out = result
    cdef double[::1] buffer = np.empty(wide.shape[1] + 1)
    cdef double* row = &buffer[0]
    cdef Py_ssize_t i, j, factor, count, length
    with nogil:
        for i in range(a.shape[1]):
            count = i + 1 if symmetric else b.shape[1]
            length = whole_lanes(count)
            for j in range(length):
                row[j] = factorial  # a product starts from 1, and a sum from 0
            for factor in range(a.shape[0]):
                if factorial:
                    multiply_row(shape, shares[factor], a[factor, i], &wide[factor, 0], length, row)
                else:
                    add_squares(a[factor, i], &wide[factor, 0], length, row)
            if not factorial:
                profile_row(shape, as_rate, length, row)
            memcpy(&out[i, 0], row, count * sizeof(double))
            for j in range(i if symmetric else 0):
                out[j, i] = row[j]
    return result


def slope_sums(
    int shape,
    const double[::1] shares,
    const double[:, :] a,
    const double[:, :] b,
    const double[:, :] bends,
    const double[:, ::1] matrix,
    const double[::1] weights,
    const double[:, ::1] pairs,
):
    """For each factor and column i of `a`, six sums over the columns j of `b`.

    With G and S the derivatives of `matrix[i, j]` by the factor's gap and by its share, they are
    of G weights[j]; that times b[factor, j]; that times bends[factor, j]; S weights[j];
    G pairs[i, j]; and S pairs[i, j]. `pairs` may be None, for zeros.
    """
    cdef Py_ssize_t i, factor, d = a.shape[0], m = a.shape[1], n = b.shape[1]
    if not (
        d == shares.shape[0] == b.shape[0] == bends.shape[0]
        and n == bends.shape[1] == matrix.shape[1] == weights.shape[0] and m == matrix.shape[0]
        and (pairs is None or (m == pairs.shape[0] and n == pairs.shape[1]))
    ):
        raise ValueError("the arrays' shapes do not agree")
    cdef double[:, ::1] wide = padded(b), bent = padded(bends)
    cdef double[:, ::1] rows = np.zeros((3, wide.shape[1]))
    result = np.empty((6, d, m))
    cdef double[:, :, ::1] out = result
    with nogil:
        memcpy(&rows[0, 0], &weights[0], n * sizeof(double))
        for i in range(m):
            memcpy(&rows[1, 0], &matrix[i, 0], n * sizeof(double))
            if pairs is not None:
                memcpy(&rows[2, 0], &pairs[i, 0], n * sizeof(double))
            for factor in range(d):
                sum_slopes(
                    shape, shares[factor], a[factor, i], &wide[factor, 0], wide.shape[1],
                    &rows[1, 0], &rows[0, 0], &bent[factor, 0], &rows[2, 0],
                    &out[0, factor, i], d * m,
                )
    return result
