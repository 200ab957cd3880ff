"""What leaves the server as a file. Every export is entered in the audit log."""

from collections.abc import Iterator
from dataclasses import astuple
from datetime import time
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.pipeline import UsedChannels
from ptt_review.events.comparison import Group, SummaryCell
from ptt_review.formats.edf_writer import OutputSignal, event_annotations, write_edf
from ptt_review.formats.recording import Recording, identification
from ptt_review.formats.result_columns import (
    ADDED_EVENT_COLUMNS,
    BEAT_COLUMNS,
    CLOCK_COLUMNS,
    FIRST_EVENT_COLUMNS,
    beat_rows,
    clock_cells,
)
from ptt_review.formats.tables import csv_lines
from ptt_review.services import access, audit
from ptt_review.services.comparison.compare import Comparison, ComparisonRequest, compare
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.review.events import (
    ReviewedEvent,
    load_events,
    load_reviewers,
    load_values,
)
from ptt_review.signals.beats import Measurement
from ptt_review.signals.series import ptt_series
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.store.files import Scratch
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import ChannelRole, Event, EventSource, Verdict

_REVIEWED_COLUMNS = (
    *FIRST_EVENT_COLUMNS,
    *("verdict", "blind", "note", "imported_onset_s", "imported_duration_s", "imported_kind"),
    "event_id",
    "verdict_suggestion",
    *ADDED_EVENT_COLUMNS,
)
_FIELDS = tuple("id" if name == "event_id" else name for name in _REVIEWED_COLUMNS)
_EVENT_COLUMNS = (*_REVIEWED_COLUMNS, *CLOCK_COLUMNS, "reviewer")
_ONSET, _ID = _FIELDS.index("onset_s"), _FIELDS.index("id")
_NIGHT_COLUMNS = ("recording_id", "recording_name", "patient_code", "origin")
_SERIES_HZ = 8


def export_beats(lab: Lab, actor: Actor, recording_id: int) -> Iterator[str]:
    """The lines of a night's ``beats.csv``."""
    with lab.database.reading() as session:
        night = access.load_night(lab, session, access.recording_row(session, recording_id))
    audit.record_export(lab, actor, "beats", recording_id=recording_id)
    return csv_lines(BEAT_COLUMNS, beat_rows(night.measurement.beats))


def export_events(lab: Lab, actor: Actor, recording_id: int) -> Iterator[str]:
    """The lines of a night's ``events.csv``, rejected events included and marked."""
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        events = _event_rows(session, row.id, row.start_time)
    audit.record_export(lab, actor, "events", recording_id=recording_id)
    return csv_lines(_EVENT_COLUMNS, events)


def export_cohort(lab: Lab, actor: Actor, nights: Nights) -> Iterator[str]:
    """The lines of one table with the events of many nights."""
    query = select(
        RecordingRow.id,
        RecordingRow.name,
        RecordingRow.patient_code,
        RecordingRow.origin,
        RecordingRow.start_time,
    ).where(RecordingRow.id.in_(nights.select_ids()))
    with lab.database.writing() as session:
        recordings = session.execute(query.order_by(RecordingRow.id)).all()
        audit.record_cohort_export(session, actor, [recording.id for recording in recordings])

    def rows() -> Iterator[list[object]]:
        # A transaction for each night: a slow download must not hold one open.
        for recording in recordings:
            with lab.database.reading() as session:
                events = _event_rows(session, recording.id, recording.start_time)
            yield from ([*recording[:-1], *event] for event in events)

    return csv_lines((*_NIGHT_COLUMNS, *_EVENT_COLUMNS), rows())


def export_comparison(lab: Lab, actor: Actor, request: ComparisonRequest) -> Iterator[str]:
    """The lines of a comparison, a figure to a row."""
    result = compare(lab, actor, request)
    audit.record_export(lab, actor, f"comparison of {result.nights} nights")
    header = ("feature", "group", "statistic", "value", "low", "high", "note")
    rows = ((*row, *[None] * (len(header) - len(row))) for row in _comparison_rows(request, result))
    return csv_lines(header, rows)


