"""Checking the structure of a FIF file before MNE is allowed to trust it."""

import struct
from pathlib import Path

from ptt_review.errors import InputError
from ptt_review.formats.limits import Limits, check_limit

# A tag's kind, type, size and the position of the next; its data follow.
_TAG = struct.Struct(">iiii")
_NEXT_FOLLOWS, _NO_NEXT = 0, -1
_BLOCK_START, _BLOCK_END, _REFERENCE_ROLE, _CHANNEL_COUNT = 104, 105, 115, 200
_ROLE_NEXT_FILE = 2


def check_fif(path: Path, *, name: str, limits: Limits) -> None:
    """Refuse a file whose tags loop or overrun it, or that would have MNE open another file."""
    size, position, depth = path.stat().st_size, 0, 0
    with path.open("rb") as file:
        while position != _NO_NEXT and position + _TAG.size <= size:
            file.seek(position)
            head = file.read(_TAG.size + 4)
            kind, _, length, following = _TAG.unpack_from(head)
            value = int.from_bytes(head[_TAG.size :], "big", signed=True)
            end = position + _TAG.size + length
            position = end if following == _NEXT_FOLLOWS else following
            if length < 0 or end > size or (position != _NO_NEXT and position < end):
                raise _damaged(name)
            depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            remedy = "Export it again, as EDF if you can."
            check_limit(depth, limits.nesting, "levels of nesting", name=name, remedy=remedy)
            if kind == _CHANNEL_COUNT:
                check_limit(value, limits.channels, "channels", name=name, remedy=remedy)
            if kind == _REFERENCE_ROLE and value == _ROLE_NEXT_FILE:
                raise InputError(
                    f"{name} is one part of a FIF recording that is split over several files. "
                    "Save the channels that you need in one file, or export it as EDF.",
                    code="bad_recording",
                )
    if depth:
        raise _damaged(name)


def _damaged(name: str) -> InputError:
    return InputError(
        f"{name} is a FIF file that is damaged or cut short. Copy or export it again.",
        code="bad_recording",
    )
