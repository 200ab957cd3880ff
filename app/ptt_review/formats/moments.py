"""Writing a moment for people to read: in the server's time zone, and with that zone named."""

import re
from datetime import datetime

# Some zones have no abbreviation, and Windows gives a long name in its place.
_ABBREVIATION = re.compile("[A-Za-z]{2,5}")


def local_moment(moment: datetime) -> str:
    """Write a moment for a page or a terminal, such as "2026-07-01 14:05 CEST"."""
    local = moment.astimezone()
    return f"{local:%Y-%m-%d %H:%M} {_zone_name(local)}"


def stated_time(moment: datetime) -> str:
    """Write a moment for a document, such as "2026-07-01 at 14:05 CEST (UTC+02:00)".

    A document may be read abroad, where an abbreviation can mean another zone.
    """
    local = moment.astimezone()
    name, offset = _zone_name(local), _offset(local)
    zone = name if name == offset else f"{name} ({offset})"
    return f"{local:%Y-%m-%d} at {local:%H:%M} {zone}"


def _zone_name(local: datetime) -> str:
    name = local.tzname() or ""
    return name if _ABBREVIATION.fullmatch(name) else _offset(local)


def _offset(local: datetime) -> str:
    return f"UTC{local:%:z}" if local.utcoffset() else "UTC"
