"""Factors with a distribution: their values, their copies, and what a model sees of them."""

import copy
import pickle
import zipfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx_plugins.kriging import Kriging
from quincunx_plugins.target_region import TargetRegion

newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
LISTED = stats.rv_discrete(values=([0.5, 1.25, 4.0], [0.2, 0.5, 0.3]))


def space_of(distribution, low=None, high=None):
    return qx.Space({"x": qx.Continuous(low, high, distribution=distribution)})


def check_atoms(distribution, low, high, atoms, masses):
    space = space_of(distribution, low, high)
    values, counts = np.unique(qx.generate("lhd", space, 1000, rng=0)["x"], return_counts=True)
    assert values == pytest.approx(atoms)
    assert counts == pytest.approx(1000 * np.divide(masses, np.sum(masses)), abs=1.01)
    assert space.from_unit(space.to_unit(values[:, None])).ravel() == pytest.approx(atoms)
    assert space.from_unit([[0], [1]]).ravel() == pytest.approx([atoms[0], atoms[-1]])


@pytest.mark.parametrize(
    ("distribution", "low", "high", "atoms"),
    [
        (stats.randint(1, 7), 1, 6, range(1, 7)),
        (stats.randint(1, 7), None, None, range(1, 7)),
        (stats.randint(1, 7), 1.5, 4.5, range(2, 5)),
        (stats.bernoulli(0.3), 0, 1, [0, 1]),
        (stats.poisson(3), 6, 9, range(6, 10)),
        (stats.poisson(3), None, 2, range(3)),
        (stats.dlaplace(0.8, loc=2), 0, 3, range(4)),
        (stats.yulesimon(2), 1.5, 4.5, range(2, 5)),
        (stats.hypergeom(20, 7, 12), 4.5, 6, [5, 6]),
        (LISTED, 1.25, 9, [1.25, 4]),
        (LISTED, 0.5, 2, [0.5, 1.25]),
        (LISTED(loc=1), None, None, [1.5, 2.25, 5]),
    ],
)
def test_a_discrete_distribution_gives_each_value_its_share(distribution, low, high, atoms):
    check_atoms(distribution, low, high, list(atoms), distribution.pmf(list(atoms)))


def test_a_discrete_distribution_shifted_by_a_fraction():
    check_atoms(stats.randint(0, 9, loc=0.1), 1.1, 4.1, [1.1, 2.1, 3.1, 4.1], [1] * 4)


@newer
@pytest.mark.parametrize(("low", "high"), [(None, None), (0, 5), (1, 3), (0.5, 3.5), (3, 5)])
def test_a_discrete_random_variable(low, high):
    atoms = [k for k in range(6) if low is None or low <= k <= high]
    for make in (stats.Binomial, stats.make_distribution(stats.binom)):
        check_atoms(make(n=5, p=0.4), low, high, atoms, stats.binom(5, 0.4).pmf(atoms))


def test_a_design_of_dice_keeps_its_values_when_stored():
    design = qx.generate("lhd", space_of(stats.randint(1, 7), 1, 6), 6, rng=0)
    assert sorted(pickle.loads(pickle.dumps(design))["x"]) == [1, 2, 3, 4, 5, 6]
    # Release 0.1 stored no values, and gave these.
    former = qx.Design.from_state(design.to_state() | {"values": None})
    assert sorted(pickle.loads(pickle.dumps(former))["x"]) == [2, 3, 4, 4, 5, 6]


def normal():
    return stats.Normal(mu=100, sigma=15)


VARIABLES = {
    "normal": normal,
    "standard": lambda: stats.Normal(),  # noqa: PLW0108
    "uniform": lambda: stats.Uniform(a=2, b=5),
    "binomial": lambda: stats.Binomial(n=9, p=0.3),
    "made": lambda: stats.make_distribution(stats.gamma)(a=2.5),
    "affine": lambda: 3 - 2 * normal(),
    "truncated": lambda: stats.truncate(normal(), lb=90) / 2,
    "exp": lambda: stats.exp(stats.Normal(mu=1, sigma=0.5)),
    "log": lambda: stats.log(stats.Uniform(a=2, b=5)),
    "square": lambda: stats.Normal(mu=1, sigma=2) ** 2,
    "exponent": lambda: 10 ** stats.Uniform(a=2, b=5),
    "reciprocal": lambda: 3 / stats.Uniform(a=2, b=5),
    "order": lambda: stats.order_statistic(normal(), r=2, n=5),
    "mixture": lambda: stats.Mixture([normal(), 9 * stats.Normal()], weights=[0.3, 0.7]),
}


@newer
@pytest.mark.parametrize("name", VARIABLES)
def test_a_random_variable_survives_every_copy(name, tmp_path):
    variable = VARIABLES[name]()
    design = qx.generate("lhd", space_of(variable), 5, rng=0)
    qx.save(design, tmp_path / "design.qx")
    for twin in (
        pickle.loads(pickle.dumps(design)),
        copy.deepcopy(design),
        qx.load(tmp_path / "design.qx"),
    ):
        assert twin == design
        assert twin["x"] == pytest.approx(variable.icdf(design.unit[:, 0]), rel=1e-12)


@newer
def test_a_random_variable_reaches_another_process():
    design = qx.generate("lhd", space_of(2 * normal() + 1), 5, rng=0)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = pool.submit(np.asarray, design).result()
    assert there == pytest.approx(stats.norm(201, 30).ppf(design.unit))


