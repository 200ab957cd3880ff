"""The two fields in which a new password is typed, so that a typing error is noticed."""

import dash_mantine_components as dmc

from ptt_review.errors import InputError
from ptt_review_frontend.components import Children


def password_fields(field_id: str, label: str, **props: object) -> list[Children]:
    """Make a field for a new password, and one with the id ``FIELD_ID-again`` that repeats it."""
    shared = {"autoComplete": "new-password", "flex": 1} | props
    return [
        dmc.PasswordInput(id=field_id, label=label, **shared),
        dmc.PasswordInput(id=f"{field_id}-again", label=f"Repeat the {label.lower()}", **shared),
    ]


def typed_twice(password: str | None, repeated: str | None) -> str:
    """Return the password of the two fields, which must be equal."""
    if (password or "") != (repeated or ""):
        raise InputError("The two passwords differ. Type the same password in both fields.")
    return password or ""
