"""Sums over pairs of a product of kernels, such as maxpro and the discrepancies.

A swap changes one factor of each product, so the old one is divided out and the new one
multiplied in. NaN marks an entry of a row that is no pair; the loops leave it out.
"""

cimport cython
from libc.math cimport INFINITY, NAN, isnan

from quincunx_api cimport MULTIPLY, SET

from .column_kernels cimport NOW, Column
from .loops cimport (
    has_zero_or_nan,
    invert,
    rescale_row,
    sum_products,
    swap_products,
    trade_rows,
    weigh_products,
)
from .pairs cimport Pairs, cached_row, current_row


@cython.final
@cython.internal
cdef class Products(Pairs):
    """The term is the product of the kernels, or its reciprocal if the power is -1."""

    def __cinit__(self):
        self.mode, self.blank = MULTIPLY, NAN

    cdef void finish(self, double* row, Py_ssize_t length) noexcept nogil:
        cdef Py_ssize_t k
        if self.power < 0:
            invert(row, length)
        if has_zero_or_nan(row, length):
            # A zero product has lost its other factors, and NaN would pass for a blank.
            for k in range(length):
                if isnan(row[k]):
                    row[k] = INFINITY
                elif row[k] == 0:
                    self.updatable = False

    cdef void update(
        self, const double* row, const double* old, const double* new, double* out
    ) noexcept nogil:
        if self.power < 0:
            old, new = new, old
        rescale_row(row, old, new, out, self.length)

    cdef void row_changed(self, const double* old, const double* new) noexcept nogil:
        cdef Py_ssize_t k
        cdef bint zero = False
        for k in range(self.runs):
            zero |= new[k] == 0
        if zero:
            self.updatable = False

    cdef double total(self, const double* row, Py_ssize_t length) noexcept nogil:
        return sum_products(row, length)

    cdef void weigh(self, const double* row, Py_ssize_t length) noexcept nogil:
        weigh_products(row, self.terms, length)

    cdef double term(self, double entry) noexcept nogil:
        return entry

    cdef double swap_delta(self, Column column, Py_ssize_t i, Py_ssize_t j) except? NAN nogil:
        cdef const double* p = current_row(self, i, self.old[0])
        cdef const double* q = current_row(self, j, self.old[1])
        if self.power < 0:
            i, j = j, i
        if column.fast():
            return column.swap(i, j, self.length, p, q)
        column.row(NOW, i, self.length, 1.0, SET, self.u)
        column.row(NOW, j, self.length, 1.0, SET, self.v)
        return swap_products(self.u, self.v, p, q, self.length)

    cdef int swap_rows(self, Column column, Py_ssize_t i, Py_ssize_t j) except -1 nogil:
        cdef double* p = cached_row(self, i)
        cdef double* q = cached_row(self, j)
        cdef double between = p[j]
        column.row(NOW, i, self.length, 1.0, SET, self.u)
        column.row(NOW, j, self.length, 1.0, SET, self.v)
        if self.power < 0:
            trade_rows(p, q, self.v, self.u, self.length)
        else:
            trade_rows(p, q, self.u, self.v, self.length)
        p[j] = q[i] = between
        return 0


def start_products(context, kernels, run_terms, power, weight, constant, root):
    cdef Pairs state = Products(context, kernels, run_terms, power, weight, constant, root)
    return state.capsule(context, 1.3)
