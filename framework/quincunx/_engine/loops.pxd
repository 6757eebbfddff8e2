# The vectorised loops over one row. loops.h says what each computes.

cdef extern from "loops.h" nogil:
    double sum_products(const double* row, Py_ssize_t length)
    void weigh_products(const double* row, double* terms, Py_ssize_t length)
    void weigh_sums(const double* row, double factor, double* terms, Py_ssize_t length)
    void invert(double* row, Py_ssize_t length)
    bint has_zero_or_nan(const double* row, Py_ssize_t length)
    double inverse_powers(const double* row, double power, double* terms, Py_ssize_t length)
    double shifted_powers(
        const double* row, const double* u, const double* v, double power, double* moved,
        double* terms, Py_ssize_t length,
    )
    void rescale_row(
        const double* row, const double* u, const double* v, double* out, Py_ssize_t length
    )
    void trade_rows(double* p, double* q, const double* u, const double* v, Py_ssize_t length)
    void shift_row(
        const double* row, const double* u, const double* v, double* out, Py_ssize_t length
    )
    double swap_products(
        const double* u, const double* v, const double* p, const double* q, Py_ssize_t length
    )
