"""Huang, Lin, Liu and Yang, sections 2, 4 and 5: kriging and selection. Figures are RMSEs."""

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


def example_1(scenario, repeats=30):
    second, gainers = SCENARIOS[scenario]
    errors = two_curves(second, repeats)
    line = 0.75 * errors["independent"]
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


def example_4(size):
    grid = np.stack(np.meshgrid(*[np.arange(40) / 40] * 2), axis=-1).reshape(-1, 2)
    levels = [np.column_stack([grid, np.full(1600, level)]) for level in range(4)]
    models = {
        "independent": Kriging(cross="independent"),
        "all levels": Kriging(cross="unrestricted"),
        "selected": SelectiveKriging(),
    }
    errors, paired = {name: [] for name in models}, 0
    for seed in range(20):
        response = four_surfaces(np.random.default_rng(seed))
        design = qx.generate("ocslhd", SURFACES, 4 * size, moves=50_000, rng=seed)
        for name, model in models.items():
            model.fit(design, response(np.asarray(design)))
            errors[name].append([rmse(model, points, response(points)) for points in levels])
        selected = models["selected"].selected_
        paired += (selected["I",], selected["II",]) == ([("II",)], [("I",)])
    medians = {name: np.median(each, axis=0) for name, each in errors.items()}
    limits = {16: (1.25, 1.25, 0.2, 0.25), 32: (0.65, 0.65, 0.05, 0.07)}[size]
    for at, surface in enumerate(SURFACES["z"].levels):
        label, limit = f"Example 4, {size} runs a level, surface {surface}", limits[at]
        if at >= 2:
            limit = min(limit, medians["all levels"][at] / 5)
        elif size == 32:
            limit = min(limit, medians["independent"][at])
        for name, median in medians.items():
            yield Figure(
                f"{label}: {name}", None, median[at], high=limit if name == "selected" else None
            )
    yield Figure(
        f"Example 4, {size} runs: seeds of 20 in which I and II pair", None, paired, low=18
    )


@pytest.mark.long
@pytest.mark.parametrize("size", [16, 32])
def test_example_4(size):
    assert failures(example_4(size)) == []


def four_curves(runs):
    x, first, second = runs.T
    wave = 0.1 * np.sin(np.where(second, 2.5, 2) * np.pi * x)
    bend = np.where(first, 0.5 * (x - 0.5) ** 2, 2.5 * (x - 0.5) ** 4 - 0.4 * x**5)
    return 0.3 - 0.1 * first - 0.2 * second + 0.3 * x + wave + bend


def example_5():
    space = qx.Space({"x": UNIT, "z1": qx.Nominal([1, 2]), "z2": qx.Nominal([1, 2])})
    design = qx.generate("ocslhd", space, 32, moves=1000, rng=0)
    y = four_curves(np.asarray(design))
    points = np.column_stack([np.linspace(0, 1, 101), np.ones((101, 2))])
    independent = Kriging(cross="independent").fit(design, y)
    # The paper's figure for this model does not reproduce.
    yield Figure("Example 5: independent", 0.2617, rmse(independent, points, four_curves(points)))
    for cross, paper in zip(SHARED, (0.0007, 0.0005, 0.0005), strict=True):
        model = SelectiveKriging(target=(2, 2), cross=cross, form="product").fit(design, y)
        error = rmse(model, points, four_curves(points))
        yield Figure(f"Example 5: selected, {cross}", paper, error, high=0.0007)


def test_example_5():
    assert failures(example_5()) == []


def figures():
    for scenario in SCENARIOS:
        yield from example_1(scenario, 100)
    yield from example_4(16)
    yield from example_4(32)
    yield from example_5()
