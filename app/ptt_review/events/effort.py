"""Whether the patient kept trying to breathe during an event, as the swings of PTT tell it.

Argod et al. (AJRCCM 1998) read this by eye. Here the swing late in the event is set against the
usual swing of the surrounding minutes. It is read late because obstructive effort starts small and
grows, and against all that time because in severe disease no breathing is quiet.

The reading sees the timing of the pulse, the event's edges, and whether airflow stopped or only
fell. It sees no belt, no other event and no scored mechanism.

Its limits have no published source. They were chosen on the apneas of four patients with an
arterial line, and have no clinical validation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ptt_review.events.night import Night
from ptt_review.signals.arrays import TINY
from ptt_review.signals.curve import expand_ranges
from ptt_review.signals.swings import CHANCE, WINDOW_REACH_S, Surroundings, high_pass
from ptt_review.vocabulary import Event, Floats, Mechanism, Span

# Raised whenever the same beats can get another suggestion. A stored night keeps its own.
READING_VERSION = 2

_SURROUNDINGS_S = 150.0
# No reading depends on a beat farther from its event.
EFFORT_REACH_S = _SURROUNDINGS_S + WINDOW_REACH_S


class Limits(NamedTuple):
    """Shares of the usual swing. Between ``lost`` and ``kept``, the reading abstains."""

    lost: float
    kept: float


# Without airflow, any clear effort is obstruction. In a hypopnea effort must hold up as flow falls.
APNEA_LIMITS = Limits(lost=0.35, kept=0.45)
HYPOPNEA_LIMITS = Limits(lost=0.5, kept=0.7)
# A mixed apnea begins with no more than this. An obstructive one often begins with a third.
_ABSENT = 0.2
# Standard errors by which one swing must exceed another.
_CERTAINTY = NormalDist().inv_cdf(1 - CHANCE)
_MOST_NOISE = 0.85
# Smaller swings are within what the timing of a pulse can be trusted to.
_LEAST_USUAL_MS = 2.0

# Events are scored to about a second, and the breath that ends one begins in the chest.
_MARGINS_S = (1.0, 1.5)
# The last breath before a pause is often scored as part of it.
_LEFTOVER_S = 5.0
_ONSET_S = 10.0
_SHORTEST_EVENT_S = 8.0
_LONGEST_EVENT_S = 300.0
_BREATH_S = 4.0
_LEAST_MEASURED = 0.6
_LEAST_FREEDOM = 1.0

_FINDINGS = {
    Mechanism.OBSTRUCTIVE: "Effort continues",
    Mechanism.CENTRAL: "Effort fades",
    Mechanism.MIXED: "Effort is absent, then resumes",
    Mechanism.UNSURE: "Effort is neither clearly present nor clearly absent",
}


@dataclass(frozen=True)
class Swing:
    """The swing of PTT within about one breath's time, around its mean as measured."""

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
        The usual swing of the surrounding minutes.
    noise_ms
        The swing that noise alone would give, at most.
    swing_ms
        The swing in the second half of the event.
    swings
        Each measured part of the event.
    """

    suggestion: Mechanism
    evidence: str
    baseline_ms: float | None = None
    noise_ms: float | None = None
    swing_ms: float | None = None
    swings: tuple[Swing, ...] = ()


class _Size(NamedTuple):
    """A swing and its degrees of freedom. Unmeasured it is NaN, and so fails every comparison."""

    ms: float
    freedom: float = math.inf

    def exceeds(self, other: _Size) -> bool:
        """An F test of the two variances, by Paulson's approximation."""
        (own, own_error), (others, others_error) = self._cube_root(), other._cube_root()
        lead = own * (1 - others_error**2) - others * (1 - own_error**2)
        return lead > _CERTAINTY * math.hypot(own * others_error, others * own_error)

    def _cube_root(self) -> tuple[float, float]:
        """That of the variance, which is about normal, and its relative standard error."""
        return math.cbrt(self.ms**2), math.sqrt(2 / 9 / self.freedom)


