"""Small SVG charts. The style sheet gives them their colours."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from quincunx.toolkit import Floats

from ._markup import Markup, shown, tag

MAX_MARKS = 1000  # of one kind in a chart
_WIDE = 100  # the ratio of the largest value to the least, beyond which an axis is logarithmic


def is_wide(values: Floats) -> bool:
    """Whether values are better seen on a logarithmic axis."""
    return bool(0 < np.nanmin(values) < np.nanmax(values) / _WIDE)


class Axis:
    """A range that holds some values, and its ticks. With `labels`, the values are the ticks."""

    def __init__(self, values: Any, log: bool = False, labels: Sequence[str] | None = None) -> None:
        values = np.asarray(values, float)
        values = values[np.isfinite(values)]
        self.log = log and values.min() > 0
        low, high = self._scaled(np.array([values.min(), values.max()])).tolist()
        span = max(high - low, 1e-12 * abs(high)) if high > low else abs(high) or 1.0
        margin = span * (0.05 if labels is None else 0.5 / max(1, len(labels) - 1))
        self.low, self.high = low - margin, high + margin
        if labels is None:
            self.ticks = self._round_ticks()
        else:
            every = -(-len(labels) // 5)
            room = 27 // min(5, len(labels))
            short = [text if len(text) <= room else text[: room - 1] + "…" for text in labels]
            self.ticks = list(zip(values.tolist(), short, strict=True))[::every]

    def _scaled(self, values: Any) -> Floats:
        return np.asarray(np.log10(np.maximum(values, 1e-300)) if self.log else values, float)

    def _round_ticks(self) -> list[tuple[float, str]]:
        low, high = self.low, self.high
        if self.log and high - low > 0.9:
            powers = range(
                math.ceil(low) - 1, min(308, math.floor(high) + 1), int(high - low) // 4 + 1
            )
            ticks = [m * 10.0**power for power in powers for m in (1, 3)[: 1 + (high - low < 2.2)]]
            return [(tick, shown(tick, 4)) for tick in ticks if 0 <= self.share(tick) <= 1]
        if self.log:
            low, high = 10**low, 10**high
        size = 10.0 ** math.floor(math.log10((high - low) / 5))
        step = next(size * m for m in (1, 2, 5, 10) if (high - low) / (size * m) <= 5.001)
        ticks = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        digits = max(4, math.floor(math.log10(max(abs(low), abs(high)) / step)) + 2)
        return [(tick, shown(tick, digits)) for tick in ticks]

    def share(self, values: Any) -> Floats:
        """How far along the axis values are, from 0 to 1 within it."""
        return np.asarray((self._scaled(values) - self.low) / (self.high - self.low))


class Chart:
    """Axes, on which marks are drawn in order. `style` is a class of the style sheet."""

    def __init__(self, x: Axis, y: Axis, width: int = 320, height: int = 220) -> None:
        self.x, self.y, self.width, self.height = x, y, width, height
        self.left = 10 + 7.5 * max((len(text) for _, text in y.ticks), default=0)
        self.right, self.top, self.bottom = width - 14, 8, height - 22
        self.marks: list[Markup] = []
        for value, text in y.ticks:
            at = self._up(value)
            self._path("grid", f"M{self.left},{at}H{self.right}")
            self.marks.append(tag("text.end", text, x=self.left - 6, y=f"{at + 4:.1f}"))
        for value, text in x.ticks:
            self._path("axis", f"M{self._along(value)},{self.bottom}v4")
            self.marks.append(tag("text", text, x=self._along(value), y=height - 5))
        self._path("axis", f"M{self.left},{self.bottom}H{self.right}")

    def _along(self, values: Any) -> Any:
        return (self.left + self.x.share(values).clip(0, 1) * (self.right - self.left)).round(1)

    def _up(self, values: Any) -> Any:
        return (self.bottom - self.y.share(values).clip(0, 1) * (self.bottom - self.top)).round(1)

    def _points(self, x: Any, y: Any) -> list[str]:
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        known = ~np.isnan(x) & ~np.isnan(y)
        return [f"{a},{b}" for a, b in zip(self._along(x[known]), self._up(y[known]), strict=True)]

    def _path(self, style: str, steps: str) -> None:
        if steps.strip("MZ"):
            self.marks.append(tag(f"path.{style}", d=steps))

    def line(self, style: str, x: Any, y: Any) -> None:
        """Join points. An infinite value is at the edge."""
        self._path(style, "M" + "L".join(self._points(x, y)))

    def band(self, x: Floats, low: Floats, high: Floats) -> None:
        """Shade between two lines."""
        self._path("band", "M" + "L".join(self._points(x, low) + self._points(x, high)[::-1]) + "Z")

    def dots(self, style: str, x: Any, y: Any) -> None:
        """Mark points, or cross out failed ones; an even selection, if there are very many."""
        points = self._points(x, y)
        points = points[:: 1 + (len(points) - 1) // MAX_MARKS or 1]
        # A line of no length with round ends is the shortest way to write a dot.
        shape = "m-3,-7l6,6m0,-6l-6,6" if style == "failed" else "h0"
        self._path(f"dots.{style}", "".join(f"M{point}{shape}" for point in points))

    def svg(self, description: str) -> Markup:
        """The finished chart. The description is for those who cannot see it."""
        box = f"0 0 {self.width} {self.height}"
        return tag("svg", self.marks, viewBox=box, role="img", aria_label=description)
