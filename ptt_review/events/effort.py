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

import numpy as np

from ptt_review.events.night import Breathing, Night
from ptt_review.events.spans import SpanSet
from ptt_review.signals.breaths import (
    BREATH_REACH_S,
    FEWEST_BEATS,
    SLOWEST_BREATH_S,
    measure_breaths,
)
from ptt_review.vocabulary import Flags, Floats, Mechanism, Span

# Quiet breathing is sought this far on either side of an event.
_BASELINE_REACH_S = 240.0
# Breathing is deep and PTT is falling for this long after an event.
_RECOVERY_S = 15.0
_FEWEST_BASELINE_BREATHS = 10
# No reading depends on a beat or an event farther away than this.
EFFORT_REACH_S = _BASELINE_REACH_S + BREATH_REACH_S

# Effort as a share of that in quiet breathing.
_ABSENT = 0.35
_FADED = 0.5
_KEPT = 0.7
# Standard errors by which swings must clear the noise, or fall short of quiet breathing.
_CERTAINTY = 2.0
_LEAST_BASELINE_TO_NOISE = 1.5
# Smaller swings are within what the timing of a pulse can be trusted to.
_LEAST_BASELINE_MS = 2.0
# Events are scored to about a second, so their edges are left out as far as two breaths allow.
_EDGE_S = (0.5, 1.5)
_LEAST_MEASURED = 0.6

# The expected range of n normal values in standard deviations, and its own standard deviation.
_RANGE_COUNTS = (2, 3, 4, 5, 6, 8, 10, 15, 25)
_RANGE_MEANS = (1.128, 1.693, 2.059, 2.326, 2.534, 2.847, 3.078, 3.472, 3.931)
_RANGE_SD = 0.88
_MAD_TO_SD = 1.4826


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


@dataclass(frozen=True)
class _Baseline:
    """The patient's own breathing near an event."""

    setting: str
    breath_s: float
    swing_ms: float
    spread_ms: float
    beat_noise_ms: float
    noise_ms: float

    def effort(self, swings_ms: Floats) -> float:
        """The swings as a share of the baseline's, with the noise taken out of both."""
        excess = max(_mean(swings_ms) ** 2 - self.noise_ms**2, 0)
        return math.sqrt(excess / (self.swing_ms**2 - self.noise_ms**2))

    def at_least(self, share: float, swings_ms: Floats) -> bool:
        """Whether the swings show this much effort, and more than noise could feign."""
        error_ms = _RANGE_SD * self.beat_noise_ms / math.sqrt(len(swings_ms))
        clear = _mean(swings_ms) >= self.noise_ms + _CERTAINTY * error_ms
        return clear and self.effort(swings_ms) >= share

    def at_most(self, share: float, swings_ms: Floats) -> bool:
        """Whether the swings show this little effort, and less than a few shallow breaths would."""
        error_ms = self.spread_ms / math.sqrt(len(swings_ms))
        clear = _mean(swings_ms) <= self.swing_ms - _CERTAINTY * error_ms
        return clear and self.effort(swings_ms) <= share


@dataclass(frozen=True)
class _Pool:
    """Breaths that may serve as a baseline, and how the evidence names them."""

    setting: str
    start_s: Floats
    end_s: Floats
    columns: Floats  # length in s, swing in ms, beat noise in ms and beats: a row of each


def read_effort(
    night: Night, spans: Sequence[Span], *, only: Iterable[int] | None = None
) -> list[EffortReading]:
    """Read each event, or each of ``only``. ``spans`` are all the night's breathing events."""
    recovering = SpanSet.of(Span(span.start_s, span.end_s + _RECOVERY_S) for span in spans)
    # In severe disease no breath is quiet, and those between events have to do.
    settings = (("in quiet breathing", recovering), ("between events", SpanSet.of(spans)))
    fibrillation = SpanSet.of(night.measurement.fibrillation)
    pools = [
        _pool(setting, breathing, busy, fibrillation)
        for setting, busy in settings
        for breathing in night.breathing
    ]
    chosen = range(len(spans)) if only is None else only
    return [_read(night, spans[index], pools) for index in chosen]


