"""Dates and clock times as labs, locales and spreadsheets write them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ptt_review.formats.edf.start import full_year
from ptt_review.formats.text import without_accents
from ptt_review.vocabulary import Floats

DAY_S = 86_400
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
# What spreadsheets and databases print beside a time that has no date.
_SPREADSHEET_NO_DATE = frozenset(_SPREADSHEET_DAY_ZERO + timedelta(days=n) for n in range(3))

_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maer|mrt|maar",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_TIME = re.compile(
    r"(?:(?P<date>.*?\S)(?:\s+|t|[-_]))??"
    r"(?P<hour>\d{1,3})(?:(?P<mark>[:.])|\s?h\s?)(?P<minute>\d\d?)"
    r"(?(mark)(?P=mark)|\s?m(?:in)?\s?)(?P<second>\d\d?)"
    r"(?:[.,:](?P<fraction>\d{1,9}))?\s?s?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|uhr)?\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)
_TIME_THEN_DATE = re.compile(r"(\d\d?:\d\d:\S+?(?: ?[ap]m)?),? (\d+[-./]\w+[-./]\d+)", re.ASCII)
_COMPACT_ISO = re.compile(r"(\d{8})t(\d\d)(\d\d)(\d\d.*)", re.ASCII)
_MINUTES = re.compile(r"(\d{1,3}):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
# Korean, Japanese and Chinese put the half of the day before the time, and name its parts.
_HALVES = {
    **dict.fromkeys(["am", "오전", "午前", "上午"], "am"),
    **dict.fromkeys(["pm", "오후", "午後", "下午"], "pm"),
}
_HALF_FIRST = re.compile(rf"(.*?)(?<![a-z])({'|'.join(_HALVES)}) ?(\d\d?:\d\d?:[\d.,]+)")
_NAMED_PARTS = re.compile(r"(\d+)[시時时点] ?(\d+)[분分] ?([\d.]+)[초秒]")
_LONGEST_TEXT = 64


class WrittenDate(NamedTuple):
    """A date in each order that it may be written in; None where that reading is impossible."""

    day_first: date | None
    month_first: date | None
    year_first: date | None

    @classmethod
    def certain(cls, day: date | None) -> Self:
        """A date that reads in one way only."""
        return cls(day, day, day)


@dataclass(frozen=True, slots=True)
class Moment:
    """A clock time, in seconds from midnight, with its date and its offset from UTC if written."""

    seconds: float
    day: WrittenDate | None = None
    offset_s: int | None = None


def parse_moment(text: str) -> Moment | None:
    """Read a time with seconds, alone or with a date. A time zone is noted but not applied."""
    match = _TIME.fullmatch(_usual_form(text)) if len(text) <= _LONGEST_TEXT else None
    if not match:
        return None
    hour, minute, second = (int(match[part]) for part in ("hour", "minute", "second"))
    day = parse_date(match["date"]) if match["date"] else None
    if minute > 59 or second > 60 or (match["half"] and hour > 12) or (match["date"] and not day):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second + float(f"0.{match['fraction'] or 0}")
    dated = day and any(day) and day.year_first not in _SPREADSHEET_NO_DATE
    return Moment(seconds, day if dated else None, _offset_s(match["zone"]))


def spreadsheet_moment(days: float) -> Moment:
    """The time that a spreadsheet stores as a number of days; a small number has no date."""
    whole, seconds = divmod(round(days * DAY_S, 3), DAY_S)
    day = _SPREADSHEET_DAY_ZERO + timedelta(days=whole)
    return Moment(seconds, WrittenDate.certain(day) if whole > 2 else None)


def parse_span(text: str) -> float | None:
    """Read a length of time written as ``h:mm:ss`` or ``m:ss``."""
    if match := _MINUTES.fullmatch(text.strip()):
        return int(match[1]) * 60 + float(match[2].replace(",", "."))
    moment = parse_moment(text)
    return moment.seconds if moment and not moment.day else None


@lru_cache(maxsize=256)
def parse_date(text: str) -> WrittenDate | None:
    """Read a date. One that has the form but names no day, like ``00.00.00``, has no reading."""
    if len(text) > _LONGEST_TEXT:
        return None
    text = _plain(text)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text, re.ASCII):
        text = "-".join(compact.groups())
    numbers = [int(digits) for digits in re.findall(r"[0-9]+", text)]
    if len(numbers) == 2 and (month := _month(text)):
        day, year = reversed(numbers) if numbers[0] > 31 else numbers
        return WrittenDate.certain(_date(year, month, day))
    if len(numbers) != 3 or ":" in text:
        return None
    first, second, third = numbers
    year_first = _date(first, second, third)
    if first > 31:
        return WrittenDate.certain(year_first)
    return WrittenDate(_date(third, second, first), _date(third, first, second), year_first)


def seconds_between(start: Moment, end: Moment) -> float:
    """From one clock time to another within half a day of it; negative if the end comes first."""
    apart_s = end.seconds - start.seconds
    if start.offset_s is not None and end.offset_s is not None:
        apart_s -= end.offset_s - start.offset_s
    return (apart_s + DAY_S / 2) % DAY_S - DAY_S / 2


def seconds_of_day(at: time | None) -> float:
    """A time of day in seconds from midnight; 0 if it is not known."""
    return at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6 if at else 0.0


def first_of_night(seconds: Floats) -> int:
    """The first of some undated times of a night: the one after the longest gap on the clock."""
    order = np.argsort(seconds % DAY_S)
    face_s = seconds[order] % DAY_S
    return int(order[np.argmax(np.diff(face_s, prepend=face_s[-1] - DAY_S))])


def clock_text(seconds: float) -> str:
    """A time of day as ``hh:mm:ss``."""
    minutes, second = divmod(int(seconds % DAY_S), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _plain(text: str) -> str:
    return without_accents(text).strip().lower()


def _offset_s(zone: str | None) -> int | None:
    if zone is None or zone.isalpha():
        return None if zone is None else 0
    digits = zone[1:].replace(":", "")
    return int(f"{zone[0]}1") * (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60)


def _usual_form(text: str) -> str:
    """Rewrite ``23:59:48 03/02/2020``, ``20200203T235948`` and ``오후 11:59:48``."""
    text = _NAMED_PARTS.sub(r" \1:\2:\3", text.strip().lower())
    if match := _HALF_FIRST.fullmatch(" ".join(text.split())):
        text = f"{match[1]} {match[3]} {_HALVES[match[2]]}"
    elif text[-2:] in _HALVES:
        text = text[:-2] + _HALVES[text[-2:]]
    text = _plain(text)
    if match := _TIME_THEN_DATE.fullmatch(text):
        return match.expand(r"\2 \1")
    match = _COMPACT_ISO.fullmatch(text)
    return match.expand(r"\1 \2:\3:\4") if match else text


def _month(text: str) -> int | None:
    # A weekday comes before the month, and the French Tuesday begins like March.
    for word in reversed(re.findall(r"[a-z]+", text)):
        for number, names in enumerate(_MONTHS, start=1):
            if re.match(names, word):
                return number
    return None


def _date(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError, OverflowError):
        return date(full_year(year), month, day)
    return None
