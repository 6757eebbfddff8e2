"""Rules as text: their meaning, their refusals, and designs under them."""

import math
import pickle
import random

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import quincunx as qx

FACTORS = {
    "width": qx.Continuous(1, 6),
    "depth": qx.Continuous(1, 6),
    "feed rate": qx.Continuous(-1, 1),
    "flutes": qx.Discrete([2, 3, 4]),
    "wear": qx.Ordinal({"poor": 1, "fair": 4, "good": 5}),
    "alloy": qx.Nominal(["A", "B", "C"]),
    "path": qx.Nominal(["In", "Both", "A"]),
    "die": qx.Nominal([2, 1, -1]),
    "coated": qx.Nominal([True, False]),
    "flow (l/s)": qx.Ordinal([30, 20, 10]),
}
SPACE = qx.Space(FACTORS)
RUNS = qx.candidates(SPACE, count=200, rng=0)
EXAMPLES = ["not (alloy == 'A' and path == 'Both')", "width * depth <= 12"]


def allowed(rule):
    return qx.Constraint(rule).contains(SPACE, np.asarray(RUNS)).tolist()


def by_python(text):
    """The same text, as Python reads it."""
    names = vars(math) | {"__builtins__": {"abs": abs, "min": min, "max": max, "round": round}}
    code = compile(text, "rule", "eval")
    runs = ({**run, "feed": run["feed rate"], "flow": run["flow (l/s)"]} for run in RUNS.runs())
    return [eval(code, names, run) for run in runs]


@pytest.mark.parametrize(
    "pair",
    [
        *EXAMPLES,
        "2 < width <= depth < 5",
        "not 2 < width < 4 or flutes == 3 and depth > 2",
        "alloy in ['A', 'C'] and flutes not in (2, 4,)",
        "alloy == path",
        "'B' != alloy",
        "die == 1 or die == -1",
        "-width ** 2 + 2 ** -depth * 40 > -9",
        "2 ** 2 ** (width / 4) > 4",
        "width - depth - 1 > 12 / width / depth - 3",
        "flutes % 2 == 0",
        "floor(width) == ceil(depth) or round(width) == 2",
        "max(width, depth, 3) - min(width, 2) < sqrt(abs(-depth)) + log(width) * sin(pi / depth)",
        "(2 if alloy == 'A' else 3 if alloy == 'B' else 4) > width",
        ("feed rate > 0.5", "feed > 0.5"),
        ("`feed rate`^2 \u2264 .25", "feed ** 2 <= 0.25"),
        ("wear >= 'fair'", "wear != 'poor'"),
        ("wear * 2 > 9", "wear == 'good'"),
        ('wear in [\u2018poor\u2019, "good"]', "wear != 'fair'"),
        ("die == '2'", "die == 2"),
        ("coated == true", "coated"),
        ("`flow (l/s)` > 20", "flow == 10"),
        ("flutes * 0.1 <= 0.3", "flutes <= 3"),
        ("flutes * 0.1 == 0.3", "flutes == 3"),
        ("sqrt(feed rate) < 0.5", "0 <= feed < 0.25"),
        ("not sqrt(feed rate) > 0.5", "0 <= feed <= 0.25"),
        "flutes == 2 or 1 / (flutes - 2) < 1",
    ],
)
def test_a_rule_means_what_python_means(pair):
    rule, twin = (pair, pair) if isinstance(pair, str) else pair
    assert allowed(rule) == by_python(twin)
    assert 0 < sum(allowed(rule)) < len(RUNS)


def random_number(rng, depth):
    if not depth or rng.random() < 0.3:
        return rng.choice(["width", "depth", "flutes", f"{rng.uniform(0.1, 4):.3f}"])
    form = rng.choice(["{} + {}", "({} - {})", "{} * {}", "-{}", "max({}, {})", "{} / 1.7"])
    return form.format(random_number(rng, depth - 1), random_number(rng, depth - 1))


