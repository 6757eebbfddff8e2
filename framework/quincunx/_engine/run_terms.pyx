"""The part of a score that sums over single runs: weight * sum_i prod_l g(x_il)."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport NAN

from quincunx_api cimport RUN, SWAP, cell_column, cell_count, cell_row

from .column_kernels cimport RunFunction

import numpy as np


@cython.final
cdef class RunTerm:
    """One such term, chained to the `following` ones. Each method covers the whole chain."""

    def __cinit__(self, context, double weight, dict sources, RunTerm following):
        runs, factors = context._live.shape
        self.unit, self.weight, self.following = context._live, weight, following
        self.functions = [
            RunFunction(sources[column], context, column) if column in sources else None
            for column in range(factors)
        ]
        self.function = <PyObject**>PyMem_Calloc(factors, sizeof(PyObject*))
        if not self.function:
            raise MemoryError
        for column, function in enumerate(self.functions):
            if function is not None:
                self.function[column] = <PyObject*>function
        self.values, self.products = np.ones((runs, factors)), np.ones(runs)

    def __dealloc__(self):
        PyMem_Free(self.function)

    cdef bint fast(self):
        cdef RunFunction function
        for function in self.functions:
            if function is not None and not function.fast():
                return False
        return self.following is None or self.following.fast()

    cdef double refresh(self, double* slopes) except? NAN nogil:
        """The term's value. Its derivatives are added to `slopes`, unless that is NULL."""
        cdef Py_ssize_t run, column, runs = self.unit.shape[0]
        cdef PyObject* function
        cdef double total = 0.0
        for column in range(self.unit.shape[1]):
            function = self.function[column]
            if function and (<RunFunction>function).fast():
                for run in range(runs):
                    self.values[run, column] = (<RunFunction>function).at(self.unit[run, column])
            elif function:
                with gil:
                    np.asarray(self.values)[:, column] = (<RunFunction>function).evaluate(
                        np.asarray(self.unit)[:, column]
                    )
        for run in range(runs):
            self.products[run] = self.product(run, -1)
            total += self.products[run]
        for column in range(self.unit.shape[1] if slopes else 0):
            function = self.function[column]
            for run in range(runs if function and (<RunFunction>function).continuous else 0):
                slopes[column * runs + run] += self.weight * self.others(run, column) * (
                    (<RunFunction>function).slope(self.unit[run, column], self.values[run, column])
                )
        total *= self.weight
        return total if self.following is None else total + self.following.refresh(slopes)

    cdef double product(self, Py_ssize_t run, Py_ssize_t without) noexcept nogil:
        cdef double product = 1.0
        cdef Py_ssize_t column
        for column in range(self.values.shape[1]):
            if column != without:
                product *= self.values[run, column]
        return product

    cdef inline double others(self, Py_ssize_t run, Py_ssize_t column) noexcept nogil:
        """The run's product without one column."""
        cdef double own = self.values[run, column]
        return self.products[run] / own if own != 0 else self.product(run, column)

    cdef double value(self, const Move* move, Py_ssize_t t) except? NAN nogil:
        """The function at the move's t-th new value."""
        cdef PyObject* function = self.function[cell_column(move, t)]
        return (<RunFunction>function).at(move.values[t]) if function else 1.0

    cdef double delta(self, const Move* move) except? NAN nogil:
        cdef double change = 0.0, new
        cdef Py_ssize_t t, run
        if move.kind == RUN:
            new = 1.0
            for t in range(self.values.shape[1]):
                new *= self.value(move, t)
            change = new - self.products[move.rows[0]]
        else:
            for t in range(move.count):
                run = move.rows[t]
                if move.kind == SWAP:
                    new = self.values[move.rows[1 - t], move.column]
                else:
                    new = self.value(move, t)
                change += (new - self.values[run, move.column]) * self.others(run, move.column)
        change *= self.weight
        return change if self.following is None else change + self.following.delta(move)

    cdef int commit(self, const Move* move) except -1 nogil:
        cdef Py_ssize_t t, i = move.rows[0], column = move.column
        if move.kind == SWAP:
            t = move.rows[1]
            self.values[i, column], self.values[t, column] = (
                self.values[t, column], self.values[i, column]
            )
        else:
            for t in range(cell_count(move, self.values.shape[1])):
                self.values[cell_row(move, t), cell_column(move, t)] = self.value(move, t)
        for t in range(move.count):
            self.products[move.rows[t]] = self.product(move.rows[t], -1)
        return 0 if self.following is None else self.following.commit(move)

    cdef void add_shares(self, double* out) noexcept nogil:
        cdef Py_ssize_t run
        for run in range(self.products.shape[0]):
            out[run] += self.weight * self.products[run]
        if self.following is not None:
            self.following.add_shares(out)
