"""How much of a model's variance involves each factor."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.design import Design

_POINTS = 2**13


def total_shares(model: Any, design: Design) -> dict[str, float]:
    """Jansen's estimate of Sobol's total indices, with each factor drawn from its own runs.

    They sum to 1 for an additive response, and to more where factors interact.
    """
    from scipy.stats import qmc

    space, factors = design.space, len(design.space)
    # A share is a ratio of two integrals. Random points leave each a few percent out, which would
    # read as an interaction; Sobol' points in sorted columns leave about a tenth of a percent.
    # A factor's two draws are neighbours in the sequence, whose early dimensions are its best.
    sobol: Any = qmc.Sobol
    points = sobol(2 * factors, seed=0).random(_POINTS)
    # A conditional factor is drawn from the runs that have it. Absent values sort last.
    values = np.asarray(design)
    present = space.present(values)
    ordered = np.take_along_axis(values, np.lexsort([values, ~present], axis=0), axis=0)
    rows = (points * present.sum(axis=0).repeat(2)).astype(np.intp)
    base, other = (np.take_along_axis(ordered, rows[:, at::2], axis=0) for at in (0, 1))
    predicted = model.predict(Design.from_values(space, base))
    variance = np.var([predicted, model.predict(Design.from_values(space, other))])
    shares = {}
    for at, name in enumerate(space):
        mixed = np.where(np.arange(factors) == at, other, base)
        changed = model.predict(Design.from_values(space, mixed))
        shares[name] = float(np.mean((predicted - changed) ** 2) / (2 * variance or 1))
    return shares
