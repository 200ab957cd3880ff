"""The meanings that a lab gives, once, to the labels of its own scorings."""

from contextlib import suppress
from functools import partial
from typing import Annotated

from pydantic import ConfigDict, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import (
    ConflictError,
    InputError,
    NotFoundError,
    PttReviewError,
    SignedOffError,
)
from ptt_review.formats.scoring.labels import MEANINGS, label_key
from ptt_review.services import audit
from ptt_review.services.access import recording_row
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.paging import fetch_page
from ptt_review.services.recordings.scorings import rescore
from ptt_review.shapes import Page, Paging, Request, View, one_of
from ptt_review.store.postponing import write_briefly
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.lab import LabelMeaningRow
from ptt_review.store.tables.recordings import ScoringRow
from ptt_review.vocabulary import UserRole

_Meaning = Annotated[str, one_of(MEANINGS)]


class LabelMeaning(View):
    """A label and what it means here."""

    label: str
    meaning: str


class LabelChanges(Request):
    """New meanings by label. Null takes a meaning away."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"meanings": {"OA": "obstructive_apnea", "Cal": "ignore"}}]}
    )

    meanings: dict[Annotated[str, Field(max_length=500)], _Meaning | None] = Field(max_length=500)


def list_labels(lab: Lab, actor: Actor, paging: Paging) -> Page[LabelMeaning]:
    """List the labels that have been given a meaning."""
    query = select(LabelMeaningRow).order_by(LabelMeaningRow.key)
    with lab.database.reading() as session:
        rows, total = fetch_page(session, query, paging)
        return Page(items=[LabelMeaning.model_validate(row) for (row,) in rows], total=total)


def change_labels(lab: Lab, actor: Actor, changes: LabelChanges) -> None:
    """Give labels their meanings, for later uploads and for the unsigned nights that use them."""
    actor.require(UserRole.REVIEWER)
    keys = {label: label_key(label) for label in changes.meanings}
    if not all(keys.values()):
        raise InputError("A label needs at least one letter or digit to be given a meaning.")
    with lab.database.writing(alone=True) as session:
        redefined = False
        for label, meaning in changes.meanings.items():
            if known := session.get(LabelMeaningRow, keys[label]):
                redefined |= known.meaning != meaning
                session.delete(known)
                session.flush()
            if meaning is not None:
                session.add(LabelMeaningRow(key=keys[label], label=label, meaning=meaning))
        audit.record(session, actor, AuditAction.CHANGED, f"meanings of {len(keys)} labels")
        # Only labels without a meaning are listed by night, so a changed one could be anywhere.
        affected = {
            scoring.recording_id
            for scoring in session.scalars(select(ScoringRow).filter_by(in_use=True))
            if redefined
            or not set(keys.values()).isdisjoint(map(label_key, scoring.unknown_labels))
        }
    _rescore_each(lab, actor, sorted(affected))


def _rescore_each(lab: Lab, actor: Actor, recording_ids: list[int]) -> None:
    """A transaction for each night, so that reviewers need not wait and no night stops another."""

    def rescore_one(recording_id: int, session: Session) -> None:
        rescore(lab, session, actor, recording_row(session, recording_id, lock=True))

    failures = {}
    for recording_id in recording_ids:
        try:
            # A night may have been deleted meanwhile, and a signed one stays as it was signed.
            with suppress(NotFoundError, SignedOffError):
                write_briefly(lab.database, partial(rescore_one, recording_id))
        except PttReviewError as error:
            failures[recording_id] = error
    if failures:
        raise ConflictError(
            "The meanings are saved, but these recordings keep their former events: "
            f"{', '.join(map(str, failures))}. {next(iter(failures.values()))}",
            code="not_rescored",
        )
