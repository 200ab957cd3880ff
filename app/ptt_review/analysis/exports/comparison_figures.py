"""The figures of a comparison as SVG files for a paper. They are drawn without a browser."""

import io
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ptt_review.events.comparison import FEWEST_EVENTS, Contrast
from ptt_review.events.features import ALIGNMENTS, SIGNALS
from ptt_review.events.mean_curves import MeanCurve
from ptt_review.events.ranks import Interval
from ptt_review.events.strata import Stratum
from ptt_review.events.within_patients import PatientFigures, WithinPatients
from ptt_review.formats.colours import MECHANISM_COLOURS
from ptt_review.formats.text import counted
from ptt_review.vocabulary import Mechanism

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    # Text stays text, so that it can be edited, and a user's "$" starts no formula.
    "svg.fonttype": "none",
    "text.parse_math": False,
    # The ids within a file are then the same each time.
    "svg.hashsalt": "ptt-review",
}
_GREY, _INK = "#7d8590", "#1b2430"
_GUIDE: Any = {"color": _GREY, "linewidth": 0.8, "linestyle": ":"}
_CURVE_TITLES = {"ptt": "Change in PTT (ms)", "dptt": "ΔPTT (ms)"}
_MOST_NAMED_PATIENTS = 25
# Matplotlib's style is global, so only one thread may draw at a time.
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class FigureData:
    """What the figures show.

    Attributes
    ----------
    label
        The tested feature with its unit.
    values
        Each group's values of the feature, or a sample of them.
    remark
        A caution that is printed on every figure.
    """

    label: str
    contrast: Contrast
    within: WithinPatients
    patients: Sequence[PatientFigures]
    values: Mapping[Mechanism, Sequence[float]]
    curves: Mapping[Mechanism, Sequence[MeanCurve]]
    strata: Sequence[Stratum]
    remark: str


def draw_figures(data: FigureData) -> dict[str, str]:
    """Draw each figure that has something to show, and return their SVG texts by name."""
    has_curves = any(any(curve.n) for curves in data.curves.values() for curve in curves)
    drawers: dict[str, tuple[Callable[[FigureData], Figure], object]] = {
        "within_patients": (_within_patients, data.within.patients),
        "mean_curves": (_mean_curves, has_curves),
        "distribution": (_distribution, any(data.values.values())),
        "roc": (_roc, data.contrast.roc),
        "leave_one_out": (_leave_one_out, data.contrast.roc and _left_out(data)),
        "strata": (_strata, data.strata),
    }
    with _DRAWING, rc_context(_STYLE), warnings.catch_warnings():
        # The program that shows the file chooses a font for such letters.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        return {name: _svg(draw(data), data) for name, (draw, shown) in drawers.items() if shown}


def _svg(figure: Figure, data: FigureData) -> str:
    if data.remark:
        figure.text(0.99, 0.01, data.remark, ha="right", va="bottom", size=7, color="#8a4b00")
    text = io.StringIO()
    FigureCanvasSVG(figure).print_svg(text, metadata={"Date": None})  # type: ignore[no-untyped-call]
    return text.getvalue()


def _one_plot(title: str, *, left: float = 0.19, width: float = 4.2) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, 3.8))
    axes = figure.add_axes((left, 0.17, 0.96 - left, 0.72))
    axes.set_title(title, y=1)
    return figure, axes


def _auc(auc: float | None, interval: Interval | None) -> str:
    within = f" (95% CI {interval.low:.2f} to {interval.high:.2f})" if interval else ""
    return f"AUC {auc:.2f}{within}"


def _within_patients(data: FigureData) -> Figure:
    within = data.within
    title = f"Within {counted(within.patients, 'patient')}\nMean "
    figure, axes = _one_plot(title + _auc(within.auc, within.auc_interval))
    means = np.array(
        [
            (each.obstructive_mean, each.central_mean)
            for each in data.patients
            if each.auc is not None
        ]
    )
    opacity = max(0.03, min(0.8, 20 / len(means)))
    lines = [[(0, first), (1, second)] for first, second in means]
    axes.add_collection(LineCollection(lines, colors=_GREY, linewidths=1, alpha=opacity))
    for place, group in enumerate(data.values):
        colour = MECHANISM_COLOURS[group]
        axes.plot(np.full(len(means), place), means[:, place], "o", color=colour, markersize=4)
    axes.set_xticks([0, 1], [group.capitalize() for group in data.values])
    axes.set(xlim=(-0.3, 1.3), ylabel=fill(data.label, 42), xlabel="Each line is one patient")
    return figure


