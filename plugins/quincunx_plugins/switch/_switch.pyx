"""The switching algorithm of Chuang and Hung (2010), section 2.3."""

from libc.math cimport fabs

cimport quincunx_api as qx


cdef int sweep(qx.Search* search) except -1 nogil:
    """Steps 2 to 4: give each run its best move. Return whether to sweep again."""
    cdef Py_ssize_t run, index, best
    cdef double least
    cdef bint changed = False, spent = False
    for run in range(search.fixed, search.runs):
        # A gain that is only rounding could be made back and forth for ever.
        best, least = -1, -1e-13 * fabs(search.raw)
        for index in range(search.count(search, run)):
            if not search.propose_listed(search, run, index):
                spent = True  # but the best move so far can still be made
                break
            if search.delta < least:
                best, least = index, search.delta
        if best >= 0:
            if not search.propose_listed(search, run, best):
                return False
            changed |= search.accept(search)
        if spent:
            return False
    return changed


def switch(search):
    cdef qx.Search* table = qx.open_search(search)
    with nogil:
        while sweep(table):
            pass
