"""Turning a scoring's times into seconds from the start of its recording.

Clock times are anchored to the recording's start, never to the first row. Dates are often
anonymised or in either order, so they place a scoring only where they agree with the recording.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from ptt_review.errors import InputError, Notice
from ptt_review.formats.recording import Clock
from ptt_review.formats.scoring.times import (
    DAY_S,
    Moment,
    WrittenDate,
    clock_text,
    first_of_night,
    seconds_of_day,
)
from ptt_review.formats.scoring.transcript import Transcript
from ptt_review.vocabulary import Floats

# Starts that differ by less are the same start, rounded.
_SAME_START_S = 1.0
# In rows that are otherwise in order, a step back by more than this passes midnight.
_MIDNIGHT_STEP_S = 3600
# This is the length assumed for a recording whose length is not known. It leaves an hour for notes
# made before the start.
_LONGEST_NIGHT_S = 22 * 3600


def anchor(
    onsets: Sequence[float | Moment], transcript: Transcript, clock: Clock | None, *, name: str
) -> tuple[Floats, list[Notice]]:
    """Seconds from the recording's start for each onset; without a clock, from the file's own."""
    timed = np.array([isinstance(onset, Moment) for onset in onsets], dtype=bool)
    moments = [onset for onset in onsets if isinstance(onset, Moment)]
    onsets_s = np.array([0.0 if isinstance(onset, Moment) else onset for onset in onsets])
    notices: list[Notice] = []
    moments, zone_notices = _on_one_clock(moments)
    if moments:
        if (clock is None or clock.duration_s <= DAY_S) and _dated_by_night(moments):
            transcript = replace(transcript, day=moments[0].day)
            moments = [replace(moment, day=None) for moment in moments]
        if clock is None or clock.start_time is None:
            onsets_s[timed], notices = _from_own_start(moments, transcript, clock, name)
        else:
            onsets_s[timed], notices = _from_clock(moments, transcript, clock, name)
    if clock and clock.start_time is not None and transcript.start and not timed.all():
        shift_s, shift_notices = _shift(onsets_s[~timed], transcript.start, transcript, clock)
        onsets_s[~timed] += shift_s
        notices += shift_notices
    return onsets_s, list(dict.fromkeys([*notices, *zone_notices]))


def _on_one_clock(moments: list[Moment]) -> tuple[list[Moment], list[Notice]]:
    """Convert times with UTC offsets to the earliest one's offset, as a recorder counts."""
    offsets_s = {moment.offset_s for moment in moments} - {None}
    if not offsets_s:
        return moments, []
    if len(offsets_s) == 1:
        message = (
            "The scoring's times have a time zone, but the recording has none. The time zone was "
            "ignored. Check that the events match the signals."
        )
        return moments, [Notice("scoring_time_zone", message)]
    universal = [
        replace(moment, seconds=moment.seconds - moment.offset_s)
        for moment in moments
        if moment.offset_s is not None
    ]
    first_s = _earliest(universal).offset_s or 0
    message = (
        "The scoring's offset from UTC changes in the night, as at a change to or from summer "
        "time. The first offset was assumed for the start of the recording."
    )
    return [
        moment
        if moment.offset_s is None
        else replace(moment, seconds=moment.seconds - moment.offset_s + first_s)
        for moment in moments
    ], [Notice("scoring_time_zone", message)]


def _dated_by_night(moments: list[Moment]) -> bool:
    """Whether times on both sides of midnight all have one date, which then names the night."""
    days, seconds = {each.day for each in moments}, [each.seconds for each in moments]
    return len(days) == 1 and None not in days and max(seconds) - min(seconds) > DAY_S / 2


def _from_own_start(
    moments: list[Moment], transcript: Transcript, clock: Clock | None, name: str
) -> tuple[Floats, list[Notice]]:
    if transcript.start is None and clock is not None:
        raise InputError(
            f"{name} gives clock times, but the recording's start time is not known. Export the "
            "recording again with its start time, or the scoring in seconds from the start.",
            code="scoring_needs_clock",
        )
    start = transcript.start or _earliest(moments)
    seconds = np.array([moment.seconds for moment in moments]) - start.seconds
    if (days := _days(moments, None)) is None:
        seconds = _nearest_day(seconds, _LONGEST_NIGHT_S)
    else:  # the start's date is no help: it may be written in another order than those of the rows
        seconds += (days - days[0]) * DAY_S
        seconds += _nearest_day(seconds.min(keepdims=True), _LONGEST_NIGHT_S) - seconds.min()
    origin = "the start that the scoring states" if transcript.start else "its first entry"
    message = (
        f"The recording's start is not known, so the scoring's clock times count from {origin}, "
        f"{clock_text(start.seconds)}."
    )
    return seconds, [Notice("scoring_unanchored", message)]


def _earliest(moments: list[Moment]) -> Moment:
    seconds = np.array([moment.seconds for moment in moments])
    if (days := _days(moments, None)) is not None:
        return moments[int(np.argmin(days * DAY_S + seconds))]
    return moments[first_of_night(seconds)]


