"""The inner loop, which takes steps, and the outer one, which steers the threshold."""

from libc.math cimport INFINITY, fabs

cimport quincunx_api as qx

import numpy as np

cdef double FEW = 0.1, MOST = 0.8  # shares of the steps that were accepted
cdef double TOLERANCE = 1e-9  # a smaller relative gain is rounding


cdef int run(
    qx.Search* search, qx.Move* chosen, Py_ssize_t tries, Py_ssize_t steps, double threshold
) except -1 nogil:
    cdef double score = search.score(search, search.raw), best = score, old_best, least
    cdef Py_ssize_t _step, _try, accepted, improved
    cdef bint warming = True
    while True:
        old_best, accepted, improved = best, 0, 0
        for _step in range(steps):
            least = INFINITY
            for _try in range(tries):
                if not search.propose(search, -1, 1.0):
                    return 0
                if search.delta < least:
                    least = search.delta
                    qx.copy_move(search.move, chosen, search.factors)
            # The threshold is on the score's scale: a raw sum may fall a millionfold in a search.
            if least == INFINITY or (
                search.score(search, search.raw + least) - score
                > threshold * qx.uniform(search.rng)
            ):
                continue
            if not search.propose_move(search, chosen):
                return 0
            accepted += search.accept(search)
            score = search.score(search, search.raw)
            if score < best - TOLERANCE * fabs(best):
                best = score
                improved += 1

        if best < old_best:
            # The improving process: cool while steps are accepted that set no record.
            if accepted <= FEW * steps:
                threshold /= 0.8
            elif improved < accepted:
                threshold *= 0.8
        else:
            # The exploring process: warm quickly to leave a local optimum, then cool slowly.
            if accepted < FEW * steps:
                warming = True
            elif accepted > MOST * steps:
                warming = False
            threshold *= 1 / 0.7 if warming else 0.9
        threshold = min(max(threshold, 1e-300), 1e300)  # from 0 or infinity it could not return


def evolve(search, Py_ssize_t tries, Py_ssize_t steps, double threshold):
    cdef qx.Search* table = qx.open_search(search)
    cdef Py_ssize_t[::1] rows = np.zeros(table.runs, np.intp)
    cdef double[::1] values = np.zeros(max(table.runs, table.factors))
    cdef qx.Move chosen
    chosen.rows, chosen.values = &rows[0], &values[0]
    with nogil:
        run(table, &chosen, tries, steps, threshold)
