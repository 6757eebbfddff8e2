cdef double leap_cost(Py_ssize_t runs, Py_ssize_t factors) noexcept
cdef double[::1, :] target_of(
    const double[::1, :] unit, const double[::1, :] earlier, const double[::1, :] slopes,
    Py_ssize_t fixed, double step,
)
