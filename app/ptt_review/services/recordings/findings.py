"""An analysed night in figures, as its events now stand."""

from collections import Counter
from dataclasses import replace

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.events.figures import night_figures
from ptt_review.events.heart_rate import HeartRate
from ptt_review.events.indices import Indices
from ptt_review.events.night import reject_marked
from ptt_review.events.oximetry import Oximetry
from ptt_review.events.periodic import PeriodicBreathing
from ptt_review.events.second_look import SecondLook
from ptt_review.events.selection import Exclusion, funnel
from ptt_review.events.sleep import Sleep
from ptt_review.events.trends import Trends, night_trends
from ptt_review.services import access, audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.review.counting import load_counting
from ptt_review.shapes import View
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.store.tables.events import EventRow, VerdictRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import ChannelRole, EventSource, Verdict


class Findings(View):
    """The figures of an analysed night. Rejected events count only in `events_by_verdict`."""

    indices: Indices
    sleep: Sleep
    oximetry: Oximetry
    heart_rate: HeartRate
    periodic_breathing: PeriodicBreathing
    ptt: SecondLook
    funnel: dict[str, int]
    """How many apneas are left after each step of the selection."""
    beats_by_reason: dict[str, int]
    """How many beats were rejected for each reason."""
    events_by_verdict: dict[Verdict, int]
    events_by_source: dict[EventSource, int]
    events_by_machine: int
    """How many a scoring ascribes to the lab's software, less those that a reviewer confirmed."""
    reviewers: list[str]
    """Everyone who has changed an event."""


def get_findings(lab: Lab, actor: Actor, recording_id: int) -> Findings:
    """Work out the figures and the selection funnel of a night."""
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        findings = _findings(session, row, access.load_night(lab, session, row).measurement)
    audit.record_visit(lab, actor, recording_id)
    return findings


def load_findings(session: Session, recording_id: int) -> Findings:
    """The same for one of many nights, which leaves those that reviewers have open in the cache."""
    row = access.recording_row(session, recording_id)
    stored = access.load_measurement(session, access.analysis_row(session, row).id)
    return _findings(session, row, reject_marked(stored, access.load_artefacts(session, row.id)))


def _findings(session: Session, row: RecordingRow, measurement: Measurement) -> Findings:
    analysed_with = access.analysis_row(session, row).montage
    events, counted, terms = load_counting(session, row)
    positions, marks = access.load_positions(session, row.id), access.load_marks(session, row.id)
    figures = night_figures(measurement, counted, positions=positions, marks=marks, **terms)
    standing = [event for event in events if event.verdict is not Verdict.REJECTED]
    verdicts = Counter(event.verdict for event in events)
    sources = Counter(event.source for event in standing)
    if measurement.saturation is None and ChannelRole.SPO2 in analysed_with:
        reason = "An earlier version analysed this night. Analyse it again to have its oximetry."
        figures = replace(figures, oximetry=Oximetry(reason=reason))
    return Findings(
        **vars(figures),
        funnel=funnel(Exclusion(event.reason) if event.reason else None for event in standing),
        beats_by_reason=_count_rejections(measurement.beats),
        events_by_verdict={verdict: verdicts[verdict] for verdict in Verdict},
        events_by_source={source: sources[source] for source in EventSource},
        events_by_machine=sum(
            e.by_machine and e.verdict is not Verdict.CONFIRMED for e in standing
        ),
        reviewers=_reviewers(session, row.id),
    )


def get_trends(lab: Lab, actor: Actor, recording_id: int) -> Trends:
    """A night's SpO2, heart rate, PTT and body position from end to end."""
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        measurement = access.load_night(lab, session, row).measurement
        positions = access.load_positions(session, row.id)
    audit.record_visit(lab, actor, recording_id)
    return night_trends(measurement, positions)


def _count_rejections(beats: Beats) -> dict[str, int]:
    counts = np.bincount(beats.rejection).tolist()
    return {Rejection(code).reason: count for code, count in enumerate(counts) if code and count}


def _reviewers(session: Session, recording_id: int) -> list[str]:
    names = select(VerdictRow.user_name).join(EventRow).where(EventRow.recording_id == recording_id)
    return sorted(session.scalars(names.distinct()))
