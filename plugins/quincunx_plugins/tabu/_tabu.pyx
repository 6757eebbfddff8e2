"""The loop of tabu search. Its memory is, for each cell, the step at which it is free again."""

from libc.math cimport INFINITY, fabs, pow
from libc.stdint cimport int64_t

cimport quincunx_api as qx

import numpy as np

cdef double TOLERANCE = 1e-9  # a smaller relative gain is rounding, and sets no record


cdef inline Py_ssize_t cell(qx.Search* search, const qx.Move* move, Py_ssize_t t) noexcept nogil:
    return qx.cell_column(move, t) * search.runs + qx.cell_row(move, t)


cdef inline bint is_tabu(qx.Search* search, const int64_t* free_at, int64_t step) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(qx.cell_count(search.move, search.factors)):
        if free_at[cell(search, search.move, t)] > step:
            return True
    return False


cdef int run(
    qx.Search* search, qx.Move* chosen, int64_t* free_at, int64_t tenure, double first_tries,
    double last_tries,
) except -1 nogil:
    cdef double best = search.raw, least, tries, reach
    cdef double cells = max(1, (search.runs - search.fixed) * search.factors)
    cdef int64_t _try, step = 0
    cdef Py_ssize_t t
    while True:
        step += 1
        tries = first_tries * pow(last_tries / first_tries, search.progress)
        # A step is taken even uphill, so once the design has settled it had better be short.
        reach = 0.35 * pow(1 + search.moves / cells, -0.4)
        least = INFINITY
        for _try in range(<int64_t>(tries + 0.5)):
            if not search.propose(search, -1, reach):
                return 0
            if search.delta < least and (
                search.raw + search.delta < best - TOLERANCE * fabs(best)  # aspiration
                or not is_tabu(search, free_at, step)
            ):
                least = search.delta
                qx.copy_move(search.move, chosen, search.factors)
        if least == INFINITY:
            continue
        if not search.propose_move(search, chosen):
            return 0
        if search.accept(search):
            best = min(best, search.raw)
            for t in range(qx.cell_count(chosen, search.factors)):
                free_at[cell(search, chosen, t)] = step + tenure + 1


def walk(search, int64_t tenure, double first_tries, double last_tries):
    cdef qx.Search* table = qx.open_search(search)
    cdef int64_t[::1] free_at = np.zeros(table.runs * table.factors, np.int64)
    cdef Py_ssize_t[::1] rows = np.zeros(table.runs, np.intp)
    cdef double[::1] values = np.zeros(max(table.runs, table.factors))
    cdef qx.Move chosen
    chosen.rows, chosen.values = &rows[0], &values[0]
    with nogil:
        run(table, &chosen, &free_at[0], tenure, first_tries, last_tries)
