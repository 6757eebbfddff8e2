"""Whatever has named columns is matched by name, wherever a table is taken."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import quincunx as qx
from quincunx_plugins.correlation import Correlation, Moments
from quincunx_plugins.kriging import Kriging
from quincunx_plugins.target_region import TargetRegion

SPACE = qx.Space({"a": qx.Continuous(0, 1), "b": qx.Continuous(0, 1)})
DESIGN = qx.generate("lhd", SPACE, 12, rng=0)
BACKWARDS = {"b": DESIGN["b"], "a": DESIGN["a"]}
Y = 10 * DESIGN["a"] + DESIGN["b"]


def structured(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


@pytest.fixture(params=[dict, pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch, structured])
def table(request):
    return request.param


def test_runs_and_responses_of_a_model(table):
    for runs, space in ((DESIGN, None), (table(BACKWARDS), None), (table(BACKWARDS), SPACE)):
        model = Kriging(space=space).fit(runs, table({"y": Y}))
        for point in ({"b": [0.1], "a": [0.9]}, {"a": [0.9], "note": ["x"], "b": [0.1]}):
            assert model.predict(table(point)) == pytest.approx([9.1], abs=0.01)
    assert model.score(table(BACKWARDS), table({"y": Y})) == pytest.approx(1)
    with pytest.raises(ValueError, match="no column for the factor 'a'"):
        model.predict(table({"b": [0.1], "c": [0.9]}))
    with pytest.raises(ValueError, match="choose one by name"):
        model.fit(DESIGN, table({"y": Y, "z": Y}))


def test_labels(table):
    space = {"z": qx.Nominal(["p", "q"]), "k": qx.Nominal([7, 3]), "w": qx.Ordinal(["lo", "hi"])}
    columns = table({"w": ["hi", "lo"], "k": [3, 7], "z": ["p", "q"]})
    assert np.asarray(qx.from_columns(space, columns)).tolist() == [[0, 1, 2], [1, 0, 1]]


@pytest.mark.parametrize(
    "make",
    [
        lambda x: pl.DataFrame({"x": x, "z": pl.Series(["1", "2"] * 6, dtype=pl.Categorical)}),
        lambda x: pa.table({"x": x, "z": pa.array([1, 2] * 6).dictionary_encode()}),
        lambda x: structured({"x": x, "z": [b"p", b"q"] * 6}),
    ],
)
def test_categories_are_nominal(make):
    assert Kriging().fit(make(DESIGN["a"]), DESIGN["a"] ** 2).space_.nominal == (1,)


def test_designs_scales_and_domains(table):
    given = table(BACKWARDS)
    for design in (qx.Design(SPACE, given), qx.Design.from_values(SPACE, given)):
        assert np.array_equal(design.unit, DESIGN.unit)
    assert np.array_equal(SPACE.to_unit(given), DESIGN.unit)
    inside = qx.Polytope([[1, 0]], [0.5]).contains(SPACE, given)
    assert np.array_equal(inside, DESIGN["a"] <= 0.5)


def test_score_and_augment(table):
    assert qx.score(table(BACKWARDS)) == pytest.approx(qx.score(DESIGN))
    more = qx.augment(table(BACKWARDS), 2, moves=9, rng=0)
    assert np.array_equal(more["x2"][:12], DESIGN["a"])


def test_tell_and_contains(table):
    search = TargetRegion(SPACE, {"y": (None, 5)}, budget=20, candidates=50, rng=0)
    search.tell(table(BACKWARDS), table({"other": -Y, "y": Y}))
    assert search.runs.unit.tolist() == DESIGN.unit.tolist()
    assert search.contains(table({"b": [0.1, 0.9], "a": [0.9, 0.1]})).tolist() == [False, True]


def test_what_has_no_names_goes_by_position():
    model = Kriging().fit(DESIGN.unit, pd.Series(Y))
    assert model.predict(pl.DataFrame({"p": [0.9], "q": [0.1]})) == pytest.approx([9.1], abs=0.01)
    assert qx.augment(pd.DataFrame(DESIGN.unit), 1, moves=9, rng=0).space.names == ("x1", "x2")
    with pytest.raises(TypeError, match=r"collect\(\)"):
        model.predict(pl.LazyFrame(BACKWARDS))


def test_candidates_and_a_given_nominal_array(table):
    listed = qx.candidates(SPACE, qx.Candidates(table({"b": [0.1], "a": [0.9]})), rng=0)
    assert np.asarray(listed).tolist() == [[0.9, 0.1]]
    space = {**SPACE, "y": qx.Nominal(["p", "q"]), "z": qx.Nominal(["p", "q"])}
    given = table({"z": list("ppqq"), "y": list("pqpq")})
    design = qx.generate("maxpro", space, 4, nominal=given, moves=9, rng=0)
    assert design["z"].tolist() == list("ppqq")


def test_a_polytope(table, tmp_path):
    a, b = DESIGN["a"], DESIGN["b"]
    corners = table({"b": [0.0, 0.0, 0.5], "a": [0, 1, 0]})
    for domain, inside in (
        (qx.Polytope(table({"b": [2], "a": [1]}), [1]), a + 2 * b <= 1),
        (qx.Polytope(table({"b": [2], "a": [1]}), [1], factors=["a", "b"]), a + 2 * b <= 1),
        (qx.Polytope.from_vertices(corners), a + 2 * b <= 1),
        (qx.Polytope.from_vertices(table({"b": [0.0, 0.5]})), b <= 0.5),
        (qx.Polytope(table({"q": [2], "p": [1]}), [1]), 2 * a + b <= 1),
        (qx.Polytope(table({"q": [2], "p": [1]}), [1], factors=["b", "a"]), a + 2 * b <= 1),
    ):
        qx.save(domain, tmp_path / "domain.qx")
        for each in (domain, qx.load(tmp_path / "domain.qx")):
            assert np.array_equal(each.contains(SPACE, DESIGN), inside)
    assert qx.Polytope(table({"b": [2], "a": [1]}), [1]).linear(SPACE)[0].A.tolist() == [[1, 2]]
    half_named = table({"b": [2], "c": [1]})
    with pytest.raises((LookupError, ValueError), match="'c'"):
        qx.Polytope(half_named, [1]).contains(SPACE, DESIGN)
    with pytest.raises(ValueError, match="a column for each factor"):
        qx.Polytope(half_named, [1], factors=["a", "b"]).contains(SPACE, DESIGN)


@pytest.mark.parametrize("kind", [Correlation, Moments])
def test_a_correlation_target(table, kind, tmp_path):
    design = qx.generate("lhd", 3, 12, rng=0)
    target = np.array([[1, 0.8, 0, 0], [0.8, 1, -0.3, 0], [0, -0.3, 1, 0.1], [0, 0, 0.1, 1]])
    plain = kind(target=target[:3, :3])

    def named(names, order):
        return kind(target=table(dict(zip(names, target[np.ix_(order, order)], strict=True))))

    for given in (
        named(["x3", "x1", "x2"], [2, 0, 1]),
        named(["x2", "y", "x3", "x1"], [1, 3, 2, 0]),
        named(["r", "q", "p"], [0, 1, 2]),
    ):
        qx.save(given, tmp_path / "criterion.qx")
        for each in (given, qx.load(tmp_path / "criterion.qx")):
            assert qx.score(design, each) == qx.score(design, plain)
        assert qx.score(design, given.promise(design)) == qx.score(design, plain.promise(design))
    with pytest.raises(ValueError, match="no column for the factor 'x3'"):
        qx.score(design, named(["x1", "x2", "y"], [0, 1, 2]))
