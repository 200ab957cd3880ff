"""SOMNOmedics DOMINO text exports: a file per analysis, each with a short preamble."""

import re
from collections.abc import Sequence

from ptt_review.errors import InputError
from ptt_review.formats.scoring.entries import Notation
from ptt_review.formats.scoring.labels import on_channel
from ptt_review.formats.scoring.numbers import parse_number
from ptt_review.formats.scoring.times import parse_moment
from ptt_review.formats.scoring.transcript import EPOCH_S, Entry, Transcript
from ptt_review.formats.text import quoted

_SETTING = re.compile(r"([a-z][a-z ]{0,30}):(.*)", re.IGNORECASE)
_PERIOD = re.compile(r"(.{0,40}\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?) ?[-–] ?(\d.*)", re.IGNORECASE)
_PREAMBLE_LINES = 30


def is_domino(lines: Sequence[str]) -> bool:
    """Whether a text has DOMINO's preamble."""
    return "signal id" in _settings(lines)


def read_domino(lines: Sequence[str], *, name: str) -> Transcript:
    """Read a file of events or of stages."""
    settings = _settings(lines)
    signal = settings["signal id"]
    if settings.get("signal type", "").lower() == "analog":
        raise InputError(
            f"{name} is DOMINO's time series {quoted(signal)}, not a scoring. "
            "Add the files of the flow events, the arousals and the sleep profile instead.",
            code="not_a_scoring",
        )
    epoch_s = abs(parse_number(settings.get("rate", "")) or EPOCH_S)
    entries = [
        _entry(cells, f"row {number}", signal, epoch_s)
        for number, cells in enumerate(map(_cells, lines), start=1)
        if cells and cells[0][:1].isdigit()
    ]
    return Transcript(
        "DOMINO text",
        entries,
        parse_moment(settings.get("start time", "")),
        epoch_s=epoch_s,
        scores_breathing=signal.lower().startswith("flow"),
    )


def _cells(line: str) -> list[str]:
    return [cell.strip().strip('"').strip() for cell in re.split(r"[;\t]", line.strip())]


def _settings(lines: Sequence[str]) -> dict[str, str]:
    matches = (_SETTING.fullmatch(" ".join(_cells(line))) for line in lines[:_PREAMBLE_LINES])
    return {match[1].strip().lower(): match[2].strip() for match in matches if match}


def _entry(cells: list[str], where: str, signal: str, epoch_s: float) -> Entry:
    time, second, third = [*cells, "", ""][:3]
    # The seconds column is rounded, so an event's length comes from its start and end.
    if period := _PERIOD.fullmatch(time):
        return Notation().entry(on_channel(third, signal), where, period[1], end=period[2])
    if third and parse_number(second) is not None:
        return Notation().entry(on_channel(third, signal), where, time, second)
    return Notation().entry("Unscored" if second == "A" else second, where, time, str(epoch_s))