def _from_clock(
    moments: list[Moment], transcript: Transcript, clock: Clock, name: str
) -> tuple[Floats, list[Notice]]:
    start_s = seconds_of_day(clock.start_time)
    seconds = np.array([moment.seconds for moment in moments]) - start_s
    if (days := _days(moments, clock.start_date)) is not None:
        shift_s, notices = _place_days(seconds + (days - days[0]) * DAY_S, int(days[0]), clock)
        return seconds + (days - days[0]) * DAY_S + shift_s, notices
    stated = transcript.day or (transcript.start.day if transcript.start else None)
    notices = _other_date(stated, clock)
    could_be_elapsed = max(moment.seconds for moment in moments) < clock.duration_s <= DAY_S
    if could_be_elapsed and start_s and transcript.may_be_elapsed:
        message = (
            "The scoring's times were read as times of day. If they count from the start of the "
            'recording instead, name their column "Elapsed" and add the file again.'
        )
        notices.append(Notice("scoring_clock_assumed", message))
    if clock.duration_s <= DAY_S:
        return _nearest_day(seconds, clock.duration_s), notices
    passed = np.cumsum(np.diff(seconds % DAY_S, prepend=0) < -_MIDNIGHT_STEP_S)
    seconds = seconds % DAY_S + passed * DAY_S
    if passed[-1] * DAY_S > clock.duration_s:
        raise InputError(
            f"{name} gives times without dates and out of order, and the recording lasts more than "
            "a day, so the day of each is not known. Export the scoring with dates.",
            code="scoring_ambiguous",
        )
    message = (
        "The recording lasts more than a day and the scoring has no dates. The scoring's rows were "
        "assumed to be in order and to begin within the first 24 hours."
    )
    return seconds, [*notices, Notice("scoring_days_assumed", message)]


def _nearest_day(seconds: Floats, duration_s: float) -> Floats:
    """Move each time by whole days to within the recording, or else as near to it as it gets."""
    lead_s = (DAY_S - duration_s) / 2
    return (seconds + lead_s) % DAY_S - lead_s


def _days(moments: list[Moment], recorded_on: date | None) -> Floats | None:
    """The day number of each moment, if all have one.

    The order of day, month and year is the one that keeps the scoring together and, after that, the
    one that is nearer to the recording.
    """
    readings = []
    for order in range(len(WrittenDate._fields)):
        dates = [moment.day[order] if moment.day else None for moment in moments]
        if all(dates):
            readings.append(np.array([day.toordinal() for day in dates if day], dtype=float))
    wanted = recorded_on.toordinal() if recorded_on else 0
    return min(readings, key=lambda days: (np.ptp(days), abs(days.min() - wanted)), default=None)


def _place_days(seconds: Floats, day: int | None, clock: Clock) -> tuple[float, list[Notice]]:
    """The whole days, in seconds, to add to times that count from the start's time on ``day``."""

    def inside(days: float) -> int:
        moved_s = seconds + days * DAY_S
        return int(np.count_nonzero((moved_s >= 0) & (moved_s < clock.duration_s)))

    stated = day - clock.start_date.toordinal() if day and clock.start_date else None
    if stated is not None and inside(stated):
        return stated * DAY_S, []
    middle = -int(np.median(seconds) // DAY_S)
    reach = int(clock.duration_s // DAY_S) + 2
    best = max(range(middle - reach, middle + reach + 1), key=inside)
    if not inside(best):  # so that the error states the smallest distance
        best = round((clock.duration_s / 2 - np.median(seconds)) / DAY_S)
    if stated is not None and not inside(best):
        return stated * DAY_S, []
    if day and stated is not None:
        return best * DAY_S, [_other_night(date.fromordinal(day), clock)]
    return best * DAY_S, []


def _other_date(stated: WrittenDate | None, clock: Clock) -> list[Notice]:
    readings = [day for day in stated or () if day]
    if not readings or not clock.start_date:
        return []
    # A night that is named for its evening may be recorded from after midnight, and the reverse.
    evening = clock.start_date - timedelta(days=seconds_of_day(clock.start_time) < DAY_S / 4)
    return [] if {clock.start_date, evening} & {*readings} else [_other_night(readings[0], clock)]


def _other_night(day: date, clock: Clock) -> Notice:
    message = (
        f"The scoring is dated {day}, but the recording starts on {clock.start_date}. They were "
        "matched by time of day. Check that both files belong to the same night."
    )
    return Notice("scoring_other_night", message)


def _shift(
    onsets_s: Floats, start: Moment, transcript: Transcript, clock: Clock
) -> tuple[float, list[Notice]]:
    """What to add to seconds that come with a start time of their own."""
    own_s = seconds_of_day(clock.start_time)
    apart_s = start.seconds - own_s
    same_time = abs((apart_s + DAY_S / 2) % DAY_S - DAY_S / 2) < _SAME_START_S
    theirs, ours = clock_text(start.seconds), clock_text(own_s)
    # Anonymisers set a start to midnight and drop its date; a shift from there means nothing.
    blanked = (start.seconds == 0 and not start.day) or (
        ours == "00:00:00" and not clock.start_date
    )
    if blanked or not transcript.counts_from_start:
        if same_time or blanked:
            return 0.0, _other_date(start.day, clock)
        message = (
            f"The scoring says that the recording starts at {theirs}, but it starts at {ours}. "
            "Times were counted from the recording's start. Check that both files belong to the "
            "same night."
        )
        return 0.0, [Notice("scoring_other_night", message)]
    days = _days([start], clock.start_date)
    shift_s, notices = _place_days(
        onsets_s + apart_s, None if days is None else int(days[0]), clock
    )
    if abs(shift_s + apart_s) >= _SAME_START_S:
        message = (
            f"The scoring starts at {theirs} and the recording at {ours}, so the scoring's times "
            f"were moved by {shift_s + apart_s:+,.1f} s."
        )
        notices.append(Notice("scoring_shifted", message))
    return shift_s + apart_s, notices
