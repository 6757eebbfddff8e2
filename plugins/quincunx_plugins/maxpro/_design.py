"""The MaxPro design: Steps 1 to 8 of Joseph, Gul and Ba, and then refinement."""

import time
from typing import Any, Unpack

import numpy as np

import quincunx as qx
from quincunx.toolkit import (
    CriterionLike,
    SearchOptions,
    as_criterion,
    flag,
    latin_hypercube,
    random_in_domain,
    real_number,
)

from . import _refine
from ._criterion import MaxPro
from ._nominal import built_array, given_array


def maxpro(
    space: qx.Space,
    n: int,
    *,
    rng: np.random.Generator,
    nominal: Any = None,
    domain: qx.Domain | None = None,
    candidates: int | None = None,
    refine: bool | None = None,
    criterion: CriterionLike | None = None,
    **search: Unpack[SearchOptions],
) -> qx.Design:
    """A maximum projection design, for any mix of factors.

    Parameters
    ----------
    nominal : mapping, DataFrame or Design, optional
        Your own levels for the nominal factors, by name; or an array of level indexes.
        By default a full factorial, an orthogonal array or a near-orthogonal one is built.
    domain : Domain, optional
        Where the runs must lie. They are then chosen among `candidates` even points of it,
        and are neither Latin nor refined.
    refine : bool, optional
        Move the continuous levels off their Latin cells, as far as the bounds. On by
        default, unless another criterion is given.
    criterion : optional
        A criterion to search under, in place of MaxPro.
    **search
        As for `quincunx.optimize`: `moves`, `seconds`, `restarts` and so on.
    """
    began = time.perf_counter()
    criterion = MaxPro() if criterion is None else as_criterion(criterion)
    criterion.check_size(space, n)
    if domain is not None or space.domain is not None or candidates is not None:
        if refine or nominal is not None:
            raise ValueError("runs chosen among candidates take neither refine=True nor nominal=")
        # Many candidates cost a pair criterion nothing, and let it find better runs.
        count = min(max(10_000, 20 * n), 100_000) if candidates is None else candidates
        start = random_in_domain(space, n, domain, rng, count=count)
        return qx.optimize(start, criterion, rng=rng, **search).design
    if refine is None:
        refine = isinstance(criterion, MaxPro)
    elif flag("refine", refine) and not isinstance(criterion, MaxPro):
        raise ValueError("refinement lowers the MaxPro score, and would undo another criterion")
    refine = refine and bool(space.continuous)
    if (seconds := search.get("seconds")) is not None:
        real_number("seconds", seconds, positive=True)

    def share_of_time_left(share: float) -> float | None:
        return seconds and max(1e-6, share * (began + seconds - time.perf_counter()))

    # Step 3 chooses the nominal columns; Steps 1, 2 and 4 set random ones beside them.
    array, report = None, {}
    if nominal is not None:
        array, report["nominal levels"] = given_array(space, n, nominal), "as given"
    elif space.nominal:
        array, report["nominal levels"] = built_array(space, n, rng, share_of_time_left(0.2))
    design = latin_hypercube(space, n, rng, nominal=array)

    # Steps 5 to 8 swap within the quantitative columns.
    search["seconds"] = share_of_time_left(0.7 if refine else 1.0)
    if search.get("neighborhood") is None:
        search["neighborhood"] = qx.Swap([space.names[at] for at in space.quantitative])
    result = qx.optimize(design, criterion, rng=rng, **search)
    design = result.design
    if refine and result.reason != "interrupted":
        design = _refine.refine(design, seconds=share_of_time_left(1.0))
    if "promise" in result.design.report:
        report["promise"] = result.design.report["promise"]
    return design.replace(report=report)
