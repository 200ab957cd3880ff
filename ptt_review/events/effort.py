"""Whether the patient kept trying to breathe during an event, as the swings of PTT tell it.

Each breath's swing (Pagani et al.) is set against two things from the same patient within a few
minutes: the swing of quiet breathing, and the swing that beat-to-beat noise alone would give.

The reading sees when events are, never their kind. A belt may time the quiet breaths, but not those
of the event: that it finds none in a central apnea is its amplitude by another name. So the event
is cut into windows one quiet breath long, each of which holds a whole swing if there is one.

The thresholds have no published source and no clinical validation.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from ptt_review.events.baseline import Baseline, Baselines
from ptt_review.events.night import Night
from ptt_review.signals.breaths import SLOWEST_BREATH_S, measure_breaths
from ptt_review.vocabulary import Floats, Mechanism, Span

# Effort as a share of that in quiet breathing.
_ABSENT = 0.35
_FADED = 0.5
_KEPT = 0.7
_LEAST_BASELINE_TO_NOISE = 1.5
# Smaller swings are within what the timing of a pulse can be trusted to.
_LEAST_BASELINE_MS = 2.0
# Events are scored to about a second, so their edges are left out as far as two breaths allow.
_EDGE_S = (0.5, 1.5)
_LEAST_MEASURED = 0.6


@dataclass(frozen=True)
class Swing:
    """The lowest and highest PTT within one breath's time, as measured but for the drift."""

    start_s: float
    end_s: float
    low_ms: float
    high_ms: float


@dataclass(frozen=True)
class EffortReading:
    """A suggested mechanism and what it rests on.

    Attributes
    ----------
    suggestion
        `Mechanism.UNSURE` where the reading abstains.
    evidence
        One sentence for a clinician.
    baseline_ms
        The median swing in quiet breathing nearby.
    noise_ms
        The swing that noise alone would give.
    swing_ms
        The mean swing during the event.
    swings
        Each measured breath of the event.
    """

    suggestion: Mechanism
    evidence: str
    baseline_ms: float | None = None
    noise_ms: float | None = None
    swing_ms: float | None = None
    swings: tuple[Swing, ...] = ()


def read_effort(
    night: Night, spans: Sequence[Span], *, only: Iterable[int] | None = None
) -> list[EffortReading]:
    """Read each event, or each of ``only``. ``spans`` are all the night's breathing events."""
    baselines = Baselines(night, spans)
    chosen = range(len(spans)) if only is None else only
    return [_read(night, spans[index], baselines) for index in chosen]


def _read(night: Night, span: Span, baselines: Baselines) -> EffortReading:
    if any(map(span.overlaps, night.measurement.fibrillation)):
        return _abstain("The rhythm is too irregular here for PTT to follow breathing.")
    first, stop = night.track.r_s.searchsorted(span)
    if first == stop:
        return _abstain("No beat during the event has a usable PTT.")
    baseline = baselines.near(span)
    if baseline is None:
        return _abstain("Too few breaths with a usable PTT lie near the event to compare it with.")

    edge_s = min(max(span.duration_s / 2 - baseline.breath_s, _EDGE_S[0]), _EDGE_S[1])
    inner = Span(span.start_s + edge_s, span.end_s - edge_s)
    count = max(
        round(inner.duration_s / baseline.breath_s), math.ceil(inner.duration_s / SLOWEST_BREATH_S)
    )
    if count < 2:
        evidence = "The event is shorter than two breaths, too short to read effort from."
        return EffortReading(Mechanism.UNSURE, evidence, baseline.swing_ms, baseline.noise_ms)

    starts_s = inner.start_s + np.arange(count + 1) * (inner.duration_s / count)
    breaths = measure_breaths(night.track, starts_s, within=inner)
    swings_ms = breaths.swing_ms
    place = np.searchsorted(starts_s, breaths.start_s)
    third = math.ceil(count / 3)
    early_ms, late_ms = swings_ms[place < third], swings_ms[place >= count - third]
    if len(place) < _LEAST_MEASURED * count or not len(early_ms) or not len(late_ms):
        suggestion = Mechanism.UNSURE
        evidence = (
            f"PTT is usable in only {len(place)} of the event's {count} breaths, "
            "which does not show effort from start to end."
        )
    else:
        suggestion, evidence = _judge(baseline, swings_ms, early_ms, late_ms)
    columns = (breaths.start_s, breaths.end_s, breaths.low_ms, breaths.high_ms)
    swings = tuple(map(Swing, *(column.tolist() for column in columns)))
    swing_ms = fmean(swings_ms) if swings else None
    return EffortReading(
        suggestion, evidence, baseline.swing_ms, baseline.noise_ms, swing_ms, swings
    )


def _judge(
    baseline: Baseline, swings_ms: Floats, early_ms: Floats, late_ms: Floats
) -> tuple[Mechanism, str]:
    """Decide from the whole event, its first third and its last third."""
    usual = f"{_ms(baseline.swing_ms)} {baseline.setting}"
    if baseline.swing_ms < _LEAST_BASELINE_TO_NOISE * baseline.noise_ms:
        return Mechanism.UNSURE, (
            f"PTT swings by {usual} and noise alone gives {_ms(baseline.noise_ms)}, "
            "so effort cannot be told from noise."
        )
    if baseline.swing_ms < _LEAST_BASELINE_MS:
        return Mechanism.UNSURE, f"PTT swings by only {usual}, too little to read effort from."

    against = f"against {usual} and {_ms(baseline.noise_ms)} from noise alone"
    whole = f"{_ms(fmean(swings_ms))} a breath"
    course = f"{_ms(fmean(early_ms))} a breath at first and {_ms(fmean(late_ms))} at the end"
    if baseline.at_most(_ABSENT, early_ms) and baseline.at_least(_KEPT, late_ms):
        return (
            Mechanism.MIXED,
            f"Effort is absent, then returns: PTT swings by {course}, {against}.",
        )
    early, late = baseline.effort(early_ms), baseline.effort(late_ms)
    may_return = late >= _KEPT or (late > _FADED and early <= _ABSENT)
    if baseline.at_most(_FADED, swings_ms) and not may_return:
        return Mechanism.CENTRAL, f"Effort fades: PTT swings by {whole}, {against}."
    if baseline.at_least(_KEPT, swings_ms) and early > _ABSENT:
        return Mechanism.OBSTRUCTIVE, f"Effort goes on: PTT swings by {whole}, {against}."
    return Mechanism.UNSURE, (
        f"Effort is neither clearly kept nor clearly lost: PTT swings by {course}, {against}."
    )


def _abstain(evidence: str) -> EffortReading:
    return EffortReading(Mechanism.UNSURE, evidence)


def _ms(value_ms: float) -> str:
    return f"{value_ms:.1f} ms"
