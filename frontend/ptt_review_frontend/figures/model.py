"""A simulation as in Figure 3 of Ben-Tolila et al., and Morris rankings as in Figures 4 and 5."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go

from ptt_review.model.morris import Effect
from ptt_review.services.model.overlay import Overlay, OverlayCurve
from ptt_review.services.model.simulation import ModelParameter, SimulationResult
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
    figure = blank_figure(
        showlegend=False,
        margin={"l": _LEFT_MARGIN},
        hovermode="x",
        hoversubplots="axis",
        xaxis={
            "title": "Time from the onset (s)",
            "anchor": f"y{len(_PANELS)}",
            "range": [-result.onset_s, duration_s + result.onset_s],
            "hoverformat": ".1f",
        },
    )
    top, share = 1.0, (1 - _GAP * (len(_PANELS) - 1)) / sum(panel.height for panel in _PANELS)
    for number, panel in enumerate(_PANELS, 1):
        axis, trace = f"y{number if number > 1 else ''}", result.traces[panel.trace]
        figure.layout[axis.replace("y", "yaxis")] = {
            "domain": [max(top - share * panel.height, 0), top],
            "ticksuffix": " ",
            "rangemode": "tozero" if panel.trace == "dptt_ms" else "normal",
            "fixedrange": True,
            "nticks": 5,
        }
        figure.add_annotation(
            text=f"<b>{panel.name}</b><br>{panel.unit}",
            yref=f"{axis} domain",
            y=0.5,
            **_PANEL_NAME,
        )
        top -= share * panel.height + _GAP
        figure.add_traces(_measured(result, overlay, panel.trace, axis))
        figure.add_scatter(
            x0=-result.onset_s,
            dx=1 / trace.hz,
            y=trace.values,
            yaxis=axis,
            name=panel.name,
            mode="lines",
            line={"color": panel.colour, "width": 2 if panel.colour == ACCENT else 1.2},
            hovertemplate=f"%{{y:.1f}} {panel.unit}<extra></extra>",
        )
    whole_height = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shade = translucent(KIND_COLOURS[result.request.apnea.kind], 0.13)
    figure.add_shape(x0=0, x1=duration_s, fillcolor=shade, line_width=0, **whole_height)
    if overlay:
        ended = {"color": MEASURED_COLOUR, "width": 1, "dash": "dot"}
        end_s = overlay.duration_s
        figure.add_shape(type="line", x0=end_s, x1=end_s, line=ended, **whole_height)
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
    """Every parameter on Morris's plane: far right is strong, high up is non-linear."""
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


def _measured(
    result: SimulationResult, overlay: Overlay | None, trace: str, axis: str
) -> list[go.Scatter]:
    baseline_ms = result.features["ptt_mean_before_ms"]
    if overlay and trace == "dptt_ms":
        return _curve_with_band(overlay.dptt, 0, axis)
    if overlay and trace == "ptt_ms" and baseline_ms is not None:
        return _curve_with_band(overlay.ptt_change, baseline_ms, axis)
    return []


def _curve_with_band(curve: OverlayCurve, offset_ms: float, axis: str) -> list[go.Scatter]:
    def scatter(values_ms: Sequence[float | None], **style: Any) -> go.Scatter:
        shifted = [None if value is None else value + offset_ms for value in values_ms]
        return go.Scatter(x=curve.time_s, y=shifted, yaxis=axis, mode="lines", **style)

    edge = {"line_width": 0, "hoverinfo": "skip"}
    band = [
        scatter(curve.low_ms, **edge),
        scatter(
            curve.high_ms, fill="tonexty", fillcolor=translucent(MEASURED_COLOUR, 0.18), **edge
        ),
    ]
    line = scatter(
        curve.value_ms,
        name="Measured",
        line={"color": MEASURED_COLOUR, "width": 1.5},
        hovertemplate="%{y:.1f} ms<extra></extra>",
    )
    return [*band, line] if curve.low_ms else [line]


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