def random_rule(rng, depth):
    if not depth or rng.random() < 0.3:
        if rng.random() < 0.2:
            return rng.choice(["alloy == 'A'", "path not in ['In']", "flutes != 3"])
        sign = rng.choice(["<", "<=", ">", ">="])
        return f"{random_number(rng, 2)} {sign} 0.913 * width + {random_number(rng, 2)}"
    form = rng.choice(["{} and {}", "{} or {}", "not ({} or {})", "not {}", "({}) and {}"])
    return form.format(random_rule(rng, depth - 1), random_rule(rng, depth - 1))


def test_random_rules_agree_with_python_and_imply_their_linear_parts():
    rng, rows = random.Random(0), 0
    for _ in range(200):
        rule = random_rule(rng, 3)
        assert (inside := allowed(rule)) == by_python(rule), rule
        for A, b, _ in qx.Constraint(rule).linear(SPACE):
            assert (np.asarray(RUNS)[inside] @ A.T <= b + 1e-9).all(), rule
            rows += len(b)
    assert rows > 30


def test_any_text_is_a_rule_or_a_value_error():
    words = "width depth alloy wear die flutes 'A' 'fair' 0 1 2.5 1e308 ( ( ) ) [ ] , + - * / % **"
    words += " < <= == != and or not in if else min( sqrt( floor( true pi ` ' . ; \\ \0 lambda"
    rng, refusals = random.Random(1), []
    for _ in range(3000):
        pieces = random_rule(rng, 1).split()
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(pieces))
            pieces[at : at + rng.randint(0, 1)] = [rng.choice(words.split())]
        try:
            rule = qx.Constraint(" ".join(pieces))
            rule.linear(SPACE), rule.contains(SPACE, RUNS[:3])
        except ValueError as error:
            refusals.append(str(error))
    assert all(refusal.startswith("rule ") for refusal in refusals)
    assert 1000 < len(refusals) < 2970


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("widht < 3", "unknown name 'widht'; did you mean 'width'"),
        ("feed rat < 3", "did you mean 'feed rate'"),
        ("path == 'both'", "factor 'path': unknown level 'both'; did you mean 'Both'"),
        ("wear < 'god'", "did you mean 'good'"),
        ("die == 0", "unknown level '0'"),
        ("path == Both", "put it in quotes"),
        ("alloy < 'B'", "no order"),
        ("alloy + 1 > 2", "no arithmetic"),
        ("width == 'A'", "only be compared with a nominal or ordinal"),
        ("sqr(width) < 2", "did you mean 'sqrt'"),
        ("min(width) < 2", "two or more"),
        ("width = 2", "character 7.*compare with =="),
        ("width < 2 && depth < 2", "write and"),
        ("width < depth AND depth < 2", "write and"),
        ("2 width < 5", r"write \* to multiply"),
        ("width < 2,5", "with a point"),
        ("alloy == 'A", "closing quote"),
        ("", "it ends where"),
        ("width + 1", "compare it"),
        ("(width < 2) + 1 > 1", "1 if condition else 0"),
        ("1 < 2", "no factor"),
        ("width / 0 < 2", "divides by zero"),
        ("width * depth == 12", "not linear.*derived column"),
        ("not width * depth != 12", "not linear"),
        ("alloy == 'A' or width == 2", "just some of the runs"),
        ("width + flutes == 6", "levels or steps"),
        ("width < 9 ** 9 ** 9 ** 9", "limit of 1e308"),
        ("width < 1e999", "limit of 1e308"),
        ("width * 1e300 * 1e300 < 1", "limit of 1e308"),
        ("(" * 4000 + "width < 2" + ")" * 4000, "limit of 20 deep"),
        ("-" * 9000 + "width < 2", "limit of 20 deep"),
        ("not " * 2000 + "width < 2", "limit of 20 deep"),
        ("width" + "**2" * 3000 + " < 2", "limit of 20 deep"),
        ("abs(" * 2000, "limit of 20 deep"),
        ("1 if width < 2 else " * 400 + "1", "limit of 20 deep"),
        ("width + " * 10**5, "limit of 10,000"),
        ("width.__class__ < 1", "character 6"),
    ],
    ids=lambda text: text[:30],
)
def test_a_faulty_rule_is_refused(rule, message):
    with pytest.raises(ValueError, match=message) as caught:
        qx.Space(FACTORS, qx.Constraint(rule))
    assert len(str(caught.value)) < 500


