"""The start and end of the night, from marks that are moments or that last."""

import math
from collections.abc import Sequence

from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import Span

# Some systems give every mark the length of an epoch. Only a longer one is a period.
_LONGEST_MOMENT_S = 60


def _moments_and_periods(marks: Sequence[Span]) -> tuple[list[float], list[Span]]:
    """Split marks into moments and periods. Marks that follow without a pause count as one."""
    joined = SpanSet.of(mark for mark in marks if mark.duration_s).spans
    moments_s = [mark.start_s for mark in marks if not mark.duration_s]
    moments_s += [span.start_s for span in joined if span.duration_s <= _LONGEST_MOMENT_S]
    return moments_s, [span for span in joined if span.duration_s > _LONGEST_MOMENT_S]


def night_period(
    openings: Sequence[Span],
    closings: Sequence[Span],
    *,
    lit: Sequence[Span] = (),
    scored_s: Sequence[float],
    within: Span,
) -> tuple[float | None, float | None]:
    """From the first opening to the last closing; a break in between is part of the night.

    Parameters
    ----------
    openings, closings
        Marks such as lights off, and such as lights on. One that lasts also marks its own end.
    lit
        Further periods outside the night, however short.
    scored_s
        When sleep was scored or, without stages, breathing events.
    within
        The recording.
    """
    opened_s, dark = _moments_and_periods(openings)
    closed_s, light = _moments_and_periods(closings)
    opened_s += [span.start_s for span in dark]
    first_s = min(scored_s, default=max(within.start_s, 0) + _LONGEST_MOMENT_S)
    last_s = max(scored_s, default=first_s)
    closed_s += [span.end_s for span in dark if span.end_s > first_s]
    outside = [*light, *lit]
    opened_s = opened_s or [span.end_s for span in outside if span.start_s < first_s]
    closed_s += [
        span.start_s for span in outside if span.start_s >= first_s and span.end_s > last_s
    ]
    return _between(opened_s, closed_s, within)


def _between(
    opened_s: Sequence[float], closed_s: Sequence[float], within: Span
) -> tuple[float | None, float | None]:
    opened_s = [max(at_s, within.start_s) for at_s in opened_s if at_s < within.end_s]
    start_s = min(opened_s, default=None)
    first_s = within.start_s if start_s is None else start_s
    end_s = max((min(at_s, within.end_s) for at_s in closed_s if at_s > first_s), default=None)
    if end_s is not None and math.isfinite(within.end_s):
        # Where more of the night follows, that closing was a break or the evening's hook-up.
        resumed_s = max(opened_s) if opened_s else end_s
        if resumed_s >= end_s and within.end_s - resumed_s > end_s - first_s:
            end_s = None
    return start_s, end_s
