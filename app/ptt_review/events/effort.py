"""Whether the patient kept trying to breathe during an event, judged by the swings of PTT.

Argod et al. (AJRCCM 1998) read this by eye. Here the swing late in the event is compared with the
usual swing of the surrounding minutes. It is read late because obstructive effort starts small and
grows, and the comparison uses all the surrounding time because severe disease leaves no quiet
breathing.

The reading sees the timing of the pulse, the event's edges, and whether airflow stopped or only
fell. It sees no belt, no other event and no scored mechanism.

Its limits have no published source. They were chosen on the apneas of four patients with an
arterial line and on ten pauses with a finger pleth, and have no clinical validation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from ptt_review.events.event_swings import Courses, EventSwings, Size
from ptt_review.events.event_swings import Swing as Swing
from ptt_review.events.features import LEAST_USUAL_MS
from ptt_review.events.night import Night
from ptt_review.signals.arrays import TINY
from ptt_review.signals.swings import SURROUNDINGS_REACH_S, chance_ratio
from ptt_review.vocabulary import Event, Mechanism

# Raise this whenever the same beats can get a different suggestion. A stored night keeps its
# version.
READING_VERSION = 3

# No reading depends on a beat farther from its event.
EFFORT_REACH_S = SURROUNDINGS_REACH_S


class SwingLimits(NamedTuple):
    """Thresholds, as shares of the usual swing. Between the two, the reading is unsure."""

    lost: float
    kept: float


# Without airflow, any clear effort is obstruction. In a hypopnea effort must persist while flow
# falls.
APNEA_LIMITS = SwingLimits(lost=0.37, kept=0.45)
HYPOPNEA_LIMITS = SwingLimits(lost=0.5, kept=0.7)
# How often noise may pass one test of significance.
_CHANCE = 0.05
# The last breath before a pause is often scored as part of it, and lifts the whole event above
# noise. So the second half must also pass by itself, at this looser level.
_LOOSE_CHANCE = 0.15
# If noise exceeds this share of the usual swing, PTT shows no breathing to compare with.
_MOST_NOISE = 0.85
# This is two breaths of an adult. A child's two breaths take less time.
_SHORTEST_EVENT_S = 8.0
_LONGEST_EVENT_S = 300.0


class Criterion(Enum):
    """The comparison that decides a reading. All but the first four leave the reading unsure."""

    KEPT = auto()
    RESUMED = auto()
    LOST = auto()
    LOST_IN_NOISE = auto()
    NO_BEATS = auto()
    NO_SURROUNDINGS = auto()
    SMALL_SWINGS = auto()
    NOISY = auto()
    END_UNSEEN = auto()
    START_UNSEEN = auto()
    WITHIN_NOISE = auto()
    BETWEEN_LIMITS = auto()
    REDUCED_LATE = auto()
    TOO_BRIEF = auto()

    @property
    def mechanism(self) -> Mechanism:
        return _MECHANISMS.get(self, Mechanism.UNSURE)


_MECHANISMS = {
    Criterion.KEPT: Mechanism.OBSTRUCTIVE,
    Criterion.RESUMED: Mechanism.MIXED,
    Criterion.LOST: Mechanism.CENTRAL,
    Criterion.LOST_IN_NOISE: Mechanism.CENTRAL,
}


@dataclass(frozen=True)
class EffortReading:
    """A suggested mechanism and what it rests on.

    Attributes
    ----------
    suggestion
        `Mechanism.UNSURE` where the reading abstains.
    evidence
        For a clinician, the comparison that decided.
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


