"""Other packages' optimised Latin hypercubes, at their default settings."""

import egobox
import numpy as np
import openturns as ot
import pydoe
from scipy.stats import qmc
from smt.sampling_methods import LHS

SIZES = (30, 3), (50, 5), (100, 10), (300, 10), (1000, 10)


def scipy_random_cd(n, d, seed):
    return qmc.LatinHypercube(d, scramble=False, optimization="random-cd", seed=seed).random(n)


def egobox_lhs(n, d, seed):
    return egobox.lhs([egobox.XSpec(egobox.XType.FLOAT, [0, 1])] * d, n, seed=seed)


def smt_ese(n, d, seed):
    return LHS(xlimits=np.tile([0.0, 1.0], (d, 1)), criterion="ese", seed=seed)(n)


def openturns_annealing(criterion):
    def make(n, d, seed):
        ot.RandomGenerator.SetSeed(seed)
        centred = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(0, 1)] * d), n, True, False)
        return np.array(ot.SimulatedAnnealingLHS(centred, criterion).generate())

    return make


# By criterion and name: a function of (n, d, seed). SciPy and OpenTURNS are asked for the centres
# of the cells, as ours are, which helps their scores.
RERUN = {
    "maxpro": {"pydoe": lambda n, d, seed: pydoe.maxpro_design(n, d, seed=seed)},
    "cd2": {"SciPy": scipy_random_cd, "OpenTURNS": openturns_annealing(ot.SpaceFillingC2())},
    "maximin": {
        "egobox": egobox_lhs,
        "SMT": smt_ese,
        "OpenTURNS": openturns_annealing(ot.SpaceFillingPhiP(15)),
        "pydoe": lambda n, d, seed: pydoe.maximin_design(n, d, seed=seed),
    },
}

# Scores at the first few SIZES, recorded on another machine and not rerun: MaxPro 4.1-2's
# MaxProLHD, SFDesign 0.1.5's maxproLHD and maximinLHD, UniDOE 1.0.2's GenUD, SLHD 2.1-1's
# maximinSLHD.
RECORDED = {
    "maxpro": {"R MaxPro": (30.90, 31.98, 32.45, 49.06), "R SFDesign": (29.95, 30.64, 29.96)},
    "cd2": {"R UniDOE": (0.001036, 0.002273)},
    "maximin": {"R SLHD": (2.624, 1.577, 0.9179, 1.003), "R SFDesign": (2.539, 1.525, 0.8967)},
}
REFINED = 26.62, 27.43, 29.29  # MaxProLHD, and then MaxPro, whose designs are no longer Latin

# Recorded likewise: a separate annealer in C, at the best of six settings for each case.
REACHABLE = {
    "maxpro": (28.73, 27.94, 27.09, 41.3, 63.7),
    "cd2": (0.001014, 0.002203, 0.01283, 0.003072, 0.000666),
    "maximin": (2.445, 1.493, 0.8863, 0.9670, 1.055),
}
PUBLISHED_CD2 = 0.00101516  # the table of uniform designs that UniDOE ships, at 30 x 3
