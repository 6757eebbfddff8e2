"""Maximum likelihood: L-BFGS-B from several starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quincunx.toolkit import Floats

from ._covariance import Covariance, Runs
from ._process import Process

_LONGEST = 1e3  # length scale: a factor this slow has no effect
_NOISE = (np.log(1e-10), np.log(1e-2), np.log(1e2))  # least, starting and greatest share
_TOLERANCE = 0.01  # of the log likelihood, far below what the data can tell apart
_SCOUTS = 200  # with over twice this many runs, the starts are tried on this many


@dataclass(frozen=True)
class Maximiser:
    """Fits a covariance to runs. `length_scales`, if given, are held."""

    runs: Runs
    y: Floats
    starts: int
    rng: np.random.Generator
    length_scales: Floats | None = None

    def fit(self, covariance: Covariance, simpler: Process | None = None) -> Process:
        """The likeliest process found. `simpler`, with the same kernel, gives the first start."""
        starts = self._starts(covariance, simpler)
        n = len(self.y)
        if not self.y.any():
            return Process(covariance, next(starts), self.runs, self.y).settle()
        scouts = max(_SCOUTS, 10 * covariance.places[-1].stop)
        if n > 2 * scouts:
            # Each step costs n ** 3, so the climb is mostly made on fewer runs.
            rows = self.rng.choice(n, max(scouts, n // 3), replace=False)
            few = Maximiser(
                self.runs.take(rows), self.y[rows], self.starts, self.rng, self.length_scales
            )
            starts = iter([few.fit(covariance, simpler).parameters])
        climbs = (self._climb(covariance, start) for start in starts)
        return max(climbs, key=lambda process: process.log_likelihood)

    def _bounds(self, covariance: Covariance) -> Floats:
        # The runs cannot show anything much finer than their spacing.
        scales = np.log([[0.25 / len(self.y), _LONGEST]] * covariance.factors).reshape(-1, 2)
        if self.length_scales is not None:
            scales = np.log(np.column_stack([self.length_scales] * 2))
        others = [(low, high) for low, _, high in covariance.kernel.shapes(covariance.factors)]
        for count in covariance.counts:
            others += covariance.cross.bounds(count)
        others += [_NOISE[::2]] * covariance.noise
        return np.vstack([scales, np.reshape(others, (-1, 2))])

    def _starts(self, covariance: Covariance, simpler: Process | None) -> Iterator[Floats]:
        factors, rng, bounds = covariance.factors, self.rng, self._bounds(covariance)
        shapes = [start for _, start, _ in covariance.kernel.shapes(factors)]
        # A few times the spacing of the runs, which keeps the first matrix far from singular.
        spacing = np.log(factors**0.5 * len(self.y) ** (-1 / factors)) if factors else 0.0
        for index in range(self.starts):
            kernel = np.append(np.full(factors, spacing + (0.0, -0.7, 0.7)[index % 3]), shapes)
            crosses = [0.5 + 0.5 * np.eye(count) for count in covariance.counts]
            noise = _NOISE[1]
            if simpler is not None:
                kernel = simpler.parameters[covariance.places[0]].copy()
                noise = simpler.parameters[-1] if covariance.noise else noise
                if index == 0:
                    crosses = simpler.covariance.crosses(simpler.parameters)
                elif index == 1:
                    crosses = list(self._resemblances(simpler))
            if index > (simpler is not None):
                kernel[:factors] += rng.normal(0, 0.5, factors)
                noise += rng.normal(0, 2)
                crosses = [
                    np.asarray(np.corrcoef(rng.normal(size=(c, c + 2)) + rng.normal(size=c + 2)))
                    for c in covariance.counts
                ]
            start = [
                kernel,
                *map(covariance.cross.near, crosses),
                np.full(int(covariance.noise), noise),
            ]
            yield np.clip(np.concatenate(start), *bounds.T)

    def _resemblances(self, process: Process) -> Iterator[Floats]:
        """For each term, the correlations among what `process` predicts at each of its levels."""
        x, levels = self.runs.take(slice(None, None, 1 + len(self.y) // _SCOUTS))
        for term, count in enumerate(process.covariance.counts):
            curves, at_level = np.empty((count, len(x))), levels.copy()
            for level in range(count):
                at_level[:, term] = level
                curves[level] = process.predict(Runs(x, at_level), False)[0] - process.mean
            products = curves @ curves.T + 1e-9 * np.eye(count)
            yield products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))

    def _climb(self, covariance: Covariance, start: Floats) -> Process:
        from scipy.optimize import Bounds, minimize

        n, (low, high) = len(self.y), self._bounds(covariance).T
        best: list[Process] = []
        first = 0.0

        def objective(parameters: Floats) -> tuple[float, Floats]:
            nonlocal first
            process = Process(covariance, parameters.copy(), self.runs, self.y)
            if not best:
                first = process.log_likelihood
            if not best or process.log_likelihood > best[0].log_likelihood:
                best[:] = [process]
            # Per run and from the start, so that the first step and the tolerance fit any n.
            return (first - process.log_likelihood) / n, -process.gradient() / n

        if not (low < high).any():
            return Process(covariance, start, self.runs, self.y).settle()
        minimize(
            objective,
            np.clip(start, low, high),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(low, high),
            options={
                "ftol": _TOLERANCE / n,
                "gtol": _TOLERANCE / n,
                "maxfun": 500,
                "maxls": 8,
                "maxcor": 30,
            },
        )
        return best[0]
