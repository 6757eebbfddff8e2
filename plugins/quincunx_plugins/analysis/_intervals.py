"""Intervals that cover both the model's error and the sampling error."""

from typing import Any

import numpy as np

from quincunx.toolkit import Floats

BLOCKS = 8
NORMAL = 1.96  # standard errors each way, for 95%
_STUDENT = 2.365  # the same, for an error that is itself estimated from eight blocks


def sampling_reach(by_block: Any) -> Floats:
    """How far a mean of the blocks' estimates, along the first axis, may be out.

    The blocks of a Sobol' sequence fill one another's gaps, so this errs on the safe side.
    """
    return np.asarray(_STUDENT * np.std(by_block, axis=0, ddof=1) / np.sqrt(BLOCKS))


def interval(estimate: Any, shifts: Any, reach: Any) -> tuple[Floats, Floats]:
    """A 95% interval, which always holds the estimate.

    Along its first axis, `shifts` has how much each plausible surface changes the figure. That
    needs few runs, since the surface and the prediction share most of their sampling error.
    `reach` is that of the estimate's own sampling error.
    """
    low, high = np.quantile(shifts, [0.025, 0.975], axis=0)
    return (
        estimate - np.hypot(np.minimum(low, 0), reach),
        estimate + np.hypot(np.maximum(high, 0), reach),
    )
