"""When an EDF or BDF file starts. What its header does not say reliably stays unknown."""

import re
from datetime import date, datetime, time

from ptt_review.errors import Notice
from ptt_review.formats.edf.conventions import AGE_PREFIX, ANONYMOUS_DATE, TIME_UNKNOWN

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# One mark between the parts. With a second one, as in "2r.15.30", a digit has been lost.
_THREE_PARTS = re.compile(r"(\d\d?)[\W_hH] ?(\d\d?)[\W_mM] ?(\d\d?|yy)", re.ASCII)
_LONG_DATE = re.compile(r"(\d\d?)-([A-Z]{3})-(\d{4})", re.ASCII)
_AGE = re.compile(rf"Startdate X .* {AGE_PREFIX}(\d\d?)", re.ASCII)
_OLDEST_YEARS = 110


def full_year(year: int) -> int:
    """A year of two digits as EDF has it, from 1985 to 2084; any other as it is."""
    return ANONYMOUS_DATE.year + (year - ANONYMOUS_DATE.year) % 100 if year < 100 else year


def long_date(text: str) -> date | None:
    """Read a date as EDF+ writes it within a field: ``02-MAY-1951``."""
    match = _LONG_DATE.fullmatch(text.upper())
    try:
        return date(int(match[3]), _MONTHS.index(match[2]) + 1, int(match[1])) if match else None
    except ValueError:
        return None


def birth_date(fields: dict[str, str]) -> date | None:
    """The patient's birth date, unless it is one that an anonymiser leaves.

    Anonymisers leave the day of the recording, EDF's earliest date, or a date more than a lifetime
    ago.
    """
    born = next(filter(None, map(long_date, fields["patient"].split())), None)
    day = start_date(fields)[0] or datetime.now().astimezone().date()
    if born is None or born >= day or born == ANONYMOUS_DATE:
        return None
    return born if day.year - born.year <= _OLDEST_YEARS else None


def stated_age(fields: dict[str, str]) -> int | None:
    """The age in years that a de-identified file states in place of its dates."""
    match = _AGE.fullmatch(fields["recording"])
    return int(match[1]) if match else None


def completed_years(birth_date: date | None, on: date | None) -> int | None:
    """Someone's age on a day; None without both dates, or before the birth."""
    if not (birth_date and on and birth_date <= on):
        return None
    return on.year - birth_date.year - ((on.month, on.day) < (birth_date.month, birth_date.day))


def start_date(fields: dict[str, str]) -> tuple[date | None, list[Notice]]:
    """The start date, unless it is anonymised, impossible or given in two different ways."""
    words = fields["recording"].upper().split()
    stated = words[1] if len(words) > 1 and words[0] == "STARTDATE" else ""
    full = long_date(stated)
    short = _short_date(fields["date"], full)
    if stated == "X" or (short == ANONYMOUS_DATE and full in {None, short}):
        return None, []
    if short is None:
        cause = "The start date is not a date in day.month.year order"
    elif full not in {None, short}:
        cause = "The header gives two start dates"
    else:
        return short, []
    return None, [Notice("start_date_unknown", f"{cause}, so the date is left unknown.")]


def _short_date(text: str, full: date | None) -> date | None:
    match = _THREE_PARTS.fullmatch(text)
    if not match:
        return None
    if full and match[3] in {"yy", f"{full.year % 100:02}"}:
        year = full.year
    elif match[3] == "yy":
        return None
    else:
        year = full_year(int(match[3]))
    try:
        return date(year, int(match[2]), int(match[1]))
    except ValueError:
        return None


def start_time(fields: dict[str, str]) -> tuple[time | None, list[Notice]]:
    """The time of day at the start, if the header gives one."""
    if TIME_UNKNOWN in fields["recording"].split():
        return None, []
    match = _THREE_PARTS.fullmatch(fields["time"])
    try:
        hour, minute, second = map(int, match.groups() if match else ())
        return time(hour, minute, second), []
    except ValueError:
        message = (
            "The start time is not a time of day, so clock times are "
            "unknown. Times count from the start of the recording."
        )
        return None, [Notice("start_time_unknown", message)]
