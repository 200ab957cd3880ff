"""Noticing that a jump of one hour is probably the clocks' change to or from summer time."""

from datetime import datetime, timedelta

from ptt_review.formats.recording import Clock

_HOUR_S = 3600
# This is long enough to restart a recorder, and too short to put another patient to bed.
RESTART_S = 15 * 60
_EXACT_S = 60
# Clocks change in these months, north and south of the equator, and mostly on a Sunday.
_MONTHS = frozenset({3, 4, 9, 10, 11})
_SUNDAY = 6


def is_clock_change(clock: Clock, at_s: float, pause_s: float) -> bool:
    """Whether summer time explains a pause ``at_s`` into a recording. An overlap is negative."""
    true_pause_s = pause_s - _HOUR_S if pause_s > 0 else pause_s + _HOUR_S
    is_exact = abs(true_pause_s) <= _EXACT_S
    if clock.start_date is None or clock.start_time is None:
        return is_exact
    if clock.start_date.month not in _MONTHS:
        return False
    moment = datetime.combine(clock.start_date, clock.start_time) + timedelta(seconds=at_s)
    return is_exact or (moment.weekday() == _SUNDAY and 0 <= true_pause_s <= RESTART_S)
