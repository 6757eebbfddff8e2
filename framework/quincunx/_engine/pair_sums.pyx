"""Sums over pairs of a negative power of a sum of kernels, such as maximin.

A swap changes one addend of each sum, so the old one is taken off and the new one added.
Infinity marks an entry of a row that is no pair, since its negative power is 0.
"""

cimport cython
from libc.math cimport INFINITY, NAN, pow
from libc.string cimport memcpy

from quincunx_api cimport ADD, SET, SWAP, Move

from .column_kernels cimport NOW, Column
from .loops cimport inverse_powers, shift_row, shifted_powers, weigh_sums
from .pairs cimport Pairs, blank_out, cached_row, current_row

import numpy as np


@cython.final
@cython.internal
cdef class Sums(Pairs):
    """The term is the sum of the kernels, to a negative power."""

    cdef double[::1] totals  # each cached row's, which halves the powers that a swap takes
    cdef double moved_totals[2]  # of the rows in `new`, which swap_delta leaves for swap_rows

    def __cinit__(self):
        self.mode, self.blank = ADD, INFINITY
        self.totals = np.zeros(self.length)

    cdef void update(
        self, const double* row, const double* old, const double* new, double* out
    ) noexcept nogil:
        shift_row(row, old, new, out, self.length)

    cdef double total(self, const double* row, Py_ssize_t length) noexcept nogil:
        return inverse_powers(row, -self.power, self.terms, length)

    cdef double term(self, double entry) noexcept nogil:
        return pow(max(entry, 0.0), self.power)

    cdef void weigh(self, const double* row, Py_ssize_t length) noexcept nogil:
        weigh_sums(row, self.power * self.scale, self.terms, length)

    cdef void row_filled(self, Py_ssize_t run) noexcept nogil:
        self.totals[run] = self.total(cached_row(self, run), self.length)

    cdef void row_changed(self, const double* old, const double* new) noexcept nogil:
        inverse_powers(old, -self.power, self.u, self.length)
        inverse_powers(new, -self.power, self.v, self.length)
        shift_row(&self.totals[0], self.u, self.v, &self.totals[0], self.length)

    cdef void rows_changed(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t t
        if move.kind != SWAP:
            for t in range(move.count):
                self.totals[move.rows[t]] = self.total(cached_row(self, move.rows[t]), self.length)

    cdef double swap_delta(self, Column column, Py_ssize_t i, Py_ssize_t j) except? NAN nogil:
        cdef const double* p = current_row(self, i, self.old[0])
        cdef const double* q = current_row(self, j, self.old[1])
        cdef double before
        column.row(NOW, i, self.length, self.scale, SET, self.u)
        column.row(NOW, j, self.length, self.scale, SET, self.v)
        # The pair (i, j) is unchanged, and a blank must stay one.
        blank_out(self.u, i, self.runs, 0.0)
        blank_out(self.v, i, self.runs, 0.0)
        self.u[j] = self.v[j] = 0.0
        if self.cache:
            before = self.totals[i] + self.totals[j]
        else:
            before = self.total(p, self.length) + self.total(q, self.length)
        self.moved_totals[0] = shifted_powers(
            p, self.u, self.v, -self.power, self.new[0], self.new_terms[0], self.length
        )
        self.moved_totals[1] = shifted_powers(
            q, self.v, self.u, -self.power, self.new[1], self.new_terms[1], self.length
        )
        return self.moved_totals[0] + self.moved_totals[1] - before

    cdef int swap_rows(self, Column column, Py_ssize_t i, Py_ssize_t j) except -1 nogil:
        cdef double* totals = &self.totals[0]
        cdef double* row
        cdef Py_ssize_t t
        for t in range(2):
            row = cached_row(self, j if t else i)
            inverse_powers(row, -self.power, self.terms, self.length)
            shift_row(totals, self.terms, self.new_terms[t], totals, self.length)
            memcpy(row, self.new[t], self.length * sizeof(double))
        totals[i], totals[j] = self.moved_totals[0], self.moved_totals[1]
        return 0


def start_sums(context, kernels, run_terms, power, weight, constant, root):
    cdef Pairs state = Sums(context, kernels, run_terms, power, weight, constant, root)
    return state.capsule(context, 3.8)
