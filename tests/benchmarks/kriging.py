"""Kriging. Errors are shares of the response's standard deviation, on 2,000 fresh points."""

import contextlib
import io
import warnings

import egobox
import numpy as np
import openturns as ot
import pylibkriging
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
from smt.surrogate_models import KRG, MixIntKernelType

import quincunx as qx
from quincunx_plugins.kriging import Kriging
from simulators import borehole, with_levels

from .harness import peak_megabytes, report, timed

TARGETS = {80: 0.012, 200: 0.003, 500: 0.001, 1000: 0.0005}
PATIENCE = 8  # seconds: a peer slower than this is not run on more runs


def scikit_learn(x, y):
    kernel = ConstantKernel() * RBF(np.ones(x.shape[1]))
    return GaussianProcessRegressor(kernel, normalize_y=True).fit(x, y).predict


def smt(x, y, **options):
    model = KRG(print_global=False, **options)
    model.set_training_values(x, y)
    model.train()
    return model.predict_values


def smt_gower(x, y, levels):
    unit = FloatVariable(0, 1)
    space = DesignSpace([unit, unit, CategoricalVariable([str(at) for at in range(levels)])])
    return smt(x, y, design_space=space, categorical_kernel=MixIntKernelType.GOWER)


def openturns(x, y):
    kernel, mean = ot.SquaredExponential(x.shape[1]), ot.ConstantBasisFactory(x.shape[1]).build()
    fitter = ot.GaussianProcessFitter(x, y[:, None], kernel, mean)
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    model = regression.getResult().getMetaModel()
    return lambda points: np.array(model(points))


PEERS = {
    "scikit-learn": scikit_learn,
    "SMT": smt,
    "OpenTURNS": openturns,
    "egobox": lambda x, y: egobox.Gpx.builder(seed=0).fit(x, y).predict,
    "pylibkriging": lambda x, y: libkriging_predictor(pylibkriging.Kriging(y, x, "gauss")),
}


def libkriging_predictor(model):
    return lambda x: model.predict(np.asfortranarray(x), False, False, False)[0]


def measure(fit, train, y, test, truth):
    """The error, and the least time of up to five fits."""
    times = []
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        while len(times) < 5 and sum(times) < 2:
            predict, took = timed(fit, train, y)
            times.append(took)
        error = np.sqrt(np.mean((np.ravel(predict(test)) - truth) ** 2)) / truth.std()
    return error, min(times)


def coverage(model, test, truth):
    mean, error = model.predict(test, return_std=True)
    return np.mean(np.abs(mean - truth) <= 1.96 * error)


def run():
    test = qmc.LatinHypercube(8, seed=1).random(2000)
    truth, theirs = borehole(test), {}
    for n, target in TARGETS.items():
        train = qmc.LatinHypercube(8, seed=0).random(n)
        data = train, borehole(train), test, truth
        error, default = measure(lambda x, y: Kriging().fit(x, y).predict, *data)
        report(f"borehole, {n} runs: error", error, at_most=target, note=f"{default:.3f} s")
        report(
            "  share of 95% intervals that cover", coverage(Kriging().fit(*data[:2]), test, truth)
        )
        _, single = measure(lambda x, y: Kriging(starts=1).fit(x, y).predict, *data)
        for name, fit in PEERS.items():
            if name not in theirs or theirs[name][2] < PATIENCE:
                theirs[name] = n, *measure(fit, *data)
            at, error, took = theirs[name]
            note = f"its error {error:.2g} in {took:.3f} s" + (f" at {at} runs" if at < n else "")
            if name == "pylibkriging":
                report(f"  one start's time / {name}'s", single / took, at_most=2, note=note)
            else:
                report(
                    f"  time / {name}'s", default / took, at_most=1 if n >= 200 else None, note=note
                )

    for levels, n, target in ((4, 64, 0.04), (10, 100, 0.08)):
        unit = qx.Continuous(0, 1)
        space = qx.Space({"x1": unit, "x2": unit, "z": qx.Nominal(range(levels))})
        data = *with_levels(levels, n, seed=0), *with_levels(levels, 2000, seed=1)
        model = Kriging(space=space)
        error, ours = measure(lambda x, y, model=model: model.fit(x, y).predict, *data)
        report(f"{levels} levels, {n} runs: error", error, at_most=target, note=f"{ours:.3f} s")
        report("  share of 95% intervals that cover", coverage(model, *data[2:]))
        error, took = measure(lambda x, y, levels=levels: smt_gower(x, y, levels), *data)
        note = f"its error {error:.2g} in {took:.3f} s"
        report("  time / SMT's Gower kernel's", ours / took, at_most=1, note=note)

    script = """
import numpy as np, quincunx as qx
x = np.random.default_rng(0).random((%d, %d))
model = qx.registry.surrogates["kriging"]().fit(x[:%d], np.sin(x[:%d].sum(axis=1)))
model.predict(x, return_std=True)
"""
    report("peak MB, fit to 2,000 runs x 20", peak_megabytes(script % (2000, 20, 2000, 2000)))
    report(
        "peak MB, 1,000,000 predictions from 200 x 8", peak_megabytes(script % (10**6, 8, 200, 200))
    )
