"""An analysed night in figures, as its events now stand."""

from collections import Counter
from dataclasses import replace

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.events.figures import night_figures
from ptt_review.events.heart_rate import HeartRate
from ptt_review.events.indices import Indices
from ptt_review.events.oximetry import Oximetry
from ptt_review.events.periodic import PeriodicBreathing
from ptt_review.events.second_look import ReadEvent, SecondLook
from ptt_review.events.selection import Exclusion, funnel
from ptt_review.events.sleep import Sleep
from ptt_review.events.trends import Trends, night_trends
from ptt_review.formats.scoring.labels import suggests_breathing
from ptt_review.services import access, audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.catalogue import summarise
from ptt_review.shapes import View
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.store.tables.events import IS_LISTED, EventRow, SegmentRow, VerdictRow
from ptt_review.store.tables.recordings import RecordingRow, ScoringRow
from ptt_review.vocabulary import ChannelRole, EventSource, Verdict

# The `reading_version` of a night that release 0.1.0 analysed.
_FIRST_READING = 1
# Whole events, with their features and swings, would take several times as long to read.
_EVENTS = (
    select(
        EventRow.onset_s,
        EventRow.duration_s,
        EventRow.kind,
        EventRow.imported_kind,
        EventRow.source,
        EventRow.by_machine,
        EventRow.verdict,
        SegmentRow.reason,
        SegmentRow.suggestion,
    )
    .join(SegmentRow)
    .where(IS_LISTED)
    .order_by(EventRow.onset_s)
)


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
        measurement = access.load_night(lab, session, row).measurement
        events = session.execute(_EVENTS.where(EventRow.recording_id == row.id)).all()
        stages, marks = access.load_stages(session, row.id), access.load_marks(session, row.id)
        analysed_with = access.analysis_row(session, row).montage
        positions = access.load_positions(session, row.id)
        possible_events = _possible_events(session, row)
        reviewers = _reviewers(session, row.id)
        # A few drawn or left-over events do not make a scoring, and must not pass for a low index.
        surveyed = row.scored or summarise(session, row.id).proposed
    audit.record_visit(lab, actor, recording_id)
    standing = [event for event in events if event.verdict is not Verdict.REJECTED]
    read = [
        ReadEvent(
            *(event.onset_s, event.duration_s, event.kind),
            suggestion=event.suggestion,
            verdict=event.verdict,
            imported_kind=event.imported_kind,
            drawn=event.source is EventSource.REVIEWER,
        )
        for event in events
    ]
    figures = night_figures(
        measurement,
        read if surveyed else None,
        stages=stages,
        positions=positions,
        marks=marks,
        bounds=access.load_bounds(row),
        possible_events=possible_events,
        earlier_rules=row.reading_version == _FIRST_READING,
    )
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
        reviewers=reviewers,
    )


def get_trends(lab: Lab, actor: Actor, recording_id: int) -> Trends:
    """A night's SpO2, heart rate, PTT and body position from end to end."""
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        measurement = access.load_night(lab, session, row).measurement
        positions = access.load_positions(session, row.id)
    audit.record_visit(lab, actor, recording_id)
    return night_trends(measurement, positions)


def _possible_events(session: Session, row: RecordingRow) -> int:
    """Of scorings that release 0.1.0 read, only the words of the unknown labels are at hand."""
    if row.possible_events is not None or not row.scored:
        return row.possible_events or 0
    in_use = select(ScoringRow.unknown_labels).filter_by(recording_id=row.id, in_use=True)
    counts = [pair for labels in session.scalars(in_use) for pair in labels.items()]
    return sum(count for label, count in counts if suggests_breathing(label))


def _count_rejections(beats: Beats) -> dict[str, int]:
    counts = np.bincount(beats.rejection).tolist()
    return {Rejection(code).reason: count for code, count in enumerate(counts) if code and count}


def _reviewers(session: Session, recording_id: int) -> list[str]:
    names = select(VerdictRow.user_name).join(EventRow).where(EventRow.recording_id == recording_id)
    return sorted(session.scalars(names.distinct()))
