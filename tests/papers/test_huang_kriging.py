"""Huang, Lin, Liu and Yang, sections 2, 4 and 5: kriging and selection. Figures are RMSEs."""

import warnings

import numpy as np
import pytest

import quincunx as qx
from papers.comparison import Figure, failures
from quincunx_plugins.kriging import Kriging
from quincunx_plugins.selection import SelectiveKriging

UNIT = qx.Continuous(0, 1)
SHARED = ("exchangeable", "multiplicative", "unrestricted")


def rmse(model, points, truth):
    return np.sqrt(np.mean((model.predict(points) - truth) ** 2))


def two_curves(second, repeats):
    """The median error on curve I, for each model, when curve II has these (a, b, c, d)."""
    space, rng = qx.Space({"x": UNIT, "z": qx.Nominal([1, 2])}), np.random.default_rng(0)
    points = np.column_stack([np.arange(100) / 100, np.zeros(100)])
    errors = {cross: [] for cross in ("independent", *SHARED)}
    for _ in range(repeats):
        coefficients = rng.normal([(1, 4, 0.125, 0), second], 0.01)

        def curve(runs, coefficients=coefficients):
            a, b, c, d = coefficients[runs[:, 1].astype(int)].T
            return a * np.sin(b * np.pi * (runs[:, 0] + c / 8)) + d

        x = qx.generate("lhd", 2, 6, jitter=True, rng=rng).unit.T.ravel()
        runs = np.column_stack([x, np.repeat([0, 1], 6)])
        for cross, each in errors.items():
            each.append(
                rmse(
                    Kriging(cross=cross, space=space).fit(runs, curve(runs)), points, curve(points)
                )
            )
    return {cross: np.median(each) for cross, each in errors.items()}


# Curve II's coefficients, and the models that gain from it. The others must gain far less.
SCENARIOS = {
    "1, shifted": ((1, 4, 0.125, 3), SHARED),
    "2, scaled": ((4, 4, 0.125, 0), SHARED),
    "3, another frequency": ((1, 5, 0.125, 0), ()),
    "4, opposite phase": ((1, 4, 2, 0), ("unrestricted",)),
}


def example_1(scenario):
    second, gainers = SCENARIOS[scenario]
    errors = two_curves(second, 100)
    # In scenario 4 the ratios are near 0.62 and 1.06, each uncertain by 0.06. This is midway.
    line = 0.85 * errors["independent"]
    for cross, error in errors.items():
        bound = {} if cross == "independent" else {"high" if cross in gainers else "low": line}
        yield Figure(f"Example 1, scenario {scenario}: {cross}", None, error, **bound)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_example_1(scenario):
    assert failures(example_1(scenario)) == []


SURFACES = qx.Space({"x1": UNIT, "x2": UNIT, "z": qx.Nominal(["I", "II", "III", "IV"])})


def four_surfaces(rng):
    a, b, c, d = (
        rng.normal(means, 0.01)
        for means in ((2, 3.5), (-2, -4, 3.5), (20, 1, 0.1, 3, 2), (30, 1, 0.1, 8, 2))
    )

    def response(runs):
        s = runs[:, 0] + runs[:, 1]
        waves = [a[0] * np.cos(a[1] * np.pi * s), b[0] * np.cos(b[2] * np.pi * s) + b[1]]
        bowls = [e[0] * (s - e[1]) ** 2 + e[2] * np.sin(e[4] * np.pi * s) + e[3] for e in (c, d)]
        return np.choose(runs[:, 2].astype(int), waves + bowls)

    return response


def separate_hypercubes(size, rng):
    units = np.vstack([qx.generate("lhd", 2, size, rng=rng).unit for _ in range(4)])
    return qx.Design.from_values(SURFACES, np.column_stack([units, np.repeat(range(4), size)]))


def uniform_sliced(size, rng):
    start = qx.generate("slhd", SURFACES, 4 * size, rng=rng)
    return qx.optimize(start, qx.Sliced("cd2"), moves=50_000, rng=rng).design


def by_method(method, **options):
    return lambda size, rng: qx.generate(method, SURFACES, 4 * size, rng=rng, **options)


# The paper's RLHD, SLHD, CSLHD, IUD, USLHD and OCSLHD.
DESIGNS = {
    "lhd": separate_hypercubes,
    "slhd": by_method("slhd"),
    "cslhd": by_method("cslhd"),
    "repeated": by_method("repeated", moves=50_000),
    "uniform slhd": uniform_sliced,
    "ocslhd": by_method("ocslhd", moves=50_000),
}


def surface_fits(model, design, size, seeds):
    """Fit `model` in place for each seed in turn, and yield its errors on the four surfaces."""
    grid = np.stack(np.meshgrid(*[np.arange(40) / 40] * 2), axis=-1).reshape(-1, 2)
    levels = [np.column_stack([grid, np.full(1600, level)]) for level in range(4)]
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        response, runs = four_surfaces(rng), DESIGNS[design](size, rng)
        with warnings.catch_warnings():
            if design in ("lhd", "slhd", "uniform slhd"):
                warnings.filterwarnings("ignore", "the runs are neither clustered nor repeated")
            model.fit(runs, response(np.asarray(runs)))
        yield [rmse(model, points, response(points)) for points in levels]


