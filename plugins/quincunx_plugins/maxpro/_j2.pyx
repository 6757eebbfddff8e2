"""Xu's J2: the sum, over pairs of runs, of the squared number of levels that they share."""

cimport cython
from libc.math cimport NAN

cimport quincunx_api as qx
from quincunx_api cimport RUN, Move

import numpy as np


@cython.final
@cython.internal
cdef class State:
    cdef qx.CriterionState table
    cdef const double[::1, :] unit
    cdef Py_ssize_t runs, factors
    cdef Py_ssize_t[::1] columns, position
    cdef short[:, :, ::1] levels  # [0] as they stand, [1] with a move made; then by run

    def __cinit__(self, context):
        self.unit = context.unit
        columns = np.array(context.design.space.nominal, np.intp)
        position = np.full(self.unit.shape[1], -1, np.intp)
        position[columns] = np.arange(len(columns))
        self.columns, self.position = columns, position
        self.runs, self.factors = self.unit.shape[0], len(columns)
        self.levels = np.zeros((2, self.runs, self.factors), np.short)
        self.table.refresh, self.table.delta, self.table.commit = refresh, delta, commit
        self.table.cost = 100 + self.runs * (4 + self.factors / 4.0)

    cdef inline long square(self, int side, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        cdef const short* a = &self.levels[side, i, 0]
        cdef const short* b = &self.levels[side, k, 0]
        cdef Py_ssize_t at
        cdef short shared = 0
        for at in range(self.factors):
            shared += a[at] == b[at]
        return <long>shared * shared

    cdef double total(self) noexcept nogil:
        cdef Py_ssize_t i, k, at
        cdef double total = 0
        for i in range(self.runs):
            for at in range(self.factors):
                self.levels[0, i, at] = <short>self.unit[i, self.columns[at]]
                self.levels[1, i, at] = self.levels[0, i, at]
            for k in range(i):
                total += self.square(0, i, k)
        return total

    cdef void put(self, const Move* move, int side, bint moved) noexcept nogil:
        cdef Py_ssize_t t, run, column
        for t in range(qx.cell_count(move, self.unit.shape[1])):
            run, column = qx.cell_row(move, t), qx.cell_column(move, t)
            if self.position[column] >= 0:
                self.levels[side, run, self.position[column]] = <short>(
                    move.values[t] if moved else self.unit[run, column]
                )

    cdef double change(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t t, s, i, k, at = 0 if move.kind == RUN else self.position[move.column]
        cdef double change = 0
        if at < 0:
            return 0
        self.put(move, 1, True)
        for t in range(move.count):
            i = move.rows[t]
            for k in range(self.runs):
                if move.kind == RUN or (self.levels[0, i, at] == self.levels[0, k, at]) != (
                    self.levels[1, i, at] == self.levels[1, k, at]
                ):
                    change += self.square(1, i, k) - self.square(0, i, k)
            for s in range(t):  # a pair of two moved runs was counted for each
                change -= self.square(1, i, move.rows[s]) - self.square(0, i, move.rows[s])
        self.put(move, 1, False)
        return change


cdef double refresh(void* state) except? NAN nogil:
    return (<State>state).total()


cdef double delta(void* state, const Move* move) except? NAN nogil:
    return (<State>state).change(move)


cdef int commit(void* state, const Move* move) except -1 nogil:
    (<State>state).put(move, 0, True)
    (<State>state).put(move, 1, True)
    return 0


def start_j2(context):
    cdef State state = State(context)
    return qx.wrap_criterion(&state.table, state, context)
