"""Choose among the candidates: the initial design, and then each run by a rule."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import quincunx as qx
from quincunx.toolkit import Ints, as_part, has_errors
from quincunx_plugins.ccd import CentralCompositeDiscrepancy

from ._kinds import RULE_KIND
from ._rules import Evidence


def plan(candidates: qx.Design, taken: qx.Design | None, n: int, seed: int) -> list[int]:
    """Step 1: the indexes of `n` candidates that form a uniform design, beside any runs taken."""
    structure, rng = qx.InDomain(None, candidates), np.random.default_rng(seed)
    if taken is None:
        rows = rng.choice(len(candidates), n, replace=False)
        start = candidates.take(rows).replace(structure=structure)
    else:
        start = structure.extend(taken, n, rng)
    result = qx.optimize(start, CentralCompositeDiscrepancy(), moves=5000 * n, rng=rng)
    return [int(index) for index in structure.indexes(result.design)[-n:]]


def rule_for(given: Any, surrogate: qx.Surrogate) -> Callable[[Evidence], ArrayLike]:
    """The rule that the user gave, if the surrogate can serve it; or by default one that it can."""
    if given is None:
        given = "u-function" if has_errors(surrogate) else "weighted-uniform"
    rule: Callable[[Evidence], ArrayLike] = as_part(RULE_KIND, given)
    if getattr(rule, "needs_errors", False) and not has_errors(surrogate):
        raise ValueError(
            f"the rule {type(rule).__name__} needs standard errors, and {type(surrogate).__name__} "
            "gives none; use rule='weighted-uniform', or surrogate='kriging'"
        )
    return rule


def best_by_rule(
    rule: Callable[[Evidence], ArrayLike], evidence: Evidence, unknown: NDArray[np.bool_]
) -> int:
    """The free candidate that scores highest. `unknown` marks the taken runs with no result."""
    scores, free = np.asarray(rule(evidence), float), evidence.free
    if scores.shape != (len(evidence.candidates),) or np.isnan(scores[free]).all():
        raise ValueError(
            f"the rule must give a number for each of {len(evidence.candidates)} candidates"
        )
    if unknown.any() and not getattr(rule, "spreads_out", False):
        free = _clear_of_the_unknown(evidence, unknown)
    return int(free[np.nan_to_num(scores[free], nan=-np.inf).argmax()])


def _clear_of_the_unknown(evidence: Evidence, unknown: NDArray[np.bool_]) -> Ints:
    """A model knows nothing of pending and failed runs, and would propose their twins."""
    from scipy.spatial import KDTree

    free, taken = evidence.free, evidence.taken.unit
    points = evidence.candidates.unit[free]
    clear = KDTree(taken[unknown]).query(points)[0] >= np.mean(KDTree(taken).query(points)[0])
    return free[clear] if np.any(clear) else free
