/* The vectorised loops of the kernels in _kernels.py.
 * Gaps are in units of the factor's length scale, and every length is a multiple of QX_LANES. */
#include <stdint.h>
#include <string.h>

#include "quincunx_kernel.h"

enum { GAUSSIAN, MATERN52, MATERN32 };

/* exp(-x) for x >= 0, to rounding. A call to libm's would keep the loops from vectorising. */
static inline double decay(double x) {
    const double rounder = 6755399441055744.0; /* adding 1.5 * 2 ** 52 leaves a whole number */
    x = x < 200.0 ? -x : -200.0;
    double shifted = x * 1.4426950408889634 + rounder, twos = shifted - rounder;
    double r = (x - twos * 0.693147180369123816490) - twos * 1.90821492927058770002e-10;
    double r2 = r * r, r4 = r2 * r2;
    /* Taylor's series for |r| <= log(2) / 2, in three parts that the processor can overlap. */
    double low = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    double high = (1.0 / 40320 + r * (1.0 / 362880)) +
                  r2 * (1.0 / 3628800 + r * (1.0 / 39916800) + r2 * (1.0 / 479001600));
    uint64_t bits;
    double power;
    memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 1023) << 52; /* the low bits hold `twos`, which becomes the exponent */
    memcpy(&power, &bits, sizeof power);
    return (low + r4 * (middle + r4 * high)) * power;
}

/* Each sets `value` to k(gap), and `rate` to its derivative over the gap. */
#define AT_GAUSSIAN double value = decay(0.5 * gap * gap), rate = -value;
#define AT_MATERN52                                           \
    double s = 2.23606797749979 * fabs(gap), fall = decay(s); \
    double value = (1 + s + s * s * (1.0 / 3)) * fall, rate = -5.0 / 3 * (1 + s) * fall;
#define AT_MATERN32                                             \
    double s = 1.7320508075688772 * fabs(gap), fall = decay(s); \
    double value = (1 + s) * fall, rate = -3 * fall;

#define BY_SHAPE(LOOP)                            \
    if (shape == GAUSSIAN) LOOP(AT_GAUSSIAN)      \
    else if (shape == MATERN52) LOOP(AT_MATERN52) \
    else LOOP(AT_MATERN32)

#define MULTIPLY(AT)                         \
    QX_EACH_LANE(k, lane, length) {          \
        double gap = a - b[k];               \
        AT (void)rate;                       \
        row[k] *= 1 - share + share * value; \
    }

/* Multiply a row of correlations by one factor's term. */
QX_DISPATCH static void multiply_row(int shape, double share, double a, const double *__restrict b,
                                     Py_ssize_t length, double *__restrict row) {
    BY_SHAPE(MULTIPLY)
}

#define DIFFERENTIATE(AT)                                                 \
    QX_EACH_LANE(k, lane, length) {                                       \
        double gap = a - b[k];                                            \
        AT double rest = row[k] / (1 - share + share * value);            \
        double by_gap = rest * rate * gap, by_share = rest * (value - 1); \
        sums[0][lane] += by_gap * weights[k];                             \
        sums[1][lane] += by_gap * weights[k] * b[k];                      \
        sums[2][lane] += by_gap * weights[k] * bends[k];                  \
        sums[3][lane] += by_share * weights[k];                           \
        sums[4][lane] += by_gap * pairs[k];                               \
        sums[5][lane] += by_share * pairs[k];                             \
    }

/* Six weighted sums, `stride` apart, of a row's derivatives by one factor's gap and share. */
QX_DISPATCH static void sum_slopes(int shape, double share, double a, const double *__restrict b,
                                   Py_ssize_t length, const double *__restrict row,
                                   const double *__restrict weights, const double *__restrict bends,
                                   const double *__restrict pairs, double *__restrict out,
                                   Py_ssize_t stride) {
    double sums[6][QX_LANES] = {{0}};
    BY_SHAPE(DIFFERENTIATE)
    for (int at = 0; at < 6; at++)
        out[at * stride] = QX_TOTAL(sums[at]) * (at == 3 || at == 5 ? 1 : share);
}

#define PROFILE(AT)                         \
    QX_EACH_LANE(k, lane, length) {         \
        double gap = sqrt(row[k]);          \
        AT row[k] = as_rate ? rate : value; \
    }

/* Add one factor's squared gaps to a row. */
QX_DISPATCH static void add_squares(double a, const double *__restrict b, Py_ssize_t length,
                                    double *__restrict row) {
    QX_EACH_LANE(k, lane, length) row[k] += (a - b[k]) * (a - b[k]);
}

/* Turn a row of squared distances into the radial kernel's values, or into its rates. */
QX_DISPATCH static void profile_row(int shape, int as_rate, Py_ssize_t length,
                                    double *__restrict row) {
    BY_SHAPE(PROFILE)
}
