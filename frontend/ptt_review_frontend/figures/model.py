"""A simulation as in Figure 3 of Ben-Tolila et al., rankings as in Figures 4 and 5, and a fit."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from ptt_review.analysis.model.fit import PatientFit
from ptt_review.analysis.model.simulation import ModelParameter, SimulationResult
from ptt_review.model.morris import Effect
from ptt_review.model.scenarios import Apnea
from ptt_review.services.model.overlay import Overlay
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.palette import ACCENT, KIND_COLOURS, MEASURED_COLOUR, NEUTRAL, translucent

SHOWN_RANKS = 10

_GAP = 0.026
_LEFT_MARGIN = 92
_PANEL_NAME = {
    "xref": "paper",
    "x": 0,
    "xanchor": "left",
    "xshift": -_LEFT_MARGIN,
    "align": "left",
    "showarrow": False,
}
_WHOLE_HEIGHT = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
_LABELLED_POINTS = 5


class _Panel(NamedTuple):
    trace: str
    name: str
    unit: str
    colour: str
    height: float


_PANELS = (
    _Panel("airflow_l_per_s", "Airflow", "l/s", NEUTRAL, 1),
    _Panel("pleural_cmh2o", "Pleural", "cmH₂O", NEUTRAL, 1),
    _Panel("sao2_percent", "SaO₂", "%", NEUTRAL, 1),
    _Panel("finger_mmhg", "Finger", "mmHg", NEUTRAL, 1.1),
    _Panel("ptt_ms", "PTT", "ms", ACCENT, 1.7),
    _Panel("dptt_ms", "ΔPTT", "ms", ACCENT, 1.3),
)


def simulation_figure(result: SimulationResult, overlay: Overlay | None = None) -> go.Figure:
    """A panel per signal against time from the onset, with the event shaded."""
    duration_s = result.end_s - result.onset_s
    shown_s = (-result.onset_s, duration_s + result.onset_s)
    figure, axes = _stacked(_PANELS, shown_s, result.request.apnea, duration_s)
    for panel, axis in zip(_PANELS, axes, strict=True):
        trace = result.traces[panel.trace]
        figure.add_traces(_measured(result, overlay, panel, axis))
        figure.add_trace(_modelled(panel, axis, x0=shown_s[0], dx=1 / trace.hz, y=trace.values))
    if overlay:
        ended = {"color": MEASURED_COLOUR, "width": 1, "dash": "dot"}
        end_s = overlay.duration_s
        figure.add_shape(type="line", x0=end_s, x1=end_s, line=ended, **_WHOLE_HEIGHT)
    return figure


def fit_figure(fit: PatientFit) -> go.Figure:
    """A panel per signal, with the fitted model over the patient's mean and its standard error."""
    panels = [
        _Panel(curve.signal, curve.signal.label.replace("2", "₂"), curve.unit, ACCENT, 1)
        for curve in fit.curves
    ]
    shown_s = (fit.time_s[0], fit.time_s[-1])
    figure, axes = _stacked(panels, shown_s, Apnea(fit.request.apnea), fit.duration_s)
    for curve, panel, axis in zip(fit.curves, panels, axes, strict=True):
        mean, error = (np.array(each, float) for each in (curve.measured, curve.standard_error))
        edges = ((mean - error).tolist(), (mean + error).tolist())
        figure.add_traces(_mean_with_band(panel, axis, fit.time_s, curve.measured, *edges))
        figure.add_trace(_modelled(panel, axis, x=fit.time_s, y=curve.fitted))
    return figure


def ranking_figure(
    effects: Sequence[Effect], parameters: Mapping[str, ModelParameter]
) -> go.Figure:
    """The ten most influential parameters. Those that the paper names too are coloured."""
    shown = [effect for effect in effects[:SHOWN_RANKS] if effect.distance_ms is not None]
    figure = blank_figure(
        xaxis={"title": "D (ms)", "fixedrange": True, "nticks": 5},
        yaxis={"autorange": "reversed", "fixedrange": True, "ticksuffix": " ", "dtick": 1},
        bargap=0.3,
    )
    return figure.add_bar(
        x=[effect.distance_ms for effect in shown],
        y=[parameters[effect.parameter].label for effect in shown],
        orientation="h",
        marker_color=_colours(shown, parameters),
        **_hover(shown, parameters),
    )


def effects_figure(
    effects: Sequence[Effect], parameters: Mapping[str, ModelParameter]
) -> go.Figure:
    """Plot μ* against σ for every parameter: right is influential, and high is non-linear."""
    shown = [effect for effect in effects if effect.distance_ms is not None]
    figure = blank_figure(
        xaxis={"title": "μ*, mean size of the effect (ms)", "rangemode": "tozero"},
        yaxis={"title": "σ, its spread (ms)", "rangemode": "tozero"},
        margin={"t": 20, "r": 20},
    )
    return figure.add_scatter(
        x=[effect.mu_star_ms for effect in shown],
        y=[effect.sigma_ms for effect in shown],
        mode="markers+text",
        text=[str(rank) for rank in range(1, _LABELLED_POINTS + 1)],
        textposition="top center",
        textfont_color=NEUTRAL,
        cliponaxis=False,
        marker={"color": _colours(shown, parameters), "size": 7},
        **_hover(shown, parameters),
    )


