"""Obstructive against central with the patient as the unit."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from ptt_review.events.strata import Stratum
from ptt_review.events.within_patients import PatientFigures
from ptt_review_frontend.figures.canvas import blank_figure, plain_text
from ptt_review_frontend.figures.comparison import GROUPS, GUIDE, feature_axis, groups_axis
from ptt_review_frontend.palette import ACCENT, MECHANISM_COLOURS, NEUTRAL, translucent
from ptt_review_frontend.wording import capitalised


def patients_figure(patients: Sequence[PatientFigures], feature: str) -> go.Figure:
    """Draw a line between each patient's two means. A patient with one type has an open point."""
    figure = blank_figure(
        showlegend=False,
        xaxis=groups_axis([capitalised(group) for group in GROUPS]),
        yaxis=feature_axis(feature),
    )
    paired = [each for each in patients if each.auc is not None]
    figure.add_scatter(
        x=[0, 1, None] * len(paired),
        y=[y for each in paired for y in (each.obstructive_mean, each.central_mean, None)],
        mode="lines",
        line={"color": translucent(NEUTRAL, 0.9 if len(paired) < 30 else 0.35), "width": 1.5},
        hoverinfo="skip",
    )
    for position, group in enumerate(GROUPS):
        members = [each for each in patients if getattr(each, f"{group}_n")]
        figure.add_scatter(
            x=[position] * len(members),
            y=[getattr(each, f"{group}_mean") for each in members],
            mode="markers",
            marker={
                "color": MECHANISM_COLOURS[group],
                "size": 9,
                "symbol": ["circle-open" if each.auc is None else "circle" for each in members],
            },
            text=[plain_text(each.patient) for each in members],
            customdata=[getattr(each, f"{group}_n") for each in members],
            hovertemplate="%{text}: %{y:.1f}, n = %{customdata}<extra></extra>",
        )
    return figure


def left_out_figure(without: Sequence[tuple[str, float]], pooled_auc: float) -> go.Figure:
    """Draw the pooled AUC without each of some patients, beside a line for that of all."""
    names, aucs = zip(*without, strict=True)
    figure = _auc_rows("Pooled AUC without the patient", names, aucs)
    return figure.add_vline(pooled_auc, line={"color": ACCENT, "width": 1})


def strata_figure(strata: Sequence[Stratum]) -> go.Figure:
    """Draw each stratum's AUC within patients, with its interval if it has one."""
    within = [each.within_patients for each in strata]
    labels, aucs = [each.label for each in strata], [each.auc for each in within]
    figure = _auc_rows("AUC within patients", labels, aucs)
    for row, each in enumerate(within):
        if interval := each.auc_interval:
            line: dict[str, Any] = {"mode": "lines", "line_color": ACCENT, "hoverinfo": "skip"}
            figure.add_scatter(x=[interval.low, interval.high], y=[row, row], **line)
    return figure


def _auc_rows(title: str, labels: Sequence[str], aucs: Sequence[float | None]) -> go.Figure:
    rows, names = list(range(len(labels))), list(map(plain_text, labels))
    figure = blank_figure(
        showlegend=False,
        xaxis={"title": {"text": title}, "range": [-0.03, 1.03], "dtick": 0.25, "fixedrange": True},
        yaxis={
            "tickvals": rows,
            "ticktext": names,
            "range": [len(rows) - 0.5, -0.5],
            "fixedrange": True,
        },
    )
    figure.add_scatter(
        x=list(aucs),
        y=rows,
        mode="markers",
        marker={"color": ACCENT, "size": 9},
        text=names,
        hovertemplate="%{text}: %{x:.2f}<extra></extra>",
    )
    return figure.add_vline(0.5, line=GUIDE)
