"""A weighted sum of scores, each of the whole design or of some of its runs."""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, NAN
from libc.string cimport memset

cimport quincunx_api as qx
from quincunx_api cimport CELLS, RUN, SWAP, Move

from .states cimport CriterionHandle

import numpy as np


# One criterion, on the whole design or on one slice. `delta` and `moved_score` are from the last
# move that touched it, kept for `commit`.
cdef struct Part:
    PyObject* handle
    Move* move  # the share of the last move that fell on this part's runs
    Py_ssize_t first  # where its runs start in `run_of`
    double weight, score, delta, moved_score


@cython.final
@cython.internal
cdef class WeightedSum:
    """Parts come in *groups*: each run belongs to one part of each group."""

    cdef qx.CriterionState table
    cdef const double[::1, :] unit
    cdef list handles
    cdef bytearray memory
    cdef Part* parts
    cdef Py_ssize_t count, whole  # how many parts; and how many, the first, score every run
    cdef Py_ssize_t touches  # how many of the other parts the last move fell on
    cdef Py_ssize_t[:, ::1] part_of, row_of  # by group and run
    cdef Py_ssize_t[::1] run_of  # each part's runs in the whole design, end to end
    cdef Py_ssize_t[::1] touched  # the parts that the last move fell on
    cdef double[::1] scratch  # room for a part's shares, or its slopes

    def __cinit__(self, context, list whole, list groups):
        """`whole` lists (weight, handle); each group lists (weight, handle, its runs)."""
        cdef CriterionHandle handle
        self.unit = context._live
        cdef Py_ssize_t runs = self.unit.shape[0]
        members = [(*part, None, None) for part in whole]
        members += [(*part, at) for at, group in enumerate(groups) for part in group]
        self.handles = [member[1] for member in members]
        self.count, self.whole = len(members), len(whole)
        self.memory = bytearray(sizeof(Part) * self.count + 1)
        self.parts = <Part*><char*>self.memory
        part_of, row_of = np.full((2, len(groups), runs), -1, np.intp)
        run_of, first = [np.arange(runs)], runs
        for at, (weight, handle, rows, group) in enumerate(members):
            if handle.buffer.factors != self.unit.shape[1] or handle.buffer.runs != (
                runs if rows is None else len(rows)
            ):
                raise ValueError(f"{handle.name} was started on a design of another size")
            self.parts[at].handle, self.parts[at].weight = <PyObject*>handle, weight
            self.parts[at].move = &handle.buffer.move
            if rows is None:
                self.table.cost += (handle.table.cost or runs) + 20
            else:
                part_of[group, rows], row_of[group, rows] = at, np.arange(len(rows))
                self.parts[at].first, first = first, first + len(rows)
                run_of.append(rows)
                self.table.cost += 2 * ((handle.table.cost or len(rows)) + 20) * len(rows) / runs
        if (part_of < 0).any():
            raise ValueError("the parts of a group must cover every run")
        self.part_of, self.row_of = part_of, row_of
        self.run_of = np.concatenate(run_of).astype(np.intp)
        self.touched, self.scratch = np.zeros(self.count + 1, np.intp), np.zeros(context._live.size)
        self.table.refresh, self.table.delta, self.table.commit = refresh, delta, commit
        self.table.contributions, self.table.slopes = contributions, slopes
        for handle in self.handles:
            if not handle.table.slopes:
                self.table.slopes = NULL

    cdef double recompute(self, double* slopes) except? NAN nogil:
        cdef Py_ssize_t group, run, column, at
        cdef Part* part
        cdef double total = 0.0
        # A slice's part has its own copy of its runs, which a leap or a restore has left behind.
        for group in range(self.part_of.shape[0]):
            for run in range(self.unit.shape[0]):
                part = &self.parts[self.part_of[group, run]]
                for column in range(self.unit.shape[1]):
                    (<CriterionHandle>part.handle).buffer.unit[
                        self.row_of[group, run], column
                    ] = self.unit[run, column]
        if slopes:
            memset(slopes, 0, self.scratch.shape[0] * sizeof(double))
        for at in range(self.count):
            part = &self.parts[at]
            part.score = (<CriterionHandle>part.handle).score_of(
                (<CriterionHandle>part.handle).recompute(&self.scratch[0] if slopes else NULL)
            )
            total += part.weight * part.score
            if slopes:
                self.add_slopes(at, slopes)
        return total

    cdef int add_slopes(self, Py_ssize_t at, double* slopes) except -1 nogil:
        """Add a part's slopes, which are in `scratch`, by the chain rule through its score."""
        cdef Part* part = &self.parts[at]
        cdef Py_ssize_t t, row, column, runs = self.unit.shape[0]
        cdef Py_ssize_t rows = (<CriterionHandle>part.handle).buffer.runs
        cdef double raw = (<CriterionHandle>part.handle).raw, nudge = 1e-7 * abs(raw) or 1e-7
        cdef double scale = (<CriterionHandle>part.handle).score_of(raw + nudge) - part.score
        scale *= part.weight / nudge
        for row in range(rows):
            t = self.run_of[part.first + row]
            for column in range(self.unit.shape[1]):
                slopes[column * runs + t] += scale * self.scratch[column * rows + row]
        return 0

    cdef void split(self, const Move* move) noexcept nogil:
        """Give each part of each group its share of the move, and list those that got one."""
        cdef Py_ssize_t group, t, at
        cdef Move* share = NULL
        for t in range(self.touches):
            self.parts[self.touched[t]].move.count = 0
        self.touches = 0
        for group in range(self.part_of.shape[0]):
            for t in range(move.count):
                at = self.part_of[group, move.rows[t]]
                share = self.parts[at].move
                if share.count == 0:
                    self.touched[self.touches] = at
                    self.touches += 1
                if share.count < (<CriterionHandle>self.parts[at].handle).buffer.runs:
                    share.rows[share.count] = self.row_of[group, move.rows[t]]
                    share.values[share.count] = move.values[t]
                    share.count += 1
                share.column, share.candidate = move.column, move.candidate
                share.kind = CELLS if move.kind == SWAP and share.count == 1 else move.kind
            if move.kind == RUN:
                for t in range(self.unit.shape[1]):
                    share.values[t] = move.values[t]

    cdef double change(self, const Move* move) except? NAN nogil:
        cdef Py_ssize_t t
        cdef double total = 0.0
        for t in range(self.whole):
            total += part_change(&self.parts[t], move)
        self.split(move)
        for t in range(self.touches):
            total += part_change(&self.parts[self.touched[t]], self.parts[self.touched[t]].move)
        return total

    cdef int commit(self, const Move* move) except -1 nogil:
        cdef Py_ssize_t t
        cdef Part* part
        cdef int stale = 0
        for t in range(self.whole + self.touches):
            part = &self.parts[t if t < self.whole else self.touched[t - self.whole]]
            part.score = part.moved_score
            if t < self.whole:
                stale |= (<CriterionHandle>part.handle).advance(move, part.delta)
            else:
                stale |= (<CriterionHandle>part.handle).advance(part.move, part.delta)
                (<CriterionHandle>part.handle).buffer.apply(part.move)
        return stale

    cdef int shares(self, double* out) except -1 nogil:
        """Divide each part's score among its runs as the part divides its raw sum."""
        cdef Py_ssize_t at, run, row, runs = self.unit.shape[0]
        cdef Part* part
        cdef double scale
        for run in range(runs):
            out[run] = 0.0
        for at in range(self.count):
            part = &self.parts[at]
            if not (<CriterionHandle>part.handle).shares(&self.scratch[0]):
                return 0
            scale = (<CriterionHandle>part.handle).raw
            scale = part.weight * abs(part.score / scale) if scale else 0.0
            for row in range((<CriterionHandle>part.handle).buffer.runs):
                out[self.run_of[part.first + row]] += scale * self.scratch[row]
        return 1


cdef inline double part_change(Part* part, const Move* move) except? NAN nogil:
    cdef qx.CriterionState* table = &(<CriterionHandle>part.handle).table
    part.delta = table.delta(table.state, move)
    if not part.delta < INFINITY:
        return part.delta
    part.moved_score = (<CriterionHandle>part.handle).score_of(
        (<CriterionHandle>part.handle).raw + part.delta
    )
    return part.weight * (part.moved_score - part.score)


cdef double refresh(void* state) except? NAN nogil:
    return (<WeightedSum>state).recompute(NULL)


cdef double slopes(void* state, double* out) except? NAN nogil:
    return (<WeightedSum>state).recompute(out)


cdef double delta(void* state, const Move* move) except? NAN nogil:
    return (<WeightedSum>state).change(move)


cdef int commit(void* state, const Move* move) except -1 nogil:
    return (<WeightedSum>state).commit(move)


cdef int contributions(void* state, double* out) except -1 nogil:
    return (<WeightedSum>state).shares(out)


def start_weighted_sum(context, whole, groups):
    cdef WeightedSum state = WeightedSum(context, whole, groups)
    return qx.wrap_criterion(&state.table, state, context)