def _mean_curves(data: FigureData) -> Figure:
    figure = Figure(figsize=(7.2, 5))
    margins = {"left": 0.1, "right": 0.98, "bottom": 0.12, "top": 0.9, "wspace": 0.08}
    grid = figure.subplots(2, 2, sharex="col", sharey="row", gridspec_kw=margins)
    for group, curves in data.curves.items():
        colour, legend_lines = MECHANISM_COLOURS[group], []
        for curve in (each for each in curves if any(each.n)):
            axes = grid[SIGNALS.index(curve.signal), ALIGNMENTS.index(curve.alignment)]
            mean, low, high = np.array([curve.mean_ms, curve.low_ms, curve.high_ms], dtype=float)
            # The band of two or three events is so wide that it would flatten both curves.
            if max(curve.n) >= FEWEST_EVENTS:
                axes.fill_between(curve.time_s, low, high, color=colour, alpha=0.2, linewidth=0)
            legend_lines += axes.plot(curve.time_s, mean, color=colour)
        if legend_lines:
            count = max(max(curve.n) for curve in curves)
            legend_lines[0].set_label(f"{group.capitalize()} (n = {count:,})")
    for axes in grid.flat:
        axes.axvline(0, **_GUIDE)
    for signal, axes in zip(SIGNALS, grid[:, 0], strict=True):
        axes.set_ylabel(_CURVE_TITLES[signal])
    for alignment, axes in zip(ALIGNMENTS, grid[-1], strict=True):
        axes.set_xlabel(f"Time from the {alignment} (s)")
    figure.legend(loc="upper center", ncols=2, title="Means with 95% confidence bands")
    return figure


def _distribution(data: FigureData) -> Figure:
    counts = (data.contrast.obstructive.n, data.contrast.central.n)
    shown = sum(map(len, data.values.values()))
    sample = f"\nA random sample of {shown:,} is shown" if shown < sum(counts) else ""
    figure, axes = _one_plot(f"Pooled events, with median and quartiles{sample}")
    random = np.random.default_rng(0)
    for place, (group, values) in enumerate(data.values.items()):
        if values:
            across = place + random.uniform(-0.18, 0.18, len(values))
            dots: Any = {"color": MECHANISM_COLOURS[group], "markersize": 3, "markeredgewidth": 0}
            axes.plot(across, values, "o", alpha=0.6 if shown < 500 else 0.25, **dots)
            low, median, high = np.percentile(values, [25, 50, 75])
            axes.plot([place, place], [low, high], color=_INK)
            axes.plot([place - 0.25, place + 0.25], [median, median], color=_INK)
    names = [
        f"{group.capitalize()}\n(n = {n:,})" for group, n in zip(data.values, counts, strict=True)
    ]
    axes.set_xticks([0, 1], names)
    axes.set(xlim=(-0.5, 1.5), ylabel=fill(data.label, 42))
    return figure


def _roc(data: FigureData) -> Figure:
    test = data.contrast
    figure, axes = _one_plot(f"Pooled events\n{_auc(test.auc, test.auc_interval)}")
    axes.plot([0, 1], [0, 1], **_GUIDE)
    rates = [(point.false_positive_rate, point.true_positive_rate) for point in test.roc]
    axes.plot(*zip(*rates, strict=True), color=_INK)
    axes.set_xlabel("Share of central events called obstructive")
    axes.set_ylabel("Share of obstructive events found")
    return figure


def _left_out(data: FigureData) -> list[tuple[float, str]]:
    pairs = ((each.pooled_auc_without, each.patient) for each in data.patients)
    return sorted((auc, patient) for auc, patient in pairs if auc is not None)


def _leave_one_out(data: FigureData) -> Figure:
    aucs, patients = zip(*_left_out(data), strict=True)
    title = f"Pooled AUC with one patient left out\nWith all patients: {data.contrast.auc:.2f}"
    figure, axes = _one_plot(title, left=0.24)
    axes.axvline(data.contrast.auc or 0, color=_INK, linewidth=0.8)
    axes.axvline(0.5, **_GUIDE)
    axes.plot(aucs, range(len(aucs)), "o", color=_INK, markersize=4)
    if len(patients) <= _MOST_NAMED_PATIENTS:
        axes.set_yticks(range(len(patients)), patients)
    else:
        axes.set_ylabel("Patients, in the order of this AUC")
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.5, len(aucs) - 0.5), xlabel="AUC")
    return figure


def _strata(data: FigureData) -> Figure:
    figure, axes = _one_plot("Each stratum", left=0.34, width=6)
    for place, stratum in enumerate(data.strata):
        within, first = stratum.within_patients, place == 0
        if interval := within.auc_interval:
            axes.plot([interval.low, interval.high], [place, place], color=_INK)
        for auc, height, name, marker, colour in (
            (stratum.pooled_auc, place + 0.2, "Pooled events", "x", _GREY),
            (within.auc, place, "Within patients, with 95% CI", "o", _INK),
        ):
            value = np.nan if auc is None else auc
            axes.plot(value, height, marker, color=colour, label=name if first else None)
    names = [f"{fill(each.label, 24)}\n{counted(each.patients, 'patient')}" for each in data.strata]
    axes.set_yticks(range(len(names)), names)
    axes.axvline(0.5, **_GUIDE)
    axes.set(xlim=(-0.03, 1.03), ylim=(len(names) - 0.5, -0.5), xlabel="AUC", title="")
    figure.legend(loc="upper right", ncols=2)
    return figure
