"""The lab's name and address, which head its reports."""

from pydantic import ConfigDict, Field
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from ptt_review.analysis.report.content import Letterhead, Paper
from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.shapes import Request, ShortText
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.reports import LetterheadRow
from ptt_review.vocabulary import UserRole


class NewLetterhead(Request):
    """The heading of reports from now on. Signed reports keep the heading that they have."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"lab_name": "Sleep laboratory", "paper": "Letter"}]}
    )

    lab_name: ShortText = Field(title="Laboratory")
    address: ShortText = ""
    paper: Paper = Paper.A4


def get_letterhead(lab: Lab, actor: Actor) -> Letterhead:
    """Give the heading of this lab's reports."""
    with lab.database.reading() as session:
        return load_letterhead(session)


def load_letterhead(session: Session) -> Letterhead:
    """Load the heading of this lab's reports within a transaction."""
    row = session.scalar(select(LetterheadRow))
    return Letterhead(row.lab_name, row.address, Paper(row.paper)) if row else Letterhead()


def set_letterhead(lab: Lab, actor: Actor, new: NewLetterhead) -> None:
    """Replace the heading of this lab's reports."""
    actor.require(UserRole.ADMIN)
    with lab.database.writing(alone=True) as session:
        session.execute(delete(LetterheadRow))
        session.add(LetterheadRow(**new.model_dump(mode="json")))
        audit.record(session, actor, AuditAction.ADMINISTERED, "changed the letterhead")
