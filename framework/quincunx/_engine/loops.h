/* The pair engine's arithmetic on whole rows. Lengths are multiples of QX_LANES. */
#include "quincunx_kernel.h"

/* The sum of a row of products, in which NaN marks a pair that does not count. */
QX_DISPATCH static double sum_products(const double *__restrict row, Py_ssize_t length) {
    double sums[QX_LANES] = {0};
    QX_EACH_LANE(k, lane, length) sums[lane] += row[k] == row[k] ? row[k] : 0.0;
    return QX_TOTAL(sums);
}

/* The terms of such a row, with 0 for NaN. */
QX_DISPATCH static void weigh_products(const double *__restrict row, double *__restrict terms,
                                       Py_ssize_t length) {
    for (Py_ssize_t k = 0; k < length; k++) terms[k] = row[k] == row[k] ? row[k] : 0.0;
}

/* terms *= factor / row */
QX_DISPATCH static void weigh_sums(const double *__restrict row, double factor,
                                   double *__restrict terms, Py_ssize_t length) {
    for (Py_ssize_t k = 0; k < length; k++) terms[k] *= factor / row[k];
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

/* p *= v / u and q *= u / v, with one division. */
QX_DISPATCH static void trade_rows(double *__restrict p, double *__restrict q,
                                   const double *__restrict u, const double *__restrict v,
                                   Py_ssize_t length) {
    QX_EACH_LANE(k, lane, length) {
        double inverse = 1.0 / (u[k] * v[k]);
        p[k] *= v[k] * v[k] * inverse;
        q[k] *= u[k] * u[k] * inverse;
    }
}

/* out = row + v - u. `out` may be `row`. */
QX_DISPATCH static void shift_row(const double *row, const double *__restrict u,
                                  const double *__restrict v, double *out, Py_ssize_t length) {
    for (Py_ssize_t k = 0; k < length; k++) out[k] = row[k] + (v[k] - u[k]);
}

/* Powers that are multiples of 1/2 below 64 take a square root and a few products. WITH_POWER
 * expands LOOP apart for the default powers, so that the compiler drops the unused steps. */
#define POWER_STEP(bit) if (whole & (bit)) term *= base; base *= base;
static inline double half_power(double sum, int whole, int half) {
    double base = 1.0 / (sum > 0.0 ? sum : 0.0), term = half ? sqrt(base) : 1.0;
    POWER_STEP(1) POWER_STEP(2) POWER_STEP(4) POWER_STEP(8) POWER_STEP(16) POWER_STEP(32)
    return term;
}
#define HALF_POWER(sum) half_power(sum, whole, half)
#define ANY_POWER(sum) pow((sum) > 0.0 ? (sum) : 0.0, -power)
#define POWER_CASE(w, LOOP)                                  \
    {                                                        \
        const int whole = (w);                               \
        if (power != whole) { const int half = 1; LOOP(HALF_POWER) } \
        else { const int half = 0; LOOP(HALF_POWER) }        \
    }
#define WITH_POWER(LOOP)                                     \
    if (power >= 64 || 2 * power != (int)(2 * power)) { LOOP(ANY_POWER) } \
    else if ((int)power == 1) POWER_CASE(1, LOOP)            \
    else if ((int)power == 7) POWER_CASE(7, LOOP)            \
    else POWER_CASE((int)power, LOOP)

/* terms = row ** -power, where a sum that rounding took below zero counts as zero.
 * Returns their total. */
QX_DISPATCH static double inverse_powers(const double *__restrict row, double power,
                                         double *__restrict terms, Py_ssize_t length) {
    double sums[QX_LANES] = {0};
#define LOOP(POWER) QX_EACH_LANE(k, lane, length) sums[lane] += terms[k] = POWER(row[k]);
    WITH_POWER(LOOP)
#undef LOOP
    return QX_TOTAL(sums);
}

/* shift_row into `moved`, and then inverse_powers of that, in one pass: the square roots and
 * divisions take long enough to hide the rest. */
QX_DISPATCH static double shifted_powers(const double *__restrict row, const double *__restrict u,
                                         const double *__restrict v, double power,
                                         double *__restrict moved, double *__restrict terms,
                                         Py_ssize_t length) {
    double sums[QX_LANES] = {0};
#define LOOP(POWER)                                          \
    QX_EACH_LANE(k, lane, length) {                          \
        moved[k] = row[k] + (v[k] - u[k]);                   \
        sums[lane] += terms[k] = POWER(moved[k]);            \
    }
    WITH_POWER(LOOP)
#undef LOOP
    return QX_TOTAL(sums);
}