def test_a_rule_is_never_run(tmp_path):
    for rule in ("open({!r}, 'w') == 1", "__import__('os').mkdir({!r})"):
        with pytest.raises(ValueError, match="rule"):
            qx.Space(FACTORS, qx.Constraint(rule.format(str(tmp_path / "made"))))
    assert not list(tmp_path.iterdir())


def test_rules_at_the_limits_work():
    assert allowed("width" + "+0" * 4990 + " < 3") == by_python("width < 3")
    nested = "width"
    for _ in range(19):  # the middle of each chain is on two sides
        nested = f"(2 if 0 < {nested} < 3 else 4)"
    assert allowed(f"{nested} < 3") == by_python("width < 3")


def test_linear_parts_find_a_thin_region():
    factors = dict.fromkeys("abcde", qx.Continuous(0, 1)) | {"z": qx.Nominal(["p", "q"])}
    rule = "total == 1 and not abs(c) > 0.9 and 0 <= (a - b) / 2 <= 1e-8 and (z == 'p' or d < 0.2)"
    space = qx.Space(factors, qx.Constraint(rule), derived={"total": "a + b + 2 * (c + d)"})
    runs = qx.candidates(space, count=100, rng=0)
    a, b, c, d = (runs[name] for name in "abcd")
    assert len(runs) == 100
    assert a + b + 2 * c + 2 * d == pytest.approx(1, abs=1e-11)
    assert (np.abs(a - b - 1e-8) < 1.001e-8).all()
    assert np.ptp(a) > 0.3
    assert d[runs["z"] == "q"].max() < 0.2 < d.max()


@pytest.mark.parametrize(
    "pair",
    [
        ("width + depth <= 4", "width - depth >= 3"),
        ("width * depth <= 4", "min(width, depth) > 3"),
        ("alloy == 'A'", "alloy in ['B', 'C']"),
    ],
)
def test_an_impossible_set_names_the_rules_in_conflict(pair, monkeypatch):
    monkeypatch.setattr("quincunx._sampling.candidates._TRIES", 2**15)
    first, second = map(qx.Constraint, pair)
    domain = qx.Constraint("width < 5.5") & first & qx.Constraint("flutes > 2") & second
    with pytest.raises(ValueError, match="in conflict") as caught:
        qx.candidates(dict(list(FACTORS.items())[:6]), domain, rng=0)
    assert str(caught.value).endswith(f"in conflict: {first!r} and {second!r}")


def test_a_rule_that_the_bounds_forbid_is_named_alone():
    with pytest.raises(ValueError, match=r"nothing meets Constraint\('width > 7'\)$"):
        qx.candidates(SPACE, qx.Constraint("depth < 3") & qx.Constraint("width > 7"))


@pytest.mark.parametrize("rule", EXAMPLES)
def test_a_design_under_a_rule_is_allowed_spread_and_saved(rule, tmp_path):
    factors = {name: FACTORS[name] for name in ("width", "depth", "alloy", "path")}
    space = qx.Space(factors, qx.Constraint(rule))
    design = qx.generate("maxpro", space, 50, moves=30_000, rng=0)
    more = qx.augment(design, 5, moves=2000, rng=0)
    assert all(eval(rule, {}, run) for run in more.runs())

    def least(unit):
        levels = 2 * pdist(unit[:, 2:], "hamming")
        return np.sqrt(pdist(unit[:, :2], "sqeuclidean") + levels).min()

    pool, rng = qx.candidates(space, rng=1).unit, np.random.default_rng(0)
    assert least(design.unit) > max(least(rng.choice(pool, 50, replace=False)) for _ in range(100))
    qx.save(more, tmp_path / "design.qx")
    assert qx.load(tmp_path / "design.qx") == more == pickle.loads(pickle.dumps(more))


