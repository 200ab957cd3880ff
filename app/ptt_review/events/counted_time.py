"""The time over which a night's hourly rates are calculated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np

from ptt_review.errors import Notice
from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import Bounds, Floats, Span, StageRun, Timed

type BoundedBy = Literal["lights", "analysis"]

# A time that is shorter than this, and under this share of the recording, does not represent the
# night.
_NIGHT_S = 4 * 3600
_LEAST_SHARE = 0.5
# A hypnogram is reported as partial below these shares: of the night, and of its own extent.
_FULL_SHARE = 0.75
_UNBROKEN_SHARE = 0.9
# One event in one epoch would be 120 an hour. So a part has no rate if it is this short and this
# small a share of the whole.
_BRIEF_S = 300
_BRIEF_SHARE = 0.1


@dataclass(frozen=True)
class CountedTime:
    """The time in which events count.

    Attributes
    ----------
    recording
        What was recorded within the bounds of the night: the AASM's recording time.
    sleep
        The recorded sleep; None without a hypnogram that represents the night.
    bounded_by
        The marks that bound ``recording``, if any do.
    staged_share
        The share of ``recording`` that has a stage; None without stages.
    staged, is_fully_staged
        The staged time, if ``sleep`` is known, and whether it covers nearly the whole night.
    earlier_rules
        As in release 0.1.0, nothing counts unless it begins in the basis.
    """

    recording: SpanSet
    sleep: SpanSet | None
    bounded_by: BoundedBy | None
    staged_share: float | None
    notices: tuple[Notice, ...]
    staged: SpanSet | None = None
    is_fully_staged: bool = False
    earlier_rules: bool = False

    @property
    def basis(self) -> SpanSet:
        """The sleep time, or the recording time if there is no hypnogram."""
        return self.sleep or self.recording

    @property
    def scored(self) -> SpanSet:
        """The basis, and the wake that is staged within the recording time."""
        if self.staged is None or self.earlier_rules:
            return self.basis
        return SpanSet.of(self.basis.spans + self.staged.spans)

    def counted[Item: Timed](self, items: Sequence[Item]) -> list[Item]:
        """The items that begin or end in the basis, as in the AASM's rule for breathing events."""
        if self.earlier_rules:
            return list(compress(items, self.basis.contains(np.array([i.onset_s for i in items]))))
        return list(compress(items, self.basis.touched_by(items)))

    def moments_s(self, items: Sequence[Timed]) -> Floats:
        """The time at which each item counts. One that begins in wake counts where it ends."""
        onset_s, end_s = np.reshape([item.span for item in items], (-1, 2)).T
        at_s = np.where(self.basis.contains(onset_s), onset_s, np.nextafter(end_s, 0))
        return np.asarray(at_s, np.float64)

    def within(self, part: SpanSet | None) -> CountedTime:
        """The counted time, restricted to a part of the night."""
        if part is None:
            return self
        return replace(
            self,
            recording=self.recording.intersection(part),
            sleep=self.sleep and self.sleep.intersection(part),
            staged=self.staged and self.staged.intersection(part),
        )


def is_too_brief(part_s: float, whole_s: float) -> bool:
    """Whether a part of a recording is too short to have a rate per hour."""
    return part_s < min(_BRIEF_S, _BRIEF_SHARE * whole_s)


def counted_time(
    stages: Sequence[StageRun],
    recorded: Sequence[Span],
    bounds: Bounds | None = None,
    *,
    earlier_rules: bool = False,
) -> CountedTime:
    """Sleep where there are stages; else lights off to lights on, the analysis, or the file."""
    time = _counted_time(stages, SpanSet.of(recorded), bounds or Bounds())
    return replace(time, earlier_rules=earlier_rules)


def _counted_time(stages: Sequence[StageRun], whole: SpanSet, bounds: Bounds) -> CountedTime:
    night, bounded_by = _within_bounds(whole, bounds)
    if not stages or not night.duration_s:
        return CountedTime(night, None, bounded_by, None, _bounds_notices(night, whole))
    staged = night.intersection(SpanSet.of(run.span for run in stages))
    share = staged.duration_s / night.duration_s
    covers = (
        f"The hypnogram covers {staged.duration_s / 60:,.1f} of {night.duration_s / 60:,.0f} min"
    )
    if _is_scant(staged, night):
        message = f"{covers}, too little to use. Indices are per hour of recording, not of sleep."
        notices = (Notice("hypnogram_partial", message), *_bounds_notices(night, whole))
        return CountedTime(night, None, bounded_by, share, notices)
    reach = night.intersection(SpanSet.of([Span(staged.start_s[0], staged.end_s[-1])]))
    is_full = share >= _FULL_SHARE and staged.duration_s >= _UNBROKEN_SHARE * reach.duration_s
    message = f"{covers}. Indices are per hour of the sleep in that part, and leave out the rest."
    sleep = whole.intersection(SpanSet.of(run.span for run in stages if run.stage.is_sleep))
    notices = () if is_full else (Notice("hypnogram_partial", message),)
    return CountedTime(night, sleep, bounded_by, share, notices, staged, is_full)


def _within_bounds(whole: SpanSet, bounds: Bounds) -> tuple[SpanSet, BoundedBy | None]:
    """The span between the lights' marks. Where one is missing, the analysis mark is used."""
    start_s = _first(bounds.lights_off_s, bounds.analysis_start_s, -float("inf"))
    end_s = _first(bounds.lights_on_s, bounds.analysis_stop_s, float("inf"))
    if bounds == Bounds() or start_s >= end_s:
        return whole, None
    night = whole.intersection(SpanSet.of([Span(start_s, end_s)]))
    by_lights = bounds.lights_off_s is not None or bounds.lights_on_s is not None
    return (night, "lights" if by_lights else "analysis") if night.duration_s else (whole, None)


def _first(*values: float | None) -> float:
    return next(value for value in values if value is not None)


def _is_scant(part: SpanSet, whole: SpanSet) -> bool:
    return part.duration_s < min(_LEAST_SHARE * whole.duration_s, _NIGHT_S)


def _bounds_notices(night: SpanSet, whole: SpanSet) -> tuple[Notice, ...]:
    message = (
        "According to the scoring's times for lights off and on, or for analysis start and stop, "
        f"only {night.duration_s / 60:,.0f} of the recording's {whole.duration_s / 60:,.0f} min "
        "count. Check those times."
    )
    return (Notice("short_night", message),) if _is_scant(night, whole) else ()
