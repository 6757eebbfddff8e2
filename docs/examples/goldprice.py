"""Where is the Goldprice function at least 150,000? Example 4.1 of Chuang and Hung."""

import quincunx as qx
from quincunx_plugins.target_region import find_target_region

SPACE = qx.Space({"x1": qx.Continuous(-2, 2), "x2": qx.Continuous(-2, 2)})
LIMITS = {"y": (1.5e5, None)}


def goldprice(run):
    a, b = run["x1"], run["x2"]
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


if __name__ == "__main__":
    search = find_target_region(
        goldprice, SPACE, LIMITS, budget=40, initial=15, grid=41, surrogate="kriging", rng=0
    )
    print(search)
    wrong = search.misclassified(goldprice(search.candidates) >= 1.5e5)
    print(f"{wrong:.2%} of the {len(search.candidates)} grid points are on the wrong side")
