import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quincunx as qx
import twins
from support import MIXED


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (qx.Continuous(2, 2), "low=2 must be below high=2"),
        (qx.Continuous(3, 1), "must be below"),
        (qx.Continuous(np.nan, 1), "low=nan"),
        (qx.Continuous(0, np.inf), "high=inf"),
        (qx.Continuous(-1e308, 1e308), "not a finite"),
        (qx.Continuous("0", 1), "not a number"),
        (qx.Continuous(0), "high is missing"),
        (qx.Continuous(0, 1, log=True), "above 0"),
        (qx.Continuous(1, 2, log="no"), "True or False"),
        (qx.Continuous(distribution="norm"), "SciPy distribution"),
        (qx.Continuous(distribution=stats.gamma), "with its parameters"),
        (qx.Continuous(distribution=stats.norm(0, -1)), "not valid"),
        (qx.Continuous(-2, -1, distribution=stats.expon()), "no probability"),
        (qx.Discrete([1, 2, 1.0]), "repeated"),
        (qx.Discrete([1, "two"]), "not a number"),
        (qx.Discrete([1, np.nan]), "nan"),
        (qx.Discrete([]), "no levels"),
        (qx.Discrete(range(10**12)), "limit of 10,000"),
        (qx.Ordinal({"a": 1, "b": 1}), "score 1.0 is repeated"),
        (qx.Ordinal({"a": 1, "b": "high"}), "not a number"),
        (qx.Nominal(["a", "a"]), "'a' is repeated"),
        (qx.Nominal([1, "1"]), "'1' is repeated"),
        (qx.Nominal(["a", " "]), "blank"),
        (qx.Nominal(["a", None]), "text or a number"),
        (qx.Nominal("abc"), "must be a list"),
        (qx.Nominal({"a", "b"}), "in order"),
        ((0, 1), "is no Continuous"),
    ],
)
def test_a_faulty_factor_is_refused_by_name(factor, message):
    with pytest.raises((TypeError, ValueError), match=f"factor 'speed': .*{message}"):
        qx.Space({"speed": factor})


def test_faulty_spaces():
    unit = qx.Continuous(0, 1)
    for factors, message in [
        ([("a", unit), ("a", unit)], "'a' is repeated"),
        ({}, "no factors"),
        ({"": unit}, "must be text"),
        ({f"x{i}": unit for i in range(1001)}, "limit of 1,000"),
    ]:
        with pytest.raises(ValueError, match=message):
            qx.Space(factors)


@pytest.mark.parametrize(
    ("space", "n", "message"),
    [
        (2, 0, "at least 1"),
        (2, 2.5, "use 2 or 3"),
        (2, True, "not a whole number"),
        (2, 10**12, "limit of 10,000,000"),
        (1000, 10**6, "at most 100,000 runs"),
        (10**9, 5, "limit of 1,000"),
        (True, 5, "not a whole number"),
        ("space.toml", 5, "mapping of name to factor"),
    ],
)
def test_bad_sizes(space, n, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.generate("lhd", space, n=n)


def test_unknown_names_get_the_nearest():
    with pytest.raises(ValueError, match="did you mean 'maxpro'"):
        qx.generate("maxpor", 2, n=5)
    with pytest.raises(TypeError, match="did you mean 'seconds'"):
        qx.generate("maxpro", 2, n=5, second=1)
    with pytest.raises(KeyError, match="did you mean 'rake'"):
        qx.generate("lhd", MIXED, n=5)["Rake"]


CENTRES = (np.arange(8) + 0.5) / 8


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        (qx.Continuous(2, 10), 2 + 8 * CENTRES),
        (qx.Continuous(1e-3, 1e5, log=True), 10 ** (8 * CENTRES - 3)),
        (qx.Continuous(distribution=stats.norm(10, 2)), stats.norm.ppf(CENTRES, 10, 2)),
        (qx.Continuous(-1, 2, distribution=stats.norm()), stats.truncnorm.ppf(CENTRES, -1, 2)),
        (qx.Continuous(9, 12, distribution=stats.norm()), stats.truncnorm.ppf(CENTRES, 9, 12)),
        (qx.Continuous(0, 1e-9), 1e-9 * CENTRES),
    ],
)
def test_margins(factor, expected):
    design = qx.generate("lhd", {"x": factor}, n=8, rng=0)
    assert np.sort(design["x"]) == pytest.approx(expected, rel=1e-12, abs=0)
    assert qx.from_columns(design.space, {"x": design["x"]}).unit == pytest.approx(design.unit)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_newer_distributions():
    design = qx.generate("lhd", {"x": qx.Continuous(distribution=stats.Normal(mu=3, sigma=2))}, n=8)
    assert np.sort(design["x"]) == pytest.approx(stats.norm.ppf(CENTRES, 3, 2))


