"""Orthogonal arrays of strength two, from the classical constructions over finite fields."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from quincunx.toolkit import Ints


def prime_powers(number: int) -> dict[int, int]:
    """For each prime that divides `number`, its greatest power that does."""
    powers: dict[int, int] = {}
    prime = 2
    while number > 1:
        if prime * prime > number:
            prime = number
        while number % prime == 0:
            powers[prime] = powers.get(prime, 1) * prime
            number //= prime
        prime += 1
    return powers


def digits(numbers: Ints, base: int, count: int) -> Ints:
    """The first `count` digits of each number, the lowest first."""
    return np.asarray(numbers[..., None] // base ** np.arange(count) % base)


@cache
def _field(order: int) -> tuple[Ints, Ints]:
    """The addition and multiplication tables of the field with `order` elements."""
    (prime,) = prime_powers(order)
    degree = round(math.log(order, prime))
    place = prime ** np.arange(degree)
    polynomials = digits(np.arange(order), prime, degree)
    add = (polynomials[:, None] + polynomials[None, :]) % prime @ place
    # Try x ** degree = each polynomial in turn, until the powers of x are all the others.
    for reduction in polynomials[1:]:
        powers, power = [], polynomials[1]
        for _ in range(order - 1):
            powers.append(int(power @ place))
            power = (np.append(0, power[:-1]) + power[-1] * reduction) % prime
        if len(set(powers) - {0}) == order - 1 and power @ place == 1:
            break
    logarithm = np.argsort(powers)
    multiply = np.zeros((order, order), np.intp)
    multiply[1:, 1:] = np.array(powers)[(logarithm[:, None] + logarithm) % (order - 1)]
    return add, multiply


def inner_products(left: Ints, right: Ints, order: int) -> Ints:
    """``left @ right.T`` over the field with `order` elements."""
    add, multiply = _field(order)
    total = np.zeros((len(left), len(right)), np.intp)
    for a, b in zip(left.T, right.T, strict=True):
        total = add[total, multiply[a[:, None], b]]
    return total


def directions(order: int, dimension: int) -> Ints:
    """One vector along each line through the origin: the axes, then the fullest vectors."""
    vectors = digits(np.arange(1, order**dimension), order, dimension)
    vectors = vectors[vectors[np.arange(len(vectors)), (vectors > 0).argmax(axis=1)] == 1]
    weight = (vectors > 0).sum(axis=1)
    rank = np.where(weight == 1, -dimension - 1, -weight)
    return np.asarray(vectors[np.argsort(rank, kind="stable")])


def _rao_hamming(order: int, columns: int, n: int) -> Ints | None:
    """Linear forms on the largest vector space whose size divides `n`."""
    dimension = 0
    while dimension < columns and n % order ** (dimension + 1) == 0:
        dimension += 1
    if columns > (order**dimension - 1) // (order - 1):
        return None
    points = digits(np.arange(order**dimension), order, dimension)
    if columns == dimension:
        return points
    return inner_products(points, directions(order, dimension)[:columns], order)


def _paley(columns: int, n: int) -> Ints | None:
    """Two-level columns from the squares of the field with n - 1 elements."""
    if n % 4 or not columns < n <= 1024 or len(prime_powers(n - 1)) > 1:
        return None
    add, multiply = _field(n - 1)
    square = np.isin(np.arange(n - 1), multiply.diagonal()[1:])
    return np.vstack([square[add[:, :columns]], np.ones(columns)]).astype(np.intp)


def orthogonal_array(counts: Sequence[int], n: int, rng: np.random.Generator) -> Ints | None:
    """`n` runs in which any two factors show every pair of their levels equally often.

    `counts` has each factor's number of levels. Returns None if no construction here fits.
    """
    if any(n % count for count in counts):
        return None
    parts = [prime_powers(count) for count in counts]
    array = np.zeros((1, len(counts)), np.intp)
    # A factor of 6 levels is one of 2 and one of 3; arrays for each prime are crossed.
    for prime in sorted({prime for part in parts for prime in part}):
        orders = np.array([part.get(prime, 1) for part in parts])
        (used,) = np.nonzero(orders > 1)
        block = _rao_hamming(int(orders.max()), len(used), n)
        if block is None and set(counts) <= {1, 2}:
            block = _paley(len(used), n)
        if block is None:
            return None
        levels = np.zeros((len(block), len(counts)), np.intp)
        levels[:, used] = block
        array = (array[:, None] * orders + levels[None, :] % orders).reshape(-1, len(counts))
    # Each copy gets its own random names for the levels, so that copies rarely share a run.
    copies = n // len(array)
    columns = [
        rng.permuted(np.tile(np.arange(count), (copies, 1)), axis=1)[:, column].ravel()
        for count, column in zip(counts, array.T, strict=True)
    ]
    return np.column_stack(columns)
