"""The report in Chromium: a script that is added to the page moves its controls, and reads it."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx_plugins.goals import Learn, Minimize
from quincunx_plugins.report import html_report

pytestmark = pytest.mark.long

ODD = "</script><b>\"'&amp;<!--"
SPACE = qx.Space(
    {
        "angle": qx.Continuous(-2, 3),
        "feed": qx.Continuous(0.01, 100, log=True),
        "load": qx.Continuous(distribution=stats.lognorm(0.5)),
        "grade": qx.Ordinal({"poor": 1, "fair": 2, "good": 5}),
        "alloy": qx.Nominal(["tin", ODD, "zinc"]),
    }
)
# Each move sets some controls, each to a share of its range.
MOVE = """moves.map((move) => {
  const controls = [...document.querySelectorAll(".control :is(input, select)")];
  for (const [at, share] of move) {
    const control = controls[at];
    control.value = Math.round(share * (control.max ?? control.length - 1));
    control.dispatchEvent(new Event("input", { bubbles: true }));
  }
  const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
  return {
    setting: controls.map((each) => (each.selectedOptions?.[0] ?? each.parentNode.querySelector("output")).textContent),
    numbers: all(".reading", (each) => JSON.parse(each.dataset.numbers)),
    shown: all(".reading .value", (each) => each.textContent),
    breach: document.getElementById("breach").textContent,
  };
})"""  # noqa: E501


@pytest.fixture
def browse(tmp_path):
    """Opens a page, and gives the value of an expression in it, and the page as it then settles."""
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is missing")

    def browse(page, expression, **names):
        given = "".join(f"const {name} = {json.dumps(value)};" for name, value in names.items())
        given = given.replace("<", "\\u003c")
        script = f"{given} document.body.dataset.found = JSON.stringify({expression});"
        path = tmp_path / "page.html"
        path.write_text(page.replace("</body>", f"<script>{script}</script></body>"), "utf-8")
        flags = "--headless --no-sandbox --disable-gpu --disable-background-networking"
        flags += " --enable-logging=stderr --virtual-time-budget=20000 --dump-dom"
        done = subprocess.run(
            [chromium, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()],
            capture_output=True,
            encoding="utf-8",
            timeout=300,
            check=True,
        )
        assert [line for line in done.stderr.splitlines() if ":CONSOLE" in line] == []
        found = re.search('data-found="(.*?)"', done.stdout)[1]
        return json.loads(html.unescape(found)), done.stdout

    return browse


def smooth(runs):
    angle, feed, load, grade, alloy = np.asarray(runs).T
    return np.sin(angle) * (1 + alloy) + np.log10(feed) * load / 3 + grade / 4


def assert_equal_to_the_model(numbers, model, runs):
    mean, (low, high) = model.predict(runs), model.interval(runs)
    # At a run that was made, the interval has no width but for rounding.
    errors = np.abs(np.transpose(numbers) - [mean, low, high])
    assert (errors <= 1e-4 * (high - low) + 1e-12 * np.abs(mean).max()).all()


def test_the_emulators_twin_equals_it(browse):
    rng, design = np.random.default_rng(0), qx.generate("lhd", SPACE, n=36, rng=0)
    values, y, noise = np.asarray(design), smooth(design), rng.normal(0, 0.2, 36)
    twice = np.vstack([values, values[:9]])
    models = [
        qx.fit(design, y),
        qx.fit(design, np.exp(2 * y)),
        qx.fit(design, -np.exp(-y), cross="unrestricted"),
        qx.fit(design, np.maximum(y, 0)),
        qx.fit(design, np.abs(values[:, 0]) + values[:, 2], cross="multiplicative"),
        qx.fit(design, np.exp(y + noise), noise=True),
        qx.fit(design, y + noise, noise=rng.uniform(0.1, 0.3, 36)),
        qx.fit(twice, smooth(twice) + rng.normal(0, 0.2, 45), space=SPACE, noise=True),
        qx.fit(design, noise),
        qx.fit(design, np.full(36, 2.5)),
        qx.fit(values[:3], y[:3], space=SPACE),
    ]
    # The runs that were made, new ones, and some far beyond the ranges.
    stops = [np.unique(column) for column in values.T]
    stops[0] = np.append(stops[0], [6.0, 30.0])
    settings = np.column_stack([rng.integers(len(each), size=60) for each in stops])
    settings[:4] = np.transpose(
        [s.searchsorted(v) for s, v in zip(stops, values[:4].T, strict=True)]
    )
    settings[4:6, 0] = 36, 37
    runs = np.column_stack([each[at] for each, at in zip(stops, settings.T, strict=True)])
    sources, data = zip(*(model.to_javascript(stops) for model in models), strict=True)
    expression = f"data.map((each) => settings.map({sources[0]}(each)))"
    found, _ = browse("<body></body>", expression, data=data, settings=settings.tolist())
    for numbers, model, seen in zip(found, models, [36] * 10 + [3], strict=True):
        known = np.isin(runs[:, 4], values[:seen, 4])
        assert [each is not None for each in numbers] == known.tolist()
        assert_equal_to_the_model([each for each in numbers if each], model, runs[known])


def runs_of(space, readings):
    """The settings as the page shows them."""
    columns = zip(space.items(), np.transpose([r["setting"] for r in readings]), strict=True)
    return {
        n: c.astype(float) if isinstance(f, qx.Continuous) else c.tolist() for (n, f), c in columns
    }


@pytest.mark.parametrize("noise", [None, True])
def test_the_profiler_equals_predict_and_shows_names_as_typed(browse, noise):
    space = qx.Space({ODD + name: factor for name, factor in SPACE.items()})
    rng, design = np.random.default_rng(1), qx.generate("lhd", space, n=24, rng=0)
    study = qx.Study(space, Minimize(ODD), noise=noise, rng=0)
    y = np.exp(smooth(design) / 2 + rng.normal(0, 0.1, 24) * bool(noise))
    study.tell(design, {ODD: np.append(np.nan, y[1:])})
    page = html_report(study, title=ODD, errors={0: ODD}, logs={0: ODD}, units={ODD: ODD})
    moves = [[]] + [list(enumerate(rng.random(5))) for _ in range(12)]
    texts = ["h1", ".results dt", ".results small", "pre", "option + option", "th.output", "b"]
    read = "texts.map((each) => document.querySelector(each).textContent)"
    (readings, typed), settled = browse(page, f"[{MOVE}, {read}]", moves=moves, texts=texts)

    assert typed == [ODD, ODD, f" {ODD}", ODD, ODD, f"{ODD} ({ODD})", ODD]
    assert settled.count("<b>") - settled.count("<b>&quot;") == 1  # the one of the report's own
    model, best = study.models[ODD], study.answer.run
    assert readings[0]["setting"] == [
        v if isinstance(v, str) else f"{v:.6g}" for v in best.values()
    ]
    assert_equal_to_the_model(readings[0]["numbers"], model, {n: [v] for n, v in best.items()})
    runs = runs_of(space, readings[1:])
    assert_equal_to_the_model([each["numbers"][0] for each in readings[1:]], model, runs)
    shown = [float(each["shown"][0]) for each in readings[1:]]
    np.testing.assert_allclose(shown, model.predict(runs), 1e-3)
    assert settled.count('class="dots now"') == 5
    assert not re.search(r' d="[^"]*(NaN|undefined|Infinity)', settled)


def test_the_profiler_takes_integers_steps_and_conditional_factors(browse):
    factors = {
        "mesh": qx.Integer(16, 4096, log=True),
        "gap": qx.Continuous(0, 5, step=0.1, unit="mm"),
        "cooling": qx.Nominal(["air", "liquid"]),
        "speed": qx.Continuous(1, 9, when={"cooling": "liquid"}),
    }
    factors = qx.Space(factors, qx.Constraint("speed * gap <= 8"))
    study, rng = qx.Study(factors, Minimize("y"), rng=0), np.random.default_rng(0)
    runs = rng.permutation(np.asarray(study.candidates))[:20]
    study.tell(runs, np.log(runs[:, 0]) + np.sin(runs[:, 1]) - runs[:, 2] * runs[:, 3] ** 0.5)
    moves = [list(enumerate(each)) for each in rng.random((40, 4))]
    readings, settled = browse(html_report(study), MOVE, moves=moves)
    moved = runs_of(study.space, readings)
    assert all(each["setting"][0].isdigit() for each in readings)
    assert_equal_to_the_model([each["numbers"][0] for each in readings], study.models["y"], moved)
    assert "gap (mm)" in settled
    broken = np.equal(moved["cooling"], "liquid") & (moved["speed"] * moved["gap"] > 8 + 1e-9)
    assert [bool(each["breach"]) for each in readings] == broken.tolist()


@pytest.mark.parametrize(
    "domain",
    [
        qx.Polytope([[1, 2, 0]], [1.5]),
        qx.Region(lambda x: x[:, 0] * x[:, 1] < 0.3, factors=["x3", "x1"]),
    ],
)
def test_the_profiler_says_when_a_setting_breaks_the_domain(browse, domain):
    study = qx.Study(3, Learn(), domain=domain, rng=0)
    runs = np.asarray(study.candidates)[:4]
    study.tell(runs, {"y": runs.sum(axis=1)})
    moves = [list(enumerate(each)) for each in np.random.default_rng(0).random((40, 3))]
    readings, settled = browse(html_report(study), MOVE, moves=moves)
    allowed = domain.contains(study.space, study.space.encode(runs_of(study.space, readings)))
    assert 0 < allowed.sum() < 40
    assert [not each["breach"] for each in readings] == allowed.tolist()
    assert "cannot fully check" not in settled


@pytest.mark.parametrize("surrogate", ["kriging", "svr"])
def test_a_model_with_no_twin_moves_one_factor_at_a_time(browse, surrogate):
    study = qx.Study(2, Minimize("y"), surrogate=surrogate, rng=0)
    runs = np.random.default_rng(0).random((10, 2)).round(3)
    study.tell(runs, np.sin(5 * runs[:, 0]) + runs[:, 1] ** 2)
    readings, settled = browse(html_report(study), MOVE, moves=[[(0, 0.2)], [(0, 0.3), (1, 1)]])
    moved, start = runs_of(study.space, readings), study.answer.run
    assert (moved["x2"][0], moved["x1"][1], moved["x2"][1]) == (start["x2"], start["x1"], 1)
    model = study.models["y"]
    wanted = [model.predict(moved), *(model.interval(moved) if surrogate == "kriging" else ())]
    np.testing.assert_allclose(np.transpose([r["numbers"][0] for r in readings]), wanted, 1e-6)
    assert "only one factor at a time" in settled
