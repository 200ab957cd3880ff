"""Numbers with a decimal point or comma. The rest of the file decides what ``1,234`` means."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from ptt_review.formats.text import quoted, without_accents

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_UNIT = re.compile(r"(?<=\d)(s|secs?|seconds?|secondes?|sek|sekunden)\.?$")
# Between digits, a space or an apostrophe only sets off thousands: "18 5" is no number.
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:[\s'’]\d{3})+(?!\d)")
_SPACING = re.compile(r"[\s'’]")
_OUTER_SPACING = re.compile(r"(?<![\d.,\s'’])[\s'’]+|[\s'’]+(?![\d.,\s'’])")
_LONGEST_TEXT = 40


class AmbiguousNumberError(ValueError):
    """A mark may separate decimals or thousands, and the file does not show which."""


@dataclass(frozen=True)
class NumberStyle:
    """The marks that a file uses before decimals, and those that it uses between thousands."""

    decimal_marks: frozenset[str] = frozenset(".,")
    group_marks: frozenset[str] = frozenset()

    @classmethod
    def of(cls, onsets: Iterable[str], durations: Iterable[str], *, usual_mark: str) -> Self:
        """Work out the style from a table's cells. ``usual_mark`` goes with its delimiter."""
        times, lengths = ({_tidy(text) for text in cells} for cells in (onsets, durations))
        decimal = {mark for text in times | lengths for mark in _proven_decimal(text)}
        if decimal:
            return cls(frozenset(decimal), frozenset(".,") - decimal)
        # No event lasts a thousand seconds, and a file that groups thousands groups them all.
        decimal = {mark for mark in ".," for text in lengths if mark in text and _may_group(text)}
        whole = [text for text in times if text.isdecimal()]
        if any(len(text) > 3 for text in whole):
            return cls()
        if not whole and any("." in text for text in times):
            decimal.add(".")
        return cls(frozenset(decimal | {usual_mark}))

    def parse(self, text: str) -> float | None:
        """The number in a cell, if it holds one."""
        tidy = _tidy(text)
        if grouped := _GROUPED.fullmatch(tidy):
            mark = grouped[1]
            if grouped[2] or grouped[3] or mark in self.group_marks:
                tidy = tidy.replace(mark, "")
            elif mark not in self.decimal_marks:
                raise AmbiguousNumberError(
                    f"{quoted(text)} may have decimals or thousands; save the numbers without "
                    "thousands separators, or with fewer than three decimals"
                )
        return float(tidy.replace(",", ".")) if _PLAIN.fullmatch(tidy) else None


def parse_number(text: str) -> float | None:
    """The number in a text that a program wrote, where a mark can only be the decimal one."""
    return NumberStyle().parse(text)


def _tidy(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        return ""
    if not text.strip("0123456789.,"):
        return text
    text = _THOUSANDS.sub(lambda match: _SPACING.sub("", match[0]), without_accents(text))
    return _UNIT.sub("", _OUTER_SPACING.sub("", text).lower().replace("−", "-"))


def _may_group(text: str) -> bool:
    return _GROUPED.fullmatch(text) is not None


def _proven_decimal(text: str) -> str:
    if grouped := _GROUPED.fullmatch(text):
        return grouped[3] or ""
    return "".join(mark for mark in ".," if mark in text) if _PLAIN.fullmatch(text) else ""
