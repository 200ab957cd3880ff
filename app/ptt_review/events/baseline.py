"""What PTT does in a patient's own breathing near an event: the yardstick of effort."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from ptt_review.events.breathing import Breathing, median, robust_sd
from ptt_review.events.night import Night
from ptt_review.events.spans import SpanSet
from ptt_review.signals.arrays import take_rows
from ptt_review.signals.breaths import BREATH_REACH_S, FEWEST_BEATS, Breaths
from ptt_review.vocabulary import Flags, Floats, Span

# Quiet breathing is sought this far on either side of an event.
_SEARCH_S = 240.0
# No baseline depends on a beat or an event farther away than this.
BASELINE_REACH_S = _SEARCH_S + BREATH_REACH_S

# Breathing is deep and PTT is falling for this long after an event.
_RECOVERY_S = 15.0
_FEWEST_BREATHS = 10
# Standard errors by which swings must clear the noise, or fall short of the baseline.
_CERTAINTY = 2.0

# The expected range of n normal values in standard deviations, and its own standard deviation.
_RANGE_COUNTS = (2, 3, 4, 5, 6, 8, 10, 15, 25)
_RANGE_MEANS = (1.128, 1.693, 2.059, 2.326, 2.534, 2.847, 3.078, 3.472, 3.931)
_RANGE_SD = 0.88


@dataclass(frozen=True)
class Baseline:
    """The breathing near an event.

    Attributes
    ----------
    setting
        Where its breaths were found, in the words of the evidence.
    breath_s
        The length of a window that holds one whole swing.
    swing_ms, spread_ms
        The median swing of a breath, and the SD between breaths.
    beat_noise_ms, noise_ms
        The SD of the noise on one beat, and the swing that it alone would give.
    """

    setting: str
    breath_s: float
    swing_ms: float
    spread_ms: float
    beat_noise_ms: float
    noise_ms: float

    def effort(self, swings_ms: Floats) -> float:
        """The swings as a share of the baseline's, with the noise taken out of both."""
        excess = max(fmean(swings_ms) ** 2 - self.noise_ms**2, 0)
        return math.sqrt(excess / (self.swing_ms**2 - self.noise_ms**2))

    def at_least(self, share: float, swings_ms: Floats) -> bool:
        """Whether the swings show this much effort, and more than noise could feign."""
        error_ms = _RANGE_SD * self.beat_noise_ms / math.sqrt(len(swings_ms))
        clear = fmean(swings_ms) >= self.noise_ms + _CERTAINTY * error_ms
        return clear and self.effort(swings_ms) >= share

    def at_most(self, share: float, swings_ms: Floats) -> bool:
        """Whether the swings show this little effort, and less than a few shallow breaths would."""
        error_ms = self.spread_ms / math.sqrt(len(swings_ms))
        clear = fmean(swings_ms) <= self.swing_ms - _CERTAINTY * error_ms
        return clear and self.effort(swings_ms) <= share


class Baselines:
    """Finds the baseline of any event of a night, given when all its events are."""

    def __init__(self, night: Night, spans: Sequence[Span]) -> None:
        # In severe disease no breath is quiet, and those between events have to do.
        settings = {"in quiet breathing": _RECOVERY_S, "between events": 0.0}
        self._pools: list[tuple[str, float, Breathing, Flags]] = []
        for setting, recovery_s in settings.items():
            busy = [Span(span.start_s, span.end_s + recovery_s) for span in spans]
            avoided = SpanSet.of([*busy, *night.measurement.fibrillation])
            for breathing in night.breathing:
                free = ~avoided.overlaps(breathing.breaths.start_s, breathing.breaths.end_s)
                self._pools.append((setting, recovery_s, breathing, free))

    def near(self, span: Span) -> Baseline | None:
        """From the best source that has enough breaths nearby, if any has."""
        for setting, recovery_s, breathing, free_of_others in self._pools:
            # No event is its own baseline, even one that is not among the night's.
            own = breathing.breaths.end_s.searchsorted(span.start_s, side="right")
            free = free_of_others.copy()
            free[own : breathing.breaths.start_s.searchsorted(span.end_s + recovery_s)] = False
            first = breathing.breaths.start_s.searchsorted(span.start_s - _SEARCH_S)
            nearby = slice(first, breathing.breaths.end_s.searchsorted(span.end_s + _SEARCH_S))
            if np.count_nonzero(free[nearby]) >= _FEWEST_BREATHS:
                beat_noise_ms = breathing.beat_noise_ms(nearby, free)
                if math.isfinite(beat_noise_ms):
                    rows = first + np.flatnonzero(free[nearby])
                    return _describe(setting, take_rows(breathing.breaths, rows), beat_noise_ms)
        return None


def _describe(setting: str, breaths: Breaths, beat_noise_ms: float) -> Baseline:
    swing_ms = median(breaths.swing_ms)
    interval_s = float(breaths.duration_s.sum() / breaths.beat_count.sum())
    # Under a slow heart and quick breathing, a window of one breath holds too few beats.
    breath_s = max(median(breaths.duration_s), (FEWEST_BEATS + 0.5) * interval_s)
    range_sds = float(np.interp(breath_s / interval_s, _RANGE_COUNTS, _RANGE_MEANS))
    spread_ms = robust_sd(breaths.swing_ms - swing_ms)
    return Baseline(
        setting, breath_s, swing_ms, spread_ms, beat_noise_ms, beat_noise_ms * range_sds
    )
