"""The choices of channels that a lab remembers for later recordings with the same channels."""

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import NotFoundError
from ptt_review.formats.montage import ChannelChoice
from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.choices import Answers, dump_choices, load_answers
from ptt_review.services.nights.parts import load_channel_labels
from ptt_review.services.paging import fetch_page
from ptt_review.shapes import Page, Paging, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.lab import MontageAnswerRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import ChannelRole, UserRole


class RememberedChannels(View):
    """The channels that a user chose, for every later upload that has the same channels."""

    signature: str
    """The key of the recorder's montage. A recording has it as `montage_signature`."""
    labels: list[str] | None
    """All channel labels. Null if an earlier release stored the choice and no such night
    remains."""
    montage: dict[ChannelRole, ChannelChoice | None] = Field(validation_alias="answers")


def remembered_channels(session: Session, signature: str) -> Answers:
    """The choices that are remembered for a montage, if any."""
    row = session.get(MontageAnswerRow, signature)
    return load_answers(row.answers) if row else {}


def remember_channels(session: Session, night: RecordingRow, answers: Answers) -> None:
    """Keep a night's choices for its montage, in an exclusive write transaction."""
    stored = {"answers": dump_choices(answers), "labels": load_channel_labels(session, night.id)}
    session.merge(MontageAnswerRow(signature=night.montage_signature, **stored))


def list_remembered(lab: Lab, actor: Actor, paging: Paging) -> Page[RememberedChannels]:
    """List the remembered choices."""
    query = select(MontageAnswerRow).order_by(MontageAnswerRow.signature)
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, paging)
        return Page(items=[RememberedChannels.model_validate(row) for (row,) in rows], total=total)


def forget_channels(lab: Lab, actor: Actor, signature: str) -> None:
    """Forget a choice, so later uploads detect their channels. Stored nights do not change."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing(alone=True) as session:
        row = session.get(MontageAnswerRow, signature)
        if row is None:
            raise NotFoundError(
                "This choice of channels is not remembered. It may already have been forgotten."
            )
        session.delete(row)
        audit.record(session, actor, AuditAction.DELETED, f"remembered channels {signature[:12]}")
