"""The columns and rows of ``nights.csv``: who, when, the state and the figures of each night."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from ptt_review.analysis.figure_table import FIGURES

_DECIMALS = 4
# Each column that describes a night, and its name in the list of recordings.
_ABOUT = {
    "recording_id": "id",
    "recording_name": "name",
    **{name: name for name in ("patient_code", "origin", "start_date", "start_time", "duration_s")},
    "uploaded_at": "created_at",
    **{name: name for name in ("status", "state", "assigned_to", "signed_by", "signed_at")},
    **{name: name for name in ("scored", "proposed", "event_count", "reviewed_count")},
    **{name: name for name in ("selected_count", "valid_beat_share")},
}
NIGHT_COLUMNS = (*_ABOUT, "warnings", *FIGURES)


def night_row(listed: Mapping[str, Any], findings: Mapping[str, Any]) -> list[object]:
    """The row of a night, from its entry in the list of recordings and its findings as JSON."""
    warnings = " ".join(dict.fromkeys(warning.code for warning in listed["warnings"]))
    figures = (figure.value(findings) for figure in FIGURES.values())
    return [*map(_cell, (*map(listed.get, _ABOUT.values()), warnings, *figures))]


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return round(value, _DECIMALS) if isinstance(value, float) else value
