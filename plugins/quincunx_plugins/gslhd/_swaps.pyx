"""Swaps that keep every layer Latin.

Layers count from 0 here, and the last is the whole design. A slice of a layer has `size`
consecutive runs, one in each of `size` cells; a cell spans `width` ranks.
"""

cimport cython

cimport quincunx_api as qx
from quincunx_api cimport ALLOWED, RUN, SWAP, UNSURE, VETOED, Move, Rng, below, set_swap

import numpy as np


@cython.final
@cython.internal
cdef class State:
    """Arrays are indexed first by the position of a column in `columns`."""

    cdef qx.NeighborhoodState table
    cdef const double[::1, :] unit
    cdef unsigned int runs, layers
    cdef unsigned int fixed  # leading runs that stay: whole slices, of every layer below the last
    cdef unsigned int[::1] size, width
    cdef Py_ssize_t[::1] columns, position
    cdef unsigned char[::1] leveled  # the factor has levels, which several runs may share
    cdef unsigned int[:, ::1] rank
    cdef unsigned int[:, :, ::1] holder  # by layer, then by a slice's first run plus a cell

    def __cinit__(self, context, list layers):
        unit, space = context.unit, context.design.space
        self.unit, self.runs, self.layers = unit, len(unit), len(layers)
        self.fixed = context.design.structure.fixed
        width = np.cumprod([1, *layers[::-1]])[::-1]
        size = len(unit) // width
        columns = np.array(space.quantitative, np.intp)
        position = np.full(len(space), -1, np.intp)
        position[columns] = np.arange(len(columns))
        self.columns, self.position = columns, position
        self.width, self.size = width.astype(np.uintc), size.astype(np.uintc)
        self.leveled = np.isin(columns, space.continuous, invert=True).view("u1")
        self.holder = np.zeros((len(columns), len(size), len(unit)), np.uintc)
        self.take_ranks(unit)
        self.table.propose, self.table.commit, self.table.vet = propose, commit, vet
        self.table.count, self.table.listed = count, listed
        self.table.rearrange = rearrange

    cdef int take_ranks(self, unit) except -1:
        cdef Py_ssize_t at, layer, run, size
        ranks = unit[:, self.columns].T.argsort(axis=1).argsort(axis=1)
        self.rank = np.ascontiguousarray(ranks, np.uintc)
        for at in range(self.columns.shape[0]):
            for layer in range(self.size.shape[0]):
                size = self.size[layer]
                for run in range(self.runs):
                    self.holder[
                        at, layer, run // size * size + self.rank[at, run] // self.width[layer]
                    ] = run
        return 0

    cdef int sort_slices(self, target, unit) except -1:
        """Within each smallest slice, deal the values out again in the order of `target`."""
        for column in self.columns:
            order = target[self.fixed:, column].reshape(-1, self.size[0]).argsort(kind="stable")
            values = unit[self.fixed:, column].reshape(order.shape)
            np.put_along_axis(values, order, np.sort(values), axis=1)
        return self.take_ranks(unit)

    cdef inline int swap(
        self, Py_ssize_t at, unsigned int i, unsigned int j, Move* move
    ) noexcept nogil:
        cdef Py_ssize_t column = self.columns[at]
        set_swap(move, column, i, j, self.unit[i, column], self.unit[j, column])
        return move.values[0] != move.values[1] and j >= self.fixed

    cdef inline int draw(self, Rng* rng, Py_ssize_t given, double reach, Move* move) noexcept nogil:
        if self.columns.shape[0] == 0 or self.fixed >= self.runs:
            return 0
        cdef Py_ssize_t at = below(rng, self.columns.shape[0])
        cdef unsigned int run = given
        if given < 0:
            run = self.fixed + below(rng, self.runs - self.fixed)
        cdef unsigned int size = self.size[0], layer, other, siblings, own
        cdef int cell, gap, least
        # Swaps between slices only fine-tune, so they get a quarter of the draws.
        cdef bint within = self.layers == 0 or (size > 1 and below(rng, 4) > 0)
        if self.leveled[at]:
            other = run // size * size + below(rng, size) if within else below(rng, self.runs)
            return self.allows(at, run, other) and self.swap(at, run, other, move)
        if within:
            if size == 1:
                return 0
            cell = self.rank[at, run] // self.width[0]
            gap = max(1, <int>(reach * size))
            least = max(0, cell - gap)
            least += below(rng, min(<int>size - 1, cell + gap) - least)
            other = self.holder[at, 0, run // size * size + least + (least >= cell)]
        else:
            layer = below(rng, self.layers) if self.layers > 1 else 0
            size = self.size[layer]
            siblings = self.size[layer + 1] // size
            own = run // size
            other = own - own % siblings + below(rng, siblings - 1)
            other += other >= own
            other = self.holder[at, layer, other * size + self.rank[at, run] // self.width[layer]]
        return self.swap(at, run, other, move)

    cdef bint allows(self, Py_ssize_t at, unsigned int i, unsigned int j) noexcept nogil:
        """Whether every slice that holds just one of the two runs survives their swap."""
        cdef unsigned int layer, size
        for layer in range(self.layers):
            size = self.size[layer]
            if i // size == j // size:
                break
            if self.leveled[at]:
                if not (self.can_spare(at, i, j, size) and self.can_spare(at, j, i, size)):
                    return False
            elif self.rank[at, i] // self.width[layer] != self.rank[at, j] // self.width[layer]:
                return False
        return True

    cdef bint can_spare(
        self, Py_ssize_t at, unsigned int run, unsigned int other, unsigned int size
    ) noexcept nogil:
        """Whether the run's slice has more of its level than of the other run's."""
        cdef const double* column = &self.unit[0, self.columns[at]]
        cdef unsigned int k, first = run // size * size
        cdef int surplus = 0
        for k in range(first, first + size):
            surplus += (column[k] == column[run]) - (column[k] == column[other])
        return surplus > 0

    cdef int vet(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t at = -1 if move.kind == RUN else self.position[move.column]
        if at < 0:
            return VETOED
        if move.kind == SWAP:
            return ALLOWED if self.allows(at, move.rows[0], move.rows[1]) else VETOED
        return UNSURE if move.count > 2 else VETOED

    cdef int commit(self, const Move* move) except -1 nogil:
        cdef Py_ssize_t at = self.position[move.column] if move.kind == SWAP else -1
        if at < 0:
            with gil:
                raise ValueError("the sliced-swap neighborhood got a move that is not its own")
        cdef unsigned int i = move.rows[0], j = move.rows[1], layer, size, width
        self.rank[at, i], self.rank[at, j] = self.rank[at, j], self.rank[at, i]
        for layer in range(max(self.layers, 1)):
            size, width = self.size[layer], self.width[layer]
            self.holder[at, layer, i // size * size + self.rank[at, i] // width] = i
            self.holder[at, layer, j // size * size + self.rank[at, j] // width] = j
        return 0


cdef int propose(void* state, Rng* rng, Py_ssize_t run, double reach, Move* move) except -1 nogil:
    return (<State>state).draw(rng, run, reach, move)


cdef int vet(void* state, const Move* move) except -1 nogil:
    return (<State>state).vet(move)


cdef int commit(void* state, const Move* move) except -1 nogil:
    return (<State>state).commit(move)


cdef int rearrange(void* state, const double* target, double* unit) except -1 with gil:
    cdef Py_ssize_t runs = (<State>state).runs, factors = (<State>state).unit.shape[1]
    return (<State>state).sort_slices(
        np.asarray(<double[:factors, :runs]><double*>target).T,
        np.asarray(<double[:factors, :runs]>unit).T,
    )


cdef Py_ssize_t count(void* state, Py_ssize_t run) except -1 nogil:
    return (<State>state).columns.shape[0] * (<State>state).runs


cdef int listed(void* state, Py_ssize_t run, Py_ssize_t index, Move* move) except -1 nogil:
    cdef Py_ssize_t at = index // (<State>state).runs, other = index % (<State>state).runs
    return (<State>state).allows(at, run, other) and (<State>state).swap(at, run, other, move)


def start_sliced_swaps(context, layers):
    cdef State state = State(context, layers)
    return qx.wrap_neighborhood(&state.table, state, context)
