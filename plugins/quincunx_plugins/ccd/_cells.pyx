"""The forms of the discrepancy that need the runs counted in each cell at each centre."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, fabs, pow

cimport quincunx_api as qx
from quincunx_api cimport Move

from ._quadratic cimport Reference, part_of

import numpy as np

cdef enum:  # in the order of the names in _criterion.py
    MEAN, SUP_OF_SUM, SUP_IN_SUM


@cython.final
@cython.internal
cdef class State:
    cdef qx.CriterionState table
    cdef Reference reference
    cdef const double[::1, :] unit
    cdef Py_ssize_t runs, factors, projections, cells
    cdef int form
    cdef bint sampled
    cdef double p, raw, moved_raw
    cdef const Py_ssize_t[:, ::1] layouts
    cdef const Py_ssize_t[::1] chosen
    cdef const double[::1] weights
    # By centre and cell. One more cell soaks up the points in cells that were not chosen.
    cdef int[:, ::1] counts
    cdef double[:, ::1] targets
    cdef double[::1] sums, greatest  # of each centre's cells, and of each cell's centres
    cdef double[:, :, ::1] points  # the runs of a move: before it, and after
    cdef Py_ssize_t[::1] parts, found

    def __cinit__(
        self, context, Reference reference not None, const double[::1] shares, layouts, chosen,
        weights, double p, int form,
    ):
        cdef Py_ssize_t centre, b, at
        self.unit, self.reference, self.p, self.form = context.unit, reference, p, form
        self.runs, self.factors = self.unit.shape[0], self.unit.shape[1]
        self.layouts, self.chosen, self.weights = layouts, chosen, np.append(weights, 0)
        self.projections, self.cells = len(layouts), len(chosen)
        self.sampled = chosen[self.cells - 1] >= self.cells
        self.counts = np.zeros((reference.count, self.cells + 1), np.intc)
        self.targets = np.zeros((reference.count, self.cells + 1))
        self.sums, self.greatest = np.zeros(reference.count), np.zeros(self.cells)
        self.points = np.zeros((2, self.runs, self.factors))
        self.parts = np.zeros(self.factors, np.intp)
        self.found = np.zeros(self.projections, np.intp)
        for centre in range(reference.count):
            with nogil:
                for b in range(reference.count):
                    self.locate(centre, &reference.pool[b, 0])
                    for at in range(self.projections):
                        self.targets[centre, self.found[at]] += shares[b]
            PyErr_CheckSignals()
        self.table.refresh, self.table.delta = refresh, delta
        self.table.commit, self.table.score = commit, score
        self.table.cost = reference.count * (
            self.projections * (6 * self.factors + (20 if p in (1, 2) else 100))
            + self.cells * (form == SUP_IN_SUM)
        )

    cdef void locate(self, Py_ssize_t centre, const double* point) noexcept nogil:
        """Set `found` to the point's cell in each projection."""
        cdef Py_ssize_t at, factor, number, low, span
        for factor in range(self.factors):
            self.parts[factor] = part_of(self.reference, centre, factor, point[factor])
        for at in range(self.projections):
            number = self.layouts[at, self.factors]
            for factor in range(self.factors):
                number += self.parts[factor] * self.layouts[at, factor]
            if self.sampled:
                low, span = 0, self.cells
                while span > 1:
                    low += span // 2 if self.chosen[low + span // 2] <= number else 0
                    span -= span // 2
                number = low if self.chosen[low] == number else self.cells
            self.found[at] = min(number, self.cells)

    cdef inline double term(self, Py_ssize_t centre, Py_ssize_t cell) noexcept nogil:
        cdef double share = <double>self.counts[centre, cell] / self.runs
        cdef double gap = fabs(share - self.targets[centre, cell])
        if self.p != 1:
            gap = gap * gap if self.p == 2 else pow(gap, self.p)
        return self.weights[cell] * gap

    cdef double tally(self, Py_ssize_t centre, const double* point, int sign) noexcept nogil:
        """Count a point in, or out, at one centre. Return the change in that centre's sum."""
        cdef Py_ssize_t at
        cdef double change = 0
        self.locate(centre, point)
        for at in range(self.projections):
            change -= self.term(centre, self.found[at])
            self.counts[centre, self.found[at]] += sign
            change += self.term(centre, self.found[at])
        return change

    cdef double shift(self, Py_ssize_t centre, Py_ssize_t count, int to) noexcept nogil:
        """Move the counts at one centre from one side of `points` to the other."""
        cdef Py_ssize_t t
        cdef double change = 0
        for t in range(count):
            change += self.tally(centre, &self.points[1 - to, t, 0], -1)
            change += self.tally(centre, &self.points[to, t, 0], 1)
        return change

    cdef double gather(self, Py_ssize_t centre, double total, double so_far) noexcept nogil:
        """Fold one centre, whose cells sum to `total`, into the raw sum of those before it."""
        cdef Py_ssize_t cell
        if self.form == MEAN:
            return so_far + total
        if self.form == SUP_OF_SUM:
            return max(so_far, total)
        so_far = 0
        for cell in range(self.cells):
            self.greatest[cell] = max(self.term(centre, cell), self.greatest[cell] if centre else 0)
            so_far += self.greatest[cell]
        return so_far

    cdef double total(self) noexcept nogil:
        cdef Py_ssize_t centre, run, at
        for run in range(self.runs):
            for at in range(self.factors):
                self.points[0, run, at] = self.unit[run, at]
        self.counts[:, :] = 0
        self.raw = 0
        for centre in range(self.reference.count):
            for run in range(self.runs):
                self.tally(centre, &self.points[0, run, 0], 1)
            self.sums[centre] = 0
            for at in range(self.cells):
                self.sums[centre] += self.term(centre, at)
            self.raw = self.gather(centre, self.sums[centre], self.raw)
        return self.raw

    cdef double change(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t t, at, centre
        for t in range(move.count):
            for at in range(self.factors):
                self.points[0, t, at] = self.points[1, t, at] = self.unit[move.rows[t], at]
        for t in range(qx.cell_count(move, self.factors)):
            at = qx.cell_column(move, t)
            self.points[1, 0 if move.kind == qx.RUN else t, at] = move.values[t]
        self.moved_raw = 0
        for centre in range(self.reference.count):
            self.moved_raw = self.gather(
                centre, self.sums[centre] + self.shift(centre, move.count, 1), self.moved_raw
            )
            self.shift(centre, move.count, 0)
        return self.moved_raw - self.raw

    cdef void take(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t centre
        for centre in range(self.reference.count):
            self.sums[centre] += self.shift(centre, move.count, 1)
        self.raw = self.moved_raw


cdef double refresh(void* state) except? NAN nogil:
    return (<State>state).total()


cdef double delta(void* state, const Move* move) except? NAN nogil:
    return (<State>state).change(move)


cdef int commit(void* state, const Move* move) except -1 nogil:
    (<State>state).take(move)
    return 0


cdef double score(void* state, double raw) except? NAN nogil:
    return pow(max(raw, 0.0), 1 / (<State>state).p)


def start_cells(context, reference, shares, layouts, chosen, weights, p, form):
    cdef State state = State(context, reference, shares, layouts, chosen, weights, p, form)
    return qx.wrap_criterion(&state.table, state, context)
