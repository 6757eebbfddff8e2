cimport cython
from cpython.ref cimport PyObject
from libc.math cimport NAN

from quincunx_api cimport Move


@cython.final
cdef class RunTerm:
    cdef const double[::1, :] unit
    cdef double weight
    cdef RunTerm following
    cdef list functions
    cdef PyObject** function
    cdef double[:, ::1] values
    cdef double[::1] products

    cdef double refresh(self, double* slopes) except? NAN nogil
    cdef bint fast(self)
    cdef double delta(self, const Move* move) except? NAN nogil
    cdef int commit(self, const Move* move) except -1 nogil
    cdef double product(self, Py_ssize_t run, Py_ssize_t without) noexcept nogil
    cdef inline double others(self, Py_ssize_t run, Py_ssize_t column) noexcept nogil
    cdef double value(self, const Move* move, Py_ssize_t t) except? NAN nogil
    cdef void add_shares(self, double* out) noexcept nogil
