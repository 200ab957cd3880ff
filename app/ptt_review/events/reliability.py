"""Whether PTT can be trusted on a night, judged by testing the effort reading on that night.

Between its events a patient certainly breathes. So stretches of that time are read as if each were
an apnea, and the reading should find effort in all of them. This tests sensitivity to effort. It
does not show that a pause would be read as one, and it is no clinical validation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import compress, groupby

import numpy as np

from ptt_review.events.belts import belts_are_still
from ptt_review.events.effort import APNEA_LIMITS, Criterion, decide
from ptt_review.events.event_swings import Courses
from ptt_review.events.spans import SpanSet
from ptt_review.signals.arrays import TINY
from ptt_review.signals.beats import Measurement
from ptt_review.signals.curve import expand_ranges
from ptt_review.signals.series import steady_track
from ptt_review.signals.swings import SwingSurvey, sums_between
from ptt_review.vocabulary import ChannelRole, Flags, Floats, Integers, Mechanism, Span, Timed

# This is the length of a typical apnea.
STRETCH_S = 20.0
GOOD_SHARE = 0.8
LIMITED_SHARE = 0.5
FEWEST_STRETCHES = 10
_PART_S = 900.0
# Two weights are fitted to a stretch's beats, and fewer would fit anything.
_FEWEST_BEATS = 8
_WITHOUT_PTT = (
    Criterion.NO_BEATS,
    Criterion.NO_SURROUNDINGS,
    Criterion.END_UNSEEN,
    Criterion.START_UNSEEN,
)


class Trust(StrEnum):
    """How well PTT detects breathing effort."""

    GOOD = "good"
    LIMITED = "limited"
    POOR = "poor"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class TrustSpan:
    """A part of the night, its test stretches, and how many of them showed effort."""

    start_s: float
    end_s: float
    verdict: Trust
    stretches: int
    seen: int


@dataclass(frozen=True)
class Reliability:
    """The outcome of a night's test. Its figures are None if the test could not be made.

    Attributes
    ----------
    verdict, sentence
        Good if effort is seen in 80% of the stretches, poor under 50%, and unknown with under ten.
    stretches, seen, seen_share
        The stretches of ordinary breathing, and those that are correctly read as obstructive.
    misread, unusable
        Those that are read as central or mixed; and those with too few usable beats, or in
        fibrillation. In the rest, the reading could not tell.
    correlation, correlated_with
        How closely PTT follows airflow or a belt in the median stretch, from 0 to 1, and the
        channel that it follows best. A poor sensor lowers it too, so the verdict ignores it.
    spans
        The recording from start to end, in parts of about 15 minutes, joined where they agree.
    """

    verdict: Trust = Trust.UNKNOWN
    sentence: str = "PTT was not tested on this night."
    stretches: int | None = None
    seen: int | None = None
    seen_share: float | None = None
    misread: int | None = None
    unusable: int | None = None
    correlation: float | None = None
    correlated_with: ChannelRole | None = None
    spans: tuple[TrustSpan, ...] = ()


EARLIER_READING = Reliability(
    sentence="An earlier version made this night's suggestions. Analyse it again to test PTT."
)


def night_reliability(
    measurement: Measurement,
    events: Sequence[Timed],
    within: SpanSet,
    *,
    survey: SwingSurvey | None = None,
) -> Reliability:
    """Test PTT on the breathing between the unrejected ``events``, in the time that counts."""
    if not measurement.has_ecg:
        return Reliability(sentence="There is no ECG, so there is no PTT to test.")
    if not np.isfinite(measurement.beats.arrival_s).any():
        return Reliability(sentence="No pulse was timed on this night, so there is no PTT to test.")
    survey = survey or SwingSurvey.of(steady_track(measurement))
    start_s, end_s = _stretches(measurement, events, within)
    spans = list(map(Span, start_s.tolist(), end_s.tolist(), strict=True))
    regular = ~SpanSet.of(measurement.fibrillation).overlaps(start_s, end_s)
    tested = list(compress(spans, regular))
    courses = Courses(survey, measurement.beats.r_s, tested, measurement.rules.time_scale)
    criteria = [decide(each, APNEA_LIMITS, is_apnea=True) for each in courses.parts()]
    shown = np.zeros(len(spans), dtype=bool)
    shown[regular] = [criterion is Criterion.KEPT for criterion in criteria]
    count, seen = len(spans), int(shown.sum())
    unusable = count - sum(criterion not in _WITHOUT_PTT for criterion in criteria)
    correlation, role = _closest_channel(measurement, survey, start_s[regular], end_s[regular])
    return Reliability(
        verdict=_verdict(count, seen),
        sentence=_sentence(count, seen, unusable),
        stretches=count,
        seen=seen,
        seen_share=seen / count if count else None,
        misread=sum(each.mechanism in (Mechanism.CENTRAL, Mechanism.MIXED) for each in criteria),
        unusable=unusable,
        correlation=correlation,
        correlated_with=role,
        spans=_parts(measurement.recorded, start_s, shown),
    )


def _stretches(
    measurement: Measurement, events: Sequence[Timed], within: SpanSet
) -> tuple[Floats, Floats]:
    """The starts and ends of the test stretches, which do not overlap.

    A shorter time between two events is left out. Its few breaths of recovery swing less than the
    obstructed efforts around them, and would fail a night whose apneas are read well.
    """
    free = within.difference(SpanSet.of(event.span for event in events))
    counts = ((free.end_s - free.start_s) // STRETCH_S).astype(np.int64)
    gap, step = expand_ranges(np.zeros_like(counts), counts)
    start_s = free.start_s[gap] + step * STRETCH_S
    end_s = start_s + STRETCH_S
    # A pause that nobody scored must not count against PTT.
    breathes = ~belts_are_still(measurement.belts, start_s, end_s)
    return start_s[breathes], end_s[breathes]


def _verdict(stretches: int, seen: int) -> Trust:
    if stretches < FEWEST_STRETCHES:
        return Trust.UNKNOWN
    if seen / stretches >= GOOD_SHARE:
        return Trust.GOOD
    return Trust.LIMITED if seen / stretches >= LIMITED_SHARE else Trust.POOR


def _sentence(stretches: int, seen: int, unusable: int) -> str:
    if stretches < FEWEST_STRETCHES:
        return (
            f"There is too little normal breathing to test PTT: {stretches} of the "
            f"{FEWEST_STRETCHES} test stretches that are needed."
        )
    why = f"; in {unusable:,} PTT was not usable" if unusable else ""
    return f"PTT saw breathing in {seen:,} of {stretches:,} test stretches{why}."


def _parts(recorded: Sequence[Span], start_s: Floats, shown: Flags) -> tuple[TrustSpan, ...]:
    whole = Span(recorded[0].start_s, recorded[-1].end_s)
    edges_s = np.linspace(*whole, max(round(whole.duration_s / _PART_S), 1) + 1)
    bounds = start_s.searchsorted(edges_s).tolist()

    def part(first: int, stop: int) -> tuple[int, int]:
        return bounds[stop] - bounds[first], int(shown[bounds[first] : bounds[stop]].sum())

    spans = []
    for verdict, group in groupby(range(len(bounds) - 1), lambda at: _verdict(*part(at, at + 1))):
        members = list(group)
        first, stop = members[0], members[-1] + 1
        from_s, to_s = edges_s[[first, stop]].tolist()
        spans.append(TrustSpan(from_s, to_s, verdict, *part(first, stop)))
    return tuple(spans)


def _closest_channel(
    measurement: Measurement, survey: SwingSurvey, start_s: Floats, end_s: Floats
) -> tuple[float | None, ChannelRole | None]:
    """The highest of the channels' correlations with PTT, each the median of its stretches."""
    beat = measurement.beats.r_s.searchsorted(survey.track.r_s)
    first, stop = survey.track.r_s.searchsorted([start_s, end_s])
    found = []
    for role, rows in measurement.breathing.items():
        wave, slope = rows[:, beat].astype(np.float64)
        correlations = _correlations(survey.wave_ms, wave, slope, first, stop)
        if len(correlations) >= FEWEST_STRETCHES:
            found.append((float(np.median(correlations)), role))
    return max(found) if found else (None, None)


def _correlations(
    ptt_ms: Floats, wave: Floats, slope: Floats, first: Integers, stop: Integers
) -> Floats:
    """Multiple correlation, adjusted for chance, in each stretch in which the channel moves."""
    pp, pw, ps, ww, ws, ss = (
        sums_between(product, first, stop)
        for product in (ptt_ms**2, ptt_ms * wave, ptt_ms * slope, wave**2, wave * slope, slope**2)
    )
    beats, determinant = stop - first, ww * ss - ws**2
    known = (beats >= _FEWEST_BEATS) & (determinant > 0)
    explained = (pw**2 * ss - 2 * pw * ps * ws + ps**2 * ww)[known] / determinant[known]
    left = (1 - explained / (pp[known] + TINY)) * beats[known] / (beats[known] - 2)
    return np.sqrt(np.clip(1 - left, 0, 1))