def read_effort(
    night: Night, events: Sequence[Event], *, apnea_limits: SwingLimits = APNEA_LIMITS
) -> list[EffortReading]:
    """Read each event, whatever other events the night has."""
    refusals = [_refusal(night, event) for event in events]
    spans = [event.span for event, refusal in zip(events, refusals, strict=True) if not refusal]
    measurement = night.measurement
    courses = Courses(night.swings, measurement.beats.r_s, spans, measurement.rules.time_scale)
    measured = zip(courses.parts(), courses.drawn(), strict=True)
    readings = []
    for event, refusal in zip(events, refusals, strict=True):
        if refusal:
            readings.append(EffortReading(Mechanism.UNSURE, refusal))
            continue
        swings, drawn = next(measured)
        is_apnea = event.kind.is_apnea
        limits = apnea_limits if is_apnea else HYPOPNEA_LIMITS
        criterion = decide(swings, limits, is_apnea=is_apnea)
        evidence = _evidence(criterion, swings, limits, is_apnea=is_apnea)
        usual_ms, noise_ms, late_ms = (
            value_ms if swings.beats and math.isfinite(value_ms) else None
            for value_ms in (swings.usual_ms, swings.noise_ms, swings.late.ms)
        )
        readings.append(
            EffortReading(criterion.mechanism, evidence, usual_ms, noise_ms, late_ms, drawn)
        )
    return readings


def decide(swings: EventSwings, limits: SwingLimits, *, is_apnea: bool) -> Criterion:
    """Compare the swings in an event with the usual swing and with noise."""
    if obstacle := _obstacle(swings):
        return obstacle
    if swings.late.ms >= limits.kept * swings.usual_ms:
        return _with_effort(swings, limits, is_apnea=is_apnea)
    return _without_effort(swings, limits, is_apnea=is_apnea)


def _refusal(night: Night, event: Event) -> str | None:
    if not night.measurement.has_ecg:
        return "There is no ECG, so there is no PTT, and effort cannot be assessed."
    if any(map(event.span.overlaps, night.measurement.fibrillation)):
        return "The rhythm is too irregular here for PTT to follow breathing."
    if event.duration_s > _LONGEST_EVENT_S:
        return "The event is too long to be one apnea or hypopnea."
    if event.duration_s < _SHORTEST_EVENT_S * night.measurement.rules.time_scale:
        return "The event is shorter than two breaths, which is too short to assess effort."
    return None


def _obstacle(swings: EventSwings) -> Criterion | None:
    if not swings.beats:
        return Criterion.NO_BEATS
    if math.isnan(swings.usual_ms):
        return Criterion.NO_SURROUNDINGS
    if swings.usual_ms < LEAST_USUAL_MS:
        return Criterion.SMALL_SWINGS
    if swings.noise_ms > _MOST_NOISE * swings.usual_ms:
        return Criterion.NOISY
    return Criterion.END_UNSEEN if math.isnan(swings.late.ms) else None


def _with_effort(swings: EventSwings, limits: SwingLimits, *, is_apnea: bool) -> Criterion:
    late, noise_ms = swings.late, swings.noise_ms
    # Growing effort shows best in the second half, and steady effort in the whole event.
    is_steady = _is_above(swings.whole, noise_ms) and _is_above(late, noise_ms, _LOOSE_CHANCE)
    if not (is_steady or _is_above(late, noise_ms)):
        return Criterion.WITHIN_NOISE
    if not is_apnea:
        return Criterion.KEPT
    early, lost_ms = swings.early, limits.lost * swings.usual_ms
    if math.isnan(early.ms):  # only the start distinguishes an obstructive apnea from a mixed one
        return Criterion.START_UNSEEN
    # Obstructive effort often starts weak. If noise exceeds the limit, the swing may be under the
    # limit by chance.
    is_clear = noise_ms <= lost_ms or _is_below(early, lost_ms)
    return Criterion.RESUMED if early.ms <= lost_ms and is_clear else Criterion.KEPT


