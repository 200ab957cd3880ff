"""Whether the patient kept trying to breathe during an event, as the swings of PTT tell it.

Each breath's swing (Pagani et al.) is set against two things from the same patient within a few
minutes: the swing of quiet breathing, and the swing that beat-to-beat noise alone would give.

The reading sees when events are, never their kind. A belt may time the quiet breaths, but not those
of the event: that it finds none in a central apnea is its amplitude by another name. So the event
is cut into windows one quiet breath long, each of which holds a whole swing if there is one.

The thresholds have no published source and no clinical validation.
"""

import math
from collections.abc import Collection, Iterable, Sequence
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
_LONGEST_EVENT_S = 300.0
# An event must have this many breaths with a usable PTT, and they this share of all its breaths.
_FEWEST_BREATHS = 2
_LEAST_MEASURED = 0.4

_FINDINGS = {
    Mechanism.OBSTRUCTIVE: "Effort goes on",
    Mechanism.CENTRAL: "Effort fades",
    Mechanism.MIXED: "Effort is absent, then returns",
    Mechanism.UNSURE: "Effort is neither clearly kept nor clearly lost",
}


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
    night: Night,
    spans: Sequence[Span],
    *,
    only: Iterable[int] | None = None,
    ignored: Collection[int] = (),
) -> list[EffortReading]:
    """Read each event, or each of ``only``. ``spans`` are all the night's breathing events.

    To the other events, the time of those at the indices ``ignored`` is ordinary breathing.
    """
    baselines = Baselines(night, [span for index, span in enumerate(spans) if index not in ignored])
    chosen = range(len(spans)) if only is None else only
    return [_read(night, spans[index], baselines) for index in chosen]


def _read(night: Night, span: Span, baselines: Baselines) -> EffortReading:
    if any(map(span.overlaps, night.measurement.fibrillation)):
        return _abstain("The rhythm is too irregular here for PTT to follow breathing.")
    if span.duration_s > _LONGEST_EVENT_S:
        return _abstain("The event is too long to be one apnea or hypopnea.")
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
    if count < _FEWEST_BREATHS:
        evidence = "The event is shorter than two breaths, too short to read effort from."
        return EffortReading(Mechanism.UNSURE, evidence, baseline.swing_ms, baseline.noise_ms)

    starts_s = inner.start_s + np.arange(count + 1) * (inner.duration_s / count)
    breaths = measure_breaths(night.track, starts_s, within=inner)
    swings_ms = np.full(count, np.nan)
    swings_ms[np.searchsorted(starts_s, breaths.start_s)] = breaths.swing_ms
    suggestion, evidence = _judge(baseline, swings_ms)
    columns = (breaths.start_s, breaths.end_s, breaths.low_ms, breaths.high_ms)
    swings = tuple(map(Swing, *(column.tolist() for column in columns)))
    swing_ms = fmean(breaths.swing_ms) if swings else None
    return EffortReading(
        suggestion, evidence, baseline.swing_ms, baseline.noise_ms, swing_ms, swings
    )


def _judge(baseline: Baseline, swings_ms: Floats) -> tuple[Mechanism, str]:
    """The suggestion and its evidence, from a swing per breath; NaN where it was not measured."""
    usual = f"{_ms(baseline.swing_ms)} {baseline.setting}"
    if baseline.swing_ms < _LEAST_BASELINE_TO_NOISE * baseline.noise_ms:
        return Mechanism.UNSURE, (
            f"PTT swings by {usual} and noise alone gives {_ms(baseline.noise_ms)}, "
            "so effort cannot be told from noise."
        )
    if baseline.swing_ms < _LEAST_BASELINE_MS:
        return Mechanism.UNSURE, f"PTT swings by only {usual}, too little to read effort from."

    count = len(swings_ms)
    third = math.ceil(count / 3)
    whole_ms, early_ms, late_ms = (
        part[np.isfinite(part)] for part in (swings_ms, swings_ms[:third], swings_ms[-third:])
    )
    enough = len(whole_ms) >= max(_FEWEST_BREATHS, _LEAST_MEASURED * count)
    suggestion = _mechanism(baseline, whole_ms, early_ms, late_ms) if enough else Mechanism.UNSURE
    seen = f"{len(whole_ms)} of the event's {count} breaths"
    if suggestion in (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL):
        swings = f"{_ms(fmean(whole_ms))} a breath"
    elif enough and len(early_ms) and len(late_ms):
        swings = f"{_ms(fmean(early_ms))} a breath at first and {_ms(fmean(late_ms))} at the end"
    else:
        return suggestion, f"PTT is usable in only {seen}, too few to follow effort through it."
    partly = f" (in {seen})" if len(whole_ms) < count else ""
    return suggestion, (
        f"{_FINDINGS[suggestion]}: PTT swings by {swings}{partly}, "
        f"against {usual} and {_ms(baseline.noise_ms)} from noise alone."
    )


def _mechanism(
    baseline: Baseline, whole_ms: Floats, early_ms: Floats, late_ms: Floats
) -> Mechanism:
    """Decide from the whole event, its first third and its last third.

    Only its start tells an obstructive event from a mixed one, and only its end a central one.
    """
    starts_without = not len(early_ms) or baseline.effort(early_ms) <= _ABSENT
    if len(late_ms):
        returns = baseline.at_least(_KEPT, late_ms)
        if returns and len(early_ms) and baseline.at_most(_ABSENT, early_ms):
            return Mechanism.MIXED
        ends_low = baseline.effort(late_ms) < (_FADED if starts_without else _KEPT)
        if ends_low and baseline.at_most(_FADED, whole_ms):
            return Mechanism.CENTRAL
    if baseline.at_least(_KEPT, whole_ms) and not starts_without:
        return Mechanism.OBSTRUCTIVE
    return Mechanism.UNSURE


def _abstain(evidence: str) -> EffortReading:
    return EffortReading(Mechanism.UNSURE, evidence)


def _ms(value_ms: float) -> str:
    return f"{value_ms:.1f} ms"
