/* Vectorised loops for a one-column kernel, written from its formula.
 *
 *     QX_KERNEL(gap, fabs(a - b) + parameters[0])
 *
 * defines gap_loops, for wrap_kernel in quincunx_api.pxd. The formula
 * must be symmetric in a and b; keep it free of calls and branches so that it vectorises.
 * In a PairProduct, its values other than 0 should lie between 1e-50 and 1e50 in size.
 */
#ifndef QUINCUNX_KERNEL_H
#define QUINCUNX_KERNEL_H

#include <Python.h>
#include <math.h>

/* Sums are kept in this many separate lanes, since a compiler may not reorder one sum. */
#define QX_LANES 8

/* Where the loader can choose, build a loop for each generation of x86-64.
 * Define QX_BASELINE to get the baseline build alone. */
#if defined(QX_BASELINE) || !defined(__x86_64__) || !defined(__GLIBC__) || !defined(__GNUC__)
#define QX_DISPATCH
#elif defined(__clang__) && __clang_major__ < 14
#define QX_DISPATCH
#elif defined(__clang__) /* which allows no other attribute beside this one */
#define QX_DISPATCH __attribute__((target_clones("default", "avx2", "avx512f")))
#elif __GNUC__ < 12
#define QX_DISPATCH __attribute__((unused, target_clones("default", "avx2", "avx512f")))
#else
#define QX_DISPATCH __attribute__((unused, target_clones("default", "arch=x86-64-v3", "arch=x86-64-v4")))
#endif

#define QX_EACH_LANE(k, lane, length)                                           \
    for (Py_ssize_t k##_block = 0; k##_block < (length); k##_block += QX_LANES) \
        QX_KEEP_LOOP for (Py_ssize_t lane = 0, k = k##_block; lane < QX_LANES; lane++, k++)

/* Unrolled first, the lanes would reach GCC's vectoriser as eight unrelated branches, and Clang's
 * would take them only two at a time. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define QX_KEEP_LOOP _Pragma("GCC unroll 1")
#elif defined(__clang__) && defined(__x86_64__) && defined(__GLIBC__) && !defined(QX_BASELINE)
#define QX_KEEP_LOOP _Pragma("clang loop unroll(disable) vectorize_width(8)")
#else
#define QX_KEEP_LOOP
#endif

#define QX_TOTAL(s) (((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])))

/* p (v/u - 1) + q (u/v - 1) with one division. NaN marks the pairs that a swap leaves alone. */
#define QX_ADD_SWAP_TERM(sum, u, v, p, q)                                  \
    do {                                                                   \
        double term = ((v) - (u)) * ((p) * (v) - (q) * (u)) / ((u) * (v)); \
        (sum) += term == term ? term : 0.0;                                \
    } while (0)

/* The step of the differences that stand in for a kernel's derivatives. */
#define QX_NUDGE 1e-7

#define QX_ADD_SLOPE(name, k, sum, weight)                                 \
    {                                                                      \
        double b = x[k], here = name##_at(parameters, a, b), w = (weight); \
        (sum) += w * (name##_at(parameters, a + QX_NUDGE, b) - here);      \
        out[k] += w * (name##_at(parameters, a, b + QX_NUDGE) - here);     \
    }

#define QX_ADD_SLOPES(name, weight)                                                    \
    {                                                                                  \
        Py_ssize_t whole = count / QX_LANES * QX_LANES;                                \
        QX_EACH_LANE(k, lane, whole) QX_ADD_SLOPE(name, k, sums[lane], weight)         \
        for (Py_ssize_t k = whole; k < count; k++) QX_ADD_SLOPE(name, k, rest, weight) \
    }

typedef void (*qx_loop)(void);

#define QX_KERNEL(name, formula)                                                              \
    static inline double name##_at(const double *__restrict parameters, double a, double b) { \
        (void)parameters, (void)a, (void)b;                                                   \
        return (formula);                                                                     \
    }                                                                                         \
    QX_DISPATCH static void name##_row(const double *__restrict parameters, double a,         \
                                       const double *__restrict x, Py_ssize_t length,         \
                                       double scale, int mode, double *__restrict out) {      \
        if (mode == 0) {                                                                      \
            QX_EACH_LANE(k, lane, length) out[k] = scale * name##_at(parameters, a, x[k]);    \
        } else if (mode == 1 && scale == 1) { /* the usual case, with one product fewer */    \
            QX_EACH_LANE(k, lane, length) out[k] *= name##_at(parameters, a, x[k]);           \
        } else if (mode == 1) {                                                               \
            QX_EACH_LANE(k, lane, length) out[k] *= scale * name##_at(parameters, a, x[k]);   \
        } else {                                                                              \
            QX_EACH_LANE(k, lane, length) out[k] += scale * name##_at(parameters, a, x[k]);   \
        }                                                                                     \
    }                                                                                         \
    QX_DISPATCH static double name##_swap(const double *__restrict parameters, double a,      \
                                          double b, const double *__restrict x,               \
                                          Py_ssize_t length, const double *__restrict p,      \
                                          const double *__restrict q) {                       \
        double sums[QX_LANES] = {0};                                                          \
        QX_EACH_LANE(k, lane, length) {                                                       \
            double u = name##_at(parameters, a, x[k]), v = name##_at(parameters, b, x[k]);    \
            QX_ADD_SWAP_TERM(sums[lane], u, v, p[k], q[k]);                                   \
        }                                                                                     \
        return QX_TOTAL(sums);                                                                \
    }                                                                                         \
    QX_DISPATCH static double name##_slopes(const double *__restrict parameters, double a,    \
                                            const double *__restrict x, Py_ssize_t count,     \
                                            int mode, const double *__restrict weights,       \
                                            double *__restrict out) {                         \
        double sums[QX_LANES] = {0}, rest = 0;                                                \
        if (mode == 1) QX_ADD_SLOPES(name, weights[k] / (QX_NUDGE * here))                    \
        else QX_ADD_SLOPES(name, weights[k] * (1 / QX_NUDGE))                                 \
        return QX_TOTAL(sums) + rest;                                                         \
    }                                                                                         \
    static const qx_loop name##_loops[] = {                                                   \
        (qx_loop)name##_row, (qx_loop)name##_swap, (qx_loop)name##_slopes};

#endif