def _stacked(
    panels: Sequence[_Panel], shown_s: tuple[float, float], apnea: Apnea, duration_s: float
) -> tuple[go.Figure, list[str]]:
    """Empty panels over one time axis, with the event shaded; and the name of each one's y axis."""
    axes = [f"y{number if number > 1 else ''}" for number in range(1, len(panels) + 1)]
    figure = blank_figure(
        showlegend=False,
        margin={"l": _LEFT_MARGIN},
        hovermode="x",
        hoversubplots="axis",
        xaxis={
            "title": "Time from the onset (s)",
            "anchor": axes[-1],
            "range": shown_s,
            "hoverformat": ".1f",
        },
    )
    top, share = 1.0, (1 - _GAP * (len(panels) - 1)) / sum(panel.height for panel in panels)
    for panel, axis in zip(panels, axes, strict=True):
        figure.layout[axis.replace("y", "yaxis")] = {
            "domain": [max(top - share * panel.height, 0), top],
            "ticksuffix": " ",
            "rangemode": "tozero" if panel.trace in ("dptt_ms", "swing") else "normal",
            "fixedrange": True,
            "nticks": 5,
        }
        figure.add_annotation(
            text=f"<b>{panel.name.replace(' ', '<br>')}</b><br>{panel.unit}",
            yref=f"{axis} domain",
            y=0.5,
            **_PANEL_NAME,
        )
        top -= share * panel.height + _GAP
    shade = translucent(KIND_COLOURS[apnea.kind], 0.13)
    figure.add_shape(x0=0, x1=duration_s, fillcolor=shade, line_width=0, **_WHOLE_HEIGHT)
    return figure, axes


def _modelled(panel: _Panel, axis: str, **points: Any) -> go.Scatter:
    return _line(
        panel, axis, panel.name, panel.colour, 2 if panel.colour == ACCENT else 1.2, points
    )


def _line(
    panel: _Panel, axis: str, name: str, colour: str, width: float, points: Mapping[str, Any]
) -> go.Scatter:
    return go.Scatter(
        yaxis=axis,
        name=name,
        mode="lines",
        line={"color": colour, "width": width},
        hovertemplate=f"%{{y:.1f}} {panel.unit}<extra></extra>",
        **points,
    )


def _measured(
    result: SimulationResult, overlay: Overlay | None, panel: _Panel, axis: str
) -> list[go.Scatter]:
    baseline_ms = result.features["ptt_mean_before_ms"]
    if overlay and panel.trace == "dptt_ms":
        curve, offset_ms = overlay.dptt, 0.0
    elif overlay and panel.trace == "ptt_ms" and baseline_ms is not None:
        curve, offset_ms = overlay.ptt_change, baseline_ms
    else:
        return []
    shifted = (
        [None if value is None else value + offset_ms for value in values]
        for values in (curve.value_ms, curve.low_ms, curve.high_ms)
    )
    return _mean_with_band(panel, axis, curve.time_s, *shifted)


def _mean_with_band(
    panel: _Panel, axis: str, time_s: Sequence[float], *curves: Sequence[float | None]
) -> list[go.Scatter]:
    """Draw a mean with its band. ``curves`` are the mean and the two edges, which may be empty."""
    mean, low, high = curves
    edge = {"x": time_s, "yaxis": axis, "mode": "lines", "line_width": 0, "hoverinfo": "skip"}
    band = [
        go.Scatter(y=low, **edge),
        go.Scatter(y=high, fill="tonexty", fillcolor=translucent(MEASURED_COLOUR, 0.18), **edge),
    ]
    line = _line(panel, axis, "Measured", MEASURED_COLOUR, 1.5, {"x": time_s, "y": mean})
    return [*band, line] if low else [line]


def _colours(effects: Sequence[Effect], parameters: Mapping[str, ModelParameter]) -> list[str]:
    return [ACCENT if parameters[effect.parameter].paper_symbol else NEUTRAL for effect in effects]


def _hover(effects: Sequence[Effect], parameters: Mapping[str, ModelParameter]) -> dict[str, Any]:
    texts = [
        f"<b>{rank}. {parameters[effect.parameter].label}</b><br>"
        f"D {effect.distance_ms:.1f}, μ {effect.mu_ms:+.1f}, μ* {effect.mu_star_ms:.1f}, "
        f"σ {effect.sigma_ms:.1f} ms<br>from {effect.count} effects"
        for rank, effect in enumerate(effects, 1)
    ]
    return {"hovertext": texts, "hoverinfo": "text"}
