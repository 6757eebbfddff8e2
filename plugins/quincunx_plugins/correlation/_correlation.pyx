"""The sum of squared differences between correlations and their targets.

A move in one column changes one row of the matrix of products, so its delta is O(d).
"""

cimport cython
from libc.math cimport NAN, sqrt

cimport quincunx_api as qx
from quincunx_api cimport RUN, Move

import numpy as np


@cython.final
@cython.internal
cdef class State:
    cdef qx.CriterionState table
    cdef object unit, columns
    cdef Py_ssize_t runs, factors
    cdef Py_ssize_t[::1] position  # by the design's column; -1 for a nominal one
    cdef const double[:, ::1] target
    cdef double[:, ::1] x  # by run, less `centres` to keep the sums small
    cdef double[:, ::1] products  # of each two columns, summed over the runs
    cdef double[::1] centres
    cdef double[::1] sums, scales  # a scale is 1 / the root of a centred sum of squares
    # What `change` computes and `take` keeps: a row of products, or a whole run.
    cdef double[::1] row, moved_sums, moved_scales

    def __cinit__(self, context, target):
        space = context.design.space
        self.unit, self.columns, self.target = context.unit, list(space.quantitative), target
        self.runs, self.factors = len(self.unit), len(self.columns)
        position = np.full(len(space), -1, np.intp)
        position[self.columns] = np.arange(self.factors)
        self.position = position
        self.row, self.moved_sums, self.moved_scales, self.scales = np.zeros((4, self.factors))
        self.table.refresh, self.table.delta = refresh, delta
        self.table.commit, self.table.score = commit, score
        self.table.cost = 100 + 4 * self.factors

    cdef inline double scale(self, double squares, double total) noexcept nogil:
        # A constant column counts as uncorrelated with every other.
        cdef double centred = squares - total * total / self.runs
        return 1 / sqrt(centred) if centred > 1e-12 * self.runs else 0.0

    cdef inline double miss(self, Py_ssize_t k, Py_ssize_t m) noexcept nogil:
        cdef double covariance = self.products[k, m] - self.sums[k] / self.runs * self.sums[m]
        return covariance * self.scales[k] * self.scales[m] - self.target[k, m]

    cdef double total(self) except? NAN:
        x = np.ascontiguousarray(self.unit[:, self.columns])
        self.centres = x.mean(axis=0)
        x = x - self.centres
        self.x, self.products, self.sums = x, np.einsum("ik,im->km", x, x), x.sum(axis=0)
        cdef Py_ssize_t k, m
        cdef double total = 0
        for k in range(self.factors):
            self.scales[k] = self.scale(self.products[k, k], self.sums[k])
            for m in range(k):
                total += self.miss(k, m) ** 2
        return total

    cdef double column_change(self, Py_ssize_t k, const Move* move) noexcept nogil:
        cdef Py_ssize_t t, m, run
        cdef double step, new, change = 0, total = self.sums[k], squares = self.products[k, k]
        for m in range(self.factors):
            self.row[m] = self.products[k, m]
        for t in range(move.count):
            run, new = move.rows[t], move.values[t] - self.centres[k]
            step = new - self.x[run, k]
            total += step
            squares += step * (new + self.x[run, k])
            for m in range(self.factors):
                self.row[m] += step * self.x[run, m]
        cdef double scale = self.scale(squares, total), mean = total / self.runs
        self.row[k], self.moved_sums[k], self.moved_scales[k] = squares, total, scale
        for m in range(self.factors):
            if m != k:
                new = (self.row[m] - mean * self.sums[m]) * scale * self.scales[m]
                change += (new - self.target[k, m]) ** 2 - self.miss(k, m) ** 2
        return change

    cdef inline double moved_product(
        self, Py_ssize_t run, Py_ssize_t k, Py_ssize_t m
    ) noexcept nogil:
        return self.products[k, m] + (self.row[k] * self.row[m] - self.x[run, k] * self.x[run, m])

    cdef double run_change(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t k, m, run = move.rows[0]
        cdef double new, change = 0
        for m in range(self.position.shape[0]):
            if self.position[m] >= 0:
                self.row[self.position[m]] = move.values[m] - self.centres[self.position[m]]
        for k in range(self.factors):
            self.moved_sums[k] = self.sums[k] + self.row[k] - self.x[run, k]
            self.moved_scales[k] = self.scale(self.moved_product(run, k, k), self.moved_sums[k])
            for m in range(k):
                new = self.moved_product(run, k, m)
                new -= self.moved_sums[k] * self.moved_sums[m] / self.runs
                new *= self.moved_scales[k] * self.moved_scales[m]
                change += (new - self.target[k, m]) ** 2 - self.miss(k, m) ** 2
        return change

    cdef void take(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t t, k, m, run = move.rows[0]
        if move.kind == RUN:
            for k in range(self.factors):
                for m in range(self.factors):
                    self.products[k, m] = self.moved_product(run, k, m)
        elif self.position[move.column] >= 0:
            k = self.position[move.column]
            for m in range(self.factors):
                self.products[k, m] = self.products[m, k] = self.row[m]
        for t in range(qx.cell_count(move, self.position.shape[0])):
            k = self.position[qx.cell_column(move, t)]
            if k >= 0:
                self.x[qx.cell_row(move, t), k] = move.values[t] - self.centres[k]
                self.sums[k], self.scales[k] = self.moved_sums[k], self.moved_scales[k]


cdef double refresh(void* state) except? NAN with gil:
    return (<State>state).total()


cdef double delta(void* state, const Move* move) except? NAN nogil:
    if move.kind == RUN:
        return (<State>state).run_change(move)
    cdef Py_ssize_t k = (<State>state).position[move.column]
    return (<State>state).column_change(k, move) if k >= 0 else 0.0


cdef int commit(void* state, const Move* move) except -1 nogil:
    (<State>state).take(move)
    return 0


cdef double score(void* state, double raw) except? NAN nogil:
    cdef Py_ssize_t factors = (<State>state).factors
    return sqrt(max(raw, 0.0) / max(1, factors * (factors - 1) // 2))


def start_correlation(context, target):
    cdef State state = State(context, target)
    return qx.wrap_criterion(&state.table, state, context)
