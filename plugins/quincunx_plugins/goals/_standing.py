"""How the runs that were made stand against a goal's objective and limits."""

from collections.abc import Mapping

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

_CLOSE_PAIRS = 5


class Standing:
    """The runs that could be the answer: those inside the space, which did not fail.

    Attributes
    ----------
    rows : their places among the study's runs
    costs : their objective, times `sign`, so that less is better
    misses : how far each is from meeting the limits, in spreads of the outputs; 0 if it does
    noisy : the outputs for which the models' means stand in for the results
    """

    def __init__(
        self,
        known: qx.Knowledge,
        name: str,
        sign: float,
        limits: Mapping[str, tuple[float, float]],
    ) -> None:
        self.rows = np.flatnonzero(~known.failed & known.is_inside(known.values))
        self.noisy = {each for each in (name, *limits) if known.ready and _is_noisy(known, each)}

        def results(output: str) -> Floats:
            if output in self.noisy:
                return known.predict(output, known.values[self.rows])
            return known.outputs[output][self.rows] if len(self.rows) else np.empty(0)

        self.costs, self.misses = sign * results(name), np.zeros(len(self.rows))
        for output, (low, high) in limits.items() if len(self.rows) else ():
            y = results(output)
            self.misses += np.maximum(low - y, y - high).clip(0) / (y.std() or 1.0)

    @property
    def order(self) -> np.ndarray:
        """Indexes into `rows`, best first: by the limits, and then by the objective."""
        return np.lexsort([self.costs, self.misses])


def _is_noisy(known: qx.Knowledge, name: str) -> bool:
    """Whether an output's scatter is noise, which a second try would not repeat."""
    model, values = known.model(name), known.values[~known.failed]
    noise = getattr(model, "noise_", 0.0)
    if not (isinstance(noise, float) and noise > 0 and hasattr(model, "interval")):
        return False
    with_noise, without = (
        np.diff(model.interval(values[:1], noise=n), axis=0) for n in (True, False)
    )
    if with_noise > 1.001 * without:  # it was declared, or repeats have shown it
        return True
    # The model cannot tell noise from fine detail. But runs that are very close share their
    # detail, and not their noise.
    values = values[-500:]
    residuals = known.outputs[name][~known.failed][-500:] - known.predict(name, values)
    i, j = np.triu_indices(len(values), 1)
    gaps = known.distances(values, values)[i, j]
    close = np.argsort(gaps)[:_CLOSE_PAIRS]
    if len(close) < _CLOSE_PAIRS or gaps[close].max() > 0.1 * np.median(gaps):
        return False
    return bool(
        np.sqrt(np.mean((residuals[i[close]] - residuals[j[close]]) ** 2) / 2) > 0.4 * noise
    )