@dataclass(frozen=True)
class _Course:
    """The valid beats of one event, high-passed by themselves."""

    inner: Span
    r_s: Floats
    measured_ms: Floats
    wave_ms: Floats
    freedom: Floats
    all_r_s: Floats
    around: Surroundings

    def size(self, start_s: float, end_s: float) -> _Size:
        """The swing between two times, if most of their beats are valid."""
        span = (max(start_s, self.inner.start_s), min(end_s, self.inner.end_s))
        rows = slice(*self.r_s.searchsorted(span))
        first, stop = self.all_r_s.searchsorted(span)
        # Where the ECG itself was lost, a slow heart's beats are the fewest to expect.
        expected = max(stop - first, (span[1] - span[0]) * 2 / 3)
        freedom = float(self.freedom[rows].sum())
        if rows.stop - rows.start < _LEAST_MEASURED * expected or freedom < _LEAST_FREEDOM:
            return _Size(math.nan)
        return _Size(self.around.swing_ms(self.wave_ms[rows], self.freedom[rows]), freedom)

    def swings(self) -> tuple[Swing, ...]:
        """What the viewer draws."""
        count = max(int(self.inner.duration_s / _BREATH_S), 1)
        swings = []
        for start_s, end_s in pairwise(np.linspace(*self.inner, count + 1).tolist()):
            if math.isfinite(half_ms := self.size(start_s, end_s).ms / 2):
                rows = slice(*self.r_s.searchsorted((start_s, end_s)))
                level_ms = float(self.measured_ms[rows].mean())
                swings.append(Swing(start_s, end_s, level_ms - half_ms, level_ms + half_ms))
        return tuple(swings)


def read_effort(
    night: Night, events: Sequence[Event], *, apnea_limits: Limits = APNEA_LIMITS
) -> list[EffortReading]:
    """Read each event, whatever other events the night has."""
    track = night.track
    inners = [Span(e.onset_s + _MARGINS_S[0], e.end_s - _MARGINS_S[1]) for e in events]
    first, stop = track.r_s.searchsorted(np.reshape(inners, (-1, 2)).T)
    refusals = [_refusal(night, event) for event in events]
    stop = np.where([refusal is None for refusal in refusals], stop, first).astype(np.int64)
    owner, beat = expand_ranges(first, stop)
    piece = owner * (track.run.max(initial=0) + 1) + track.run[beat]
    r_s, ptt_ms = track.r_s[beat], track.ptt_ms[beat]
    columns = (r_s, ptt_ms + track.device_ms[beat], *high_pass(r_s, ptt_ms, piece))
    edges = np.append(0, np.cumsum(stop - first)).tolist()

    readings = []
    for event, inner, refusal, (low, high) in zip(
        events, inners, refusals, pairwise(edges), strict=True
    ):
        if refusal or low == high:
            readings.append(_abstain(refusal or "No beat during the event has a usable PTT."))
        elif around := night.swings.around(event.span, _SURROUNDINGS_S):
            own_s, measured_ms, wave_ms, freedom = (column[low:high] for column in columns)
            all_r_s = night.measurement.beats.r_s
            course = _Course(inner, own_s, measured_ms, wave_ms, freedom, all_r_s, around)
            readings.append(_read(event, course, apnea_limits))
        else:
            readings.append(_abstain("Too little usable PTT lies near the event to compare with."))
    return readings


def _refusal(night: Night, event: Event) -> str | None:
    if any(map(event.span.overlaps, night.measurement.fibrillation)):
        return "The rhythm is too irregular here for PTT to follow breathing."
    if event.duration_s > _LONGEST_EVENT_S:
        return "The event is too long to be one apnea or hypopnea."
    if event.duration_s < _SHORTEST_EVENT_S:
        return "The event is shorter than two breaths, too short to read effort from."
    return None