def export_edf(
    lab: Lab, actor: Actor, recording_id: int, scratch: Scratch, *, identified: bool = False
) -> Path:
    """Write an EDF+ with the channels in use, PTT, ΔPTT, the hypnogram and the reviewed events.

    An annotation cannot say that it is rejected or only proposed, so those events are left out.
    """
    with lab.database.reading() as session:
        row = access.recording_row(session, recording_id)
        used = access.load_montage(access.analysis_row(session, row).montage)
        measurement = access.load_night(lab, session, row).measurement
        events = [event for event in load_events(session, row.id) if _stands(event)]
        stages, marks = access.load_stages(session, row.id), access.load_marks(session, row.id)
        positions = access.load_positions(session, row.id)
    scored = [
        Event(each.onset_s, each.duration_s, each.kind, _is_unchecked(each)) for each in events
    ]
    recording = access.open_signals(lab, row, verified=True)
    detail = "EDF+ with identifiers" if identified else "EDF+"
    audit.record_export(lab, actor, detail, recording_id=recording_id)
    path = scratch.new_path()
    write_edf(
        path,
        [*_recorded_signals(recording, used), *_measured_signals(measurement)],
        event_annotations(scored, stages, marks, positions, access.load_bounds(row)),
        clock=recording.clock,
        origin=recording.origin,
        identification=identification(lab.files.path(row.signals_sha256)) if identified else None,
    )
    return path


def _event_rows(session: Session, recording_id: int, start: time | None) -> list[list[object]]:
    reviewers = load_reviewers(session, recording_id)
    return [
        [*event, *clock_cells(start, event[_ONSET]), reviewers.get(event[_ID])]
        for event in load_values(session, recording_id, _FIELDS)
    ]


def _stands(event: ReviewedEvent) -> bool:
    if event.source is EventSource.PROPOSAL:
        return event.verdict is Verdict.CONFIRMED
    return event.verdict is not Verdict.REJECTED


def _is_unchecked(event: ReviewedEvent) -> bool:
    return event.by_machine and event.verdict is not Verdict.CONFIRMED


def _recorded_signals(recording: Recording, used: UsedChannels) -> Iterator[OutputSignal]:
    for role in ChannelRole:
        if choice := used.get(role):
            channel = recording.channels[choice.index]
            label = channel.label if choice.minus is None else role.label
            yield OutputSignal(label, channel.unit, recording.waveform(choice.index, choice.minus))


def _measured_signals(measurement: Measurement) -> list[OutputSignal]:
    parts = [ptt_series(measurement, *span, hz=_SERIES_HZ) for span in measurement.recorded]
    parts = [part for part in parts if len(part.time_s)]
    ptt = tuple(Stretch(float(part.time_s[0]), part.ptt_ms) for part in parts)
    dptt = tuple(Stretch(float(part.time_s[0]), part.dptt_ms) for part in parts)
    return [
        OutputSignal("PTT", "ms", Waveform(_SERIES_HZ, ptt)),
        OutputSignal("dPTT", "ms", Waveform(_SERIES_HZ, dptt)),
    ]


def _comparison_rows(
    request: ComparisonRequest, result: Comparison
) -> Iterator[tuple[object, ...]]:
    yield "", "", "nights", result.nights
    yield "", "", "patients", result.patients
    yield "", "", "scope", None, None, None, request.model_dump_json(exclude={"feature"})
    for warning in result.warnings:
        yield "", "", "warning", None, None, None, warning.message
    test = result.contrast
    groups: dict[tuple[str, str], SummaryCell | Group] = {
        (f"{cell.signal}_mean_{cell.period}_ms", cell.group): cell for cell in result.table
    }
    # The tested feature may be one of the table's, and is then given once.
    tested = {
        (test.feature, "obstructive"): test.obstructive,
        (test.feature, "central"): test.central,
    }
    for key, group in (groups | tested).items():
        yield from ((*key, name, getattr(group, name)) for name in ("n", "mean_ms", "sd_ms"))
    for key, group in tested.items():
        yield from ((*key, name, getattr(group, name)) for name in ("median_ms", "patients"))
    named = (test.feature, "obstructive_against_central")
    yield *named, "mann_whitney_u", test.u
    yield *named, "p", test.p, None, None, test.note
    for statistic, figure, interval in (
        ("auc", test.auc, test.auc_interval),
        ("rank_biserial", test.effect_size, test.effect_size_interval),
        ("difference_ms", test.difference_ms, test.difference_interval_ms),
    ):
        yield *named, statistic, figure, *(astuple(interval) if interval else ())
