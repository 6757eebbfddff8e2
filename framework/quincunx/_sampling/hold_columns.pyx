"""Narrow a neighborhood that replaces whole runs to the moves that keep some columns."""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer

cimport quincunx_api as qx
from quincunx_api cimport RUN, VETOED, Move, Rng

cdef enum:
    DRAWS = 32  # for one move, so that many branches do not use up the budget on misses


@cython.final
@cython.internal
cdef class Holding:
    cdef qx.NeighborhoodState table
    cdef qx.NeighborhoodState* inner
    cdef object source  # keeps `inner` alive
    cdef const double[:, :] unit
    cdef const Py_ssize_t[::1] columns

    def __cinit__(self, context, source, columns):
        self.inner = <qx.NeighborhoodState*>PyCapsule_GetPointer(source, "quincunx.neighborhood")
        self.source, self.unit, self.columns = source, context.unit, columns
        self.table.propose, self.table.commit, self.table.vet = propose, commit, vet
        self.table.count, self.table.listed = count, listed
        self.table.cost = self.inner.cost

    cdef inline bint keeps(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t at
        if move.kind != RUN:
            return False
        for at in range(self.columns.shape[0]):
            if move.values[self.columns[at]] != self.unit[move.rows[0], self.columns[at]]:
                return False
        return True

    cdef int draw(self, Rng* rng, Py_ssize_t run, double reach, Move* move) except -1 nogil:
        for _ in range(DRAWS):
            if self.inner.propose(self.inner.state, rng, run, reach, move) and self.keeps(move):
                return 1
        return 0


cdef int propose(void* state, Rng* rng, Py_ssize_t run, double reach, Move* move) except -1 nogil:
    return (<Holding>state).draw(rng, run, reach, move)


cdef int vet(void* state, const Move* move) except -1 nogil:
    cdef qx.NeighborhoodState* inner = (<Holding>state).inner
    return inner.vet(inner.state, move) if (<Holding>state).keeps(move) else VETOED


cdef int commit(void* state, const Move* move) except -1 nogil:
    cdef qx.NeighborhoodState* inner = (<Holding>state).inner
    return inner.commit(inner.state, move)


cdef Py_ssize_t count(void* state, Py_ssize_t run) except -1 nogil:
    cdef qx.NeighborhoodState* inner = (<Holding>state).inner
    return inner.count(inner.state, run)


cdef int listed(void* state, Py_ssize_t run, Py_ssize_t index, Move* move) except -1 nogil:
    cdef qx.NeighborhoodState* inner = (<Holding>state).inner
    return inner.listed(inner.state, run, index, move) and (<Holding>state).keeps(move)


def hold_columns(context, source, columns):
    """`source` is a compiled state that can commit, vet and list its moves."""
    cdef Holding state = Holding(context, source, columns)
    return qx.wrap_neighborhood(&state.table, state, context)
