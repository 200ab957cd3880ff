"""What a reviewer puts into a report: the interpretation, the examples and an earlier night."""

import hashlib
from collections.abc import Collection
from datetime import datetime
from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.report.content import MOST_EXAMPLES
from ptt_review.errors import ConflictError, InputError, LimitError, Notice
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.identity import shows_identity, unless_withheld
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.state import changes_since, record_change, record_typing
from ptt_review.services.report.changes import describe_changes, last_writer
from ptt_review.services.report.concerns import find_concerns
from ptt_review.services.report.earlier_night import choose_earlier_night, earlier_night_id
from ptt_review.shapes import Id, Request, View
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.events import IS_LISTED, EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import Verdict

MAX_INTERPRETATION = 10_000

_Interpretation = Annotated[str, Field(max_length=MAX_INTERPRETATION)]
_Examples = Annotated[list[Id], Field(max_length=MOST_EXAMPLES)]


class SignedReport(View):
    """A report as it was signed. It is current until its night is reopened."""

    id: int
    recording_id: int
    edition: int
    """1 for a night's first signed report, 2 for the one that replaces it, and so on."""
    signer: str
    """The name that the document shows."""
    signed_by: str
    """The name of the account that signed."""
    signed_at: datetime
    sha256: str
    """SHA-256 of the PDF."""
    reopened_by: str | None
    reopened_at: datetime | None
    reopening_reason: str | None


class Report(View):
    """The present state of a night's report."""

    revision: int
    """The recording's revision. Send it when you sign. Signing fails if it has changed since."""
    interpretation: str
    example_event_ids: list[int]
    """The example events in time order. Rejected and removed events are left out."""
    earlier_night_id: int | None
    """The patient's earlier night, whose figures the report shows beside this night's."""
    unreviewed_events: int
    concerns: list[Notice]
    """The warnings to read before signing. The list is empty while the night is signed."""
    signed: list[SignedReport]
    """Every signed edition, the newest first."""
    changes: list[str] = []  # noqa: RUF012
    """Who has changed what after `since_revision`, if that was given."""


class ReportChange(Request):
    """What to change in a draft. A field that is left out does not change."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"interpretation": "Mostly obstructive, worse in REM."}]}
    )

    interpretation: _Interpretation | None = None
    replaces: _Interpretation | None = None
    """The interpretation as you last saw it. If someone has changed it since, the status is 409."""
    example_event_ids: _Examples | None = None
    """The events whose traces the report shows. They replace all the present examples."""
    add_example_event_ids: _Examples | None = None
    """Events to add to the examples. The examples that other people picked are kept."""
    remove_example_event_ids: _Examples | None = None
    """Events to remove from the examples."""
    earlier_night_id: Id | None = None
    """An earlier night of the patient to include. Null removes it."""


class NewInterpretation(Request):
    """A new text for a draft. Sending the same request again changes nothing."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"interpretation": "Worse in REM.", "replaces": ""}]}
    )

    interpretation: _Interpretation
    replaces: _Interpretation
    """The interpretation as you last saw it. If someone has changed it since, the status is 409."""


class ShownDraft(NamedTuple):
    """What a page shows: the night at a revision, with the text and examples now in its fields."""

    revision: int
    interpretation: str
    example_event_ids: Collection[int]
    # If the page has just chosen an earlier night, changes to the previous choice do not matter.
    has_chosen_earlier_night: bool = False


def draft_key(lab: Lab, actor: Actor, recording_id: int) -> str:
    """Return the key under which a browser keeps one account's unsaved text for one night.

    Two labs can use the same address, names and numbers at different times, so the key includes the
    lab's id.
    """
    return hashlib.sha256(f"{lab.id} {recording_id} {actor.name}".encode()).hexdigest()


