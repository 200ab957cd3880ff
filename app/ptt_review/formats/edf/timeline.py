"""The time of each record of an EDF+ file, whether or not the file declares that it has gaps."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.errors import InputError, Notice
from ptt_review.formats.edf.header import EdfHeader, shown
from ptt_review.formats.limits import Limits, check_limit
from ptt_review.formats.text import counted
from ptt_review.signals.arrays import even_parts
from ptt_review.vocabulary import Floats, Span

# Stamps are rounded, and some follow a jittery clock. A step this small is no gap.
_JITTER_S = 0.02
_DECIMALS = 7
# This many later stamps are checked to decide whether a stamp is an outlier.
_WITNESSES = 9
_SUSPECTS_AT_ONCE = 100_000


@dataclass(frozen=True)
class GaplessRun:
    """Signal without a gap. It starts at ``stored_s`` if the records are laid end to end."""

    span: Span
    stored_s: float


@dataclass(frozen=True)
class Timeline:
    """The runs of a file. Their time 0 lies ``origin_s`` after the header's start time."""

    origin_s: float
    record_s: float
    runs: list[GaplessRun]
    notices: list[Notice]


def place_records(header: EdfHeader, stamps_s: Floats, *, name: str, limits: Limits) -> Timeline:
    """Put each record at its stamp, or straight after the one before if it has no usable one."""
    stamped = np.flatnonzero(np.isfinite(stamps_s))
    record_s, notices = _record_length(header, stamped, stamps_s[stamped], name)
    if not len(stamped):
        if "+" in header.format:
            message = (
                f"The file is marked as {header.format} but its data records have no time stamps. "
                "They were taken to follow each other without gaps."
            )
            notices.append(Notice("record_stamps", message))
        return Timeline(
            0.0, record_s, [GaplessRun(Span(0.0, header.records * record_s), 0.0)], notices
        )

    tolerance_s = min(_JITTER_S, record_s / 2)
    stated_s = stamps_s[stamped] - stamped * record_s
    delays_s = np.maximum.accumulate(_without_strays(stated_s, tolerance_s))
    unusable = header.records - np.count_nonzero(np.abs(delays_s - stated_s) <= 2 * tolerance_s)
    if unusable:
        message = (
            f"The time stamp is missing or out of order in {counted(int(unusable), 'record')}. "
            "Each such record was placed directly after the previous record. Check that the events "
            "match the signals."
        )
        notices.append(Notice("record_stamps", message))

    after_gap = np.flatnonzero(np.diff(delays_s) > tolerance_s) + 1
    check_gaps(len(after_gap), name=name, limits=limits)
    firsts = [0, *stamped[after_gap].tolist()]
    shifts_s = [0.0, *(delays_s[after_gap] - delays_s[0]).tolist()]
    runs = [
        GaplessRun(_span(first * record_s + shift_s, stop * record_s + shift_s), first * record_s)
        for first, stop, shift_s in zip(
            firsts, [*firsts[1:], header.records], shifts_s, strict=True
        )
    ]
    return Timeline(float(delays_s[0]), record_s, runs, notices)


def check_gaps(count: int, *, name: str, limits: Limits) -> None:
    """Refuse a recording that is in too many pieces."""
    check_limit(count, limits.gaps, "gaps", name=name, remedy="Export it as a continuous file.")


def without_filler(runs: list[GaplessRun], filler: Iterable[Span]) -> list[GaplessRun]:
    """Cut out the spans that a writer filled in where nothing was recorded."""
    kept: list[GaplessRun] = []
    pending = sorted(filler, reverse=True)
    for run in runs:
        start_s = run.span.start_s
        while start_s < run.span.end_s:
            while pending and pending[-1].end_s <= start_s:
                pending.pop()
            end_s = min(pending[-1].start_s, run.span.end_s) if pending else run.span.end_s
            if end_s - start_s > _JITTER_S / 10:
                kept.append(
                    GaplessRun(_span(start_s, end_s), run.stored_s + start_s - run.span.start_s)
                )
            start_s = pending[-1].end_s if pending else run.span.end_s
    return kept


def _span(start_s: float, end_s: float) -> Span:
    return Span(round(start_s, _DECIMALS), round(end_s, _DECIMALS))


def _record_length(
    header: EdfHeader, stamped: np.ndarray, stamps_s: Floats, name: str
) -> tuple[float, list[Notice]]:
    """The header's record length, unless it has none or the stamps drift steadily away from it."""
    record_s, steps_s = header.record_s, np.diff(stamps_s) / np.diff(stamped)
    if record_s <= 0 and len(steps_s):
        record_s = float(np.median(steps_s))
    if record_s <= 0:
        raise InputError(
            f"{name} has a damaged header: the length of a data record reads "
            f"{shown(header.fields['record_s'])}, so no sampling rate is known. Export the "
            "recording again.",
            code="bad_header",
        )
    regular_s = steps_s[np.abs(steps_s - record_s) <= min(_JITTER_S, record_s / 2)]
    if abs(np.sum(regular_s - record_s)) > 5 * _JITTER_S:
        record_s = float(np.mean(regular_s))
    if record_s == header.record_s:
        return record_s, []
    message = (
        f"The header gives a data record's length as {shown(header.fields['record_s'])}, but the "
        f"time stamps are {record_s:.7g} s apart. The sampling rates were calculated from the time "
        "stamps."
    )
    return record_s, [Notice("record_length", message)]


def _without_strays(delays_s: Floats, tolerance_s: float) -> Floats:
    """Lower each stamp that runs ahead of those after it, if most of these agree.

    Time cannot go back, so such a stamp does not mark a gap. Accepting it would shift the rest of
    the night.
    """
    following_s = np.pad(delays_s[1:], (0, _WITNESSES), constant_values=np.nan)
    lowest_later_s = np.minimum.accumulate(delays_s[::-1])[::-1]
    suspects = np.flatnonzero(delays_s > lowest_later_s + tolerance_s)
    mended_s = delays_s.copy()
    for part in even_parts(len(suspects), _SUSPECTS_AT_ONCE):
        rows = sliding_window_view(following_s, _WITNESSES)[suspects[part]]
        level_s = np.nanmedian(rows, axis=1)
        agreeing = (np.abs(rows - level_s[:, None]) <= tolerance_s).sum(axis=1)
        agreed = agreeing > np.maximum(np.isfinite(rows).sum(axis=1) / 2, 1)
        stray = agreed & (delays_s[suspects[part]] > level_s + tolerance_s)
        mended_s[suspects[part][stray]] = level_s[stray]
    return mended_s
