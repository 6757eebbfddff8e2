"""What a study shows of itself: its progress, its region, and its page in a notebook."""

import numpy as np
import pytest

import quincunx as qx
from quincunx_plugins.goals import Maximize, Minimize, plot_progress
from quincunx_plugins.target_region import TargetRegion


@pytest.mark.parametrize(
    ("goal", "best"), [(Minimize, [np.nan, 5, 5, 5, 3, 3]), (Maximize, [np.nan, 5, 5, 5, 5, 6])]
)
def test_only_a_run_that_could_be_the_answer_is_best_so_far(goal, best):
    study = qx.Study(1, goal("y", subject_to="z>=0"), initial=3, rng=0)
    runs = np.array([0.1, 0.2, 0.3, 1.5, 0.5, 0.6])[:, None]
    study.tell(runs, {"y": [9, 5, np.nan, 1, 3, 6], "z": [-1, 1, 1, 1, 1, 1]})
    lines = {line.get_label(): line for line in plot_progress(study).axes[0].lines}
    np.testing.assert_array_equal(lines["best so far"].get_ydata(), best)
    marks = ("misses a limit", "failed", "outside the space", "end of the initial runs")
    assert [lines[label].get_xdata()[0] for label in marks] == [1, 3, 4, 3.5]
    with pytest.raises(ValueError, match="unknown output 'w'"):
        plot_progress(study, "w")


def test_a_region_is_sliced_across_the_factors_that_change_it():
    search = TargetRegion(5, {"y": (None, 0.5)}, budget=20, initial=20, candidates=300, rng=0)
    runs = search.ask()
    search.tell(runs, {"y": 0.1 * runs["x1"] + runs["x3"] + runs["x5"]})
    figure = qx.plot.target_region(search)
    assert "Held: x4 = " in figure.get_suptitle()
    shown = 0
    for axes in figure.axes:
        held = dict(line.split(" = ") for line in axes.get_title().splitlines())
        empty = any(text.get_text() == "no region here" for text in axes.texts)
        assert empty == (float(held["x3"]) + float(held["x5"]) > 0.5)
        shown += sum(len(c.get_offsets()) for c in axes.collections if "runs" in c.get_label())
    assert (len(figure.axes), shown) == (9, 20)
    assert "limit" in [line.get_label() for line in plot_progress(search).axes[0].lines]
    with pytest.raises(ValueError, match="not drawn"):
        qx.registry.plots["region"](search, across="x1")


def test_users_text_stays_text_in_a_notebook():
    space = {"<i>": qx.Continuous(0, 1), "kind": qx.Nominal(["</table><b>", "b"])}
    study = qx.Study(space, Minimize("<script>"), rng=0)
    assert "0 runs" in study._repr_html_()
    runs = study.ask(12)
    study.tell(runs, {"<script>": runs["<i>"] + (np.asarray(runs["kind"]) == "b")})
    for page in (study._repr_html_(), study.answer._repr_html_()):
        assert "The least &lt;script&gt; is" in page
        assert "&lt;/table&gt;&lt;b&gt;" in page
        assert not any(tag in page for tag in ("<script", "<b>", "<i>"))
