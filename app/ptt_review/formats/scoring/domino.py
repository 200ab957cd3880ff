"""SOMNOmedics DOMINO text exports: a file per analysis, each with a short preamble."""

import re
from collections.abc import Sequence

from ptt_review.errors import InputError
from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.entries import Notation, as_position, run_together
from ptt_review.formats.scoring.labels import built_in_meaning, on_channel
from ptt_review.formats.scoring.numbers import parse_number
from ptt_review.formats.scoring.times import parse_moment
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.text import quoted
from ptt_review.vocabulary import EventKind, MarkKind, Position, Stage

_SETTING = re.compile(r"([a-z][a-z ]{1,30}):(.*)", re.IGNORECASE)
_PERIOD = re.compile(r"(.{0,40}\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?) ?[-–] ?(\d.*)", re.IGNORECASE)
_TIME_IN_ROW = re.compile(r"\d:\d\d[.,]\d{3}")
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
    rate_s = abs(parse_number(settings.get("rate", "")) or 0) or None
    rows = [
        (f"row {number}", cells)
        for number, cells in enumerate(map(_cells, lines), start=1)
        if cells[0][:1].isdigit()
        or (any(cells[1:]) and _TIME_IN_ROW.search(cells[0]) and not _SETTING.match(cells[0]))
    ]
    meanings = {built_in_meaning(cells[1]) for _, cells in rows if cells[1:]}
    of_position = any(isinstance(each, Position) for each in meanings) and not any(
        isinstance(each, Stage) for each in meanings
    )
    entries = []
    for where, cells in rows:
        entry = _entry(cells, where, signal, rate_s)
        entries += (
            as_position(entry, "" if cells[1] == "A" else cells[1])
            if of_position and _is_state(cells)
            else [entry]
        )
    return Transcript(
        "DOMINO text",
        entries,
        parse_moment(settings.get("start time", "")),
        epoch_s=rate_s or EPOCH_S,
        scores_breathing=signal.lower().startswith("flow"),
    )


def _cells(line: str) -> list[str]:
    return [cell.strip().strip('"').strip() for cell in re.split(r"[;\t]", line.strip())]


def _settings(lines: Sequence[str]) -> dict[str, str]:
    matches = (_SETTING.fullmatch(" ".join(_cells(line))) for line in lines[:_PREAMBLE_LINES])
    return {match[1].strip().lower(): match[2].strip() for match in matches if match}


def _is_state(cells: list[str]) -> bool:
    """Whether a row is a time and one word."""
    return len(cells) > 1 and not any(cells[2:]) and not _PERIOD.fullmatch(cells[0])


def _entry(cells: list[str], where: str, signal: str, rate_s: float | None) -> Entry:
    if any(map(_TIME_IN_ROW.search, cells[1:])):
        return run_together(cells, where)
    time, second, third = [*cells, "", ""][:3]
    # The seconds column is rounded, so an event's length comes from its start and end.
    if period := _PERIOD.fullmatch(time):
        return Notation().entry(on_channel(third, signal), where, period[1], end=period[2])
    if third and parse_number(second) is not None:
        return Notation().entry(on_channel(third, signal), where, time, second)
    label = "Unscored" if second == "A" else second
    # Without a rate, the times of stages and positions tell how long each lasts.
    length_s = rate_s or (
        EPOCH_S if isinstance(built_in_meaning(label), EventKind | MarkKind) else ""
    )
    return Notation().entry(label, where, time, str(length_s))
