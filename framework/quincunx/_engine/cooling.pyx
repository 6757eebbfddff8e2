"""The loop of annealing and of threshold accepting.

Both leap first, where they can. Neither is given a temperature. The search runs in short stages,
and after each one the temperature is nudged so that the share of moves accepted follows a falling
schedule.
"""

from libc.math cimport INFINITY, cbrt, exp, fabs, pow, sqrt
from libc.stdint cimport int64_t

cimport quincunx_api as qx

cdef double NEUTRAL = 1e-14  # a smaller relative change is rounding, and says nothing


cdef inline bint metropolis(qx.Rng* rng, double rise) noexcept nogil:
    """True with probability exp(-rise). Bounds on exp settle most draws without it."""
    cdef double draw = qx.uniform(rng)
    if draw * (1 + rise * (1 + rise * (0.5 + rise / 6))) >= 1:
        return False
    return draw < 1 - rise or draw < exp(-rise)


cdef int leap_down(qx.Search* search) except -1 nogil:
    """Take ever shorter leaps while they gain."""
    cdef double runs = max(1, search.runs - search.fixed)
    cdef double first = 0.06 * cbrt(search.factors) * pow(runs, -0.2), step = first
    cdef int failures = 0
    if first * runs < 4:  # ranks; so short a leap does nothing that swaps do not
        return 0
    while failures < 3 and step * runs >= 0.7:
        if search.leap(search, step):
            step = min(0.95 * step, first * (1 - 0.7 * search.progress))
        else:
            failures += 1
            step *= 0.6
    return 0


cdef inline double reach_at(const qx.Search* search) noexcept nogil:
    """Long moves suit a raw design, and short ones a settled design or the end of the budget."""
    cdef double cells = (search.runs - search.fixed) * search.factors
    cdef double sweeps = search.moves / max(1.0, cells)
    return 0.35 * pow(1 + sweeps, -0.4) * sqrt(1.001 - min(1.0, search.progress))


cdef int run(qx.Search* search, bint anneal, double first_rate, double last_rate) except -1 nogil:
    cdef double temperature = 0.0, rate, reach, delta, least_rise, wanted
    cdef int64_t _tried, counted, accepted
    leap_down(search)
    while True:
        # One stage: long enough to expect 8 acceptances, so that their share can be measured.
        rate = first_rate * pow(last_rate / first_rate, search.progress * search.progress)
        reach = reach_at(search)
        counted = accepted = 0
        least_rise = INFINITY
        for _tried in range(max(64, search.moves // 256, <int64_t>(8 / rate))):
            if not search.propose(search, -1, reach):
                return 0
            delta = search.delta
            if fabs(delta) <= NEUTRAL * fabs(search.raw):
                search.accept(search)
                continue
            counted += delta < INFINITY  # a forbidden move says nothing of the temperature
            if delta > 0:
                least_rise = min(least_rise, delta)
                if anneal:  # exp(-30) is as good as never, and the temperature may be 0
                    if delta >= 30 * temperature or not metropolis(search.rng, delta / temperature):
                        continue
                elif delta >= temperature:
                    continue
            accepted += search.accept(search)
        wanted = rate * counted
        # While descent alone keeps up the rate, the temperature decays; this restarts it.
        if accepted < wanted and least_rise < INFINITY:
            temperature = max(temperature, least_rise)
        # The root and the bounds damp the noise in so small a count.
        temperature *= min(2.0, max(0.5, sqrt((wanted + 1) / (accepted + 1))))


def cool(search, bint anneal, double first_rate, double last_rate):
    cdef qx.Search* table = qx.open_search(search)
    with nogil:
        run(table, anneal, first_rate, last_rate)
