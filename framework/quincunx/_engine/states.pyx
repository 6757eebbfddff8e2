"""Handles, which let C and Python call a part's state that was written in either.

A handle holds the state's struct of functions. For a compiled state that is a copy of the
plugin's own. For a Python state it is filled with the `python_*` functions below, which take
the GIL and call its methods. The handle's own methods go the other way, from Python to the struct.
"""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetPointer, PyCapsule_IsValid
from libc.math cimport NAN, fabs, isfinite
from libc.string cimport memcpy, memset

from quincunx_api cimport (
    ALLOWED,
    CELLS,
    RUN,
    SWAP,
    UNSURE,
    VERSION,
    VETOED,
    Header,
    cell_column,
    cell_count,
    cell_row,
    copy_move,
)

import operator

import numpy as np

from .._data import move as python_move
from . import python_states

# A running sum is recomputed once it has shrunk by this much, and so lost as many digits,
cdef double COLLAPSE = 1e-4
# and after this many commits per cell of the design.
cdef Py_ssize_t COMMITS_PER_CELL = 50


cdef object open_capsule(
    object capsule, const char* kind, str name, void* table, size_t size, size_t least
):
    """Copy a capsule's struct into `table`. Return the context that it was made for.

    An older build's struct may be as small as `least`; the fields that it lacks are NULL.
    """
    cdef Header* header = <Header*>PyCapsule_GetPointer(capsule, kind)
    if header.version != VERSION or not least <= header.size <= size:
        raise ImportError(
            f"{name} was built for another compiled interface (version {header.version}, "
            f"{header.size} bytes); rebuild against version {VERSION}, the quincunx_api.pxd "
            "in quincunx.get_include()"
        )
    memset(table, 0, size)
    memcpy(table, header, header.size)
    cdef void* held = PyCapsule_GetContext(capsule)
    return (<tuple>held)[1] if held else None


cdef int open_state(
    object capsule, const char* kind, str name, void* table, size_t size, size_t least,
    object context,
) except -1:
    # A state sized for another design would read and write out of bounds.
    if open_capsule(capsule, kind, name, table, size, least) is not context:
        raise ValueError(f"{name}.start returned another search's state; make a new one each time")
    return 0


cdef Rng* rng_of(object generator) except NULL:
    if not isinstance(generator, np.random.Generator):
        raise TypeError(f"rng must be a numpy.random.Generator, not {generator!r}")
    return <Rng*>PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")


cdef double[::1] aligned(Py_ssize_t length):
    """Zeros that start on a cache line."""
    cdef double[::1] memory = np.zeros(length + 9)
    cdef Py_ssize_t skip = (-<size_t>&memory[0] & 63) // 8
    return memory[skip:]


