"""A night's warnings: those of its files and scorings, and those of the analysis in use."""

from collections.abc import Collection, Sequence
from dataclasses import asdict

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.services.identity import shows_identity
from ptt_review.services.nights.parts import load_label_map
from ptt_review.store.tables.recordings import AnalysisNotesRow, RecordingRow, ScoringRow

# The step of the warnings that are updated after every edit, such as that of a split night.
FROM_FIGURES = "figures"
LABELS_CHANGED = Notice(
    "labels_changed",
    "The lab has changed the meaning of a label in this night's scoring. The events and figures "
    "still follow the earlier meaning.",
)
_NOT_LOOKED_FOR = Notice(
    "not_scored",
    "Breathing is not scored, and the analysis in use did not look for events. Add a scoring, or "
    "analyse the night again.",
)

# These warnings are derived from signals and events, and quote no text of a file.
_ANONYMOUS_STEPS = frozenset(
    {"channels", "analysis", "proposals", "labels", "duplicates", "kept", FROM_FIGURES}
)
_ANONYMOUS_CODES = frozenset({"hypnogram_partial", "short_night"})


def set_notices(night: RecordingRow, step: str, notices: Sequence[Notice]) -> None:
    """Replace the warnings that one step raised about a night's files, scorings or events."""
    night.notices = night.notices | {step: list(map(asdict, notices))}


def warnings_in_force(session: Session, night: RecordingRow, *steps: str) -> list[Notice]:
    """All the warnings of a night, or those of some steps only."""
    return load_warnings(session, RecordingRow.id == night.id, *steps)[night.id]


def load_warnings(
    session: Session, nights: ColumnElement[bool], *steps: str
) -> dict[int, list[Notice]]:
    """Load the current warnings of many nights, by recording id."""
    query = (
        select(RecordingRow.id, RecordingRow.scored, RecordingRow.notices)
        .add_columns(AnalysisNotesRow.notices, AnalysisNotesRow.proposal_count)
        .outerjoin(AnalysisNotesRow, AnalysisNotesRow.analysis_id == RecordingRow.analysis_id)
    )
    outdated, found = nights_with_outdated_labels(session, nights), {}
    for night_id, scored, own, of_analysis, proposal_count in session.execute(query.where(nights)):
        by_step = own | (of_analysis or {})
        if scored:
            by_step["proposals"] = []
        elif of_analysis and proposal_count is None:
            by_step["proposals"] = [asdict(_NOT_LOOKED_FOR)]
        if night_id in outdated:
            by_step["labels"] = [asdict(LABELS_CHANGED)]
        wanted = steps or by_step
        found[night_id] = [
            _shown(session, step, Notice(**each))
            for step in wanted
            for each in by_step.get(step, ())
        ]
    return found


def _shown(session: Session, step: str, warning: Notice) -> Notice:
    """Hide a warning's details where needed. It may quote a file, and so name the patient."""
    if shows_identity(session) or step in _ANONYMOUS_STEPS or warning.code in _ANONYMOUS_CODES:
        return warning
    message = (
        f"A file of this night has the warning “{warning.code.replace('_', ' ')}”. Its details "
        "are withheld, because they may identify the patient."
    )
    return Notice(warning.code, message)


def nights_with_outdated_labels(
    session: Session, nights: ColumnElement[bool], keys: Collection[str] | None = None
) -> set[int]:
    """The nights read with outdated label meanings, for any label or for one of these keys."""
    label_map = load_label_map(session)
    query = select(ScoringRow.recording_id, ScoringRow.label_meanings).join(RecordingRow)
    return {
        recording_id
        for recording_id, meanings in session.execute(query.where(ScoringRow.in_use, nights))
        for key, meaning in (meanings or {}).items()
        if label_map.get(key) != meaning and (keys is None or key in keys)
    }
