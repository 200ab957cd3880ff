"""A table with one row per night: who, when, its state and its figures."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from sqlalchemy import select

from ptt_review.errors import NotFoundError
from ptt_review.formats.tables import csv_lines
from ptt_review.services import audit
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.catalogue import summarise
from ptt_review.services.recordings.findings import load_findings
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import EventKind, Mechanism, Stage

_DECIMALS = 4


def _named(part: str, *names: str, prefix: str = "") -> dict[str, tuple[str, ...]]:
    return {prefix + name: (part, name) for name in names}


# Each column, and the way to its value among a night's summary and findings. New ones go last.
_COLUMNS: dict[str, tuple[str, ...]] = {
    "recording_id": ("night", "id"),
    "recording_name": ("night", "name"),
    **_named("night", "patient_code", "origin", "start_date", "start_time", "duration_s"),
    "uploaded_at": ("night", "created_at"),
    **_named("night", "status", "state", "assigned_to", "signed_by", "signed_at"),
    **_named("night", "scored", "proposed", "event_count", "reviewed_count", "selected_count"),
    **_named("night", "valid_beat_share", "warnings"),
    "index_name": ("indices", "name"),
    **_named("indices", "hours", "ahi", "ahi_at_least", "ahi_3", "ahi_4", "rdi"),
    **_named("indices", "ahi_rem", "ahi_nrem", "ahi_supine", "ahi_nonsupine"),
    **_named("indices", "rem_hours", "nrem_hours", "supine_hours", "nonsupine_hours"),
    **_named("indices", "arousal_index", "drop_index"),
    **{f"{kind}_count": ("indices", "counts", kind) for kind in EventKind},
    **_named("sleep", "recording_min", "total_sleep_min", "efficiency_percent"),
    **_named("sleep", "latency_min", "rem_latency_min", "waso_min"),
    **{
        f"{stage.name.lower()}_percent": ("sleep", "stage_percent", stage)
        for stage in Stage
        if stage.is_sleep
    },
    **_named("oximetry", "mean_percent", "nadir_percent", "below_90_min", prefix="spo2_"),
    **_named("oximetry", "odi_3", "odi_4", "hypoxic_burden"),
    **_named("heart_rate", "mean_bpm", "lowest_bpm", "highest_bpm", prefix="heart_rate_"),
    **_named("periodic_breathing", "duration_min", "cycle_s", prefix="periodic_"),
    **{f"ptt_{mechanism}_count": ("ptt", "readings", mechanism) for mechanism in Mechanism},
    **_named("ptt", "central_share_scored", "central_share"),
    **_named("ptt", "central_share_with_ptt", "central_share_at_most"),
}


def export_nights(lab: Lab, actor: Actor, nights: Nights) -> Iterator[str]:
    """The lines of the table. A signed night has the figures that were signed."""
    with lab.database.writing() as session:
        recording_ids = session.scalars(nights.select_ids().order_by(RecordingRow.id)).all()
        audit.record_cohort_export(session, actor, recording_ids, audit.TABLE_OF_NIGHTS)

    def rows() -> Iterator[list[object]]:
        for recording_id in recording_ids:
            with suppress(NotFoundError):  # deleted meanwhile
                parts = _parts_of(lab, recording_id)
                yield [_cell(parts, path) for path in _COLUMNS.values()]

    return csv_lines(list(_COLUMNS), rows())


def _parts_of(lab: Lab, recording_id: int) -> dict[str, Any]:
    signed = select(SignedReportRow.findings).filter_by(recording_id=recording_id, reopened_at=None)
    # A transaction for each night: a slow download must not hold one open.
    with lab.database.reading() as session:
        night = summarise(session, recording_id)
        findings = session.scalar(signed)
        if findings is None and night.analysis_id:
            findings = load_findings(session, recording_id).model_dump(mode="json")
    warnings = " ".join(dict.fromkeys(warning.code for warning in night.warnings))
    return {"night": dict(night) | {"warnings": warnings}} | (findings or {})


def _cell(parts: Mapping[str, Any], path: tuple[str, ...]) -> object:
    value: Any = parts
    for step in path:
        value = value and value.get(step)
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return round(value, _DECIMALS) if isinstance(value, float) else value
