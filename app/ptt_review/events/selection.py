"""Which apneas are eligible for the comparison, after Ben-Tolila et al., section 2.2.

The paper selects obstructive apneas only, and puts no number on "arrhythmia" or "heavy artefact".
Here every kind of apnea is selected by the same rule, and each limit is a setting.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from enum import StrEnum

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from ptt_review.signals.beats import Measurement, Rejection
from ptt_review.vocabulary import Event, Flags, Floats, Span

# Limits are inclusive, and 40.3 - 10.3 is not quite 30 in floating point.
_SLACK = 1e-6
# A valid beat covers the time until the next R wave, up to this limit, so that it does not cover a
# loss of the ECG.
_LONGEST_BEAT_S = 2.5


class SelectionRules(BaseModel):
    """The limits that an apnea must meet to be eligible. All of them are inclusive."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    min_duration_s: float = Field(
        default=10,
        ge=1,
        le=120,
        title="Shortest apnea (s)",
        description="An apnea must last at least this long.",
    )
    isolation_s: float = Field(
        default=30,
        ge=0,
        le=300,
        title="Distance from other apneas (s)",
        description="The minimum time, from end to onset, to any other apnea of any type or "
        "length.",
    )
    before_s: float = Field(
        default=30,
        ge=5,
        le=120,
        title="Window before (s)",
        description="The segment, and the 'before' features, start this long before the onset.",
    )
    after_s: float = Field(
        default=30,
        ge=5,
        le=120,
        title="Window after (s)",
        description="The segment, and the 'after' features, end this long after the event.",
    )
    hypopneas_break_isolation: bool = Field(
        default=False,
        title="Keep distance from hypopneas too",
        description="Keep the same distance from hypopneas as from other apneas.",
    )
    exclude_fibrillation: bool = Field(
        default=True,
        title="Leave out fibrillation",
        description="Leave out a segment that overlaps a rhythm as irregular as atrial "
        "fibrillation.",
    )
    max_ectopic_percent: float = Field(
        default=5,
        ge=0,
        le=100,
        title="Maximum ectopic beats (%)",
        description="The largest share of the segment's beats that may be ectopic.",
    )
    min_usable_percent: float = Field(
        default=80,
        ge=0,
        le=100,
        title="Minimum usable signal in the segment (%)",
        description="The share of the segment's time that usable beats must cover.",
    )
    min_usable_during_percent: float = Field(
        default=70,
        ge=0,
        le=100,
        title="Minimum usable signal in the apnea (%)",
        description="The share of the apnea's own time that usable beats must cover.",
    )
    max_dropout_s: float = Field(
        default=6,
        ge=2,
        le=600,
        title="Longest dropout (s)",
        description="The longest time without a usable beat anywhere in the segment.",
    )
    exclude_lag_steps: bool = Field(
        default=True,
        title="Leave out steps in the oximeter's lag",
        description="Leave out a segment with a lasting change in the delay of the pleth.",
    )


class Exclusion(StrEnum):
    """Why an event is not eligible: the first test that it fails, in this order."""

    NOT_APNEA = "not_apnea"
    TOO_SHORT = "too_short"
    NOT_ISOLATED = "not_isolated"
    OUTSIDE_RECORDING = "outside_recording"
    NO_PTT = "no_ptt"
    FIBRILLATION = "fibrillation"
    ECTOPY = "ectopy"
    ARTEFACT = "artefact"
    LAG_STEP = "lag_step"
    INCOMPLETE_SEGMENT = "incomplete_segment"

    @property
    def explanation(self) -> str:
        """The reason as a sentence for a clinician."""
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Exclusion.NOT_APNEA: "Only apneas are eligible.",
    Exclusion.TOO_SHORT: "The apnea is too short.",
    Exclusion.NOT_ISOLATED: "Another event lies too close to this apnea.",
    Exclusion.OUTSIDE_RECORDING: "The apnea lies partly or wholly outside the recorded signal.",
    Exclusion.NO_PTT: "No beat in or around the apnea has a PTT.",
    Exclusion.FIBRILLATION: "The rhythm around the apnea is as irregular as in atrial "
    "fibrillation.",
    Exclusion.ECTOPY: "Too many beats in or around the apnea are ectopic.",
    Exclusion.ARTEFACT: "Too much of the ECG or pleth in or around the apnea is unusable.",
    Exclusion.LAG_STEP: "The oximeter's delay changes in or around the apnea.",
    Exclusion.INCOMPLETE_SEGMENT: (
        "The window before or after the apnea overlaps a gap, or extends beyond the recording."
    ),
}
# Each step of the funnel, and the last test that an event must have passed to reach it.
_FUNNEL = {
    "scored": Exclusion.NOT_APNEA,
    "long_enough": Exclusion.TOO_SHORT,
    "isolated": Exclusion.NOT_ISOLATED,
    "clean": Exclusion.LAG_STEP,
    "selected": Exclusion.INCOMPLETE_SEGMENT,
}


def funnel(exclusions: Iterable[Exclusion | None]) -> dict[str, int]:
    """Count the apneas at each step: scored, long enough, isolated, clean and selected."""
    counts = Counter(exclusions)
    order = list(Exclusion)
    return {
        step: counts[None] + sum(counts[later] for later in order[order.index(last) + 1 :])
        for step, last in _FUNNEL.items()
    }