@cython.final
cdef class MoveBuffer:
    """Room for one move of a context's design, and the checks that make a move safe."""

    def __cinit__(self, context):
        self.unit = context._live
        self.runs, self.factors = self.unit.shape[0], self.unit.shape[1]
        self.fixed = max(0, min(context.design.structure.fixed, self.runs))
        self.rows = np.zeros(self.runs + 2, np.intp)
        self.values = np.zeros(max(self.runs, self.factors) + 2)
        self.named = bytearray(self.runs)
        self.move.rows, self.move.values = &self.rows[0], &self.values[0]

    cdef int read(self, object move, Move* into) except -1:
        """Check a Python move, and put it into a struct."""
        if not isinstance(move, python_move.Move):
            raise TypeError(f"a move must be a quincunx.Move, not {move!r:.80}")
        cdef list rows = [operator.index(row) for row in move.rows]
        cdef list values = [float(value) for value in move.values]
        cdef Py_ssize_t t, wanted = self.factors if move.column is None else len(rows)
        if not 0 < len(rows) == len(set(rows)) <= (1 if move.column is None else self.runs):
            raise ValueError(f"{move} must name different rows; just one, to replace a run")
        if len(values) != wanted or not all([isfinite(value) for value in values]):
            raise ValueError(f"{move} must have {wanted} finite values")
        into.kind = RUN if move.column is None else CELLS
        into.column = 0 if move.column is None else operator.index(move.column)
        into.count = len(rows)
        for t in range(len(rows)):
            into.rows[t] = rows[t]
        for t in range(wanted):
            into.values[t] = values[t]
        self.check(into)
        self.mark_swap(into)
        return 0

    cdef int copy_in(self, const Move* move) except -1 nogil:
        """As `read`, for a move that a compiled optimizer built, into this buffer's own move."""
        cdef Py_ssize_t t
        cdef bint sound = True
        self.check(move)
        for t in range(move.count):
            sound &= not self.named[move.rows[t]]
            self.named[move.rows[t]] = True
        for t in range(move.count):
            self.named[move.rows[t]] = False
        for t in range(cell_count(move, self.factors)):
            sound &= isfinite(move.values[t]) != 0
        if not sound:
            with gil:
                raise ValueError(f"{self.write(move)} must have different rows and finite values")
        copy_move(move, &self.move, self.factors)
        self.mark_swap(&self.move)
        return 0

    cdef void mark_swap(self, Move* move) noexcept nogil:
        """Call a move a SWAP just if it is one: a criterion then ignores its values."""
        if move.kind != RUN:
            move.kind = SWAP if (
                move.count == 2
                and move.values[0] == self.unit[move.rows[1], move.column]
                and move.values[1] == self.unit[move.rows[0], move.column]
            ) else CELLS

    cdef object write(self, const Move* move):
        cdef Py_ssize_t t, length = cell_count(move, self.factors)
        return python_move.Move(
            None if move.kind == RUN else move.column,
            tuple([move.rows[t] for t in range(move.count)]),
            tuple([move.values[t] for t in range(length)]),
        )

    cdef int check(self, const Move* move) except -1 nogil:
        """Raise if a move would lead a loop out of bounds, or change a fixed run."""
        cdef Py_ssize_t t
        if not (
            (move.kind == SWAP and move.count == 2)
            or (move.kind == RUN and move.count == 1)
            or (move.kind == CELLS and 0 < move.count <= self.runs)
        ):
            with gil:
                raise ValueError(f"a move of kind {move.kind} cannot have {move.count} rows")
        if move.kind != RUN and not 0 <= move.column < self.factors:
            with gil:
                raise ValueError(f"a move names column {move.column} of {self.factors}")
        for t in range(move.count):
            if not self.fixed <= move.rows[t] < self.runs:
                with gil:
                    raise ValueError(
                        f"a move names row {move.rows[t]}, but only rows {self.fixed} "
                        f"to {self.runs - 1} may move"
                    )
        return 0

    cdef void apply(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(cell_count(move, self.factors)):
            self.unit[cell_row(move, t), cell_column(move, t)] = move.values[t]


cdef object cells_at(const double* first, MoveBuffer buffer):
    """An (n, d) view of memory laid out as the design is."""
    return np.asarray(<double[:buffer.factors, :buffer.runs]><double*>first).T


cdef object same_shape(object cells, object given, str source):
    given = np.asarray(given, float, order="F")
    if given.shape != cells.shape:
        raise ValueError(f"{source} of shape {given.shape}, not {cells.shape}")
    return given


cdef double python_refresh(void* state) except? NAN with gil:
    return (<CriterionHandle>state).source.refresh()


cdef double python_delta(void* state, const Move* move) except? NAN with gil:
    cdef CriterionHandle handle = <CriterionHandle>state
    return handle.source.delta(handle.buffer.write(move))


cdef int python_commit(void* state, const Move* move) except -1 with gil:
    cdef CriterionHandle handle = <CriterionHandle>state
    handle.source.commit(handle.buffer.write(move))
    return 0


cdef double python_score(void* state, double raw) except? NAN with gil:
    return (<CriterionHandle>state).source.score(raw)


cdef int python_contributions(void* state, double* out) except -1 with gil:
    cdef CriterionHandle handle = <CriterionHandle>state
    shares = handle.source.contributions()
    if shares is None:
        return 0
    cells = np.asarray(<double[:handle.buffer.runs]>out)
    cells[...] = same_shape(cells, shares, f"{handle.name} gave contributions")
    return 1


cdef double python_slopes(void* state, double* out) except? NAN with gil:
    cdef CriterionHandle handle = <CriterionHandle>state
    cdef double raw = handle.source.refresh()
    slopes = handle.source.slopes()
    cells = cells_at(out, handle.buffer)
    cells[...] = 0 if slopes is None else same_shape(cells, slopes, f"{handle.name} gave slopes")
    return raw


@cython.final
cdef class CriterionHandle:
    """A criterion's state, with its running sum."""

    def __cinit__(self, state, context, str name not None):
        self.source, self.context, self.name = state, context, name
        self.buffer = MoveBuffer(context)
        self.stale = True
        if isinstance(state, CriterionHandle):
            if (<CriterionHandle>state).context is not context:
                raise ValueError(f"{name}.start returned another search's state")
            self.table, self.compiled = (<CriterionHandle>state).table, state.compiled
        elif PyCapsule_IsValid(state, "quincunx.criterion"):
            open_state(
                state, "quincunx.criterion", name, &self.table, sizeof(self.table),
                sizeof(self.table), context,
            )
            if not (self.table.refresh and self.table.delta):
                raise TypeError(f"{name} must set refresh and delta in its CriterionState")
            self.compiled = True
        elif isinstance(state, python_states.CriterionState):
            self.table.state = <void*>self
            self.table.refresh, self.table.delta = python_refresh, python_delta
            self.table.commit, self.table.score = python_commit, python_score
            self.table.contributions = python_contributions
            if type(state).slopes is not python_states.CriterionState.slopes:
                self.table.slopes = python_slopes
            context._interpreted[f"the criterion {name}"] = None
        else:
            raise TypeError(f"{name}.start returned {state!r:.80}, not a CriterionState")

    cdef double recompute(self, double* slopes) except? NAN nogil:
        if slopes:
            self.raw = self.table.slopes(self.table.state, slopes)
        else:
            self.raw = self.table.refresh(self.table.state)
        self.peak, self.commits, self.stale = fabs(self.raw), 0, False
        return self.raw

    cdef int advance(self, const Move* move, double delta) except -1 nogil:
        """Commit a move. Return whether to recompute once the design has changed."""
        if self.table.commit and self.table.commit(self.table.state, move):
            self.stale = True
        self.raw += delta
        self.commits += 1
        if fabs(self.raw) > self.peak:
            self.peak = fabs(self.raw)
        elif fabs(self.raw) < COLLAPSE * self.peak:
            self.stale = True
        if self.commits >= COMMITS_PER_CELL * self.buffer.runs * self.buffer.factors:
            self.stale = True
        return self.stale

    cdef double score_of(self, double raw) except? NAN nogil:
        return self.table.score(self.table.state, raw) if self.table.score else raw

    cdef int shares(self, double* out) except -1 nogil:
        return self.table.contributions(self.table.state, out) if self.table.contributions else 0

    def refresh(self):
        with nogil:
            self.recompute(NULL)
        return self.raw

    def delta(self, move):
        if self.stale:
            self.refresh()
        self.buffer.read(move, &self.buffer.move)
        return self.table.delta(self.table.state, &self.buffer.move)

    def commit(self, move):
        # A compiled state may rely on the delta just before; Python is not held to that.
        cdef double delta = self.delta(move)
        self.advance(&self.buffer.move, delta)

    def score(self, double raw):
        return self.score_of(raw)

    def contributions(self):
        cdef double[::1] out = np.zeros(self.buffer.runs)
        if self.stale:
            self.refresh()
        return np.asarray(out) if self.shares(&out[0]) else None

    def slopes(self):
        if not self.table.slopes:
            return None
        cdef double[::1, :] out = np.zeros_like(self.buffer.unit, order="F")
        with nogil:
            self.recompute(&out[0, 0])
        return np.asarray(out)


cdef int python_propose(
    void* state, Rng* rng, Py_ssize_t run, double reach, Move* move
) except -1 with gil:
    cdef NeighborhoodHandle handle = <NeighborhoodHandle>state
    proposal = handle.source.propose(handle.generator, None if run < 0 else run, reach)
    if proposal is None:
        return 0
    handle.buffer.read(proposal, move)
    return 1


cdef int python_commit_move(void* state, const Move* move) except -1 with gil:
    cdef NeighborhoodHandle handle = <NeighborhoodHandle>state
    handle.listing = None
    handle.source.commit(handle.buffer.write(move))
    return 0


cdef Py_ssize_t python_count(void* state, Py_ssize_t run) except -1 with gil:
    cdef NeighborhoodHandle handle = <NeighborhoodHandle>state
    if handle.listing is None or handle.listed_run != run:
        handle.listing, handle.listed_run = handle.source.moves(run), run
        if handle.listing is None:
            raise ValueError(f"the neighborhood {handle.name} cannot list the moves of a run")
    return len(handle.listing)


cdef int python_listed(
    void* state, Py_ssize_t run, Py_ssize_t index, Move* move
) except -1 with gil:
    cdef NeighborhoodHandle handle = <NeighborhoodHandle>state
    python_count(state, run)
    handle.buffer.read(handle.listing[index], move)
    return 1


cdef int python_vet(void* state, const Move* move) except -1 with gil:
    cdef NeighborhoodHandle handle = <NeighborhoodHandle>state
    verdict = handle.source.vet(handle.buffer.write(move))
    return UNSURE if verdict is None else ALLOWED if verdict else VETOED


cdef int python_rearrange(void* state, const double* target, double* unit) except -1 with gil:
    cdef NeighborhoodHandle handle = <NeighborhoodHandle>state
    handle.listing = None
    nearest = handle.source.rearrange(cells_at(target, handle.buffer).copy())
    if nearest is not None:
        cells = cells_at(unit, handle.buffer)
        nearest = same_shape(cells, nearest, f"{handle.name} gave a design")
        if (nearest != cells)[:handle.buffer.fixed].any():
            raise ValueError(f"{handle.name} rearranged one of the runs that may not move")
        cells[...] = nearest
    return 0


@cython.final
cdef class NeighborhoodHandle:
    """A neighborhood's state."""

    def __cinit__(self, state, context, str name not None, part=None):
        self.part = part
        if isinstance(state, NeighborhoodHandle):
            if (<NeighborhoodHandle>state).context is not context:
                raise ValueError(f"{name}.start returned another search's state")
            state = (<NeighborhoodHandle>state).source
        self.source, self.context, self.name = state, context, name
        self.buffer = MoveBuffer(context)
        if PyCapsule_IsValid(state, "quincunx.neighborhood"):
            open_state(
                state, "quincunx.neighborhood", name, &self.table, sizeof(self.table),
                <char*>&self.table.vet - <char*>&self.table,  # where release 0.1's struct ends
                context,
            )
            if not self.table.propose or (self.table.count == NULL) != (self.table.listed == NULL):
                raise TypeError(f"{name} must set propose, and both or neither of count and listed")
            self.compiled = True
        elif isinstance(state, python_states.NeighborhoodState):
            self.table.state = <void*>self
            self.table.propose, self.table.commit = python_propose, python_commit_move
            self.table.count, self.table.listed = python_count, python_listed
            self.table.vet = python_vet
            if type(state).rearrange is not python_states.NeighborhoodState.rearrange:
                self.table.rearrange = python_rearrange
            context._interpreted[f"the neighborhood {name}"] = None
        else:
            raise TypeError(f"{name}.start returned {state!r:.80}, not a NeighborhoodState")

    def propose(self, rng, run, double reach):
        cdef Move* move = &self.buffer.move
        cdef Py_ssize_t row = -1 if run is None else checked_run(self.buffer, run)
        self.generator = rng
        checked_reach(reach)
        if not self.table.propose(self.table.state, rng_of(rng), row, reach, move):
            return None
        self.buffer.check(move)
        return self.buffer.write(move)

    def commit(self, move):
        self.buffer.read(move, &self.buffer.move)
        if self.table.commit:
            self.table.commit(self.table.state, &self.buffer.move)

    def vet(self, move):
        self.buffer.read(move, &self.buffer.move)
        verdict = self.table.vet(self.table.state, &self.buffer.move) if self.table.vet else UNSURE
        return None if verdict == UNSURE else verdict == ALLOWED

    def rearrange(self, target):
        if not self.table.rearrange:
            return None
        cdef double[::1, :] unit = np.array(self.buffer.unit, order="F")
        cdef const double[::1, :] aim = same_shape(
            np.asarray(unit), target, "rearrange got a target"
        )
        self.table.rearrange(self.table.state, &aim[0, 0], &unit[0, 0])
        return np.asarray(unit)

    def moves(self, run):
        cdef Move* move = &self.buffer.move
        cdef Py_ssize_t index, row = checked_run(self.buffer, run)
        if not self.compiled:
            return self.source.moves(row)
        if not self.table.count:
            return None
        listing = []
        for index in range(self.table.count(self.table.state, row)):
            if self.table.listed(self.table.state, row, index, move):
                self.buffer.check(move)
                listing.append(self.buffer.write(move))
        return listing


cdef Py_ssize_t checked_run(MoveBuffer buffer, Py_ssize_t run) except -1 nogil:
    if not buffer.fixed <= run < buffer.runs:
        with gil:
            raise IndexError(f"run {run} cannot move; choose {buffer.fixed} to {buffer.runs - 1}")
    return run


cdef double checked_reach(double reach) except -1 nogil:
    if not 0 < reach <= 1:
        with gil:
            raise ValueError(f"reach={reach} must be above 0 and at most 1")
    return reach


python_states.CriterionState.register(CriterionHandle)
python_states.NeighborhoodState.register(NeighborhoodHandle)
