"""Replace a run by an unused candidate: any one, or one near it."""

cimport cython

cimport quincunx_api as qx
from quincunx_api cimport ALLOWED, RUN, VETOED, Move, Rng, below

import numpy as np


@cython.final
@cython.internal
cdef class Replacements:
    cdef qx.NeighborhoodState table
    cdef Py_ssize_t fixed
    cdef const double[:, ::1] pool
    cdef const Py_ssize_t[:, ::1] near  # by candidate: the few candidates nearest it
    cdef Py_ssize_t[::1] held  # each run's candidate; one past the last if it is none
    cdef Py_ssize_t[::1] uses  # by candidate

    def __cinit__(self, context, pool, indexes, near):
        runs, factors = context.unit.shape
        if pool.shape[1] != factors or len(indexes) != runs or len(near) != len(pool):
            raise ValueError("the candidates are not of the design's space")
        self.pool, self.near = np.ascontiguousarray(pool), np.ascontiguousarray(near)
        self.held = np.where(indexes < 0, len(pool), indexes)
        self.uses = np.bincount(self.held, minlength=len(pool) + 1)
        self.fixed = max(0, min(context.design.structure.fixed, runs))
        self.table.propose, self.table.commit, self.table.vet = propose, commit, vet
        self.table.count, self.table.listed = count, listed
        self.table.cost = 1 + factors / 4.0

    cdef inline int describe(self, Py_ssize_t run, Py_ssize_t candidate, Move* move) noexcept nogil:
        cdef Py_ssize_t column
        if self.uses[candidate]:
            return 0
        move.kind, move.count, move.candidate = RUN, 1, candidate
        move.rows[0] = run
        for column in range(self.pool.shape[1]):
            move.values[column] = self.pool[candidate, column]
        return 1

    cdef int draw(self, Rng* rng, Py_ssize_t run, double reach, Move* move) noexcept nogil:
        if self.fixed == self.held.shape[0]:
            return 0
        if run < 0:
            run = self.fixed + below(rng, self.held.shape[0] - self.fixed)
        cdef Py_ssize_t held = self.held[run]
        # Some moves go anywhere, since a domain may have parts that no near step joins.
        if held == self.pool.shape[0] or qx.uniform(rng) < max(reach, 0.2):
            return self.describe(run, below(rng, self.pool.shape[0]), move)
        return self.describe(run, self.near[held, below(rng, self.near.shape[1])], move)

    cdef inline Py_ssize_t candidate_of(self, const Move* move) noexcept nogil:
        return qx.candidate_of(move, &self.pool[0, 0], self.pool.shape[0], self.pool.shape[1])

    cdef int vet(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t candidate = self.candidate_of(move)
        return ALLOWED if candidate >= 0 and not self.uses[candidate] else VETOED

    cdef int commit(self, const Move* move) except -1 nogil:
        cdef Py_ssize_t candidate = self.candidate_of(move)
        if candidate < 0:
            with gil:
                raise ValueError("the replace neighborhood got a move that is not its own")
        self.uses[self.held[move.rows[0]]] -= 1
        self.uses[candidate] += 1
        self.held[move.rows[0]] = candidate
        return 0


cdef int propose(void* state, Rng* rng, Py_ssize_t run, double reach, Move* move) except -1 nogil:
    return (<Replacements>state).draw(rng, run, reach, move)


cdef int vet(void* state, const Move* move) except -1 nogil:
    return (<Replacements>state).vet(move)


cdef int commit(void* state, const Move* move) except -1 nogil:
    return (<Replacements>state).commit(move)


cdef Py_ssize_t count(void* state, Py_ssize_t run) except -1 nogil:
    return (<Replacements>state).pool.shape[0]


cdef int listed(void* state, Py_ssize_t run, Py_ssize_t index, Move* move) except -1 nogil:
    return (<Replacements>state).describe(run, index, move)


def start_replacements(context, pool, indexes, near):
    cdef Replacements state = Replacements(context, pool, indexes, near)
    return qx.wrap_neighborhood(&state.table, state, context)
