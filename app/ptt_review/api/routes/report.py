"""The routes that write, sign and reopen a night's report, and assign nights to reviewers."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.analysis.report.content import Letterhead
from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.api.downloads import PdfResponse, pdf_download
from ptt_review.services.recordings import assignment
from ptt_review.services.report import document, draft, letterhead, signing
from ptt_review.shapes import MAX_ID, Page

router = APIRouter(tags=["Reports"])


@router.get("/recordings/{recording_id}/report")
def get_report(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    since_revision: Annotated[
        int | None, Query(ge=0, le=MAX_ID, description="List what has changed since this revision.")
    ] = None,
) -> draft.Report:
    """Get a report's interpretation, examples and signed editions, and its warnings."""
    return draft.get_report(lab, actor, recording_id, since_revision)


@router.patch("/recordings/{recording_id}/report")
def change_report(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, change: draft.ReportChange
) -> draft.Report:
    """Write the interpretation, or pick up to three example events."""
    draft.change_report(lab, actor, recording_id, change)
    return draft.get_report(lab, actor, recording_id)


@router.put("/recordings/{recording_id}/report/interpretation", status_code=HTTPStatus.NO_CONTENT)
def write_interpretation(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, new: draft.NewInterpretation
) -> None:
    """Save only the interpretation. This is quick enough to call while the user types."""
    draft.write_interpretation(lab, actor, recording_id, new)


@router.get("/recordings/{recording_id}/report.pdf", response_class=PdfResponse)
def export_report(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    appendix: Annotated[bool, Query(description="Add research tables to a draft.")] = False,
) -> PdfResponse:
    """Download the signed report exactly as it was signed or, if there is none, a draft."""
    pdf = document.report_pdf(lab, actor, recording_id, appendix=appendix)
    return pdf_download(pdf.content, pdf.file_name)


@router.post("/recordings/{recording_id}/report/sign", status_code=HTTPStatus.CREATED)
def sign_report(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, sign_off: signing.SignOff
) -> draft.SignedReport:
    """Sign the report, as a reviewer or an administrator.

    Until the night is reopened, any change to it is refused with 409 and `signed_off`.
    """
    return signing.sign_report(lab, actor, recording_id, sign_off)


@router.post("/recordings/{recording_id}/report/reopen")
def reopen_night(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, reopening: signing.Reopening
) -> draft.SignedReport:
    """Unlock a signed night, as a reviewer or an administrator. The signed report is kept."""
    return signing.reopen_night(lab, actor, recording_id, reopening)


@router.get("/signed-reports/{report_id}")
def get_signed_report(
    lab: CurrentLab, actor: CurrentActor, report_id: PathId
) -> signing.SignedFindings:
    """Get the figures and the interpretation of any signed edition."""
    return signing.get_signed_report(lab, actor, report_id)


@router.get("/signed-reports/{report_id}/report.pdf", response_class=PdfResponse)
def export_signed_report(lab: CurrentLab, actor: CurrentActor, report_id: PathId) -> PdfResponse:
    """Download any signed edition."""
    pdf = document.signed_pdf(lab, actor, report_id)
    return pdf_download(pdf.content, pdf.file_name)


@router.get("/letterhead")
def get_letterhead(lab: CurrentLab, actor: CurrentActor) -> Letterhead:
    """Get the lab's name and address, and the size of its paper."""
    return letterhead.get_letterhead(lab, actor)


@router.put("/letterhead")
def set_letterhead(
    lab: CurrentLab, actor: CurrentActor, new: letterhead.NewLetterhead
) -> Letterhead:
    """Replace the heading of reports. Only administrators may do this."""
    letterhead.set_letterhead(lab, actor, new)
    return letterhead.get_letterhead(lab, actor)


@router.get("/reviewers")
def list_reviewers(lab: CurrentLab, actor: CurrentActor) -> Page[str]:
    """List the accounts to which a night can be assigned."""
    return assignment.list_reviewers(lab, actor)


@router.post("/assignments", status_code=HTTPStatus.NO_CONTENT)
def assign_nights(lab: CurrentLab, actor: CurrentActor, nights: assignment.Assignment) -> None:
    """Assign nights to someone's worklist, or remove their assignment."""
    assignment.assign(lab, actor, nights)
