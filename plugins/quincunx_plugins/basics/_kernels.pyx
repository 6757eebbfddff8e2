"""The one-column kernels of maximin and of the three discrepancies."""

from quincunx_api cimport Loops, wrap_kernel

cdef extern from *:
    """
    #include "quincunx_kernel.h"
    #define OFF(x) fabs((x) - 0.5)
    #define GAP fabs(a - b)
    QX_KERNEL(squared_gap, (a - b) * (a - b))
    /* Parameter 0 marks an absent value. Beside a real one, it is a mean squared gap away. */
    #define ONE_ABSENT ((a == parameters[0]) != (b == parameters[0]))
    QX_KERNEL(squared_gap_if, ONE_ABSENT ? 1.0 / 6 : (a - b) * (a - b))
    /* 1 + (OFF(a) + OFF(b) - GAP) / 2, in half the operations. `one` is a parameter since a
     * constant would compile to a comparison and a blend, and not to one maximum. */
    static inline double centred(double a, double b, double one) {
        double side = copysign(1.0, a - 0.5), most = 1 + OFF(a);
        double value = side * b + (1 - 0.5 * side);
        value = value < most ? value : most;
        return value > one ? value : one;
    }
    QX_KERNEL(centred, centred(a, b, parameters[0]))
    QX_KERNEL(centred_mean, 1 + 0.5 * OFF(a) * (1 - OFF(a)))
    QX_KERNEL(wrapped, 1.5 - GAP * (1 - GAP))
    QX_KERNEL(mixture, (1.875 - 0.25 * OFF(a)) - 0.25 * OFF(b) + GAP * (0.5 * GAP - 0.75))
    QX_KERNEL(mixture_mean, 5.0 / 3 - 0.25 * OFF(a) * (1 + OFF(a)))
    """
    Loops squared_gap_loops, squared_gap_if_loops, centred_loops, centred_mean_loops
    Loops wrapped_loops, mixture_loops, mixture_mean_loops

SQUARED_GAP = wrap_kernel(squared_gap_loops, ())
CENTRED = wrap_kernel(centred_loops, (1.0,))
WRAPPED = wrap_kernel(wrapped_loops, ())
MIXTURE = wrap_kernel(mixture_loops, ())

# A kernel's mean over b in [0, 1], as a function of a.
CENTRED_MEAN = wrap_kernel(centred_mean_loops, ())
MIXTURE_MEAN = wrap_kernel(mixture_mean_loops, ())


def squared_gap_if(absent):
    return wrap_kernel(squared_gap_if_loops, (absent,))