@newer
def test_a_pickle_of_the_first_release_is_mended():
    factor = qx.Continuous.__new__(qx.Continuous)
    damaged = pickle.loads(pickle.dumps(normal()))
    factor.__setstate__({"low": None, "high": None, "log": False, "distribution": damaged})
    assert factor.from_unit(np.array([0.5])) == [100]


@newer
def test_a_variable_with_code_of_the_users_is_asked_for_or_refused(tmp_path):
    class Mine(stats.Uniform):
        pass

    variable = Mine(a=2, b=5)
    qx.save(space_of(variable), tmp_path / "space.qx")
    with pytest.raises(ValueError, match="needs your 'distribution'"):
        qx.load(tmp_path / "space.qx")
    assert qx.load(tmp_path / "space.qx", distribution=variable) == space_of(variable)
    changed = space_of(variable)["x"].__getstate__() | {"distribution": Mine(a=0, b=1)}
    with pytest.raises(ValueError, match="changed the distribution"):
        qx.Continuous.__new__(qx.Continuous).__setstate__(changed)


@newer
def test_a_file_can_name_nothing_but_a_distribution(tmp_path):
    qx.save(space_of(normal()), tmp_path / "space.qx")
    with zipfile.ZipFile(tmp_path / "space.qx") as archive:
        manifest = archive.read("quincunx.json")
    with zipfile.ZipFile(tmp_path / "space.qx", "w") as archive:
        archive.writestr("quincunx.json", manifest.replace(b"Normal", b"describe"))
    with pytest.raises(ValueError, match="describe is no distribution"):
        qx.load(tmp_path / "space.qx")


@pytest.mark.parametrize(
    ("distribution", "shape"),
    [
        (stats.norm(100, 15), np.array),
        (stats.cauchy(), np.array),
        (stats.uniform(0, 4), np.array),
        (stats.poisson(2), np.array),
        (stats.gumbel_r(), np.array),
        (stats.beta(5, 1), np.array),
        (stats.lognorm(1), np.log),
        (stats.loguniform(1, 1000), np.log),
        (stats.pareto(2), np.log),
        (stats.gamma(2), np.array),
        (stats.expon(), np.array),
    ],
)
def test_a_model_sees_the_value_or_its_log(distribution, shape):
    values = distribution.ppf([0.025, 0.01, 0.5, 0.9999, 0.975])
    z = shape(values)
    expected = 0.025 + 0.95 * (z - z[0]) / (z[-1] - z[0])
    assert space_of(distribution).to_model(values[:, None]).ravel() == pytest.approx(expected)


@pytest.mark.parametrize(
    "distribution", [stats.lognorm(1), stats.bernoulli(0.001), stats.bernoulli(0)]
)
def test_every_value_has_its_own_coordinate(distribution):
    coordinates = space_of(distribution).to_model([[-1], [0], [1e-9], [1], [50]]).ravel()
    assert np.isfinite(coordinates).all()
    assert (np.diff(coordinates) > 0).all()


@pytest.mark.parametrize(
    ("name", "bound"), [("kriging", 0.001), ("selective-kriging", 0.005), ("svr", 0.05)]
)
def test_a_linear_response_of_normal_inputs_is_easy(name, bound):
    factors = {each: qx.Continuous(distribution=stats.norm(10, 2)) for each in "abc"}
    space = qx.Space(factors | {"z": qx.Nominal(["only"])})
    design, fresh = (qx.generate("lhd", space, n, rng=n) for n in (40, 1000))
    y, truth = (np.asarray(each) @ [1, 2, 3, 0] for each in (design, fresh))
    model = qx.registry.surrogates[name]().fit(design, y)
    error = np.sqrt(np.mean((model.predict(fresh) - truth) ** 2)) / truth.std()
    assert error < bound


def test_a_model_stored_by_the_first_release_stays_on_quantiles():
    design = qx.generate("lhd", space_of(stats.norm()), 8, rng=0)
    state = Kriging().fit(design, design["x"]).to_state()
    on_quantiles = Kriging().fit(qx.Design(1, design.unit), design["x"])
    state["models"] = on_quantiles.to_state()["models"]
    state["models"][0]["runs"] = np.asarray(design)
    del state["models"][0]["by_quantile"]
    again = Kriging.from_state(Kriging.from_state(state).to_state())
    assert again.predict([[1.3]]) == pytest.approx(on_quantiles.predict([[stats.norm.cdf(1.3)]]))


def test_a_search_tells_runs_in_a_tail_apart_and_knows_the_support():
    search = TargetRegion(space_of(stats.expon()), {"y": (None, 2)}, budget=9, candidates=30, rng=0)
    x = np.array([0.2, 1, 3, 8, 12])
    search.tell({"x": x}, {"y": np.where(x == 8, np.nan, x)})
    assert search.runs["x"].tolist() == x.tolist()
    assert search.contains([[-1], [0.5], [4]]).tolist() == [False, True, False]


def test_a_thin_domain_keeps_a_discrete_distribution_on_its_values():
    space = {**space_of(stats.randint(1, 7), 1, 6), "y": qx.Continuous(0, 6)}
    band = qx.Polytope([[1, 1], [-1, -1]], [6.5, -6.498])
    assert set(qx.candidates(space, band, count=200, rng=0)["x"]) <= {1, 2, 3, 4, 5, 6}
