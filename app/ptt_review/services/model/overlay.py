"""Measured PTT to lay beside a simulation: one event, or the average of a patient's events.

Time runs from the event's onset. PTT is the change from its mean over the 30 s before, because
each oximeter adds its own delay.
"""

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, Notice
from ptt_review.events.comparison import FEWEST_EVENTS
from ptt_review.formats.json_numbers import to_numbers
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.model.scenarios import LONGEST_S, Apnea
from ptt_review.model.solver import MARGIN_S
from ptt_review.services.access import NightList, Purpose, open_night
from ptt_review.services.comparison.compare import average_curves
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.parts import load_night
from ptt_review.services.nights.state import analysis_in_use
from ptt_review.services.review.events import load_event, open_night_of
from ptt_review.shapes import View
from ptt_review.signals.series import ptt_series
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Mechanism

_EVENT_HZ = 4
_DECIMALS = 3


class OverlayCurve(View):
    """A signal against time from the onset, with a 95% band if it is a mean of enough events."""

    time_s: list[float]
    value_ms: list[float | None]
    low_ms: list[float | None] = []  # noqa: RUF012
    high_ms: list[float | None] = []  # noqa: RUF012


class Overlay(View):
    """What was measured, in the form in which it is laid beside a simulation."""

    label: str
    origin: Origin
    duration_s: float
    """Of the event, or the mean of the events."""
    ptt_change: OverlayCurve
    dptt: OverlayCurve
    warnings: list[Notice] = []  # noqa: RUF012


def event_overlay(lab: Lab, actor: Actor, event_id: int) -> Overlay:
    """PTT and ΔPTT around one event."""
    with lab.database.reading() as session:
        recording = open_night_of(session, actor, event_id, Purpose.EVENTS)
        event = load_event(session, event_id)
        measurement = load_night(lab, session, recording).measurement
    if event.ptt_mean_before_ms is None:
        raise ConflictError(
            "This event has too little PTT before it to give a baseline. Choose another.",
            code="no_baseline",
        )
    end_s = event.onset_s + min(event.duration_s, LONGEST_S) + MARGIN_S
    series = ptt_series(measurement, event.onset_s - MARGIN_S, end_s, hz=_EVENT_HZ)
    time_s = np.round(series.time_s - event.onset_s, _DECIMALS).tolist()
    change_ms = series.ptt_ms - event.ptt_mean_before_ms
    return Overlay(
        label=f"{event.kind.label}, {event.duration_s:.0f} s",
        origin=recording.origin,
        duration_s=event.duration_s,
        ptt_change=OverlayCurve(time_s=time_s, value_ms=to_numbers(change_ms, _DECIMALS)),
        dptt=OverlayCurve(time_s=time_s, value_ms=to_numbers(series.dptt_ms, _DECIMALS)),
    )


def average_overlay(lab: Lab, actor: Actor, recording_id: int, apnea: Apnea) -> Overlay:
    """The mean of the selected apneas with the scenario's mechanism, over the patient's nights."""
    mechanism = Mechanism.CENTRAL if apnea is Apnea.CENTRAL else Mechanism.OBSTRUCTIVE
    scope = patient_scope(lab, actor, recording_id)
    with lab.database.reading() as session:
        nights = scope.listed(session, actor, Purpose.COHORT)
        count, duration_s = session.execute(
            select(func.count(), func.avg(EventRow.duration_s))
            .join_from(EventRow, SegmentRow)
            .where(*scope.compared(nights), EventRow.kind.in_(scope.kinds(mechanism)))
        ).one()
        origin = origin_of(session, nights)
    if not count:
        raise ConflictError(
            f"This patient has no eligible {mechanism} apnea to average. Choose a single event.",
            code="no_events",
        )
    # The band of a handful of events is so wide that it would flatten the curves.
    has_band = count >= FEWEST_EVENTS
    curves = {
        curve.signal: OverlayCurve(
            time_s=list(curve.time_s),
            value_ms=list(curve.mean_ms),
            low_ms=list(curve.low_ms) if has_band else [],
            high_ms=list(curve.high_ms) if has_band else [],
        )
        for curve in getattr(average_curves(lab, actor, scope), mechanism.value)
        if curve.alignment == "onset"
    }
    return Overlay(
        label=f"Mean of {counted(count, f'{mechanism} apnea')}, {duration_s:.0f} s",
        origin=origin,
        duration_s=duration_s,
        ptt_change=curves["ptt"],
        dptt=curves["dptt"],
        warnings=nights.warnings,
    )


def patient_scope(lab: Lab, actor: Actor, recording_id: int, *, all_nights: bool = True) -> Scope:
    """Open an analysed night, and name it with its patient's others. Without a code it is alone."""
    with lab.database.reading() as session:
        recording = open_night(session, actor, recording_id, Purpose.EVENTS)
        analysis_in_use(session, recording)
    if all_nights and recording.patient_code:
        return Scope(patient_code=[recording.patient_code])
    return Scope(recording_id=[recording.id])


def origin_of(session: Session, nights: NightList) -> Origin:
    """Recorded only if every night is."""
    origins = select(RecordingRow.origin).where(nights.condition)
    invented = session.scalar(origins.where(RecordingRow.origin != Origin.RECORDED).limit(1))
    return Origin(invented or Origin.RECORDED)
