"""The audit log."""

from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab
from ptt_review.api.downloads import CsvResponse, TableOptions, csv_download
from ptt_review.services import audit
from ptt_review.shapes import Page

router = APIRouter(tags=["Audit log"])


class AuditTable(audit.AuditSearch, TableOptions):
    """The filters for the audit log, and the CSV options."""


@router.get("/audit")
def list_audit(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[audit.AuditFilter, Query()]
) -> Page[audit.AuditEntry]:
    """List who uploaded, opened, changed, exported or deleted what. For administrators."""
    return audit.list_audit(lab, actor, wanted)


@router.get("/audit.csv", response_class=CsvResponse)
def export_audit(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[AuditTable, Query()]
) -> CsvResponse:
    """Download all entries that match, the oldest first. For administrators."""
    return csv_download(audit.export_audit(lab, actor, wanted), "audit.csv", excel=wanted.excel)
