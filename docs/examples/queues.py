"""Which arrival rates keep two queues' delays within limits? Example 4.2 of Chuang and Hung.

One server works on two queues, in one of three modes. The MaxProduct policy takes the mode with
the greatest sum of queue length times service rate. The paper leaves the rest open; we assume
Poisson arrivals, exponential work, equal weights for the queues, and a free change of mode at
every event. A job's delay is its wait until it is first served. The system starts empty.
"""

import math
import random

import quincunx as qx
from quincunx_plugins.kriging import Kriging
from quincunx_plugins.target_region import find_target_region

MODES = [(3, 0), (2, 3), (0, 4)]
SPACE = qx.Space({"rate1": qx.Continuous(0, 3), "rate2": qx.Continuous(0, 4)})
STABLE = qx.Polytope.from_vertices([(0, 0), *MODES])
# The paper models the delays themselves.
# They soar near the edge of stability, so their logarithms are far easier to model.
LIMITS = {"first": (None, 0.0), "second": (None, 0.0), "both": (math.log(0.5), None)}
LEAST_DELAY = 0.01


def simulate(run, events=20_000):
    """The logarithm of the mean delay in each queue, and in both."""
    rates = run["rate1"], run["rate2"]
    draw = random.Random(0).random  # the same numbers at every run keep the response smooth
    jobs, started, arrivals, waiting = [0, 0], [False, False], [0, 0], [0.0, 0.0]
    for _ in range(events):
        one, two = jobs
        gain1, gain2, gain3 = 3 * one, 2 * one + 3 * two, 4 * two
        mode = MODES[0 if gain1 >= max(gain2, gain3) else 1 if gain2 >= gain3 else 2]
        # A clock ticks at the rate 14, and each tick is one event or none.
        tick = 14 * draw()
        for queue, begin in ((0, 0), (1, 6)):
            started[queue] = jobs[queue] > 0 and (started[queue] or mode[queue] > 0)
            waiting[queue] += (jobs[queue] - started[queue]) / 14
            if 0 <= tick - begin < rates[queue]:
                jobs[queue] += 1
                arrivals[queue] += 1
            elif jobs[queue] and 0 <= tick - begin - 3 - queue < mode[queue]:
                jobs[queue] -= 1
                started[queue] = False
    totals = zip([*waiting, sum(waiting)], [*arrivals, sum(arrivals)], strict=True)
    delays = [max(wait / max(count, 1), LEAST_DELAY) for wait, count in totals]
    return dict(zip(LIMITS, map(math.log, delays), strict=True))


if __name__ == "__main__":
    model = Kriging(kernel="matern52", noise=True)
    search = find_target_region(
        simulate,
        SPACE,
        LIMITS,
        domain=STABLE,
        budget=40,
        initial=15,
        surrogate=model,
        rule="weighted-uniform",
        rng=0,
    )
    print(search)
    points = [[0.5, 0.5], [1.6, 2.2], [1.9, 2.9]]
    for point, inside in zip(points, search.contains(points), strict=True):
        print(f"rates {point}: {'inside' if inside else 'outside'}")