def _without_effort(swings: EventSwings, limits: SwingLimits, *, is_apnea: bool) -> Criterion:
    _, usual_ms, noise_ms, whole, _, late = swings
    is_noise = not (_is_above(whole, noise_ms) or _is_above(late, noise_ms))
    if late.ms <= limits.lost * usual_ms:
        # Ordinary breathing often halves for a few breaths, so a hypopnea must be weak throughout.
        if not (is_apnea or whole.ms <= limits.lost * usual_ms):
            return Criterion.START_UNSEEN if math.isnan(whole.ms) else Criterion.REDUCED_LATE
        criterion = Criterion.LOST
    # Noise may keep an apnea's swing above the limit. In a hypopnea, the same swing could be real
    # effort hidden in noise.
    elif is_apnea and whole.ms < limits.kept * usual_ms and is_noise:
        criterion = Criterion.LOST_IN_NOISE
    else:
        return Criterion.BETWEEN_LIMITS
    # Breathing is steady, so only the noise in the usual swing could have become smaller by chance.
    steadied = Size(late.ms, late.freedom * (usual_ms / max(noise_ms, TINY)) ** 2)
    return criterion if _is_below(steadied, usual_ms) else Criterion.TOO_BRIEF


def _is_above(size: Size, level_ms: float, chance: float | None = None) -> bool:
    return size.ms**2 > level_ms**2 * chance_ratio(1 - (chance or _CHANCE), size.freedom)


def _is_below(size: Size, level_ms: float) -> bool:
    return size.ms**2 < level_ms**2 * chance_ratio(_CHANCE, size.freedom)


def _evidence(
    criterion: Criterion, swings: EventSwings, limits: SwingLimits, *, is_apnea: bool
) -> str:
    usual_ms = swings.usual_ms

    def share(size: Size) -> str:
        return f"{size.ms / max(usual_ms, TINY):.0%}"

    usual, noise = f"{usual_ms:.1f} ms", f"{swings.noise_ms:.1f} ms"
    lost, kept = f"{limits.lost:.0%}", f"{limits.kept:.0%}"
    late = (
        f"PTT swings by {swings.late.ms:.1f} ms in the event's second half. That is "
        f"{share(swings.late)} of the usual swing ({usual} in the surrounding minutes)"
    )
    absent = "absent" if is_apnea else "reduced"
    unclear = "Effort is unclear:"
    is_faint = swings.early.ms < limits.kept * usual_ms and not _is_above(
        swings.early, swings.noise_ms
    )
    doubt = " The swings at the start are no larger than noise, so a mixed apnea is possible." * (
        is_apnea and is_faint
    )
    return {
        Criterion.KEPT: f"Effort continues: {late}. "
        f"To count as effort, the swing must reach {kept} and exceed the noise ({noise}).{doubt}",
        Criterion.RESUMED: f"Effort is absent, then resumes: {late}. At the start, it is only "
        f"{share(swings.early)}. A swing of {lost} or less means absent effort, and {kept} or more "
        "means effort.",
        Criterion.LOST: f"Effort is {absent}: {late}. "
        f"A swing of {lost} or less means {absent} effort.",
        Criterion.LOST_IN_NOISE: f"Effort is absent: {late}. "
        f"It is below the limit for effort ({kept}), and noise ({noise}) can explain it.",
        Criterion.NO_BEATS: "No beat during the event has a usable PTT.",
        Criterion.NO_SURROUNDINGS: "There is too little usable PTT near the event for a "
        "comparison.",
        Criterion.SMALL_SWINGS: f"PTT swings by only {usual} near the event, which is too little "
        "to assess effort.",
        Criterion.NOISY: f"PTT swings by {usual} nearby and noise alone could give {noise}, "
        "so effort cannot be distinguished from noise.",
        Criterion.END_UNSEEN: "Too few beats in the event's second half have a usable PTT, so "
        "effort cannot be assessed.",
        Criterion.START_UNSEEN: "Too few beats in the event's first half have a usable PTT, so "
        "effort cannot be assessed.",
        Criterion.WITHIN_NOISE: f"{unclear} {late}, but not clearly more than noise ({noise}).",
        Criterion.BETWEEN_LIMITS: f"{unclear} {late}. "
        f"Such effort is neither {absent} ({lost} or less) nor continuing ({kept} or more).",
        Criterion.REDUCED_LATE: f"{unclear} {late}. Over the whole event, it is "
        f"{share(swings.whole)}. Effort is called reduced only if both shares are {lost} or less.",
        Criterion.TOO_BRIEF: f"{unclear} {late}, but with so few beats and this much noise "
        f"({noise}) that could be chance.",
    }[criterion]
