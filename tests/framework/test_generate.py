"""What `generate` and a search check before they start, and after."""

import tracemalloc

import numpy as np
import pytest

import quincunx as qx
import twins
from quincunx._cli.main import main
from quincunx.toolkit import latin_hypercube, random_in_domain

UNIT = qx.Continuous(0, 1)
PLANE = qx.Space({"a": UNIT, "b": UNIT})
TRIANGLE = qx.Polytope([[1, 1]], [1])


def careless(space, n, *, rng, **options):
    return latin_hypercube(space, n, rng)


def test_a_method_that_ignores_the_domain_is_refused():
    for space, options in ((PLANE, {"domain": TRIANGLE}), (qx.Space(dict(PLANE), TRIANGLE), {})):
        with pytest.raises(ValueError, match=r"careless did not keep to the domain: \d+ of its 20"):
            qx.generate(careless, space, 20, rng=0, **options)


def test_a_method_that_keeps_to_the_domain_needs_no_structure_for_it():
    def careful(space, n, *, rng, **options):
        return qx.Design(space, random_in_domain(space, n, options["domain"], rng).unit)

    assert qx.generate(careful, PLANE, 20, domain=TRIANGLE, rng=0).unit.sum(axis=1).max() <= 1


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (qx.Design(PLANE, np.eye(2)), "not a Design of 3 runs"),
        (qx.Design(2, np.eye(3, 2)), "in another space"),
        (qx.Design({"b": UNIT, "a": UNIT}, np.eye(3, 2)), "in another space"),
        (qx.Design({"a": UNIT, "b": qx.Continuous(0, 2)}, np.eye(3, 2)), "in another space"),
        (qx.Design(PLANE, np.eye(3, 2), qx.Latin()), "breaks the structure.*not Latin"),
    ],
)
def test_a_design_other_than_the_one_asked_for_is_refused(made, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.generate(lambda space, n, rng: made, PLANE, 3)


@pytest.fixture
def little_memory():
    qx.generate("uniform", 2, 3, candidates=9, moves=1)  # imports are not counted
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # one column of the runs asked for would take 72 MB


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize(
    "criterion",
    [
        *["maxpro", "maximin", "cd2", "wd2", "md2", "ccd", "j2"],
        qx.PairSum(np.hypot),
        qx.Sliced("maximin"),
        qx.Weighted([(1, "correlation"), (1, "cd2")]),
    ],
)
def test_too_many_pairs_are_refused_before_any_run_is_made(criterion):
    for method in ("maxpro", "uniform", "ocslhd", "repeated", "moment-slhd"):
        options = {} if method in ("maxpro", "uniform") else {"slices": 2}
        with pytest.raises(ValueError, match="criterion over pairs"):
            qx.generate(method, 2, 9_000_000, criterion=criterion, **options)
    with pytest.raises(ValueError, match="criterion over pairs"):
        qx.augment([[0.5, 0.5]], 9_000_000, criterion)


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize("search", [["--criterion", "maximin"], ["--moves", "9"]])
def test_the_command_refuses_them_as_early(tmp_path, capsys, search):
    (path := tmp_path / "space.toml").write_text("[factors.a]\nlow = 0\nhigh = 1\n")
    assert main(["design", str(path), "--runs", "9000000", "--method", "lhd", *search]) != 0
    assert "criterion over pairs" in capsys.readouterr().err


MIXED = qx.Space({"a": UNIT} | {name: qx.Nominal(["p", "q"]) for name in "uvwxy"})


def test_a_criterion_of_nominal_factors_gets_moves_of_them():
    start = qx.generate("lhd", MIXED, 8, rng=0)
    start = start.replace(unit=np.sort(start.unit, axis=0))  # five equal columns
    shared = qx.PairProduct(dict.fromkeys("uvwxy", np.equal))
    assert qx.optimize(start, shared, moves=2000, rng=0).value == 0
    found = qx.optimize(start, "j2", moves=20_000, rng=0).design
    # Least for an orthogonal array, in which two factors show each pair of levels twice.
    assert all(set(twins.counts(found.unit[:, [1, at]])) == {2} for at in range(2, 6))
    assert np.array_equal(found["a"], start["a"])
    both = qx.optimize(start, qx.Weighted([(1, "j2"), (1, "cd2")]), moves=2000, rng=0).design
    assert twins.j2(both.unit, MIXED) < twins.j2(start.unit, MIXED)


@pytest.mark.parametrize(
    ("space", "options"), [(MIXED, {"neighborhood": "swap"}), (MIXED.part([0, 1]), {})]
)
def test_a_search_that_cannot_change_its_score_says_so_at_once(space, options):
    start = qx.generate("lhd", space, 8, rng=0)
    with pytest.warns(UserWarning, match="no move of the neighborhood swap changes j2"):
        result = qx.optimize(start, "j2", rng=0, **options)
    assert (result.design, result.moves, result.reason) == (start, 0, "no moves")


@pytest.mark.parametrize("row", range(3))
def test_one_run_outside_the_domain_is_enough(row):
    unit = np.array([[0.1, 0.2], [0.3, 0.4], [0.5, 0.1]])
    unit[row] = 0.9
    with pytest.raises(ValueError, match=f"1 of its 3 runs .* row {row}"):
        qx.generate(lambda space, n, **options: qx.Design(space, unit), PLANE, 3, domain=TRIANGLE)