def _pool(setting: str, breathing: Breathing, *avoided: SpanSet) -> _Pool:
    breaths = breathing.breaths
    free: Flags = np.isfinite(breathing.noise_ms)
    for spans in avoided:
        free &= ~spans.overlaps(breaths.start_s, breaths.end_s)
    columns = np.array(
        [breaths.end_s - breaths.start_s, breaths.swing_ms, breathing.noise_ms, breaths.beat_count]
    )
    return _Pool(setting, breaths.start_s[free], breaths.end_s[free], columns[:, free])


def _baseline(span: Span, pools: Sequence[_Pool]) -> _Baseline | None:
    for pool in pools:
        first = pool.start_s.searchsorted(span.start_s - _BASELINE_REACH_S)
        stop = pool.end_s.searchsorted(span.end_s + _BASELINE_REACH_S)
        if stop - first < _FEWEST_BASELINE_BREATHS:
            continue
        columns = pool.columns[:, first:stop]
        length_s, swing_ms, beat_noise_ms, _ = _medians(columns).tolist()
        spread_ms = _MAD_TO_SD * float(_medians(np.abs(columns[1] - swing_ms)))
        interval_s = float(columns[0].sum() / columns[3].sum())
        # Under a slow heart and quick breathing, a window of one breath holds too few beats.
        breath_s = max(length_s, (FEWEST_BEATS + 0.5) * interval_s)
        range_sds = float(np.interp(breath_s / interval_s, _RANGE_COUNTS, _RANGE_MEANS))
        noise_ms = beat_noise_ms * range_sds
        return _Baseline(pool.setting, breath_s, swing_ms, spread_ms, beat_noise_ms, noise_ms)
    return None


def _read(night: Night, span: Span, pools: Sequence[_Pool]) -> EffortReading:
    if any(map(span.overlaps, night.measurement.fibrillation)):
        return _abstain("The rhythm is too irregular here for PTT to follow breathing.")
    first, stop = night.track.r_s.searchsorted(span)
    if first == stop:
        return _abstain("No beat during the event has a usable PTT.")
    baseline = _baseline(span, pools)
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
    third = max(round(count / 3), 1)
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
    swing_ms = _mean(swings_ms) if swings else None
    return EffortReading(
        suggestion, evidence, baseline.swing_ms, baseline.noise_ms, swing_ms, swings
    )


def _judge(
    baseline: _Baseline, swings_ms: Floats, early_ms: Floats, late_ms: Floats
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
    whole = f"{_ms(_mean(swings_ms))} a breath"
    course = f"{_ms(_mean(early_ms))} a breath at first and {_ms(_mean(late_ms))} at the end"
    if baseline.at_most(_ABSENT, early_ms) and baseline.at_least(_KEPT, late_ms):
        return (
            Mechanism.MIXED,
            f"Effort is absent, then returns: PTT swings by {course}, {against}.",
        )
    if baseline.at_most(_FADED, swings_ms) and baseline.effort(late_ms) < _KEPT:
        return Mechanism.CENTRAL, f"Effort fades: PTT swings by {whole}, {against}."
    if baseline.at_least(_KEPT, swings_ms) and baseline.effort(early_ms) > _ABSENT:
        return Mechanism.OBSTRUCTIVE, f"Effort goes on: PTT swings by {whole}, {against}."
    return Mechanism.UNSURE, (
        f"Effort is neither clearly kept nor clearly lost: PTT swings by {course}, {against}."
    )


def _abstain(evidence: str) -> EffortReading:
    return EffortReading(Mechanism.UNSURE, evidence)


def _ms(value_ms: float) -> str:
    return f"{value_ms:.1f} ms"


# NumPy's own mean and median spend longer on checks than on these few values, for every event.
def _mean(values: Floats) -> float:
    return math.fsum(values.tolist()) / len(values)


def _medians(values: Floats) -> Floats:
    ordered, count = np.sort(values), values.shape[-1]
    return np.asarray((ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2)
