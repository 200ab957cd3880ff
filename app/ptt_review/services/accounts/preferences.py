"""What the pages remember for a user, on whichever computer they sign in."""

import json
from typing import Any

from pydantic import ConfigDict, JsonValue, RootModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import InputError, LimitError
from ptt_review.services.accounts.users import user_row
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.accounts import UserRow

_MAX_BYTES = 200_000


class PreferenceChanges(RootModel[dict[str, JsonValue]]):
    """New preference values, by name."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"page_s": 120}]})


def read_preferences(lab: Lab, actor: Actor) -> dict[str, Any]:
    """Return all of a user's preferences."""
    with lab.database.reading() as session:
        return user_row(session, actor.user_id).preferences


def change_preferences(lab: Lab, actor: Actor, changes: PreferenceChanges) -> None:
    """Replace the given preferences. None removes a preference."""
    with lab.database.writing(alone=True) as session:
        user = user_row(session, actor.user_id)
        merged = user.preferences | changes.root
        user.preferences = {name: value for name, value in merged.items() if value is not None}
        try:
            size = len(json.dumps(user.preferences, allow_nan=False, ensure_ascii=False).encode())
        except ValueError as error:
            raise InputError("Preferences must be valid JSON in UTF-8.") from error
        if size > _MAX_BYTES:
            raise LimitError(f"Preferences may take {_MAX_BYTES:,} bytes in all. Remove some.")


def forget_held_changes(session: Session, recording_id: int) -> None:
    """Delete the changes that viewers kept for a signed night. They may hold a reviewer's notes."""
    prefix = f"viewer_held {recording_id} "  # see assets/viewer/held.js
    for user in session.scalars(select(UserRow)):
        kept = {
            name: each for name, each in user.preferences.items() if not name.startswith(prefix)
        }
        if len(kept) < len(user.preferences):
            user.preferences = kept