def get_report(
    lab: Lab,
    actor: Actor,
    recording_id: int,
    since_revision: int | None = None,
    *,
    with_concerns: bool = True,
) -> Report:
    """Describe a night's report. Without the concerns, this is much quicker."""
    editions = select(SignedReportRow).filter_by(recording_id=recording_id)
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EVENTS)
        signed = session.scalars(editions.order_by(SignedReportRow.edition.desc()))
        has_concerns = with_concerns and not row.signed_at
        return Report(
            revision=row.revision,
            interpretation=_interpretation_of(session, row),
            example_event_ids=_examples_of(session, row),
            earlier_night_id=earlier_night_id(session, actor, row),
            unreviewed_events=row.event_count - row.reviewed_count,
            concerns=list(find_concerns(lab, session, row)) if has_concerns else [],
            signed=[
                unless_withheld(session, SignedReport.model_validate(each), reopening_reason=None)
                for each in signed
            ],
            changes=[]
            if since_revision is None
            else describe_changes(session, row, since_revision),
        )


def shown_revision(lab: Lab, actor: Actor, recording_id: int, shown: ShownDraft) -> int | None:
    """Return the night's revision if a page shows the report as it now is, and otherwise None.

    The text and the examples are compared by their content. A save whose answer was lost is
    therefore not mistaken for a colleague's change.
    """
    compared = {NightChange.INTERPRETATION, NightChange.EXAMPLES}
    if shown.has_chosen_earlier_night:
        compared.add(NightChange.EARLIER_NIGHT)
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EVENTS)
        is_shown = (
            all(each.change in compared for each in changes_since(session, row, shown.revision))
            and shown.interpretation == _interpretation_of(session, row)
            and set(shown.example_event_ids) == set(_examples_of(session, row))
        )
        return row.revision if is_shown else None


def write_interpretation(lab: Lab, actor: Actor, recording_id: int, new: NewInterpretation) -> None:
    """Save the interpretation. This is quick enough to be called while the user types."""
    change_report(lab, actor, recording_id, ReportChange(**new.model_dump()))


def change_report(lab: Lab, actor: Actor, recording_id: int, change: ReportChange) -> None:
    """Change the interpretation, the examples or the earlier night of a draft."""
    with lab.database.writing() as session:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        if change.interpretation not in (None, row.interpretation):
            if change.replaces not in (None, row.interpretation):
                raise ConflictError(
                    f"{last_writer(session, row)} has changed the interpretation since you saw "
                    "it, so your text was not saved. Read their text before you replace it.",
                    code="edit_conflict",
                )
            row.interpretation = change.interpretation or ""
            record_typing(session, actor, row)
        _change_examples(session, actor, row, change)
        if "earlier_night_id" in change.model_fields_set:
            choose_earlier_night(session, actor, row, change.earlier_night_id)


def _change_examples(
    session: Session, actor: Actor, row: RecordingRow, change: ReportChange
) -> None:
    added = {*(change.example_event_ids or ()), *(change.add_example_event_ids or ())}
    removed = set(change.remove_example_event_ids or ())
    if change.example_event_ids is None and not (added or removed):
        return
    kept = _examples_of(session, row) if change.example_event_ids is None else ()
    wanted = {*kept, *added} - removed
    examples = _usable_examples(session, row.id, wanted)
    if unusable := wanted - set(examples):
        raise InputError(
            f"Event {min(unusable)} cannot be an example. Pick events of this night that are "
            "neither rejected nor duplicates."
        )
    if len(examples) > MOST_EXAMPLES:
        raise LimitError(
            f"A report shows at most {MOST_EXAMPLES} example events, so none was added. Someone "
            "else may have picked examples too. Remove an example first."
        )
    if examples != (row.example_event_ids or []):
        row.example_event_ids = examples
        record_change(session, actor, row, NightChange.EXAMPLES, "report's examples")


def _interpretation_of(session: Session, row: RecordingRow) -> str:
    return row.interpretation if shows_identity(session) else ""


def _examples_of(session: Session, row: RecordingRow) -> list[int]:
    return _usable_examples(session, row.id, row.example_event_ids or [])


def _usable_examples(session: Session, recording_id: int, event_ids: Collection[int]) -> list[int]:
    query = select(EventRow.id).where(
        EventRow.recording_id == recording_id,
        EventRow.id.in_(event_ids),
        EventRow.verdict != Verdict.REJECTED,
        IS_LISTED,
    )
    return list(session.scalars(query.order_by(EventRow.onset_s)))
