"""Whatever has named columns is matched by name, wherever a table is taken."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import quincunx as qx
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