def test_levels_are_scaled_by_value_and_nominal_ones_are_indexes():
    columns = {
        "rake": [3.5, 5.0, 6.5],
        "path": ["Air-Cut", "None", "In-Cut"],
        "flutes": [2, 3, 6],
        "feed": [0.01, 0.1, 10],
        "wear": ["poor", "fair", "good"],
        "coolant": ["off", "on", "on"],
    }
    design = qx.from_columns(MIXED, pd.DataFrame(columns).iloc[:, ::-1].assign(other=1))
    assert (
        pytest.approx(
            np.array([[0, 0.5, 1], [2, 0, 1], [0, 0.25, 1], [0, 1 / 3, 1], [0, 0.75, 1], [1, 0, 0]])
        )
        == design.unit.T
    )
    assert {name: design[name].tolist() for name in MIXED} == columns
    assert design["flutes"].dtype.kind == "i"
    assert np.asarray(design)[1].tolist() == [5.0, 0, 3, 0.1, 4, 0]
    assert next(design.runs()) == {name: column[0] for name, column in columns.items()}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rake": [4, 7]}, "'rake': 7.0 in row 1 is outside"),
        ({"rake": [4, np.nan]}, "'rake': nan in row 1"),
        ({"rake": [4, None]}, "'rake': None in row 1"),
        ({"feed": [1, 0]}, "'feed': 0.0 in row 1 is outside"),
        ({"flutes": [2, 4]}, "'flutes': 4 in row 1 is none of the levels 2, 3, 6"),
        ({"path": ["None", "in-cut"]}, "'path': row 1 .* did you mean 'In-Cut'"),
        ({"path": ["None"]}, "'path': it has 1 values"),
        ({"path": "None"}, "flat list"),
    ],
)
def test_faulty_columns(change, message):
    design = qx.generate("lhd", MIXED, n=2, rng=0)
    with pytest.raises(ValueError, match=message):
        qx.from_columns(MIXED, {name: design[name] for name in MIXED} | change)


def test_a_design_is_immutable_and_can_be_pickled():
    source = np.full((2, 2), 0.5)
    design = qx.Design(2, source)
    source[0, 0] = 0.9
    design["x1"][0] = 0.9
    np.asarray(design)[0, 0] = 0.9
    for each in (design, pickle.loads(pickle.dumps(design))):
        assert each == qx.Design(2, np.full((2, 2), 0.5))
        with pytest.raises(ValueError, match="WRITEABLE"):
            each.unit.flags.writeable = True
        with pytest.raises(AttributeError):
            each.unit = source


@pytest.mark.parametrize(
    "array", [[[1.5]], [[-0.1]], [[np.nan]], [0.5], [[]], np.empty((0, 2)), [["a"]]]
)
def test_arrays_off_the_unit_cube_are_refused(array):
    with pytest.raises((TypeError, ValueError)):
        qx.score(array, "cd2")


def test_check_catches_a_broken_latin_hypercube():
    design = qx.generate("lhd", MIXED, n=9, rng=0, jitter=True)
    design.check()
    assert twins.is_latin(design.unit[:, MIXED.continuous])
    for column, name in ((0, "rake"), (2, "flutes")):
        unit = np.array(design.unit)
        unit[unit[:, column].argmax(), column] = unit[:, column].min()
        with pytest.raises(ValueError, match=f"not Latin: factor '{name}'"):
            design.replace(unit=unit).check()


@pytest.mark.parametrize(
    ("even", "uneven"), [((2, 1, 1), (2, 2, 0)), ((2, 2, 1), (3, 1, 1)), ((3, 2, 2), (3, 3, 1))]
)
def test_no_level_of_a_latin_hypercube_is_unused_or_a_run_off_its_share(even, uneven):
    def check(counts):
        design = qx.from_columns({"k": qx.Discrete([1, 2, 3])}, {"k": np.repeat([1, 2, 3], counts)})
        design.replace(structure=qx.Latin()).check()

    check(even)
    with pytest.raises(ValueError, match="does not share the runs equally"):
        check(uneven)


def test_every_column_of_a_long_latin_hypercube_is_checked():
    design = qx.generate("lhd", 5, n=60_000, rng=0)  # checked two columns at a time
    for column, name in enumerate(design.space):
        unit = np.array(design.unit)
        unit[0, column] = unit[1, column]
        with pytest.raises(ValueError, match=f"not Latin: factor '{name}'"):
            design.replace(unit=unit).check()
