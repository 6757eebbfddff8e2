"""Swaps within a group of runs, and exchanges between two groups."""

cimport cython

cimport quincunx_api as qx
from quincunx_api cimport ALLOWED, CELLS, RUN, SWAP, UNSURE, VETOED, Move, Rng, below, set_swap

import numpy as np

cdef enum:  # in the order of the names in _groups.py
    EITHER, WITHIN, EXCHANGE, BOTH

cdef enum:
    LEAST_GAP = 3  # however short the reach, groups this many strata apart may trade
    PATIENCE = 100


@cython.final
@cython.internal
cdef class State:
    """Arrays are indexed first by the position of a column in `columns`."""

    cdef qx.NeighborhoodState table
    cdef const double[::1, :] unit
    cdef int kind
    cdef Py_ssize_t refused  # exchanges drawn since the last was accepted
    cdef Py_ssize_t groups, size
    cdef Py_ssize_t[::1] columns, position
    cdef unsigned char[::1] rigid  # only exchanges may change the column
    cdef Py_ssize_t[:, :, ::1] members
    cdef Py_ssize_t[:, ::1] place  # of each run: its group times `size`, plus its place there
    cdef Py_ssize_t[:, ::1] stratum, group_at  # each group's rank by value, and the inverse

    def __cinit__(self, context, dict groups, int kind):
        unit = context.unit
        self.unit, self.kind = unit, kind
        self.table.propose, self.table.vet = propose, vet
        self.columns = np.array(list(groups), np.intp)
        if not groups:
            return
        members = np.array(list(groups.values()), np.intp, order="C")
        flat = members.reshape(len(groups), -1)
        if members.ndim != 3 or not np.array_equal(
            np.sort(flat, axis=1), np.tile(np.arange(len(unit)), (len(groups), 1))
        ):
            raise ValueError("the groups of each column must hold every run exactly once")
        if min(groups) < 0 or max(groups) >= unit.shape[1]:
            raise ValueError(f"groups are given for columns {list(groups)}, which the design lacks")
        self.members, self.place = members, np.argsort(flat, axis=1)
        self.groups, self.size = members.shape[1:]
        self.table.cost = 1 if kind == WITHIN else 1.5 * self.size
        means = [unit[rows, column].mean(axis=1) for column, rows in groups.items()]
        order = np.argsort(means, axis=1, kind="stable")
        self.group_at, self.stratum = order, np.argsort(order, axis=1)
        position = np.full(unit.shape[1], -1, np.intp)
        position[list(groups)] = np.arange(len(groups))
        self.position = position
        self.rigid = np.isin(list(groups), context.design.space.continuous, invert=True).view("u1")
        self.table.commit, self.table.count, self.table.listed = commit, count, listed

    cdef int within(
        self, Py_ssize_t at, Py_ssize_t run, Py_ssize_t step, Move* move
    ) noexcept nogil:
        """Swap with the member `step` places on in the run's group."""
        cdef Py_ssize_t column = self.columns[at], place = self.place[at, run]
        cdef Py_ssize_t other = self.members[at, place // self.size, (place + step) % self.size]
        set_swap(move, column, run, other, self.unit[run, column], self.unit[other, column])
        return move.values[0] != move.values[1] and not self.rigid[at]

    cdef int exchange(
        self, Py_ssize_t at, Py_ssize_t group, Py_ssize_t other, Move* move
    ) noexcept nogil:
        cdef Py_ssize_t t, column = self.columns[at]
        cdef bint changes = False
        move.kind, move.column, move.count = CELLS, column, 2 * self.size
        for t in range(self.size):
            move.rows[t] = self.members[at, group, t]
            move.rows[self.size + t] = self.members[at, other, t]
            move.values[t] = self.unit[move.rows[self.size + t], column]
            move.values[self.size + t] = self.unit[move.rows[t], column]
            changes |= move.values[t] != move.values[self.size + t]
        return changes

    cdef int draw(self, Rng* rng, Py_ssize_t run, double reach, Move* move) noexcept nogil:
        if self.groups == 0:
            return 0
        cdef Py_ssize_t at = below(rng, self.columns.shape[0])
        if run < 0:
            run = below(rng, self.unit.shape[0])
        cdef int kind = self.kind
        cdef double share
        if kind == EITHER:
            # Exchanges settle at a far higher temperature than swaps do. They get most of the
            # draws while any are accepted, or easy swaps would make the search cool too soon.
            share = 0.9 if self.refused < PATIENCE else 0.5 / self.size
            kind = EXCHANGE if self.size == 1 or qx.uniform(rng) < share else WITHIN
            self.refused += kind == EXCHANGE
        if kind == WITHIN or self.groups == 1:
            if self.size == 1 or self.kind == EXCHANGE:
                return 0
            return self.within(at, run, 1 + below(rng, self.size - 1), move)

        cdef Py_ssize_t group = self.place[at, run] // self.size, own = self.stratum[at, group]
        cdef Py_ssize_t gap = max(LEAST_GAP, <Py_ssize_t>(reach * self.groups))
        cdef Py_ssize_t least = max(0, own - gap)
        cdef Py_ssize_t target = least + below(rng, min(self.groups - 1, own + gap) - least)
        target += target >= own
        cdef int changes = self.exchange(at, group, self.group_at[at, target], move)
        cdef Py_ssize_t i, j, side
        if kind == BOTH and self.size > 1 and not self.rigid[at]:
            side, i = self.size * below(rng, 2), below(rng, self.size)
            j = side + (i + 1 + below(rng, self.size - 1)) % self.size
            move.values[side + i], move.values[j] = move.values[j], move.values[side + i]
        return changes

    cdef int vet(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t at = self.position[move.column] if self.groups and move.kind != RUN else -1
        if at < 0:
            return VETOED
        cdef Py_ssize_t a = self.place[at, move.rows[0]] // self.size
        cdef Py_ssize_t b = self.place[at, move.rows[move.count - 1]] // self.size
        if move.kind == SWAP and a == b:
            return VETOED if self.kind == EXCHANGE or self.rigid[at] else ALLOWED
        if self.kind != WITHIN and self.is_exchange(at, a, b, move):
            return ALLOWED
        # A longer move may be several of ours at once, which only the structure can tell.
        return UNSURE if move.count > 2 and self.kind in (EITHER, BOTH) else VETOED

    cdef bint is_exchange(
        self, Py_ssize_t at, Py_ssize_t a, Py_ssize_t b, const Move* move
    ) noexcept nogil:
        """Whether a move is what `draw` writes when groups a and b trade."""
        cdef Py_ssize_t t, size = self.size, strays = 0
        cdef Py_ssize_t stray[2]
        cdef double wanted[2]
        cdef double value
        if a == b or move.count != 2 * size:
            return False
        for t in range(2 * size):
            if move.rows[t] != self.members[at, a if t < size else b, t % size]:
                return False
            value = self.unit[self.members[at, b if t < size else a, t % size], move.column]
            if move.values[t] != value:
                if strays == 2:
                    return False
                stray[strays], wanted[strays] = t, value
                strays += 1
        # Under "both", two runs of one group have then swapped.
        return strays == 0 or (
            strays == 2 and self.kind == BOTH and not self.rigid[at]
            and stray[0] // size == stray[1] // size
            and move.values[stray[0]] == wanted[1] and move.values[stray[1]] == wanted[0]
        )

    cdef void commit(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t at = self.position[move.column]
        if at < 0:
            return
        # A swap within a group names one group twice, and so changes nothing here.
        cdef Py_ssize_t a = self.place[at, move.rows[0]] // self.size
        cdef Py_ssize_t b = self.place[at, move.rows[move.count - 1]] // self.size
        self.stratum[at, a], self.stratum[at, b] = self.stratum[at, b], self.stratum[at, a]
        self.group_at[at, self.stratum[at, a]] = a
        self.group_at[at, self.stratum[at, b]] = b
        if a != b:
            self.refused = 0

    cdef Py_ssize_t per_column(self) noexcept nogil:
        return self.size - 1 + self.groups - 1

    cdef int entry(self, Py_ssize_t run, Py_ssize_t index, Move* move) noexcept nogil:
        """The list has each swap and each exchange alone."""
        cdef Py_ssize_t at = index // self.per_column(), step = index % self.per_column() + 1
        cdef Py_ssize_t group = self.place[at, run] // self.size
        if step < self.size:
            return self.kind != EXCHANGE and self.within(at, run, step, move)
        step -= self.size - 1
        return self.kind != WITHIN and self.exchange(at, group, (group + step) % self.groups, move)


cdef int propose(void* state, Rng* rng, Py_ssize_t run, double reach, Move* move) except -1 nogil:
    return (<State>state).draw(rng, run, reach, move)


cdef int vet(void* state, const Move* move) except -1 nogil:
    return (<State>state).vet(move)


cdef int commit(void* state, const Move* move) except -1 nogil:
    (<State>state).commit(move)
    return 0


cdef Py_ssize_t count(void* state, Py_ssize_t run) except -1 nogil:
    return (<State>state).columns.shape[0] * (<State>state).per_column()


cdef int listed(void* state, Py_ssize_t run, Py_ssize_t index, Move* move) except -1 nogil:
    return (<State>state).entry(run, index, move)


def start_group_moves(context, groups, kind):
    cdef State state = State(context, groups, kind)
    return qx.wrap_neighborhood(&state.table, state, context)
