"""Measured PTT to lay beside a simulation: one event, or the average of a patient's events.

Time runs from the event's onset. PTT is the change from its mean over the 30 s before, because
each oximeter adds its own delay.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from sqlalchemy import Row, select
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError, Notice
from ptt_review.events.comparison import FEWEST_EVENTS
from ptt_review.events.features import ALIGNMENTS, CURVE_TIME_S, SIGNALS
from ptt_review.events.mean_curves import CurveTotals
from ptt_review.events.selection import Exclusion, select_events
from ptt_review.formats.json_numbers import to_numbers
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.model.scenarios import LONGEST_S, Apnea
from ptt_review.model.solver import MARGIN_S
from ptt_review.services.access import NightList, Purpose, open_night
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.parts import load_night
from ptt_review.services.nights.state import analysis_in_use, settings_in_force
from ptt_review.services.review.events import load_event, open_night_of
from ptt_review.services.review.segments import CURVE_DTYPE
from ptt_review.shapes import View
from ptt_review.signals.series import ptt_series
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import Event, Mechanism

_EVENT_HZ = 4
_DECIMALS = 3

type _Apnea = Row[*tuple[Any, ...]]


class OverlayCurve(View):
    """A signal against time from the onset, with a 95% band if it is a mean of enough events."""

    time_s: list[float]
    value_ms: list[float | None]
    low_ms: list[float | None] = []  # noqa: RUF012
    high_ms: list[float | None] = []  # noqa: RUF012


class Overlay(View):
    """What was measured, in the form in which it is laid beside a simulation."""

    label: str
    averaged: str = ""
    """For a mean: which apneas it holds, and how many were left out."""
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
    """The mean of a patient's apneas that have the scenario's mechanism, over all their nights.

    The model simulates one apnea from rest, so isolated apneas are preferred. Real apneas mostly
    come in runs. If too few are isolated, those that fail only that rule are averaged too.
    """
    mechanism = Mechanism.CENTRAL if apnea is Apnea.CENTRAL else Mechanism.OBSTRUCTIVE
    scope = patient_scope(lab, actor, recording_id).model_copy(update={"selected_only": False})
    query = select(
        *(EventRow.recording_id, EventRow.onset_s, EventRow.duration_s, EventRow.kind),
        *(SegmentRow.selected, SegmentRow.reason, SegmentRow.curves),
    ).join_from(EventRow, SegmentRow)
    query = query.where(EventRow.kind.in_(scope.kinds(mechanism)))
    with lab.database.reading() as session:
        nights = scope.listed(session, actor, Purpose.COHORT)
        query = query.where(*scope.compared(nights))
        apneas = session.execute(query.order_by(EventRow.recording_id, EventRow.onset_s)).all()
        isolated = [each for each in apneas if each.selected]
        in_runs = [] if len(isolated) >= FEWEST_EVENTS else [*_clean_in_runs(lab, session, apneas)]
        origin = origin_of(session, nights)
    noun, chosen = f"{mechanism} apnea", isolated + in_runs
    if not chosen:
        cause = (
            f"This patient has {counted(len(apneas), noun)}, but none is long enough and has "
            "clean PTT around it."
            if apneas
            else f"This patient has no {noun} to average."
        )
        raise ConflictError(f"{cause} Choose a single event or another scenario.", code="no_events")
    duration_s = float(np.mean([each.duration_s for each in chosen]))
    curves = _mean_curves([each.curves for each in chosen])
    averaged = (
        f"The mean covers {len(chosen):,} of this patient's {counted(len(apneas), noun)}, from "
        f"{counted(len({each.recording_id for each in chosen}), 'recording')}: those that are "
        f"{'long enough' if in_runs else 'isolated, long enough'} and have clean PTT."
    )
    return Overlay(
        label=f"Mean of {counted(len(chosen), noun)}, {duration_s:.0f} s",
        averaged=averaged,
        origin=origin,
        duration_s=duration_s,
        ptt_change=curves["ptt"],
        dptt=curves["dptt"],
        warnings=[*nights.warnings, *_not_isolated(len(in_runs), len(chosen))],
    )


def _clean_in_runs(lab: Lab, session: Session, apneas: Sequence[_Apnea]) -> Iterator[_Apnea]:
    """The apneas that fail only the isolation rule.

    A stored reason is the first rule that an apnea fails, so the later rules are applied here.
    """
    crowded = (each for each in apneas if each.reason == Exclusion.NOT_ISOLATED)
    for night_id, own in groupby(crowded, attrgetter("recording_id")):
        night = session.get_one(RecordingRow, night_id)
        measurement = load_night(lab, session, night).measurement
        rules = settings_in_force(session, night)
        for each in own:
            alone = [Event(each.onset_s, each.duration_s, each.kind)]
            if select_events(measurement, alone, rules) == [None]:
                yield each


def _mean_curves(packed: Sequence[bytes]) -> dict[str, OverlayCurve]:
    """Average the stored curves of some apneas from their onsets, for each signal."""
    shape = (len(packed), len(ALIGNMENTS), len(SIGNALS), len(CURVE_TIME_S))
    totals = CurveTotals(patients=1)
    totals.add(
        np.frombuffer(b"".join(packed), CURVE_DTYPE).reshape(shape), np.zeros(len(packed), np.int64)
    )
    # The band of a handful of events is so wide that it would flatten the curves.
    has_band = len(packed) >= FEWEST_EVENTS
    return {
        curve.signal: OverlayCurve(
            time_s=list(curve.time_s),
            value_ms=list(curve.mean_ms),
            low_ms=list(curve.low_ms) if has_band else [],
            high_ms=list(curve.high_ms) if has_band else [],
        )
        for curve in totals.means()
        if curve.alignment == "onset"
    }


def _not_isolated(count: int, total: int) -> Iterator[Notice]:
    if count:
        yield Notice(
            "not_isolated",
            f"Too few apneas are isolated, so the mean includes those close to another event "
            f"({count:,} of {total:,}). It shows their neighbours too, but the model starts from "
            "rest.",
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
