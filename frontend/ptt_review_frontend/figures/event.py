"""One event's breathing signals above its PTT."""

import textwrap
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from ptt_review.analysis.excerpts import EventTraces
from ptt_review.formats.recording import Origin
from ptt_review.vocabulary import Floats
from ptt_review_frontend.figures.canvas import blank_figure, plain_text
from ptt_review_frontend.palette import ACCENT, KIND_COLOURS, NEUTRAL, translucent
from ptt_review_frontend.wording import capitalised

_CAPTION_LETTERS = 100


def event_figure(shown: EventTraces, beside: Sequence[EventTraces]) -> go.Figure:
    """One event's signals, with PTT and ΔPTT on the same gain as the events ``beside`` it."""
    event, series = shown.event, shown.series
    ptt_span_ms = 1.1 * max(float(np.ptp(_known(each.series.ptt_ms))) for each in beside)
    known_ms = _known(series.ptt_ms)
    middle_ms = float(known_ms.min() + known_ms.max()) / 2
    rows: list[tuple[str, Floats, Floats, list[float] | None]] = [
        (capitalised(role.label), excerpt.time_s, excerpt.values, None)
        for role, excerpt in shown.breathing.items()
    ]
    ptt_range_ms = [middle_ms - ptt_span_ms / 2, middle_ms + ptt_span_ms / 2]
    dptt_range_ms = [
        0,
        1.1 * max(_known(each.series.dptt_ms).max() for each in beside),
    ]
    rows.append(("PTT (ms)", series.time_s, series.ptt_ms, ptt_range_ms))
    rows.append(("ΔPTT (ms)", series.time_s, series.dptt_ms, dptt_range_ms))

    heights = np.array([2.0 if value_range else 1.0 for *_, value_range in rows])
    edges = 1 - np.append(0, heights.cumsum()) / heights.sum()
    figure = blank_figure(
        showlegend=False,
        xaxis={
            "title": {"text": "Seconds from onset"},
            "anchor": f"y{len(rows)}",
            "fixedrange": True,
        },
    )
    for number, (title, time_s, values, value_range) in enumerate(rows, start=1):
        figure.layout[f"yaxis{number}"] = {
            "domain": [max(edges[number], 0), edges[number - 1] - 0.02],
            "title": {"text": title, "font": {"size": 11}},
            "range": value_range,
            "showticklabels": bool(value_range),
            "showgrid": bool(value_range),
            "fixedrange": True,
        }
        figure.add_scatter(
            x=time_s - event.onset_s,
            y=values,
            yaxis=f"y{number}",
            mode="lines",
            line={"color": ACCENT if value_range else NEUTRAL, "width": 1.5 if value_range else 1},
            hovertemplate="%{y:.1f} at %{x:.1f} s<extra></extra>",
        )
    colour = translucent(KIND_COLOURS[event.kind], 0.14)
    span = {"x0": 0, "x1": event.duration_s, "y0": 0, "y1": 1, "yref": "paper"}
    return figure.add_shape(type="rect", fillcolor=colour, line_width=0, layer="below", **span)


def captioned_event_figure(shown: EventTraces, evidence: str, origin: str) -> go.Figure:
    """An event's figure with its own caption, for use outside a page, as in a notebook."""
    event = shown.event
    title = f"{event.kind.label} at {event.onset_s:.0f} s, for {event.duration_s:.0f} s"
    lines = textwrap.wrap(evidence, _CAPTION_LETTERS)
    return (
        event_figure(shown, [shown])
        .update_layout(
            title={
                "text": title if origin == Origin.RECORDED else f"{title} ({origin})",
                "subtitle": {"text": "<br>".join(map(plain_text, lines))},
                "y": 0.96,
                "yanchor": "top",
            },
            height=600,
            margin={"t": 64 + 16 * len(lines)},
            # No style sheet colours the figure outside a page.
            paper_bgcolor="white",
        )
        .update_yaxes(gridcolor=translucent(NEUTRAL, 0.2))
    )


def _known(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return known if len(known) else np.zeros(1)
