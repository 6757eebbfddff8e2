"""The one-column kernels of maximin and of the three discrepancies."""

from quincunx_api cimport KernelRow, KernelSwap, wrap_kernel

cdef extern from *:
    """
    #include "quincunx_kernel.h"
    #define OFF(x) fabs((x) - 0.5)
    #define GAP fabs(a - b)
    QX_KERNEL(squared_gap, (a - b) * (a - b))
    /* 1 + (OFF(a) + OFF(b) - GAP) / 2, in half the operations. */
    static inline double centred(double a, double b) {
        double side = copysign(1.0, a - 0.5), most = 1 + OFF(a);
        double value = side * b + (1 - 0.5 * side);
        value = value < most ? value : most;
        return value > 1 ? value : 1;
    }
    QX_KERNEL(centred, centred(a, b))
    QX_KERNEL(centred_mean, 1 + 0.5 * OFF(a) * (1 - OFF(a)))
    QX_KERNEL(wrapped, 1.5 - GAP * (1 - GAP))
    QX_KERNEL(mixture, (1.875 - 0.25 * OFF(a)) - 0.25 * OFF(b) + GAP * (0.5 * GAP - 0.75))
    QX_KERNEL(mixture_mean, 5.0 / 3 - 0.25 * OFF(a) * (1 + OFF(a)))
    """
    KernelRow squared_gap_row, centred_row, centred_mean_row
    KernelRow wrapped_row, mixture_row, mixture_mean_row
    KernelSwap squared_gap_swap, centred_swap, centred_mean_swap
    KernelSwap wrapped_swap, mixture_swap, mixture_mean_swap

SQUARED_GAP = wrap_kernel(squared_gap_row, squared_gap_swap, ())
CENTRED = wrap_kernel(centred_row, centred_swap, ())
WRAPPED = wrap_kernel(wrapped_row, wrapped_swap, ())
MIXTURE = wrap_kernel(mixture_row, mixture_swap, ())

# A kernel's mean over b in [0, 1], as a function of a.
CENTRED_MEAN = wrap_kernel(centred_mean_row, centred_mean_swap, ())
MIXTURE_MEAN = wrap_kernel(mixture_mean_row, mixture_mean_swap, ())
