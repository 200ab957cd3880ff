"""Signing a night's report, which locks the night, and reopening it."""

from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.report.content import Signature
from ptt_review.errors import ConflictError, ForbiddenError
from ptt_review.services.access import Purpose, open_night, require_unsigned
from ptt_review.services.identity import unless_withheld
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights import state
from ptt_review.services.recordings.stored_files import hold, placing
from ptt_review.services.report.bundle import keep_bundle
from ptt_review.services.report.changes import describe_changes
from ptt_review.services.report.concerns import unreviewed_message
from ptt_review.services.report.document import load_content, report_in_force, signed_report_row
from ptt_review.services.report.draft import SignedReport
from ptt_review.shapes import MAX_ID, MAX_SHORT_TEXT, Request
from ptt_review.store.files import hash_file
from ptt_review.store.tables.accounts import UserRow
from ptt_review.store.tables.base import now
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
from ptt_review.vocabulary import UserRole
lazy from ptt_review.analysis.report.pdf import render_report


class SignOff(Request):
    """A signature under a night's report."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"revision": 12, "accept_unreviewed": True}]}
    )

    revision: int = Field(ge=0, le=MAX_ID)
    """The report's `revision` when you read it. If the night has changed, the status is 409."""
    signer: Annotated[str, Field(min_length=1, max_length=MAX_SHORT_TEXT)] | None = Field(
        default=None, title="Your name"
    )
    """Your name as the report will show it, beside the name of your account. If an administrator
    has fixed the name for your account, any other name is refused with 403."""
    accept_unreviewed: bool = False
    """Without this, a night that has unreviewed events is not signed, and the status is 409."""
    appendix: bool = False
    """Whether the signed PDF has the research tables and the settings."""


class Reopening(Request):
    """Why a signed night must be changed."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "The lab sent a corrected scoring."}]}
    )

    reason: str = Field(min_length=1, max_length=500)
    """It is kept with the earlier report, and printed in the next."""


class SignedFindings(SignedReport):
    """A signed report, with its figures and interpretation."""

    interpretation: str
    findings: dict[str, Any]
    """The response of `GET /recordings/{recording_id}/findings` at the moment of signing."""


class SignerName(NamedTuple):
    """The name to offer someone who is about to sign, and whether they must use it."""

    name: str
    is_fixed: bool


def sign_report(lab: Lab, actor: Actor, recording_id: int, sign_off: SignOff) -> SignedReport:
    """Store a night's PDF and its figures permanently, and lock the night."""
    actor.require(UserRole.REVIEWER)
    editions = select(SignedReportRow).filter_by(recording_id=recording_id)
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EVENTS)
        _require_ready(session, row, sign_off)
        signer = _signer(session, actor, sign_off)
        draft = load_content(lab, session, actor, row)
        earlier = session.scalar(editions.order_by(SignedReportRow.edition.desc()).limit(1))
    signature = Signature(
        name=signer,
        account=actor.name,
        at=now(),
        edition=earlier.edition + 1 if earlier else 1,
        reopening_reason=(earlier and earlier.reopening_reason) or "",
    )
    # Drawing the PDF is too slow for a transaction, so the revision is checked again afterwards.
    content = replace(draft, signature=signature)
    pdf = render_report(content, appendix=sign_off.appendix, other_font=lab.config.report_font)
    with lab.files.scratch() as scratch:
        path = scratch.new_path()
        path.write_bytes(pdf)
        file = hash_file(path, f"signed report, edition {signature.edition}")
        with placing(lab, [file]), lab.database.writing() as session:
            row = open_night(session, actor, recording_id, Purpose.CHANGE)
            _require_ready(session, row, sign_off)
            hold(session, row.id, file)
            report = SignedReportRow(
                recording_id=row.id,
                edition=signature.edition,
                sha256=file.sha256,
                findings=content.findings.model_dump(mode="json"),
                interpretation=content.interpretation,
                signed_by=actor.name,
                signer=signature.name,
                signed_at=signature.at,
            )
            state.sign(session, actor, row, report)
            keep_bundle(lab, session, row, report, content)
            session.flush()
            return SignedReport.model_validate(report)


def reopen_night(lab: Lab, actor: Actor, recording_id: int, reopening: Reopening) -> SignedReport:
    """Unlock a signed night. Its report is kept, but is no longer current."""
    with lab.database.writing() as session:
        row = open_night(session, actor, recording_id, Purpose.REOPEN)
        report = report_in_force(session, row.id)
        if report is None:
            raise ConflictError(
                "This night is not signed, so it does not need to be reopened.", code="unsigned"
            )
        state.reopen(session, actor, row, report, reopening.reason)
        return SignedReport.model_validate(report)


def get_signed_report(lab: Lab, actor: Actor, report_id: int) -> SignedFindings:
    """Give a signed report's figures as they were signed, whatever has happened since."""
    with lab.database.reading() as session:
        report = signed_report_row(session, actor, report_id)
        open_night(session, actor, report.recording_id, Purpose.EVENTS)
        signed = SignedFindings.model_validate(report)
        return unless_withheld(session, signed, interpretation="", reopening_reason=None)


def get_signer_name(lab: Lab, actor: Actor) -> SignerName:
    """Return the account's fixed signing name, else its last used one, else the account name."""
    own = select(SignedReportRow.signer).filter_by(signed_by=actor.name)
    with lab.database.reading() as session:
        if fixed := _fixed_name(session, actor):
            return SignerName(fixed, is_fixed=True)
        last = session.scalar(own.order_by(SignedReportRow.id.desc()).limit(1))
        return SignerName(last or actor.name, is_fixed=False)


def _fixed_name(session: Session, actor: Actor) -> str | None:
    return session.scalar(select(UserRow.signs_as).filter_by(name=actor.name))


def _signer(session: Session, actor: Actor, sign_off: SignOff) -> str:
    fixed = _fixed_name(session, actor)
    if fixed and sign_off.signer not in (None, fixed):
        raise ForbiddenError(
            f"The account {actor.name} signs only as “{fixed}”, so nothing was signed. Sign under "
            "that name, or ask an administrator to change it.",
            code="signer_fixed",
        )
    return fixed or sign_off.signer or actor.name


def _require_ready(session: Session, row: RecordingRow, sign_off: SignOff) -> None:
    require_unsigned(row)
    if row.revision != sign_off.revision:
        raise ConflictError(
            " ".join(
                [
                    "The night has changed since you read its report, so nothing was signed.",
                    *describe_changes(session, row, sign_off.revision),
                    "Read the report again, then sign.",
                ]
            ),
            code="edit_conflict",
        )
    unreviewed = row.event_count - row.reviewed_count
    if unreviewed and not sign_off.accept_unreviewed:
        raise ConflictError(
            f"{unreviewed_message(unreviewed, row.event_count)} Review them, or sign with "
            "accept_unreviewed.",
            code="unreviewed_events",
        )
