/* The pair engine's arithmetic on whole rows. Lengths are multiples of QX_LANES. */
#include "quincunx_kernel.h"

/* The sum of a row of products, in which NaN marks a pair that does not count. */
QX_DISPATCH static double sum_products(const double *__restrict row, Py_ssize_t length) {
    double sums[QX_LANES] = {0};
    QX_EACH_LANE(k, lane, length) sums[lane] += row[k] == row[k] ? row[k] : 0.0;
    return QX_TOTAL(sums);
}

QX_DISPATCH static void invert(double *__restrict row, Py_ssize_t length) {
    for (Py_ssize_t k = 0; k < length; k++) row[k] = 1.0 / row[k];
}

QX_DISPATCH static int has_zero_or_nan(const double *__restrict row, Py_ssize_t length) {
    double sums[QX_LANES] = {0};
    QX_EACH_LANE(k, lane, length) sums[lane] += fabs(row[k]) > 0.0 ? 0.0 : 1.0;
    return QX_TOTAL(sums) > 0.0;
}

QX_DISPATCH static double swap_products(const double *__restrict u, const double *__restrict v,
                                        const double *__restrict p, const double *__restrict q,
                                        Py_ssize_t length) {
    double sums[QX_LANES] = {0};
    QX_EACH_LANE(k, lane, length) QX_ADD_SWAP_TERM(sums[lane], u[k], v[k], p[k], q[k]);
    return QX_TOTAL(sums);
}

/* The same, reading u and v from two rows of a table. */
QX_DISPATCH static double swap_tabulated(const double *__restrict u, const double *__restrict v,
                                         const int *__restrict level, const double *__restrict p,
                                         const double *__restrict q, Py_ssize_t length) {
    double sums[QX_LANES] = {0};
    QX_EACH_LANE(k, lane, length) QX_ADD_SWAP_TERM(sums[lane], u[level[k]], v[level[k]], p[k], q[k]);
    return QX_TOTAL(sums);
}

/* out = row * v / u. `out` may be `row`. */
QX_DISPATCH static void rescale_row(const double *row, const double *__restrict u,
                                    const double *__restrict v, double *out, Py_ssize_t length) {
    for (Py_ssize_t k = 0; k < length; k++) out[k] = row[k] * (v[k] / u[k]);
}

/* out = row + v - u. `out` may be `row`. */
QX_DISPATCH static void shift_row(const double *row, const double *__restrict u,
                                  const double *__restrict v, double *out, Py_ssize_t length) {
    for (Py_ssize_t k = 0; k < length; k++) out[k] = row[k] + (v[k] - u[k]);
}

/* Powers that are multiples of 1/2 below 64 take a square root and a few products;
 * the compiler writes one straight loop for each whole part. */
#define HALF_POWER_LIMIT 64
#define POWER_STEP(bit) if (whole & (bit)) term *= base; base *= base;
#define POWER_LOOP(root)                                                  \
    for (Py_ssize_t k = 0; k < length; k++) {                             \
        double base = 1.0 / (row[k] > 0.0 ? row[k] : 0.0), term = (root); \
        POWER_STEP(1) POWER_STEP(2) POWER_STEP(4) POWER_STEP(8) POWER_STEP(16) POWER_STEP(32) \
        out[k] = term;                                                    \
    }
#define POWER_CASE(w)                                                     \
    case (w): {                                                           \
        const int whole = (w);                                            \
        if (half) { POWER_LOOP(sqrt(base)) } else { POWER_LOOP(1.0) }     \
        break;                                                            \
    }

/* out = row ** -power, where a sum that rounding took below zero counts as zero. */
QX_DISPATCH static void inverse_powers(const double *__restrict row, double power,
                                       double *__restrict out, Py_ssize_t length) {
    if (power >= HALF_POWER_LIMIT || 2 * power != (int)(2 * power)) {
        for (Py_ssize_t k = 0; k < length; k++) out[k] = pow(row[k] > 0.0 ? row[k] : 0.0, -power);
        return;
    }
    const int half = (int)(2 * power) & 1;
    switch ((int)power) {
        POWER_CASE(0) POWER_CASE(1) POWER_CASE(2) POWER_CASE(3) POWER_CASE(4) POWER_CASE(5)
        POWER_CASE(6) POWER_CASE(7) POWER_CASE(8) POWER_CASE(9) POWER_CASE(10)
        default: {
            const int whole = (int)power;
            if (half) { POWER_LOOP(sqrt(base)) } else { POWER_LOOP(1.0) }
        }
    }
}

QX_DISPATCH static double sum_row(const double *__restrict row, Py_ssize_t length) {
    double sums[QX_LANES] = {0};
    QX_EACH_LANE(k, lane, length) sums[lane] += row[k];
    return QX_TOTAL(sums);
}
