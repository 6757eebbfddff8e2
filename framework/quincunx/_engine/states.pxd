cimport cython
from libc.math cimport NAN
from libc.stdint cimport int64_t

from quincunx_api cimport CriterionState, Move, NeighborhoodState, Rng


cdef object open_capsule(
    object capsule, const char* kind, str name, void* table, size_t size, size_t least
)
cdef Rng* rng_of(object generator) except NULL
cdef double[::1] aligned(Py_ssize_t length)
cdef object cells_at(const double* first, MoveBuffer buffer)


@cython.final
cdef class MoveBuffer:
    cdef Move move
    cdef Py_ssize_t runs, factors, fixed
    cdef Py_ssize_t[::1] rows
    cdef double[::1] values
    cdef double[::1, :] unit
    cdef unsigned char[::1] named  # by run; all 0 between calls of copy_in

    cdef int read(self, object move, Move* into) except -1
    cdef int copy_in(self, const Move* move) except -1 nogil
    cdef void mark_swap(self, Move* move) noexcept nogil
    cdef object write(self, const Move* move)
    cdef int check(self, const Move* move) except -1 nogil
    cdef void apply(self, const Move* move) noexcept nogil


@cython.final
cdef class CriterionHandle:
    cdef CriterionState table
    cdef object source, context
    cdef MoveBuffer buffer
    cdef readonly str name
    cdef readonly bint compiled
    cdef double raw, peak  # the running sum, and its greatest size since it was recomputed
    cdef int64_t commits  # since then
    cdef bint stale  # whether it must be recomputed before its next use

    cdef double recompute(self, double* slopes) except? NAN nogil
    cdef int advance(self, const Move* move, double delta) except -1 nogil
    cdef double score_of(self, double raw) except? NAN nogil
    cdef int shares(self, double* out) except -1 nogil


@cython.final
cdef class NeighborhoodHandle:
    cdef NeighborhoodState table
    cdef object source, context, generator, listing
    cdef object part  # the Neighborhood, which can start a new state on another design
    cdef Py_ssize_t listed_run
    cdef MoveBuffer buffer
    cdef readonly str name
    cdef readonly bint compiled


cdef Py_ssize_t checked_run(MoveBuffer buffer, Py_ssize_t run) except -1 nogil
cdef double checked_reach(double reach) except -1 nogil
