# distutils: include_dirs = .
# distutils: extra_compile_args = -O0 -g0
# cython: boundscheck=False
"""One part of each kind, written as an outside author would write them."""

from libc.math cimport NAN, fabs

cimport quincunx_api as qx

cdef extern from *:
    """
    #include "quincunx_kernel.h"
    QX_KERNEL(tent, parameters[0] - fabs(a - b))
    """
    qx.Loops tent_loops


cdef class State:
    cdef qx.CriterionState criterion
    cdef qx.NeighborhoodState neighborhood
    cdef const double[::1, :] unit


# The criterion is the sum over runs of the gap between the first two columns.
cdef double refresh(void* state) except? NAN nogil:
    cdef double total = 0
    cdef Py_ssize_t run
    for run in range((<State>state).unit.shape[0]):
        total += fabs((<State>state).unit[run, 0] - (<State>state).unit[run, 1])
    return total


cdef double delta(void* state, const qx.Move* move) except? NAN nogil:
    cdef double change = 0, other
    cdef Py_ssize_t t
    for t in range(move.count if move.column < 2 else 0):
        other = (<State>state).unit[move.rows[t], 1 - move.column]
        change += fabs(move.values[t] - other)
        change -= fabs((<State>state).unit[move.rows[t], move.column] - other)
    return change


cdef int propose(
    void* state, qx.Rng* rng, Py_ssize_t run, double reach, qx.Move* move
) except -1 nogil:
    cdef Py_ssize_t runs = (<State>state).unit.shape[0]
    cdef Py_ssize_t i = qx.below(rng, runs), j = qx.below(rng, runs)
    qx.set_swap(move, 0, i, j, (<State>state).unit[i, 0], (<State>state).unit[j, 0])
    return i != j


def start_criterion(context):
    cdef State state = State()
    state.unit = context.unit
    state.criterion.refresh, state.criterion.delta = refresh, delta
    return qx.wrap_criterion(&state.criterion, state, context)


def start_neighborhood(context):
    cdef State state = State()
    state.unit = context.unit
    state.neighborhood.propose = propose
    return qx.wrap_neighborhood(&state.neighborhood, state, context)


def descend(search):
    cdef qx.Search* table = qx.open_search(search)
    with nogil:
        while table.propose(table, -1, 1.0):
            if table.delta < 0:
                table.accept(table)


def kernel(height):
    return qx.wrap_kernel(tent_loops, (height,))
