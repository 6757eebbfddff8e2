# distutils: include_dirs = .
# distutils: extra_compile_args = -O0 -g0
"""Each call by which a compiled optimizer steers a search."""

from libc.math cimport INFINITY

cimport quincunx_api as qx


def go_near(search, double[::1, :] target, double[::1, :] out):
    cdef qx.Search* table = qx.open_search(search)
    target[0, 0] += 1e-3  # so that the target itself is no design of this search
    table.nearest(table, &target[0, 0], &out[0, 0])
    return (
        table.allows_unit(table, &target[0, 0]),
        table.allows_unit(table, &out[0, 0]),
        table.restore(table, &out[0, 0]) and table.unit[1] == out[1, 0],
    )


cdef int descend(qx.Search* search, void* counter) except -1 nogil:
    while search.propose(search, -1, 1.0):
        (<int*>counter)[0] += 1
        if search.delta < 0:
            search.accept(search)
    return 0


def descend_inside(search, double share):
    cdef qx.Search* table = qx.open_search(search)
    cdef int proposals = 0
    cdef int going = table.run(table, descend, &proposals, share, 0)
    return going, proposals


def offer(search, Py_ssize_t i, Py_ssize_t j, double to_i, double to_j):
    cdef qx.Search* table = qx.open_search(search)
    cdef Py_ssize_t rows[2]
    cdef double values[2]
    cdef qx.Move move
    move.rows, move.values = rows, values
    qx.set_swap(&move, 0, i, j, to_j, to_i)
    cdef int allowed = table.allows_move(table, &move)
    table.propose_move(table, &move)
    return allowed, table.delta < INFINITY
