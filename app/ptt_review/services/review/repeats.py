"""Recognising an edit that is sent again because the answer to it was lost.

The sender gives each edit an id. The id is stored in the transaction that makes the edit, so the
edit takes effect once, however often it is sent. Equal content alone proves nothing: a colleague
may have made the same change.
"""

import hashlib
from collections.abc import Iterable
from typing import Annotated

from pydantic import Field
from sqlalchemy.orm import Session

from ptt_review.errors import ConflictError
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor
from ptt_review.shapes import Request
from ptt_review.store.tables.events import EditRow

EditId = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{8,64}$")]


class Edit(Request):
    """A change that can safely be sent again, if it has an id."""

    edit_id: EditId | None = None
    """A random id for this edit, such as a UUID. If you send the edit again with the same id, it is
    not made twice, and the answer shows the present state of what it changed."""


class EditAttempt:
    """One sending of an edit. ``target`` says what it is sent to, such as "undo event 7"."""

    def __init__(self, session: Session, actor: Actor, edit: Edit, target: str) -> None:
        self._session, self._actor, self._edit_id = session, actor, edit.edit_id
        content = f"{target} {edit.model_dump_json(exclude_defaults=True)}"
        self._fingerprint = hashlib.sha256(content.encode()).hexdigest()

    @property
    def has_id(self) -> bool:
        return self._edit_id is not None

    def find_earlier(self, recording_id: int) -> EditRow | None:
        """Return the record of this edit if it was already made. The caller must hold a lock."""
        if not self.has_id:
            return None
        row = self._session.get(EditRow, (recording_id, self._actor.name, self._edit_id))
        if row and row.fingerprint != self._fingerprint:
            raise ConflictError(
                "This edit_id was already used for a different edit, so nothing was changed. "
                "Give each edit a new id.",
                code="edit_id_reused",
            )
        return row

    def find_earlier_review(self, recording_id: int) -> EditRow | None:
        """Lock a night, and return the record of this edit if it was already made.

        The night may have been signed since. The sender must still learn that the edit was saved.
        """
        if not self.has_id:
            return None
        open_night(self._session, self._actor, recording_id, Purpose.MANAGE)
        if row := self.find_earlier(recording_id):
            open_night(self._session, self._actor, recording_id, Purpose.EVENTS)
        return row

    def remember(
        self,
        recording_id: int,
        subject_ids: Iterable[int] = (),
        affected_ids: Iterable[int] = (),
        revision: int = 0,
    ) -> None:
        """Store that the edit has been made, with what is needed to answer a repeat."""
        if self.has_id:
            row = EditRow(
                recording_id=recording_id,
                user_name=self._actor.name,
                edit_id=self._edit_id,
                fingerprint=self._fingerprint,
                subject_ids=list(subject_ids),
                affected_ids=list(affected_ids),
                revision=revision,
            )
            self._session.add(row)
