# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""With z = unit - 1/2, the squared centred discrepancy of columns a and b is

    (13/12)^2 - 2/n sum_i g(z_ia) g(z_ib) + 1/n^2 sum_ij k(z_ia, z_ja) k(z_ib, z_jb).

Over all a < b, the products t_a t_b add up to ((sum t)^2 - sum t^2) / 2. So the terms of one run
take O(n d), and no table of pairs is needed.
"""

import numpy as np

cimport quincunx_api as qx
from libc.math cimport NAN, fabs


cdef inline double g(double z) noexcept nogil:
    return 1 + (fabs(z) - z * z) / 2


cdef inline double k(double y, double z) noexcept nogil:
    return 1 + (fabs(y) + fabs(z) - fabs(y - z)) / 2


cdef class State:
    cdef qx.CriterionState table
    cdef const double[::1, :] unit  # the live design
    cdef Py_ssize_t[::1] columns  # those that count
    cdef double[::1, :] z  # a centred copy of the design, on which moves are tried
    cdef double[::1] sums, squares  # scratch, one for each run
    cdef Py_ssize_t runs, factors, pairs

    cdef double terms(self, Py_ssize_t i, double others) noexcept nogil:
        """Run i's terms of the score, counting each pair with another run `others` times."""
        cdef Py_ssize_t c, j, n = self.runs
        cdef double t, at, g_sum = 0, g_squares = 0, total = 0
        cdef double* sums = &self.sums[0]
        cdef double* squares = &self.squares[0]
        cdef const double* z
        for j in range(n):
            sums[j] = squares[j] = 0
        for c in range(self.columns.shape[0]):
            z = &self.z[0, self.columns[c]]
            at = z[i]
            g_sum += g(at)
            g_squares += g(at) * g(at)
            for j in range(n):
                t = k(at, z[j])
                sums[j] += t
                squares[j] += t * t
        for j in range(n):
            total += (1 if j == i else others) * (sums[j] * sums[j] - squares[j])
        return (total / n - 2 * (g_sum * g_sum - g_squares)) / (2.0 * n * self.pairs)

    cdef double share(self, Py_ssize_t i) noexcept nogil:
        return 169.0 / 144.0 / self.runs + self.terms(i, 1)

    cdef void put(self, const qx.Move* move, Py_ssize_t t) noexcept nogil:
        self.z[qx.cell_row(move, t), qx.cell_column(move, t)] = move.values[t] - 0.5

    cdef void restore(self, Py_ssize_t run, Py_ssize_t column) noexcept nogil:
        self.z[run, column] = self.unit[run, column] - 0.5


cdef double refresh(void* state) except? NAN nogil:
    cdef Py_ssize_t run, column
    cdef double total = 0
    for column in range((<State>state).factors):
        for run in range((<State>state).runs):
            (<State>state).restore(run, column)
    for run in range((<State>state).runs):
        total += (<State>state).share(run)
    return total


cdef double delta(void* state, const qx.Move* move) except? NAN nogil:
    """Make the move on the copy, one run at a time, and then take it back."""
    cdef Py_ssize_t t, cells = qx.cell_count(move, (<State>state).factors)
    cdef double before = 0, change = 0
    cdef bint whole_run = move.kind == qx.RUN
    for t in range(cells):
        if t == 0 or not whole_run:
            before = (<State>state).terms(qx.cell_row(move, t), 2)
        (<State>state).put(move, t)
        if t == cells - 1 or not whole_run:
            change += (<State>state).terms(qx.cell_row(move, t), 2) - before
    for t in range(cells):
        (<State>state).restore(qx.cell_row(move, t), qx.cell_column(move, t))
    return change


cdef int commit(void* state, const qx.Move* move) except -1 nogil:
    cdef Py_ssize_t t
    for t in range(qx.cell_count(move, (<State>state).factors)):
        (<State>state).put(move, t)
    return 0


cdef int contributions(void* state, double* out) except -1 nogil:
    cdef Py_ssize_t run
    for run in range((<State>state).runs):
        out[run] = (<State>state).share(run)
    return 1


def start(context, columns):
    """A new state for one search, which scores at least two `columns`."""
    cdef State state = State()
    state.unit = context.unit
    state.runs, state.factors = context.unit.shape
    state.columns = np.array(columns, dtype=np.intp)
    state.pairs = len(columns) * (len(columns) - 1) // 2
    state.z = np.empty(context.unit.shape, order="F")
    state.sums, state.squares = np.empty((2, state.runs))
    state.table.refresh, state.table.delta = refresh, delta
    state.table.commit, state.table.contributions = commit, contributions
    state.table.cost = 50 + 3 * state.runs * (len(columns) + 2)  # a swap calls `terms` four times
    return qx.wrap_criterion(&state.table, state, context)
