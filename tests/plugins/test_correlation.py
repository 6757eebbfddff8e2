import numpy as np
import pytest
from scipy import stats

import quincunx as qx
import twins
from quincunx_plugins.correlation import Correlation, canonical_correlation
from quincunx_plugins.correlation._gram_schmidt import rerank, take_out


def residuals(predictors, y):
    return y - predictors @ np.linalg.lstsq(predictors, y, rcond=None)[0]


def test_taking_out_by_slice_equals_the_papers_auxiliary_matrix():
    k, y = qx.generate("slhd", 2, 24, slices=3, rng=0).unit.T
    member = np.repeat(np.eye(3), 8, axis=0)
    slopes = member * k[:, None] + (1 - member) * (k @ member / 8)
    auxiliary = np.column_stack([np.ones(24), slopes, member @ (y @ member / 8) - 0.5])

    def ours(*options):
        return take_out(k.reshape(3, 8), y.reshape(1, 3, 8), *options).ravel()

    assert ours() == pytest.approx(residuals(auxiliary, y))
    linear = np.column_stack([member, member * k[:, None]])
    assert ours(3, False) == pytest.approx(residuals(np.column_stack([linear, k**2, k**3]), y))
    squares = member * k[:, None] ** 2
    assert ours(2, True) == pytest.approx(residuals(np.column_stack([linear, squares]), y))


def test_reranking_follows_algorithm_2():
    x = np.random.default_rng(0).normal(size=(3, 5))
    a = stats.rankdata(x, axis=1)
    theta = np.zeros_like(a)
    for level in range(1, 6):
        theta[a == level] = stats.rankdata(x[a == level])
    assert np.array_equal(rerank(x[None])[0] + 1, 3 * (a - 1) + theta)


def test_the_canonical_correlation_equals_the_eigenvalue_formula():
    x = qx.generate("lhd", 3, 15, rng=0).unit

    def greatest(a, b):
        c = np.cov([a, a**2, b, b**2])
        product = np.linalg.solve(c[:2, :2], c[:2, 2:]) @ np.linalg.solve(c[2:, 2:], c[2:, :2])
        return np.linalg.eigvals(product).real.max()

    squares = [greatest(x[:, k], x[:, m]) for k, m in ((0, 1), (0, 2), (1, 2))]
    assert canonical_correlation(x) == pytest.approx(np.sqrt(np.mean(squares)))
    rms = np.sqrt(np.mean(np.corrcoef(x.T)[np.triu_indices(3, 1)] ** 2))
    assert canonical_correlation(x, 1) == pytest.approx(rms) == qx.score(x, "correlation")


def median(measure, method, **options):
    designs = [qx.generate(method, 4, 120, rng=seed, **options) for seed in range(9)]
    return np.median([measure(design) for design in designs])


def test_each_method_controls_what_it_claims_to():
    def in_a_slice(design):
        return canonical_correlation(design.unit[:40])

    def cubic(design):
        z = 2 * design.unit.T - 1
        return np.abs(np.corrcoef(z, 5 * z**3 - 3 * z)[:4, 4:] * (1 - np.eye(4))).mean()

    assert median(lambda d: twins.correlation(d.unit), "rgs") < 0.01
    quadratic = median(canonical_correlation, "qcsl", slices=3)
    assert quadratic < median(canonical_correlation, "csl2", slices=3)
    within = median(in_a_slice, "qcsl", slices=3, within_slices=True)
    assert within < median(in_a_slice, "qcsl", slices=3)
    assert median(cubic, "qcsl", slices=3, order=3) < median(cubic, "qcsl", slices=3) / 2


def test_convergence_is_reported():
    def reports(factors, slices, size):
        designs = (
            qx.generate("csl2", factors, slices * size, slices=slices, rng=s) for s in range(10)
        )
        return [(d.report["convergence"], d.report["alternations"]) for d in designs]

    # The paper's extremes: 4 factors in 5 slices can settle; with 9 in 15 slices of 10, the
    # whole design never settled or alternated.
    assert "strong" in {state for state, _ in reports(4, 5, 50)}
    assert set(reports(9, 15, 10)) <= {("none", 10), ("weak", 10)}


@pytest.mark.parametrize(("size", "factors", "slices"), [(4, 2, 3), (16, 8, 4), (32, 5, 1)])
def test_the_orthogonal_baseline_is_exact(size, factors, slices):
    unit = qx.generate("oslhd", factors, size * slices, slices=slices, rng=0).unit
    assert twins.layers_are_latin(unit, (slices,))
    for block in (unit - 0.5, *np.split(unit - 0.5, slices)):
        assert twins.correlation(block) < 1e-14
        assert np.abs(block.T @ block**2).max() < 1e-14


TARGET = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])


def test_a_target_correlation_is_reached():
    start = qx.generate("lhd", 3, 50, rng=0)
    result = qx.optimize(start, Correlation(target=TARGET), moves=50_000, rng=0)
    assert result.value == pytest.approx(twins.correlation(result.design.unit, target=TARGET))
    assert np.corrcoef(result.design.unit.T) == pytest.approx(TARGET, abs=1e-3)
    design = qx.generate("moment-slhd", 3, 60, slices=3, target=TARGET, moves=100_000, rng=0)
    for block in np.split(design.unit, 3):
        assert np.corrcoef(block.T) == pytest.approx(TARGET, abs=0.03)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ([[1, 0.5], [0.4, 1]], "symmetric"),
        ([[0.9, 0], [0, 1]], "all ones"),
        ([[1, 2], [2, 1]], "from -1 to 1"),
        ([[1, np.nan], [np.nan, 1]], "from -1 to 1"),
        ([0.5, 0.2], "shape"),
        (1.9 * np.eye(3) - 0.9, "eigenvalue -0.8.* by 0.555 would do"),
        (np.eye(2), "2 by 2, but there are 3"),
    ],
)
def test_a_faulty_target(target, message):
    with pytest.raises(ValueError, match=message):
        qx.score(np.full((4, 3), 0.5), Correlation(target=target))


@pytest.mark.parametrize("method", ["csl1", "csl2", "qcsl"])
def test_gram_schmidt_needs_more_runs_than_factors(method):
    with pytest.raises(ValueError, match=r"more than 5 runs per slice for 5 factors.*use n=24"):
        qx.generate(method, 5, 20, slices=4)
    with pytest.raises(ValueError, match="use n=64"):
        qx.generate("oslhd", 5, 40, slices=4)