def _read(event: Event, course: _Course, apnea_limits: Limits) -> EffortReading:
    onset_s, end_s = event.span
    middle_s = onset_s + event.duration_s / 2 - _MARGINS_S[0] / 2
    parts = _Parts(
        whole=course.size(onset_s, end_s),
        early=course.size(onset_s, min(middle_s, onset_s + _ONSET_S)),
        settled=course.size(min(middle_s, onset_s + _LEFTOVER_S), end_s),
        late=course.size(middle_s, end_s),
        rhythmic=course.around.is_rhythmic(course.r_s, course.wave_ms),
    )
    around, is_apnea = course.around, event.kind.is_apnea
    suggestion = Mechanism.UNSURE
    if around.usual_ms < _LEAST_USUAL_MS:
        evidence = f"PTT swings by only {_ms(around.usual_ms)} nearby, too little to read effort."
    elif around.noise_ms > _MOST_NOISE * around.usual_ms:
        evidence = (
            f"PTT swings by {_ms(around.usual_ms)} nearby and noise alone could give "
            f"{_ms(around.noise_ms)}, so effort cannot be told from noise."
        )
    else:
        limits = apnea_limits if is_apnea else HYPOPNEA_LIMITS
        suggestion = _mechanism(parts, around, limits, is_apnea=is_apnea)
        evidence = _evidence(suggestion, parts, around, is_apnea=is_apnea)
    late_ms = parts.late.ms if math.isfinite(parts.late.ms) else None
    return EffortReading(
        suggestion, evidence, around.usual_ms, around.noise_ms, late_ms, course.swings()
    )


class _Parts(NamedTuple):
    """The swing throughout an event, at its start, after its first breath and in its late half."""

    whole: _Size
    early: _Size
    settled: _Size
    late: _Size
    rhythmic: bool


def _mechanism(parts: _Parts, around: Surroundings, limits: Limits, *, is_apnea: bool) -> Mechanism:
    whole, early, settled, late, rhythmic = parts
    usual, noise = _Size(around.usual_ms), _Size(around.noise_ms)
    lost_ms, kept_ms = limits.lost * usual.ms, limits.kept * usual.ms
    # A quiet start bounds the noise too, where sharp swings have filled the spectrum.
    beyond_noise = rhythmic or whole.exceeds(noise) or late.exceeds(noise) or late.exceeds(early)
    if late.ms >= kept_ms and beyond_noise:
        if is_apnea and math.isnan(early.ms):  # only its start tells it from a mixed one
            return Mechanism.UNSURE
        began_without = is_apnea and early.ms <= _ABSENT * usual.ms
        return Mechanism.MIXED if began_without else Mechanism.OBSTRUCTIVE
    faded = late.ms <= lost_ms and settled.ms <= lost_ms
    # Noise may keep an apnea's swing above the limit. A hypopnea's could be kept effort in noise.
    only_noise = is_apnea and late.ms < kept_ms and whole.ms < kept_ms and not beyond_noise
    # Breathing is steady, so only the part of it that is noise could have dwindled by chance.
    steadied = _Size(settled.ms, settled.freedom * (usual.ms / max(noise.ms, TINY)) ** 2)
    if (faded or only_noise) and usual.exceeds(steadied):
        return Mechanism.CENTRAL
    return Mechanism.UNSURE


def _evidence(suggestion: Mechanism, parts: _Parts, around: Surroundings, *, is_apnea: bool) -> str:
    early_ms, late_ms = parts.early.ms, parts.late.ms
    if suggestion is Mechanism.UNSURE and math.isnan(early_ms + late_ms):
        where = "second half" if math.isnan(late_ms) else "start"
        return f"Too few beats in the event's {where} have a usable PTT to follow effort."
    at_first = "" if math.isnan(early_ms) else f"{_ms(early_ms)} at first and "
    is_small = early_ms < APNEA_LIMITS.kept * around.usual_ms
    faint = is_small and not parts.early.exceeds(_Size(around.noise_ms))
    may_be_mixed = is_apnea and faint and suggestion is Mechanism.OBSTRUCTIVE
    return (
        f"{_FINDINGS[suggestion]}: PTT swings by {at_first}{_ms(late_ms)} in the second half, "
        f"against {_ms(around.usual_ms)} in the surrounding minutes. Noise could give up to "
        f"{_ms(around.noise_ms)}{', so a mixed apnea is not ruled out' * may_be_mixed}."
    )


def _abstain(evidence: str) -> EffortReading:
    return EffortReading(Mechanism.UNSURE, evidence)


def _ms(value_ms: float) -> str:
    return f"{value_ms:.1f} ms"
