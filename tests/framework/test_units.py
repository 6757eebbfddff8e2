"""A factor's unit of measure."""

import pickle

import pytest

import quincunx as qx

SPACE = qx.Space(
    {
        "depth": qx.Continuous(0, 5, unit="mm"),
        "bore": qx.Discrete([2, 4], unit="µm"),
        "wear": qx.Ordinal({"poor": 1, "good": 5}, unit="grade"),
        "alloy": qx.Nominal(["a", "b"], unit="ISO"),
    }
)
FILE = """[factors]
depth = { low = 0, high = 5, unit = "mm" }
bore = { values = [2, 4], unit = "µm" }
wear = { scores = { poor = 1, good = 5 }, unit = "grade" }
alloy = { levels = ["a", "b"], Unit = "ISO" }
"""


def test_units_are_read_saved_and_pickled(tmp_path):
    (tmp_path / "s.toml").write_text(FILE, "utf-8")
    qx.save(SPACE, tmp_path / "s.qx")
    copies = qx.read_space(tmp_path / "s.toml"), qx.load(tmp_path / "s.qx")
    for space in (*copies, pickle.loads(pickle.dumps(SPACE))):
        assert space == SPACE
        assert [factor.unit for factor in space.values()] == ["mm", "µm", "grade", "ISO"]


def test_another_unit_makes_another_factor():
    assert qx.Continuous(0, 5, unit="m") != SPACE["depth"]
    assert qx.Discrete([2, 4]) != SPACE["bore"]


@pytest.mark.parametrize("unit", [1, "", "a\nb"])
def test_a_unit_is_text(unit):
    with pytest.raises(ValueError, match="unit must be text"):
        qx.Space({"x": qx.Continuous(0, 1, unit=unit)})
    with pytest.raises(ValueError, match="unit must be text"):
        qx.Discrete([1, 2], unit=unit)


def test_plots_show_units():
    pytest.importorskip("matplotlib")
    axes = qx.plot.new_figure(3, 3).subplots()
    qx.plot.label_axes(axes, SPACE, (0, 1))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("depth (mm)", "bore (µm)")


def test_effects_show_units():
    pytest.importorskip("matplotlib")
    from quincunx_plugins.analysis import effects

    design = qx.generate("lhd", {"gap": qx.Continuous(0, 5, step=0.5, unit="mm")}, 6, rng=0)
    figure = effects(qx.fit(design, design["gap"] ** 2), rng=0).plot()
    assert figure.axes[0].get_xlabel() == "gap (mm)"
