"""The emulator beside its peers. `emulator=FOLDER` adds that folder's tables of real runs."""

import contextlib
import io
import warnings
from collections import defaultdict

import egobox
import numpy as np
import pylibkriging
from scipy.stats import gmean
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from smt.surrogate_models import KRG

import emulation_cases
import quincunx as qx
from emulation_cases import Case
from simulators import with_levels

from .harness import cpu_timed, report

SEEDS = (101, 102, 103)  # not those that the priors were chosen on
SMT_SIZE = 400  # runs times columns, past which SMT takes many seconds a fit and is left out
# A power of the response makes the first a plane. On the others, the peers have only indicators.
FLATTERING = ("corner_peak", "levels")
FIGURES = ERROR, COVERAGE, SECONDS, CLAIMED = range(4)


def scikit_learn(x, y):
    kernel = ConstantKernel() * Matern(np.ones(x.shape[1]), nu=2.5) + WhiteKernel()
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(x, y)
    return lambda fresh: model.predict(fresh, return_std=True)


def egobox_gpx(x, y):
    model = egobox.Gpx.builder(seed=0).fit(x, y)
    return lambda fresh: (model.predict(fresh), model.predict_var(fresh).clip(0) ** 0.5)


def smt(x, y):
    model = KRG(print_global=False)
    model.set_training_values(x, y)
    model.train()
    return lambda fresh: (model.predict_values(fresh), model.predict_variances(fresh) ** 0.5)


def libkriging(x, y):
    model = pylibkriging.Kriging(y, np.asfortranarray(x), "matern5_2")
    return lambda fresh: model.predict(np.asfortranarray(fresh), True, False, False)[:2]


PEERS = {"scikit-learn": scikit_learn, "egobox": egobox_gpx, "SMT": smt, "pylibkriging": libkriging}


def one_hot(x, levels):
    """The peers get a column for each nominal level."""
    first = x.shape[1] - len(levels)
    columns = [np.eye(count)[x[:, first + at].astype(int)] for at, count in enumerate(levels)]
    return np.hstack([x[:, :first], *columns])


def scores(case, mean, low, high):
    error = np.sqrt(np.mean((mean - case.truth) ** 2)) / case.truth.std()
    return error, np.mean((low <= case.observed) & (case.observed <= high))


def ours(case, name, judge=False):
    model, took = cpu_timed(qx.fit, case.x, case.y, name, space=case.space)
    claimed = model.quality().coverage if judge else np.nan
    return *scores(case, model.predict(case.fresh), *model.interval(case.fresh)), took, claimed


def theirs(case, name):
    x = one_hot(case.x, case.levels)
    if name == "SMT" and x.size > SMT_SIZE:
        return (np.nan,) * 4
    with contextlib.redirect_stdout(io.StringIO()):
        predict, took = cpu_timed(PEERS[name], x, case.y)
        mean, error = map(np.ravel, predict(one_hot(case.fresh, case.levels)))
    return *scores(case, mean, mean - 1.96 * error, mean + 1.96 * error), took, np.nan


def measured(cases):
    """The problems' names; and for each model, a (problem, seed, figure) array."""
    rows = defaultdict(list)
    for case in cases:
        rows["emulator"].append(ours(case, "emulator", judge=True))
        rows["kriging"].append(ours(case, "kriging"))
        for name in PEERS:
            rows[name].append(theirs(case, name))
    names = list(dict.fromkeys(case.name for case in cases))
    return names, {model: np.reshape(rows[model], (len(names), -1, len(FIGURES))) for model in rows}


def compare(title, cases, most_error=None, least_coverage=None):
    """Print a set's figures. Those with no targets given are only reported."""
    names, results = measured(cases)
    errors = {model: gmean(each[..., ERROR], axis=1) for model, each in results.items()}
    own, held = results["emulator"], results["emulator"][..., COVERAGE].mean(axis=1)
    claimed = own[..., CLAIMED].mean(axis=1)
    print(f"\n  {title:36}{''.join(f'{model:>13}' for model in errors)}  coverage, claimed")
    for at, name in enumerate(names):
        row = "".join(f"{each[at]:13.3g}" for each in errors.values())
        print(f"  {name:36}{row}  {held[at]:.2f}, {claimed[at]:.2f}")
    for model, each in results.items():
        if (ran := ~np.isnan(errors[model])).any():
            cover = each[ran, :, COVERAGE].mean(axis=1)
            print(
                f"  {model:13} on {ran.sum():2}: error {gmean(errors[model][ran]):.4f} "
                f"(ours {gmean(errors['emulator'][ran]):.4f}), coverage {cover.mean():.3f} "
                f"(least {cover.min():.2f}), median fit {np.median(each[ran, :, SECONDS]):.3f} s"
            )

    def figure(label, value, note="", **target):
        report(f"{title}: {label}", value, note=note, **(target if most_error else {}))

    figure("error", gmean(errors["emulator"]), at_most=most_error)
    if not all(fair := [not name.startswith(FLATTERING) for name in names]):
        for model, each in errors.items():
            if not np.isnan(each).any():
                figure(f"{model}'s error, flattering cases aside", gmean(each[fair]))
    ratios = errors["emulator"] / np.nanmin([errors[name] for name in PEERS], axis=0)
    note = f"{names[ratios.argmax()]}; ours is best on {(ratios < 1).sum()} of {len(names)}"
    figure("worst error / the best peer's", ratios.max(), note, at_most=1.75)
    figure("mean coverage, from below", held.mean(), at_least=0.9)
    figure("mean coverage, from above", held.mean(), at_most=0.97)
    figure("least coverage", held.min(), names[held.argmin()], at_least=least_coverage)
    figure("least coverage of one fit", own[..., COVERAGE].min())
    gaps = own[..., CLAIMED] - own[..., COVERAGE]
    note = f"with its sign {gaps.mean():+.3f}"
    figure("mean gap of quality()'s coverage", np.abs(gaps).mean(), note, at_most=0.07)
    ratio = np.median(own[..., SECONDS]) / np.median(results["scikit-learn"][..., SECONDS])
    figure("median fit / scikit-learn's", ratio, at_most=1)


def run(folder=None):
    real = emulation_cases.tables(folder) if folder else []  # first, in case it is misspelt
    with warnings.catch_warnings(action="ignore"):
        compare("functions", emulation_cases.standard(SEEDS), 0.05, 0.8)
        if real:
            compare("real outputs", real, 0.1, 0.65)
        compare("held out", emulation_cases.held_out(SEEDS))
    print()
    for levels, n in ((4, 64), (10, 100)):
        fresh, truth = with_levels(levels, 2000, seed=1)
        cases = [
            Case("", *with_levels(levels, n, s), fresh, truth, truth, (levels,)) for s in SEEDS
        ]
        own, papers = (np.array([ours(c, name) for c in cases]) for name in ("emulator", "kriging"))
        errors = gmean(own[:, ERROR]), gmean(papers[:, ERROR])
        label, note = f"{levels} levels, {n} runs", "{:.2g} against {:.2g}".format(*errors)
        report(f"{label}: error / kriging's", errors[0] / errors[1], at_most=1, note=note)
        note = f"kriging's {papers[:, COVERAGE].mean():.2f}"
        report(f"{label}: coverage", own[:, COVERAGE].mean(), at_least=0.88, note=note)