def select_events(
    measurement: Measurement,
    events: Sequence[Event],
    rules: SelectionRules,
    *,
    only: Iterable[int] | None = None,
    ignored: Collection[int] = (),
) -> list[Exclusion | None]:
    """Say why each event, or each of ``only``, is left out; None if it is selected.

    The events at the indices ``ignored`` break no other's isolation.
    """
    crowded = falls_short(distances_s(events, rules, ignored), rules.isolation_s)

    def exclusion(index: int) -> Exclusion | None:
        event = events[index]
        if not event.kind.is_apnea:
            return Exclusion.NOT_APNEA
        if falls_short(event.duration_s, rules.min_duration_s):
            return Exclusion.TOO_SHORT
        if crowded[index]:
            return Exclusion.NOT_ISOLATED
        return segment_fault(measurement, event.span, rules)

    return [exclusion(index) for index in (range(len(events)) if only is None else only)]


def falls_short(value_s: Floats | float, limit_s: float) -> Flags:
    """Say whether a duration or a distance is under its limit, which is inclusive."""
    return np.asarray(value_s < limit_s - _SLACK)


def distances_s(events: Sequence[Event], rules: SelectionRules, ignored: Collection[int]) -> Floats:
    """Give each event's distance, from end to onset, to the nearest other that breaks isolation.

    The distance is negative if the two overlap, and infinite if there is no other event.
    """
    onset_s, end_s = np.array([event.span for event in events]).reshape(-1, 2).T
    counts = [
        event.kind.is_apnea or (rules.hypopneas_break_isolation and event.kind.is_hypopnea)
        for event in events
    ]
    breaks = np.array(counts, dtype=bool)
    breaks[list(ignored)] = False
    order = np.argsort(onset_s, kind="stable")
    onset_s, end_s, breaks = onset_s[order], end_s[order], breaks[order]
    last_end_s = np.maximum.accumulate(np.append(-np.inf, np.where(breaks, end_s, -np.inf)))
    next_onset_s = np.minimum.accumulate(np.append(np.where(breaks, onset_s, np.inf), np.inf)[::-1])
    found_s = np.empty(len(events))
    found_s[order] = np.minimum(onset_s - last_end_s[:-1], next_onset_s[::-1][1:] - end_s)
    return found_s


def segment_fault(measurement: Measurement, span: Span, rules: SelectionRules) -> Exclusion | None:
    """Say which test of the signal an apnea fails first, whatever its duration and neighbours."""
    recorded = next((part for part in measurement.recorded if _holds(part, span)), None)
    if recorded is None:
        return Exclusion.OUTSIDE_RECORDING
    segment = Span(span.start_s - rules.before_s, span.end_s + rules.after_s)
    seen = Span(max(segment.start_s, recorded.start_s), min(segment.end_s, recorded.end_s))
    if fault := _signal_fault(measurement, span, seen, rules):
        return fault
    return None if _holds(recorded, segment) else Exclusion.INCOMPLETE_SEGMENT


def _holds(outer: Span, inner: Span) -> bool:
    return outer.start_s - _SLACK <= inner.start_s and inner.end_s <= outer.end_s + _SLACK


def _signal_fault(
    measurement: Measurement, span: Span, segment: Span, rules: SelectionRules
) -> Exclusion | None:
    beats = measurement.beats
    first, stop = np.searchsorted(beats.r_s, segment)
    if not np.isfinite(beats.arrival_s[first:stop]).any():
        return Exclusion.NO_PTT
    if rules.exclude_fibrillation and any(map(segment.overlaps, measurement.fibrillation)):
        return Exclusion.FIBRILLATION
    if 100 * beats.ectopic[first:stop].mean() > rules.max_ectopic_percent + _SLACK:
        return Exclusion.ECTOPY

    near = slice(max(first - 1, 0), stop)  # the beat before covers the segment's first moments
    r_s, valid = beats.r_s[near], beats.rejection[near] == Rejection.NONE
    until_s = np.minimum(np.append(r_s[1:], segment.end_s), r_s + _LONGEST_BEAT_S)[valid]
    valid_s = r_s[valid]
    marks_s = np.concatenate([segment[:1], np.maximum(valid_s, segment.start_s), segment[1:]])
    if (
        _covered_percent(valid_s, until_s, segment) < rules.min_usable_percent - _SLACK
        or _covered_percent(valid_s, until_s, span) < rules.min_usable_during_percent - _SLACK
        or np.diff(marks_s).max() > rules.max_dropout_s + _SLACK
    ):
        return Exclusion.ARTEFACT

    steps_s = measurement.steps_s
    if rules.exclude_lag_steps and ((segment.start_s < steps_s) & (steps_s < segment.end_s)).any():
        return Exclusion.LAG_STEP
    return None


def _covered_percent(from_s: Floats, until_s: Floats, span: Span) -> float:
    shared_s = np.minimum(until_s, span.end_s) - np.maximum(from_s, span.start_s)
    return 100 * float(shared_s[shared_s > 0].sum()) / span.duration_s
