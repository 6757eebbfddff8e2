"""Xie, Xiong, Qian and Wu: general sliced Latin hypercubes."""

# ruff: noqa: E501

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
import twins
from papers.comparison import failures, near
from quincunx_plugins.gslhd import SlicedLatin, estimate_means

EXAMPLES = {
    (2, 2): [1, 6, 12, 7, 4, 9, 2, 10, 8, 11, 3, 5],
    (2, 2, 2): [13, 4, 20, 24, 7, 10, 1, 18, 15, 21, 11, 6, 12, 2, 23, 17, 8, 14, 16, 3, 19, 22, 5, 9],
}  # fmt: skip


@pytest.mark.parametrize("layers", EXAMPLES)
def test_examples_1_and_2_have_the_structure(layers):
    unit = (np.array(EXAMPLES[layers])[:, None] - 0.5) / len(EXAMPLES[layers])
    assert twins.layers_are_latin(unit, layers)
    qx.Design(1, unit, SlicedLatin(layers)).check()
    with pytest.raises(ValueError, match="not Latin"):
        qx.Design(1, np.roll(unit, 1), SlicedLatin(layers)).check()


WIDE = qx.generate("lhd", 1000, 1).space


def columns(count, n, layers, rng, jitter=True):
    """Columns are independent, so one wide design gives many replicates."""
    blocks = [
        qx.generate("gslhd", WIDE, n, layers=layers, jitter=jitter, rng=rng).unit.T
        for _ in range(-(-count // 1000))
    ]
    return np.concatenate(blocks)[:count]


def test_lemma_3_by_frequencies():
    m, s1, s2, n, draws = 2, 2, 3, 12, 40_000
    h = np.rint(columns(draws, n, (s1, s2), np.random.default_rng(0), False) * n - 0.5).astype(int)
    u, v = np.ix_(range(n), range(n))
    # The paper misprints B2 and B3: they compare cells of width s2, and B3 leaves out u = v.
    b1 = u // (s1 * s2) != v // (s1 * s2)
    b2, b3 = ~b1 & (u // s2 != v // s2), (u // s2 == v // s2) & (u != v)
    joint = {
        1: b1 / (n * (n - s1 * s2)),  # (3.14): the same slice
        m: b1 / n**2 + b2 / (n * (n - s2 * m)),  # (3.15): the same group
        m * s1: (b1 | b2) / n**2 + b3 / (n * (n - m * s1)),  # (3.16): another group
    }
    assert stats.chisquare(np.bincount(h[:, 0])).pvalue > 1e-3
    for other, chance in joint.items():
        seen = np.bincount(h[:, 0] * n + h[:, other], minlength=n * n).reshape(n, n)
        assert not seen[chance == 0].any()
        assert stats.chisquare(seen[chance > 0], draws * chance[chance > 0]).pvalue > 1e-3


SCHEMES = {
    "DSLH": lambda count, m, rng: columns(count, 4 * m, (2, 2), rng),
    "SLH-ORG": lambda count, m, rng: columns(count, 4 * m, (4,), rng),
    "SLH-IND": lambda count, m, rng: columns(2 * count, 2 * m, (2,), rng),
    # A slice's runs are in random order already, so its halves are a random split.
    "SLH-SPL": lambda count, m, rng: columns(count, 4 * m, (2,), rng),
}
SIZES = (5, 10, 20, 40)

# For each table, a row for each m and a column for each scheme: DSLH, SLH-ORG, SLH-IND, SLH-SPL.
TABLES = {
    1: [[.4671, .4756, .4597, .8002], [.2310, .2306, .2337, .5215], [.1154, .1134, .1192, .3646], [.0576, .0584, .0608, .2527]],
    2: [[.1177, .1403, .1137, .1183], [.0579, .0720, .0586, .0585], [.0284, .0355, .0298, .0299], [.0150, .0177, .0147, .0145]],
    3: [[.1140, .1143, .1640, .1203], [.0570, .0579, .0811, .0574], [.0296, .0288, .0412, .0295], [.0146, .0145, .0210, .0149]],
    4: [[.1165, .1149, .1161, .1581], [.0629, .0577, .0620, .1055], [.0326, .0338, .0329, .0710], [.0184, .0184, .0178, .0495]],
    5: [[.0320, .0367, .0320, .0300], [.0171, .0185, .0166, .0173], [.0092, .0104, .0091, .0089], [.0050, .0060, .0051, .0049]],
    6: [[.0287, .0359, .0318, .0312], [.0158, .0197, .0165, .0169], [.0090, .0102, .0094, .0092], [.0051, .0057, .0053, .0052]],
    7: [[.0337, .0344, .0454, .0331], [.0181, .0186, .0235, .0188], [.0103, .0103, .0132, .0105], [.0059, .0059, .0073, .0060]],
    8: [[.0344, .0372, .0352, .0386], [.0187, .0211, .0178, .0237], [.0102, .0115, .0099, .0148], [.0056, .0064, .0059, .0096]],
    9: [[.0357, .0389, .0351, .0399], [.0185, .0201, .0182, .0233], [.0105, .0111, .0107, .0153], [.0057, .0063, .0057, .0100]],
    10: [[.0399, .0396, .0500, .0483], [.0221, .0213, .0259, .0295], [.0122, .0119, .0148, .0197], [.0070, .0070, .0083, .0131]],
}  # fmt: skip

# Each table's example, and its weights on the four slices. Example 4's text gives its groups
# the weights 1/2, but Tables 5 and 6 were made with 1/4.
FIRST, QUARTERS, UNEQUAL = np.eye(4)[0], np.full(4, 1 / 4), np.array([2, 1, 2, 1]) / 6
HALVES = np.array([1, 1, 0, 0]), np.array([0, 0, 1, 1])
ESTIMATORS = {
    1: (3, FIRST), 2: (3, QUARTERS * HALVES[0]), 3: (3, QUARTERS),
    4: (4, FIRST), 5: (4, QUARTERS * HALVES[0]), 6: (4, QUARTERS * HALVES[1]), 7: (4, QUARTERS),
    8: (4, UNEQUAL * HALVES[0]), 9: (4, UNEQUAL * HALVES[1]), 10: (4, UNEQUAL),
}  # fmt: skip
COEFFICIENTS = np.array([[1, 0.98, 1.02, 1], [1, 0.95, 1.02, 1.03]])[:, :, None]
TRUE_MEANS = np.array([1.25, 1.21436, 1.26980, 1.26488])


def example_4(x):
    return np.log((COEFFICIENTS / np.sqrt(x[:, :2])).sum(axis=1))


def tables(m, replicates=20_000):
    rng = np.random.default_rng(m)
    for at, scheme in enumerate(SCHEMES):
        # Indexed by replicate, factor, slice and run.
        x = SCHEMES[scheme](5 * replicates, m, rng).reshape(replicates, 5, 4, m)
        errors = {
            3: np.log(x).sum(axis=1).mean(axis=2) + 5,
            4: example_4(x).mean(axis=2) - TRUE_MEANS,
        }
        for table, (example, weights) in ESTIMATORS.items():
            rmse = np.sqrt(np.mean((errors[example] @ weights) ** 2))
            # The paper's cells, from 2,000 skewed replicates, are themselves up to 7% off,
            # and ours move by another 1% with the seed.
            yield near(
                f"Table {table}, m = {m}, {scheme}", TABLES[table][SIZES.index(m)][at], rmse, 0.1
            )


@pytest.mark.long
@pytest.mark.parametrize("m", SIZES)
def test_tables_1_to_10(m):
    assert failures(tables(m)) == []


def test_the_tables_use_the_librarys_estimators():
    design = qx.generate("gslhd", 2, 20, layers=(2, 2), jitter=True, rng=0)
    y = example_4(design.unit.T.reshape(1, 2, 4, 5))[0]
    means = estimate_means(design, y.ravel(), weights=UNEQUAL)
    ours = [means.slices.value[0], *means.groups.value, means.overall.value]
    assert ours == pytest.approx([y.mean(axis=1) @ ESTIMATORS[t][1] for t in (4, 8, 9, 10)])


def figures():
    for m in SIZES:
        yield from tables(m)