PUMP = {
    "cooling": qx.Nominal(["air", "liquid"]),
    "speed": qx.Continuous(1, 9, when={"cooling": "liquid"}),
    "fluid": qx.Nominal(["oil", "water"], when={"cooling": "liquid"}),
    "load": qx.Continuous(0, 9),
}


@pytest.mark.parametrize(
    ("rule", "met", "greatest_dry_load"),
    [
        ("speed > 7", lambda run: run["speed"] > 7, 9),
        ("not speed < 7", lambda run: run["speed"] >= 7, 9),
        ("speed + load < 4", lambda run: run["speed"] + run["load"] < 4, 9),
        ("flow > 14 and load < 2", lambda run: run["speed"] > 7 and run["load"] < 2, 2),
        ("fluid not in ['oil']", lambda run: run["fluid"] == "water", 9),
    ],
)
def test_a_comparison_on_an_absent_factor_does_not_constrain(rule, met, greatest_dry_load):
    space = qx.Space(PUMP, qx.Constraint(rule), derived={"flow": "2 * speed"})
    runs = list(qx.candidates(space, count=300, rng=0).runs())
    wet = [run for run in runs if run["cooling"] == "liquid"]
    assert wet
    assert all(map(met, wet))
    dry = max(run["load"] for run in runs if run["cooling"] == "air")
    assert 0.9 * greatest_dry_load < dry <= greatest_dry_load


def test_a_derived_value_that_needs_an_absent_factor_is_nan(tmp_path):
    derived = {"flow": "floor(2 * speed)", "cost": "speed if cooling == 'liquid' else 0"}
    space = qx.Space(PUMP, derived=derived)
    design = qx.Design.from_values(space, [[0, 5, 0, 1], [1, 3, 0, 1]])
    assert str([(run["flow"], run["cost"]) for run in design.runs()]) == "[(nan, 0.0), (6, 3.0)]"
    qx.write_design(design, path := tmp_path / "runs.csv")
    assert path.read_text().split()[1:] == ["air,,,1.0,,0.0", "liquid,3.0,oil,1.0,6,3.0"]
    assert qx.read_design(path, space) == design
    results = qx.evaluate(lambda run: run["cost"], design, journal=tmp_path / "journal")
    assert results["y"].tolist() == [0, 3]


def test_rules_work_with_integers_and_weighed_mixtures():
    factors = dict.fromkeys("abc", qx.Continuous(0, 1))
    factors |= dict.fromkeys("nm", qx.Integer(1, 40))
    blends = qx.Mixture(factors=["a", "b", "c"], step=0.05)
    rule = qx.Constraint("cells == 24 and (a == 0 or b >= 0.5)")
    space = qx.Space(factors, blends & rule, derived={"cells": "n * m"})
    runs = list(qx.candidates(space, count=50, rng=0).runs())
    assert {repr(run["cells"]) for run in runs} == {"24"}
    assert all(run["a"] == 0 or run["b"] >= 0.5 for run in runs)
    clash = qx.Constraint("a > 0.5") & qx.Constraint("a < 0.2")
    with pytest.raises(ValueError, match=r"conflict: Constraint\('a > 0.5'\) and Constraint"):
        qx.candidates(factors, blends & clash, rng=0)


def test_a_zero_in_a_plain_mixture_is_refused_with_the_way_out():
    with pytest.raises(ValueError, match="once it has step or at_most"):
        qx.candidates(3, qx.Mixture() & qx.Constraint("x1 == 0 or x2 == 0"), rng=0)


def test_a_rule_in_a_file_may_keep_two_weighed_parts_apart(tmp_path):
    factors = "".join(f"factors.{name} = {{ low = 0, high = 1 }}\n" for name in "abc")
    rest = '[[constraints]]\nrule = "a == 0 or b == 0"\n[[mixtures]]\nstep = 0.1\n'
    (tmp_path / "s.toml").write_text(factors + rest)
    runs = qx.candidates(qx.read_space(tmp_path / "s.toml"), count=15, rng=0)
    assert len(runs) > 5
    assert not (runs["a"] * runs["b"]).any()
