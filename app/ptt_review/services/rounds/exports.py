"""The results of rounds as CSV files."""

from collections.abc import Iterator

from ptt_review.formats.tables import csv_lines
from ptt_review.services import audit
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.rounds.results import RoundScope, get_agreement, list_called
from ptt_review.store.tables.recordings import RecordingRow

_CALL_COLUMNS = (
    *("recording_id", "recording_name", "patient_code", "origin", "event_id"),
    *("onset_s", "duration_s", "scored_kind", "suggestion", "reader", "verdict", "kind"),
    *("night_verdict", "night_kind", "disputed", "settled", "blind"),
    *("reviewed_verdict", "reviewed_kind", "settled_by"),
)
_KAPPA_COLUMNS = ("n", "agreed", "kappa", "low", "high", "note")


def export_calls(lab: Lab, actor: Actor, scope: RoundScope) -> Iterator[str]:
    """Write a CSV file with a row for each reader's call on each event."""
    events = list_called(lab, actor.downloading(), scope).items
    with lab.database.reading() as session:
        nights = RecordingRow.is_among({event.recording_id for event in events})
        list_nights(session, actor, Purpose.EXPORT, nights, detail="cohort table")
    cells = (
        dict(event) | dict(call) | {"reader": call.user_name, "disputed": event.disputed}
        for event in events
        for call in event.calls
    )
    return csv_lines(_CALL_COLUMNS, ([row[name] for name in _CALL_COLUMNS] for row in cells))


def export_agreement(lab: Lab, actor: Actor, scope: RoundScope) -> Iterator[str]:
    """Write a CSV file with a row for each pair of raters, over all nights and in each night."""
    found = get_agreement(lab, actor, scope)
    audit.record_export(lab, actor, "agreement")
    parts = [(None, found.pairs), *((night.recording_id, night.pairs) for night in found.nights)]
    rows = (
        [night, pair.first, pair.second]
        + [getattr(pair.agreement, name) for name in _KAPPA_COLUMNS]
        for night, pairs in parts
        for pair in pairs
    )
    return csv_lines(("recording_id", "first", "second", *_KAPPA_COLUMNS), rows)