def example_4_models(size):
    # At 16 runs, I and II pair in 97% of designs: too few to be sure of 90% among 20 seeds.
    seeds = {16: 100, 32: 20}[size]
    errors = {
        name: list(surface_fits(Kriging(cross=cross), "ocslhd", size, seeds))
        for name, cross in (("independent", "independent"), ("all levels", "unrestricted"))
    }
    model, errors["selected"], paired = SelectiveKriging(), [], []
    for each in surface_fits(model, "ocslhd", size, seeds):
        errors["selected"].append(each)
        paired.append((model.selected_["I",], model.selected_["II",]) == ([("II",)], [("I",)]))
    medians = {name: np.median(each, axis=0) for name, each in errors.items()}
    limits = {16: (1.25, 1.25, 0.2, 0.25), 32: (0.65, 0.65, 0.05, 0.07)}[size]
    for at, surface in enumerate(SURFACES["z"].levels):
        label = f"Example 4, {size} runs a level, surface {surface}"
        # Selection must borrow for the waves, and must not borrow the waves for the bowls.
        rival = 0.9 * medians["independent"][at] if at < 2 else medians["all levels"][at] / 5
        for name, median in medians.items():
            high = min(limits[at], rival) if name == "selected" else None
            yield Figure(f"{label}: {name}", None, median[at], high=high)
    label = f"Example 4, {size} runs: share of seeds in which I and II pair"
    yield Figure(label, None, np.mean(paired), low=0.9)


@pytest.mark.long
@pytest.mark.parametrize("size", [16, 32])
def test_example_4_selection_beats_borrowing_from_all_or_none(size):
    assert failures(example_4_models(size)) == []


def example_4_designs():
    """Observation (ii): with selection, the clustered designs predict best.

    Over 100 seeds a ratio of mean errors is uncertain by 3%, or by 7% on the bowls alone.
    Each bound is at least three times that above the usual ratio, and below 1.
    """
    waves, bowls, overall = {}, {}, {}
    for name in DESIGNS:
        errors = np.mean(list(surface_fits(SelectiveKriging(), name, 16, 100)), axis=0)
        waves[name], bowls[name], overall[name] = (
            errors[:2].mean(),
            errors[2:].mean(),
            errors.mean(),
        )
        for part, means in (("I and II", waves), ("III and IV", bowls), ("all four", overall)):
            yield Figure(f"Example 4, {name}: mean error on {part}", None, means[name])
    for rival in ("lhd", "slhd", "repeated", "uniform slhd"):
        ratio = overall["ocslhd"] / overall[rival]
        yield Figure(f"Example 4, ocslhd / {rival}", None, ratio, high=0.95)
    # Clusters help on the waves, and both of these have them. Optimising helps on the bowls.
    ratio = bowls["ocslhd"] / bowls["cslhd"]
    yield Figure("Example 4, ocslhd / cslhd, on III and IV", None, ratio, high=0.9)
    for rival in ("lhd", "slhd"):
        ratio = overall["cslhd"] / overall[rival]
        yield Figure(f"Example 4, cslhd / {rival}", None, ratio, high=0.99)


@pytest.mark.long
def test_example_4_the_clustered_design_beats_the_other_five():
    assert failures(example_4_designs()) == []


def four_curves(runs):
    x, first, second = runs.T
    wave = 0.1 * np.sin(np.where(second, 2.5, 2) * np.pi * x)
    bend = np.where(first, 0.5 * (x - 0.5) ** 2, 2.5 * (x - 0.5) ** 4 - 0.4 * x**5)
    return 0.3 - 0.1 * first - 0.2 * second + 0.3 * x + wave + bend


def example_5(seeds=40):
    """Independent models meet the paper's errors too, so selection is measured against them."""
    space = qx.Space({"x": UNIT, "z1": qx.Nominal([1, 2]), "z2": qx.Nominal([1, 2])})
    designs = [qx.generate("ocslhd", space, 32, moves=1000, rng=seed) for seed in range(seeds)]
    points = np.column_stack([np.linspace(0, 1, 101), np.ones((101, 2))])

    def errors(model):
        fits = (model.fit(design, four_curves(np.asarray(design))) for design in designs)
        return np.array([rmse(fit, points, four_curves(points)) for fit in fits])

    alone = errors(Kriging(cross="independent"))
    # The paper's figure for this model does not reproduce.
    yield Figure("Example 5: independent", 0.2617, np.median(alone))
    for cross, paper in zip(SHARED, (0.0007, 0.0005, 0.0005), strict=True):
        selected = errors(SelectiveKriging(target=(2, 2), cross=cross, form="product"))
        label, ratios = f"Example 5, {cross}", selected / alone
        yield Figure(f"{label}: selected", paper, np.median(selected), high=0.0007)
        # The mean of 40 is uncertain by 0.025. It is 1 if nothing is borrowed.
        yield Figure(f"{label}: selected / independent, mean", None, ratios.mean(), high=0.96)
        yield Figure(f"{label}: share of designs that gain", None, np.mean(ratios < 0.99))
        # Borrowing from every curve loses on about half of the designs.
        yield Figure(f"{label}: share that lose", None, np.mean(ratios > 1.01), high=0.15)


def test_example_5():
    assert failures(example_5()) == []


def figures():
    for scenario in SCENARIOS:
        yield from example_1(scenario)
    yield from example_4_models(16)
    yield from example_4_models(32)
    yield from example_4_designs()
    yield from example_5()
