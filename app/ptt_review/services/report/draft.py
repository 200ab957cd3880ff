"""What the reviewer puts into a report, and what they should know before they sign it."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from pydantic import ConfigDict, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.chart import describe
from ptt_review.analysis.report.content import MOST_EXAMPLES
from ptt_review.analysis.report.sentences import SUMMARY_WARNINGS
from ptt_review.errors import ConflictError, InputError, Notice
from ptt_review.formats.text import counted
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.filing import load_chart
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.services.nights.state import pending_jobs, record_change
from ptt_review.services.nights.warnings import warnings_in_force
from ptt_review.services.report.changes import describe_changes
from ptt_review.services.report.earlier_night import choose_earlier_night, earlier_night_id
from ptt_review.services.report.letterhead import load_letterhead
from ptt_review.shapes import Id, Request, View
from ptt_review.store.tables.accounts import NightChange
from ptt_review.store.tables.events import IS_LISTED, EventRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import Verdict
lazy from ptt_review.analysis.report.pdf import unprintable_characters

MAX_INTERPRETATION = 10_000
ANALYSIS_WAITING = "analysis_waiting"

_Interpretation = Annotated[str, Field(max_length=MAX_INTERPRETATION)]
_LISTED_CHARACTERS = 12


class SignedReport(View):
    """A report as it was signed. It is in force until its night is reopened."""

    id: int
    recording_id: int
    edition: int
    """1 for a night's first signed report, 2 for the one that replaces it, and so on."""
    signer: str
    """The name that the document shows."""
    signed_by: str
    """The account."""
    signed_at: datetime
    sha256: str
    """Of the PDF."""
    reopened_by: str | None
    reopened_at: datetime | None
    reopening_reason: str | None


class Report(View):
    """Where a night's report stands."""

    revision: int
    """The recording's. Name it when you sign, which fails if the night has changed since."""
    interpretation: str
    example_event_ids: list[int]
    """In time order. An event that is rejected or gone is no example."""
    earlier_night_id: int | None
    """The patient's night whose figures the report sets beside this one's."""
    unreviewed_events: int
    concerns: list[Notice]
    """What to know before signing; empty while the night is signed."""
    signed: list[SignedReport]
    """Every edition, the newest first."""
    changes: list[str] = []  # noqa: RUF012
    """Who has changed what after `since_revision`, if that was given."""


class ReportChange(Request):
    """What to change in a draft. What is left out stays."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"interpretation": "Mostly obstructive, worse in REM."}]}
    )

    interpretation: _Interpretation | None = None
    replaces: _Interpretation | None = None
    """The interpretation as you last saw it. If someone has changed it since, the answer is 409."""
    example_event_ids: Annotated[list[Id], Field(max_length=MOST_EXAMPLES)] | None = None
    """The events whose traces the report shows."""
    earlier_night_id: Id | None = None
    """An earlier night of the patient to include. Null takes it out."""


def get_report(
    lab: Lab, actor: Actor, recording_id: int, since_revision: int | None = None
) -> Report:
    """Say where a night's report stands."""
    editions = select(SignedReportRow).filter_by(recording_id=recording_id)
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EVENTS)
        signed = session.scalars(editions.order_by(SignedReportRow.edition.desc()))
        return Report(
            revision=row.revision,
            interpretation=row.interpretation,
            example_event_ids=_that_stand(session, row.id, row.example_event_ids or []),
            earlier_night_id=earlier_night_id(session, actor, row),
            unreviewed_events=row.event_count - row.reviewed_count,
            concerns=[] if row.signed_at else list(_concerns(lab, session, row)),
            signed=[SignedReport.model_validate(each) for each in signed],
            changes=[]
            if since_revision is None
            else describe_changes(session, row, since_revision),
        )


def change_report(
    lab: Lab, actor: Actor, recording_id: int, change: ReportChange
) -> tuple[int, int]:
    """Write the interpretation, or pick the examples. Return the revisions before and after."""
    with lab.database.writing() as session:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        before = row.revision
        if change.interpretation not in (None, row.interpretation):
            if change.replaces not in (None, row.interpretation):
                raise ConflictError(
                    "Someone has changed the interpretation since you saw it, so yours was not "
                    "saved. Copy your text, reload the page, and merge the two.",
                    code="edit_conflict",
                )
            row.interpretation = change.interpretation or ""
            record_change(
                session, actor, row, NightChange.INTERPRETATION, "report's interpretation"
            )
        if change.example_event_ids is not None:
            examples = _that_stand(session, row.id, change.example_event_ids)
            if unfit := set(change.example_event_ids) - set(examples):
                raise InputError(
                    f"Event {min(unfit)} cannot be an example. Pick events of this night that are "
                    "neither rejected nor duplicates."
                )
            if examples != (row.example_event_ids or []):
                row.example_event_ids = examples
                record_change(session, actor, row, NightChange.EXAMPLES, "report's examples")
        if "earlier_night_id" in change.model_fields_set:
            choose_earlier_night(session, actor, row, change.earlier_night_id)
        return before, row.revision


def unreviewed_message(unreviewed: int, total: int) -> str:
    """What is pointed out before signing."""
    return (
        f"Not reviewed: {unreviewed:,} of {counted(total, 'event')}. They count as scored, and the "
        "report says so."
    )


def _that_stand(session: Session, recording_id: int, event_ids: list[int]) -> list[int]:
    query = select(EventRow.id).where(
        EventRow.recording_id == recording_id,
        EventRow.id.in_(event_ids),
        EventRow.verdict != Verdict.REJECTED,
        IS_LISTED,
    )
    return list(session.scalars(query.order_by(EventRow.onset_s)))


def _concerns(lab: Lab, session: Session, row: RecordingRow) -> Iterator[Notice]:
    letterhead, chart = load_letterhead(session), load_chart(session, row)
    if row.analysis_id:
        warnings = load_snapshot(lab, session, row).all_warnings
    else:
        warnings = warnings_in_force(session, row)
    yield from (each for each in warnings if each.code in SUMMARY_WARNINGS)
    if unreviewed := row.event_count - row.reviewed_count:
        yield Notice("unreviewed_events", unreviewed_message(unreviewed, row.event_count))
    if row.ahi_is_partial:
        yield Notice(
            "partial_index",
            "The AHI is only a lower limit, until the scoring's unknown labels are given a "
            "meaning.",
        )
    if pending_jobs(session, row):
        yield Notice(
            ANALYSIS_WAITING,
            "This report does not show the new analysis that is under way. Signing will stop it.",
        )
    if not row.interpretation:
        yield Notice("no_interpretation", "There is no interpretation.")
    if not row.patient_code:
        yield Notice("no_patient_code", "There is no patient code. Give one on the overview.")
    if not letterhead.lab_name:
        yield Notice("no_lab_name", "The lab has no name yet. An administrator can give it one.")
    texts = (
        row.interpretation,
        row.patient_code,
        row.name,
        letterhead.lab_name,
        letterhead.address,
        describe(chart.identity),
        chart.indication,
        chart.referrer,
    )
    if characters := unprintable_characters(" ".join(texts), lab.config.report_font):
        yield Notice(
            "unprintable",
            "The report's fonts cannot print some characters, and give their Unicode numbers: "
            f"{' '.join(characters[:_LISTED_CHARACTERS])}. Write them otherwise, or have the "
            "administrator name a font in PTT_REVIEW_REPORT_FONT.",
        )
