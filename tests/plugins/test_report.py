"""The report's text and its command. test_report_in_a_browser.py has what needs a browser."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest

import quincunx as qx
from quincunx._cli.main import main
from quincunx._registry import defaults
from quincunx_plugins.goals import Learn, Minimize, Probability
from quincunx_plugins.report import html_report, write_report


class Page(HTMLParser):
    """The text of each section, and every element with its attributes."""

    def __init__(self, html):
        super().__init__()
        self.sections, self.elements, self.section = {}, [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "section":
            self.section = dict(attributes)["id"]

    def handle_data(self, text):
        if self.lasttag not in ("script", "style"):
            self.sections[self.section] = self.sections.get(self.section, "") + text

    def __getitem__(self, section):
        return self.sections[section]

    def values(self, name):
        return [attributes[name] for _, attributes in self.elements if name in attributes]


def told(outputs, goal=None, n=8, factors=1, **options):
    runs = qx.generate("lhd", factors, n=n, rng=0)
    study = qx.Study(factors, goal or Learn(), surrogate="kriging", rng=0, **options)
    study.tell(runs, outputs(runs))
    return study


def test_it_opens_with_the_answer_and_asks_for_nothing():
    study = told(lambda r: {"drag": r["x1"] ** 2 + 0.3 * r["x2"]}, Minimize("drag"), 12, 2)
    html = qx.registry.reports[defaults.REPORT](study, title="Wing", units={"drag": "N"})
    page, best = Page(html), study.answer
    order = ["answer", "fit", "shares", "effects", "profiler", "progress", "runs"]
    assert list(page.sections)[1:] == order
    assert f"The least drag is {best.value:.6g}, from run {best.row + 1}." in page["answer"]
    assert str(study.models["drag"].quality()) in page["answer"]
    assert "drag (N)" in page["runs"]
    assert f"It starts at run {best.row + 1}." in page["profiler"]
    assert "Kriging has no form for a browser" in page["profiler"]
    # The variances are 4/45 and 0.09/12.
    assert re.findall(r"(x\d)(\d+)%", page["shares"]) == [("x1", "92"), ("x2", "8")]
    assert not page.values("src")
    assert all(link.startswith("#") for link in page.values("href"))
    assert not re.search(r"url\(|@import|https?:", html)
    assert len(html) < 60_000


def test_failures_are_grouped_by_cause_with_their_logs():
    study = told(lambda r: {"y": [1, 2] + [np.nan] * 6})
    errors = {2: "status 1", 3: "diverged at 1.5e-3", 4: "diverged at 22.5", 5: "status 2"}
    logs = {3: "runs/4 #/out.log", 4: "c:odd.log"}
    page = Page(html_report(study, errors=errors, logs=logs))
    assert "2 runsdiverged at 1.5e-3run 4run 5" in page["failures"]
    assert "2 runsThe run gave no y.run 7run 8" in page["failures"]
    assert "1 runstatus 1run 31 runstatus 2run 6" in page["failures"]
    assert {"runs/4%20%23/out.log", "c%3Aodd.log"} < set(page.values("href"))
    assert "6 of 8 runs failed" in page["answer"]


@pytest.mark.parametrize("goal", [Learn(), Minimize("y"), Probability("y <= 1")])
@pytest.mark.parametrize(
    ("y", "words"),
    [
        ([np.nan] * 4, "every run failed"),
        ([2.5], "at least 3 runs"),
        ([2.5] * 4, "It is 2.5 in all 4 runs"),
        ([1, 3, 2], "untested"),
    ],
)
def test_it_says_what_too_few_results_cannot_tell(goal, y, words):
    study = qx.Study(1, goal, surrogate="kriging", rng=0)
    study.tell(np.linspace(0.1, 0.9, len(y))[:, None], {"y": y})
    page = Page(html_report(study))
    assert words in page["answer"]
    assert "effects" not in page.sections


def test_a_study_with_no_runs():
    assert "no run has ended" in Page(html_report(qx.Study(2, Learn())))["answer"]


def test_a_model_that_has_learnt_nothing_is_not_analysed():
    page = Page(html_report(told(lambda r: {"y": np.random.default_rng(0).normal(size=30)}, n=30)))
    assert "has learnt nothing" in page["answer"]
    assert "not good enough to say" in page["shares"]
    assert "do not rely on it" in page["profiler"]


@pytest.mark.parametrize(("size", "offset"), [(1e-200, 0), (1e150, 0), (1e-3, 1e6)])
def test_charts_hold_any_size_of_output(size, offset):
    page = Page(html_report(told(lambda r: {"y": offset + size * np.exp(r["x1"])})))
    assert "effects" in page.sections
    assert not re.search("nan|inf", "".join(page.values("d")))


def test_many_outputs_and_factors_are_cut_short_and_it_says_so():
    def outputs(runs):
        return {f"c{at}": np.full(4, at) for at in range(14)} | {"y": runs["x1"]}

    page = Page(html_report(told(outputs, Learn("y"), n=4, factors=30)))
    assert "leaves 3 to the table of runs" in page["answer"]
    assert "c13" in page["runs"]
    assert len(page.values("data-factor")) == 24
    assert "6 more factors stay" in page["profiler"]


def test_a_long_table_keeps_the_latest_runs_and_the_answer():
    study = qx.Study(1, Minimize("y"), rng=0)
    study.tell(np.linspace(0, 1, 1500)[:, None], [1, 2] + [np.nan] * 1498)
    page = Page(html_report(study))
    assert "The latest 1,000 of 1,500 runs" in page["runs"]
    assert "1 answer" in page["runs"]
    assert "and 1,468 more" in page["failures"]


@pytest.mark.parametrize("at_most", [None, 2])
def test_it_admits_a_constraint_that_it_cannot_check(at_most):
    study = qx.Study(4, Learn(), domain=qx.Mixture(at_most=at_most), surrogate="kriging", rng=0)
    study.tell(np.eye(4), {"y": [1, 2, 4, 3]})
    assert ("cannot fully check" in Page(html_report(study))["profiler"]) == bool(at_most)


def test_errors_follow_their_runs_when_a_second_try_replaces_a_failure(tmp_path):
    design, path = qx.from_columns(1, {"x1": [0.1, 0.1, 0.5]}), tmp_path / "report.html"
    write_report(design, path, {"y": [np.nan, 1, np.nan]}, errors={0: "no licence", 2: "crash"})
    failures = Page(path.read_text("utf-8"))["failures"]
    assert "1 runcrashrun 2" in failures
    assert "no licence" not in failures


def test_bad_input_is_refused(tmp_path):
    study, path = told(lambda r: {"y": r["x1"]}), tmp_path / "report.html"
    for words, subject, target, options in (
        ("ends in .html", study, tmp_path / "results.csv", {}),
        ("there is no folder", study, tmp_path / "none/report.html", {}),
        ("8 is no row of 8 runs", study, path, {"errors": {8: "crash"}}),
        ("its own outputs and goal", study, path, {"goal": "learn"}),
        ("give the design's outputs", study.runs, path, {}),
    ):
        with pytest.raises(ValueError, match=words):
            write_report(subject, target, **options)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wing.toml").write_text("[factors.angle]\nlow = 0\nhigh = 9\n")
    for name, angles in (("old.csv", (0, 2, 4)), ("new.csv", (6, 8, 9))):
        rows = "".join(f"{a},{1 + a * a},{a / 8}\n" for a in angles)
        (tmp_path / name).write_text("angle,drag,lift\n" + rows)

    def run(*flags):
        assert main(["report", "wing.toml", "old.csv", "new.csv", "--model=kriging", *flags]) == 0
        return Page((tmp_path / "report.html").read_text("utf-8"))

    return run


def test_the_command_takes_several_tables_and_a_goal(report):
    page = report("--minimize", "drag", "--subject-to", "lift>=0.6")
    assert "The least drag with lift >= 0.6 is 37, from run 4." in page["answer"]
    page = report("--goal", "maximize(drag)", "--response", "drag")
    assert "The greatest drag is 82" in page["answer"]
    assert "lift" not in page["runs"]


def test_the_command_reads_why_runs_failed(report, tmp_path):
    (tmp_path / "new.csv").write_text("angle,drag,lift,error\n5,,,\n6,,,no mesh\n8,65,1,\n")
    assert "1 runno meshrun 4" in report()["failures"]


def test_with_no_goal_the_answer_is_how_good_the_models_are(report):
    assert "Every model is fit for use." in report()["answer"]


def test_the_command_refuses_a_goal_for_an_output_that_is_not_there(report, capsys):
    assert main(["report", "wing.toml", "old.csv", "--minimize", "drg"]) == 2
    assert "drag" in capsys.readouterr().err
