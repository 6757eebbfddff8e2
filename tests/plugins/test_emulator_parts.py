"""The emulator's mathematics, against literal NumPy and finite differences."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx_plugins.emulator import _loops
from quincunx_plugins.emulator._climb import climb
from quincunx_plugins.emulator._data import Data, Points
from quincunx_plugins.emulator._form import Form
from quincunx_plugins.emulator._kernels import Factorial, Radial
from quincunx_plugins.emulator._likelihood import Problem, Trial
from quincunx_plugins.emulator._member import _DOUBT, Member
from quincunx_plugins.emulator._prior import prior_of
from quincunx_plugins.emulator._warps import Base, Power

PROFILES = (
    lambda r: np.exp(-(r**2) / 2),
    lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
    lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
)
KERNELS = [kind(shape) for kind in (Factorial, Radial) for shape in range(3)]


@pytest.mark.parametrize(("shape", "n"), list(itertools.product(range(3), (1, 8, 13))))
def test_the_compiled_kernels_follow_their_formulas(shape, n):
    rng = np.random.default_rng(n)
    a, b, shares = 3 * rng.normal(size=(4, 5)), 3 * rng.normal(size=(4, n)), rng.random(4)
    for other, given in ((b, b), (a, None)):
        gaps, w = np.abs(a[:, :, None] - other[:, None]), shares[:, None, None]
        factorial = (1 - w + w * PROFILES[shape](gaps)).prod(axis=0)
        radial = PROFILES[shape](np.sqrt((gaps**2).sum(axis=0)))
        assert _loops.correlations(shape, shares, a, given) == pytest.approx(factorial, rel=1e-13)
        assert _loops.radial(shape, False, a, given) == pytest.approx(radial, rel=1e-12, abs=1e-80)


def a_problem(kernel, cross="unrestricted", repeats=1, known=False, n=14):
    rng = np.random.default_rng(0)
    x, levels = rng.random((2, n)) - 0.5, np.array([np.arange(n) % 3, np.arange(n) % 2])
    runs = Points(np.repeat(x, repeats, axis=1), np.repeat(levels, repeats, axis=1))
    y = np.exp(runs.x[0] + runs.x[1] * runs.levels[0] + 0.1 * rng.normal(size=n * repeats))
    noise = rng.uniform(0.05, 0.2, len(y)) if known else None
    form = Form(kernel, 1.0, logged=True, cross=qx.registry.types[cross]())
    problem = Problem(form, Data.pooled(runs, (3, 2), y, noise), Base.of(y, True))
    parameters = 0.5 * rng.normal(size=problem.layout.size)
    parameters[-2:] = -3, 0.0 if known else 0.3
    return problem, parameters


def numeric(function, at, step=1e-5):
    return np.array(
        [(function(at + e) - function(at - e)) / 2 / step for e in step * np.eye(len(at))]
    )


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
@pytest.mark.parametrize(
    "options",
    [{}, {"cross": "exchangeable", "repeats": 3}, {"cross": "multiplicative", "known": True}],
    ids=str,
)
def test_the_likelihoods_gradient_agrees_with_finite_differences(kernel, options):
    problem, parameters = a_problem(kernel, **options)
    slope, information = Trial(problem, parameters).slope_and_information()
    expected = numeric(lambda at: Trial(problem, at).cost, parameters)
    assert slope == pytest.approx(expected, rel=1e-4, abs=1e-5)
    assert np.linalg.eigvalsh(information).min() > -1e-8


@pytest.mark.parametrize("logged", [True, False])
def test_a_tied_response_counts_by_the_scales_secant(logged):
    problem, parameters = a_problem(KERNELS[1])
    y = np.array([0, 0, 0, 0, 1, 2, 3, 3, 5, 6, 7, 8, 9, 20.0])
    base = Base.of(y, logged)
    problem = Problem(replace(problem.form, logged=logged), replace(problem.data, y=y), base)
    scale = Power(base, 0.3).forward

    def secant(low, high):
        return np.diff(scale(np.array([low, high])))[0] / (high - low)

    ratios = secant(0, 2) / secant(-1e-6, 1e-6), secant(2, 5) / secant(3 - 1e-6, 3 + 1e-6)
    assert problem.cost_of_ties(0.3)[0] == pytest.approx(-np.log(ratios) @ [4, 2], abs=1e-6)
    expected = numeric(lambda at: Trial(problem, at).cost, parameters)
    slope = Trial(problem, parameters).slope_and_information()[0]
    assert slope == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_pooling_replicates_gives_the_likelihood_of_all_the_runs():
    problem, parameters = a_problem(KERNELS[1], repeats=3)

    def literal(at):
        trial, setting = Trial(problem, at), problem.data.setting
        matrix = trial.matrix[setting][:, setting] + np.exp(at[-2]) * np.eye(len(setting))
        y, inverse = np.expm1(at[-1] * problem.standard) / at[-1], np.linalg.inv(matrix)
        residuals = y - (inverse @ y).sum() / inverse.sum()
        fit = (len(y) - 1) * np.log(residuals @ inverse @ residuals)
        return (fit + np.linalg.slogdet(matrix)[1] + np.log(inverse.sum())) / 2

    other = parameters + 0.4
    change = Trial(problem, other).cost - Trial(problem, parameters).cost
    assert change == pytest.approx(literal(other) - literal(parameters), abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS[1::3], ids=str)
def test_a_members_variance_is_krigings_plus_the_delta_methods(kernel):
    problem, parameters = a_problem(kernel)
    root = 0.3 * np.diag([*np.ones(len(parameters) - 1), 0])  # the power is tested by coverage
    member = Member(trial := Trial(problem, parameters), root, 0.0, 0.0)
    points = Points(np.array([[0.1, -0.9, 1.4], [0.2, 0.3, 0.0]]), np.array([[0, 1, 2], [1, 1, 0]]))
    placed, n = trial.correlation.place(points), len(problem.data)
    system = np.ones((n + 1, n + 1))
    system[:n, :n], system[n, n] = trial.matrix + np.exp(-3) * np.eye(n), 0
    right = np.vstack([trial.correlation.between(placed, trial.placed).T, np.ones(3)])
    weights = np.linalg.solve(system, right)
    kriging = trial.correlation.between(placed, placed) - right.T @ weights
    slopes = numeric(lambda at: Member(Trial(problem, at), root, 0, 0).location(points), parameters)
    expected = trial.variance * kriging + _DOUBT * slopes.T @ root @ root.T @ slopes
    location, covariance = member.predict(points, joint=True)
    assert location == pytest.approx(trial.scaled @ weights[:n])
    assert covariance == pytest.approx(expected, rel=1e-5)
    assert member.predict(points)[1] == pytest.approx(expected.diagonal(), rel=1e-5)


@pytest.mark.parametrize("kernel", KERNELS[1::3], ids=str)
def test_newtons_method_climbs_as_high_as_scipy(kernel):
    from scipy.optimize import minimize

    problem, _ = a_problem(kernel, cross="exchangeable", n=30)
    prior = prior_of(problem.form, problem.layout, (3, 2), problem.base, None)

    def cost(scores):
        return Trial(problem, prior.mean + prior.root @ scores).cost + scores @ scores / 2

    reached = np.linalg.solve(
        prior.root, climb(problem, prior, prior.start, 40).parameters - prior.mean
    )
    assert cost(reached) < minimize(cost, reached).fun + 0.5 < cost(0 * reached) - 2


@pytest.mark.parametrize("power", [-1, 0, 0.5, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_scale_is_box_and_coxs_and_never_changes_a_responses_sign(power, sign):
    y = sign * np.linspace(1, 30, 9)
    base = Base.of(y, logged=True)
    scale = Power(base, sign * power * base.spread)
    assert scale.exponent == pytest.approx(power)
    assert np.corrcoef(scale.forward(y), sign * stats.boxcox(sign * y, power))[0, 1] > 1 - 1e-9
    scaled = np.linspace(-12, 12, 41)
    assert (sign * scale.back(scaled) > 0).all()
    assert scale.back(scale.forward(wider := sign * np.geomspace(1e-3, 1e3))) == pytest.approx(
        wider
    )
    slopes = (scale.back(scaled + 1e-6) - scale.back(scaled - 1e-6)) / 2e-6
    assert scale.back_slope(scaled)[15:26] == pytest.approx(slopes[15:26], rel=1e-4)
