"""The weighted sum of squared moments of one set of runs. A move in one column is O(d)."""

cimport cython
from libc.math cimport NAN

cimport quincunx_api as qx
from quincunx_api cimport RUN, Move

import numpy as np

cdef enum:  # the moments of a column k with each other column m
    ZZ, ZQ, QZ


@cython.final
@cython.internal
cdef class State:
    cdef qx.CriterionState table
    cdef const double[::1, :] unit
    cdef Py_ssize_t runs, factors
    cdef double linear, quadratic, mixed
    cdef Py_ssize_t[::1] columns, position
    cdef const double[:, ::1] target, scaling
    cdef double[:, ::1] z, q  # by run
    cdef double[:, ::1] means  # of z and of q
    cdef double[:, :, ::1] moments  # by k, kind and m; less the target, and 0 where m is k
    cdef double[:, ::1] steps  # what the last move in a column adds to its moments
    cdef double[:, ::1] new  # z and q of the last whole run
    cdef double z_step, q_step

    def __cinit__(self, context, target, scaling, double linear, double quadratic, double mixed):
        space = context.design.space
        self.unit, self.target, self.scaling = context.unit, target, scaling
        self.linear, self.quadratic, self.mixed = linear, quadratic, mixed
        self.runs, self.factors = self.unit.shape[0], len(space.quantitative)
        columns, position = np.array(space.quantitative, np.intp), np.full(len(space), -1, np.intp)
        position[columns] = np.arange(self.factors)
        self.columns, self.position = columns, position
        self.z, self.q = np.zeros((2, self.runs, self.factors))
        self.means, self.new = np.zeros((2, 2, self.factors))
        self.moments = np.zeros((self.factors, 3, self.factors))
        self.steps = np.zeros((3, self.factors))
        self.table.refresh, self.table.delta, self.table.commit = refresh, delta, commit
        self.table.cost = 60 + 4 * self.factors

    cdef inline double z_of(self, Py_ssize_t k, double value) noexcept nogil:
        return (value - self.scaling[k, 0]) * self.scaling[k, 1]

    cdef inline double q_of(self, Py_ssize_t k, double z) noexcept nogil:
        return (z * z - 1) * self.scaling[k, 2]

    cdef void add_run(self, const double* z, const double* q, double share) noexcept nogil:
        cdef Py_ssize_t k, m
        for k in range(self.factors):
            self.means[0, k] += share * z[k]
            self.means[1, k] += share * q[k]
            for m in range(self.factors):
                if m != k:
                    self.moments[k, ZZ, m] += share * z[k] * z[m]
                    self.moments[k, ZQ, m] += share * z[k] * q[m]
                    self.moments[k, QZ, m] += share * q[k] * z[m]

    cdef double total(self) noexcept nogil:
        cdef Py_ssize_t run, k, m
        cdef double total = 0
        for k in range(self.factors):
            self.means[0, k] = self.means[1, k] = 0
            for m in range(self.factors):
                self.moments[k, ZZ, m] = -self.target[k, m] if m != k else 0.0
                self.moments[k, ZQ, m] = self.moments[k, QZ, m] = 0
        for run in range(self.runs):
            for k in range(self.factors):
                self.z[run, k] = self.z_of(k, self.unit[run, self.columns[k]])
                self.q[run, k] = self.q_of(k, self.z[run, k])
            self.add_run(&self.z[run, 0], &self.q[run, 0], 1.0 / self.runs)
        for k in range(self.factors):
            total += self.linear * self.means[0, k] ** 2 + self.quadratic * self.means[1, k] ** 2
            for m in range(self.factors):
                total += self.moments[k, ZZ, m] ** 2 / 2 + self.mixed * self.moments[k, ZQ, m] ** 2
        return total

    cdef inline double mean_change(self, Py_ssize_t k, double z_step, double q_step) noexcept nogil:
        return (
            self.linear * rise(self.means[0, k], z_step)
            + self.quadratic * rise(self.means[1, k], q_step)
        )

    cdef double column_change(self, Py_ssize_t k, const Move* move) noexcept nogil:
        cdef Py_ssize_t t, m, run, factors = self.factors
        cdef double z, z_step, q_step, plain = 0, mixed = 0, share = 1.0 / self.runs
        cdef double* steps = &self.steps[0, 0]
        cdef const double* moments = &self.moments[k, 0, 0]
        self.z_step = self.q_step = 0
        for t in range(move.count):
            run, z = move.rows[t], self.z_of(k, move.values[t])
            z_step = share * (z - self.z[run, k])
            q_step = share * (self.q_of(k, z) - self.q[run, k])
            self.z_step += z_step
            self.q_step += q_step
            for m in range(factors):
                steps[m] = (steps[m] if t else 0.0) + z_step * self.z[run, m]
                steps[factors + m] = (steps[factors + m] if t else 0.0) + z_step * self.q[run, m]
                steps[2 * factors + m] = (
                    (steps[2 * factors + m] if t else 0.0) + q_step * self.z[run, m]
                )
        steps[k] = steps[factors + k] = steps[2 * factors + k] = 0
        for m in range(factors):
            plain += rise(moments[m], steps[m])
            mixed += rise(moments[factors + m], steps[factors + m]) + rise(
                moments[2 * factors + m], steps[2 * factors + m]
            )
        return plain + self.mixed * mixed + self.mean_change(k, self.z_step, self.q_step)

    cdef double run_change(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t k, m, run = move.rows[0]
        cdef double change = 0, share = 1.0 / self.runs
        cdef double* z = &self.new[0, 0]
        cdef double* q = &self.new[1, 0]
        for k in range(self.factors):
            z[k] = self.z_of(k, move.values[self.columns[k]])
            q[k] = self.q_of(k, z[k])
        for k in range(self.factors):
            change += self.mean_change(
                k, share * (z[k] - self.z[run, k]), share * (q[k] - self.q[run, k])
            )
            for m in range(self.factors):
                if m != k:
                    change += rise(
                        self.moments[k, ZZ, m],
                        share * (z[k] * z[m] - self.z[run, k] * self.z[run, m]),
                    ) / 2 + self.mixed * rise(
                        self.moments[k, ZQ, m],
                        share * (z[k] * q[m] - self.z[run, k] * self.q[run, m]),
                    )
        return change

    cdef void take(self, const Move* move) noexcept nogil:
        cdef Py_ssize_t t, k, m, run = move.rows[0]
        if move.kind == RUN:
            self.add_run(&self.z[run, 0], &self.q[run, 0], -1.0 / self.runs)
            self.add_run(&self.new[0, 0], &self.new[1, 0], 1.0 / self.runs)
        elif self.position[move.column] >= 0:
            k = self.position[move.column]
            self.means[0, k] += self.z_step
            self.means[1, k] += self.q_step
            for m in range(self.factors):
                self.moments[m, ZZ, k] = self.moments[k, ZZ, m] = (
                    self.moments[k, ZZ, m] + self.steps[ZZ, m]
                )
                self.moments[m, QZ, k] = self.moments[k, ZQ, m] = (
                    self.moments[k, ZQ, m] + self.steps[ZQ, m]
                )
                self.moments[m, ZQ, k] = self.moments[k, QZ, m] = (
                    self.moments[k, QZ, m] + self.steps[QZ, m]
                )
        for t in range(qx.cell_count(move, self.position.shape[0])):
            run, k = qx.cell_row(move, t), self.position[qx.cell_column(move, t)]
            if k >= 0:
                self.z[run, k] = self.z_of(k, move.values[t])
                self.q[run, k] = self.q_of(k, self.z[run, k])


cdef inline double rise(double moment, double step) noexcept nogil:
    """(moment + step) ** 2 - moment ** 2."""
    return step * (2 * moment + step)


cdef double refresh(void* state) except? NAN nogil:
    return (<State>state).total()


cdef double delta(void* state, const Move* move) except? NAN nogil:
    if move.kind == RUN:
        return (<State>state).run_change(move)
    cdef Py_ssize_t k = (<State>state).position[move.column]
    return (<State>state).column_change(k, move) if k >= 0 else 0.0


cdef int commit(void* state, const Move* move) except -1 nogil:
    (<State>state).take(move)
    return 0


def start_moments(context, target, scaling, linear, quadratic, mixed):
    cdef State state = State(context, target, scaling, linear, quadratic, mixed)
    return qx.wrap_criterion(&state.table, state, context)
