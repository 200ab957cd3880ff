"""Drawing signals in lanes that share a time axis. Lengths are in points."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from reportlab.lib.colors import Color
from reportlab.pdfgen.canvas import Canvas

from ptt_review.analysis.report.typesetting import MUTED, REGULAR, RULE
from ptt_review.signals.arrays import runs
from ptt_review.vocabulary import Floats, Span

LABEL_SIZE = 6.4
# An event of ten seconds would otherwise vanish in a whole night.
_THINNEST_BAR = 0.45


@dataclass(frozen=True)
class Lane:
    """A strip of a figure, which shows the ``time`` from its left edge to its right."""

    canvas: Canvas
    time: Span
    left: float
    width: float
    bottom: float
    height: float

    @property
    def top(self) -> float:
        return self.bottom + self.height

    @property
    def right(self) -> float:
        return self.left + self.width

    def x(self, time_s: float) -> float:
        share = (time_s - self.time.start_s) / self.time.duration_s
        return self.left + self.width * min(max(share, 0), 1)

    def y(self, value: float, limits: tuple[float, float]) -> float:
        return self.bottom + self.height * (value - limits[0]) / (limits[1] - limits[0])

    def row(self, index: int, count: int) -> Lane:
        """One of ``count`` equal rows, counted from the top."""
        height = self.height / count
        bottom = self.top - (index + 1) * height
        return Lane(self.canvas, self.time, self.left, self.width, bottom, height)

    def bar(self, span: Span, colour: Color, *, inset: float = 0) -> None:
        left = self.x(span.start_s)
        width = max(self.x(span.end_s) - left, _THINNEST_BAR)
        self.canvas.setFillColor(colour)
        self.canvas.rect(
            left, self.bottom + inset, width, self.height - 2 * inset, stroke=0, fill=1
        )

    def rule(self, y: float, colour: Color = RULE, *, dashed: bool = False) -> None:
        self.canvas.setStrokeColor(colour)
        self.canvas.setLineWidth(0.35)
        self.canvas.setDash([1.5, 1.5] if dashed else [])
        self.canvas.line(self.left, y, self.right, y)
        self.canvas.setDash([])

    def trace(
        self, time_s: Floats, values: Floats, limits: tuple[float, float], colour: Color
    ) -> None:
        """A line that breaks wherever a value is NaN."""
        x = self.left + self.width * (time_s - self.time.start_s) / self.time.duration_s
        y = self.bottom + self.height * np.clip((values - limits[0]) / np.ptp(limits), 0, 1)
        path = self.canvas.beginPath()
        shown = np.isfinite(y) & (self.left <= x) & (x <= self.right)
        for first, stop in zip(*runs(shown), strict=True):
            path.moveTo(x[first], y[first])
            for point in np.round([x[first:stop], y[first:stop]], 2).T.tolist():
                path.lineTo(*point)
        self.canvas.setStrokeColor(colour)
        self.canvas.setLineWidth(0.45)
        self.canvas.setLineJoin(1)
        self.canvas.setLineCap(1)
        self.canvas.drawPath(path)

    def label(
        self,
        text: str,
        x: float,
        y: float | None = None,
        *,
        align: Literal["left", "centre", "right"] = "right",
        font: str = REGULAR,
        colour: Color = MUTED,
    ) -> None:
        """Draw small text centred on the height ``y``, by default the middle of the lane."""
        y = self.bottom + self.height / 2 if y is None else y
        width = self.canvas.stringWidth(text, font, LABEL_SIZE)
        self.canvas.setFont(font, LABEL_SIZE)
        self.canvas.setFillColor(colour)
        shift = {"left": 0, "centre": width / 2, "right": width}[align]
        self.canvas.drawString(x - shift, y - 0.35 * LABEL_SIZE, text)


def rounded_limits(values: Floats, step: float) -> tuple[float, float]:
    """Axis limits at multiples of ``step`` around the values. At least one must not be NaN."""
    low, high = np.floor(np.nanmin(values) / step), np.ceil(np.nanmax(values) / step)
    return float(low * step), float(max(high, low + 1) * step)
