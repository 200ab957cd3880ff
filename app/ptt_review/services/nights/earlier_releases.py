"""Code that exists only to support data that earlier releases stored.

A stored night keeps its figures until it is analysed again, so some rules of those releases are
kept here. What could be converted once is converted by the migrations.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from ptt_review.analysis.exports.events_table import EVENT_COLUMNS
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.analysis.snapshot import NightEvent, NightSnapshot
from ptt_review.errors import InputError, NotFoundError, Notice, StorageError
from ptt_review.events.effort import READING_VERSION
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.formats.scoring.labels import suggests_breathing
from ptt_review.services.lab import Lab
from ptt_review.services.nights.files import open_signals, scoring_reader
from ptt_review.services.nights.parts import load_label_map, load_scorings
from ptt_review.signals.beats import Measurement
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.store.tables.recordings import RecordingRow, ScoringRow
from ptt_review.vocabulary import ChannelRole, Event, Mechanism, Span

EARLIER_VERSION = Notice(
    "earlier_version",
    "An earlier version of ptt-review made PTT's suggestions. Analyse the night again to update "
    "them.",
)

# The `reading_version` of a night that release 0.1.0 analysed. That release often missed breathing
# effort.
_FIRST_READING = 1
HAS_USABLE_READING = RecordingRow.reading_version != _FIRST_READING

_END_TOLERANCE_S = 1
_UNREAD: dict[str, Any] = {
    "suggestion": Mechanism.UNSURE,
    "evidence": "An earlier version analysed this night. Analyse the night again to get a "
    "suggestion for this event.",
    "effort": {"baseline_ms": None, "noise_ms": None, "swing_ms": None, "swings": []},
}


def has_earlier_reading(night: RecordingRow) -> bool:
    """Whether an earlier version made the night's suggestions."""
    return night.analysis_id is not None and night.reading_version != READING_VERSION


def is_of_first_release(night: RecordingRow) -> bool:
    """Whether release 0.1.0 analysed the night. Its indices then follow that release's rules."""
    return night.analysis_id is not None and night.reading_version == _FIRST_READING


def must_read_scorings_again(session: Session, night: RecordingRow) -> bool:
    """Whether an earlier release read the night's scorings, and may have understood less."""
    unrecorded = any(each.label_meanings is None for each in load_scorings(session, night.id))
    return night.possible_events is None or unrecorded or has_earlier_reading(night)


def why_no_oximetry(measurement: Measurement, used: Collection[ChannelRole]) -> str:
    """Explain missing oximetry figures for a night of release 0.1.0, which did not read SpO2."""
    if measurement.saturation is None and ChannelRole.SPO2 in used:
        return (
            "An earlier version analysed this night. Analyse the night again to get the oximetry "
            "figures."
        )
    return ""


def learn_label_meanings(lab: Lab) -> Iterator[int]:
    """Find out which labels the scorings of releases up to 0.2.0 have: one scoring at each step.

    A scoring is taken to follow the lab's present meanings, unless those give it other counts.
    """
    unknown = select(ScoringRow, RecordingRow).join(RecordingRow)
    unknown = unknown.where(ScoringRow.in_use, ScoringRow.label_meanings.is_(None))
    with lab.database.reading() as session:
        scoring_ids = session.scalars(unknown.with_only_columns(ScoringRow.id)).all()
    for scoring_id in scoring_ids:
        # A file that is damaged or gone is reported where its night is opened.
        with suppress(InputError, NotFoundError, StorageError):
            with lab.database.reading() as session:
                found = session.execute(unknown.where(ScoringRow.id == scoring_id)).one_or_none()
                label_map = load_label_map(session)
            if found:
                _learn(lab, *found, label_map)
        yield scoring_id


def _learn(lab: Lab, stored: ScoringRow, night: RecordingRow, label_map: Mapping[str, str]) -> None:
    read = scoring_reader(lab, open_signals(lab, night), stored, label_map)()
    counts = (len(read.events), read.unknown_labels)
    is_current = counts == (stored.event_count or 0, stored.unknown_labels)
    meanings = {key: label_map.get(key) if is_current else None for key in read.label_keys}
    with lab.database.writing() as session:
        unread = (ScoringRow.id == stored.id) & ScoringRow.label_meanings.is_(None)
        session.execute(update(ScoringRow).where(unread).values(label_meanings=meanings))


def complete_request(night: RecordingRow, payload: Mapping[str, Any]) -> dict[str, Any]:
    """Add a job's choice of channels, which releases up to 0.2.0 stored on the night instead."""
    return {"montage": night.channel_answers, "remember": False, **payload}


def ends_early(measurement: Measurement, duration_s: float) -> bool:
    """Whether release 0.1.0 analysed a truncated file as if it were complete."""
    return all(span.end_s < duration_s - _END_TOLERANCE_S for span in measurement.recorded)


def possible_events(session: Session, night: RecordingRow) -> int:
    """The number of unknown entries that may be events. Release 0.1.0 kept only their labels."""
    if night.possible_events is not None or not night.scored:
        return night.possible_events or 0
    scorings = load_scorings(session, night.id)
    counts = [pair for scoring in scorings for pair in scoring.unknown_labels.items()]
    return sum(count for label, count in counts if suggests_breathing(label))


def keep_readings(
    session: Session, night: RecordingRow, segments: list[dict[str, Any]], events: Sequence[Event]
) -> None:
    """Restore an earlier version's suggestions, so that one night never mixes two versions."""
    query = select(
        SegmentRow.event_id, SegmentRow.suggestion, SegmentRow.evidence, SegmentRow.effort
    )
    rows = session.execute(query.join(EventRow).where(EventRow.recording_id == night.id))
    stored = {row.event_id: row._asdict() for row in rows}
    for segment, event in zip(segments, events, strict=True):
        reading = stored.get(segment["event_id"], _UNREAD)
        read = [Span(each["start_s"], each["end_s"]) for each in reading["effort"]["swings"]]
        moved_away = read and not any(map(event.span.overlaps, read))
        segment |= _UNREAD if moved_away else reading


def snapshot_of_pickle(night: Any) -> NightSnapshot:
    """The night within a pickled `NightResults` of release 0.2.0, which had its events as rows."""
    summary, scoring = night.summary, night.scoring
    events = []
    for index, row in enumerate(night.event_rows):
        cells = dict(zip(EVENT_COLUMNS, row, strict=False))
        del cells["clock_time"], cells["epoch"]
        features = {name: cells.pop(name) for name in FEATURE_NAMES}
        imported = {f"imported_{name}": cells[name] for name in ("onset_s", "duration_s", "kind")}
        events.append(NightEvent(id=index, features=features, **imported, **cells))
    return NightSnapshot(
        name=summary["file"],
        origin=summary["origin"],
        clock=night.clock,
        settings=AnalysisSettings.model_validate(summary["settings"]),
        used=night.used,
        channel_labels=summary["channels"],
        measurement=Measurement(**vars(night.measurement)),  # with the defaults of newer fields
        warnings=[Notice(**warning) for warning in summary["warnings"]],
        scoring_names=night.scoring_names,
        proposed=bool(events) and not scoring.scored,
        events=events,
        **{
            name: getattr(scoring, name)
            for name in ("scored", "stages", "positions", "marks", "bounds", "possible_events")
        },
    )
