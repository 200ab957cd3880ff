"""Where airflow falls, by the amplitude rules of the AASM (Berry et al., 2012).

Excursion is the range of the signal in a sliding window that holds a whole breath. A fall is the
time covered by the windows whose excursion is low, so its edges need no breath to be found.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.arrays import even_parts, running_max, running_mean, runs
from ptt_review.signals.slow import bell_average, slow_blocks
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Flags, Floats, Span

_SHORTEST_EVENT_S = 10.0
BASELINE_S = 120.0
# Flow that stays low for longer is put down to the sensor.
_LONGEST_EVENT_S = 120.0
# The standard deviation of the bell that takes off snoring and the heartbeat.
RIPPLE_S = 0.25
# In white noise, which a loose sensor gives, the excursion is about twice the mean ripple.
LEAST_EXCURSION_TO_RIPPLE = 4.0

# Shares of the baseline excursion.
_APNEA = 0.1
_HYPOPNEA = 0.7
_EDGE = 0.2  # above a hypopnea's own excursion: the flank of a normal breath

# A slower channel cannot follow a breath.
_SLOWEST_HZ = 1.0
_WINDOW_S = 6.0
# Smoothing lets the breaths on either side spill this far into an apnea. The windows of a hypopnea,
# with its higher threshold, reach about as far into those breaths.
_SPILL_S = 2 * RIPPLE_S
# A baseline this small beside the night's usual one is not breathing.
_FAINT = 0.05
_RANK_STEP_S = 2.0
_STEPS_AT_ONCE = 4096


@dataclass(frozen=True)
class Fall:
    """A fall of airflow that is deep and long enough to be an event.

    ``frozen`` says that the signal did not change at all, as when a lead is pulled out.
    """

    span: Span
    is_apnea: bool
    frozen: bool = False


@dataclass(frozen=True)
class AirflowSurvey:
    """The falls of a night in time order, and for how long the sensor showed no breathing."""

    falls: tuple[Fall, ...]
    unusable_s: float


@dataclass(frozen=True)
class _Envelope:
    """One stretch of airflow, as a value per window centre."""

    start_s: float
    hz: float
    excursion: Floats
    baseline: Floats
    above_noise: Flags

    def covered(self, first: int, stop: int, *, extra_s: float = 0) -> Span:
        """The time that a run of windows covers."""
        reach_s = _WINDOW_S / 2 + extra_s
        return Span(
            float(self.start_s + first / self.hz - reach_s),
            float(self.start_s + (stop - 1) / self.hz + reach_s),
        )


def survey_airflow(airflow: Waveform) -> AirflowSurvey:
    """Find the falls of airflow. None spans a gap, and each must end in recovered breathing."""
    if airflow.hz < _SLOWEST_HZ:
        return AirflowSurvey((), sum(span.duration_s for span in airflow.spans))
    envelopes = [
        _envelope(stretch, airflow.hz)
        for stretch in airflow.stretches
        if len(stretch.samples) > (_SHORTEST_EVENT_S + 2 * _WINDOW_S) * airflow.hz
    ]
    heard = np.concatenate([[], *(each.baseline[each.above_noise] for each in envelopes)])
    faint = _FAINT * float(np.median(heard)) if len(heard) else np.inf
    falls: list[Fall] = []
    unusable_s = 0.0
    for envelope in envelopes:
        usable = envelope.above_noise & (envelope.baseline > faint)
        for first, share, recovers in _reductions(envelope, usable):
            if recovers:
                falls.extend(_grade(envelope, first, share))
            else:
                usable[first : first + len(share)] &= share > _APNEA
        unusable_s += np.count_nonzero(~usable) / envelope.hz
    return AirflowSurvey(tuple(falls), float(unusable_s))


def usual_excursion(excursions: Floats) -> Floats:
    """Along the last axis, the median of the excursions that are at least half of the large ones.

    In stable breathing that is all of them. Amid events it is those of the breaths between.
    """
    ordered, count = np.sort(excursions), excursions.shape[-1]
    large = ordered[..., int(0.9 * count), None]
    reduced = np.count_nonzero(ordered < large / 2, axis=-1, keepdims=True)
    return np.take_along_axis(ordered, (reduced + count) // 2, axis=-1)[..., 0]


def _envelope(stretch: Stretch, recorded_hz: float) -> _Envelope:
    excursions, ripples, starts_s = [], [], []
    for block in slow_blocks(Waveform(recorded_hz, (stretch,)), margin_s=BASELINE_S + _WINDOW_S):
        hz = block.hz
        smooth = bell_average(block.samples, RIPPLE_S * hz)
        reach = round(_WINDOW_S / 2 * hz)
        excursion = running_max(smooth, reach) + running_max(-smooth, reach)
        # Judged before smoothing, whose rounding would stir a constant signal.
        moves = running_max(block.samples, reach) + running_max(-block.samples, reach) > 0
        ripple = running_mean(np.abs(block.samples - smooth), round(BASELINE_S * hz))
        excursions.append((excursion * moves)[block.core])
        ripples.append(ripple[block.core].astype(np.float32))
        starts_s.append(float(block.time_s[0]))
    excursion = np.concatenate(excursions)
    baseline = _baseline(excursion, hz)
    above_noise = baseline > LEAST_EXCURSION_TO_RIPPLE * np.concatenate(ripples)
    return _Envelope(starts_s[0], hz, excursion, baseline, above_noise)


def _baseline(excursion: Floats, hz: float) -> Floats:
    """The usual excursion of the two minutes before each moment, or of the first two."""
    step = max(round(_RANK_STEP_S * hz), 1)
    sparse = excursion[::step]
    width = min(round(BASELINE_S * hz / step), len(sparse))
    rows = sliding_window_view(sparse, width)
    usual = [usual_excursion(rows[part]) for part in even_parts(len(rows), _STEPS_AT_ONCE)]
    padded = np.pad(np.concatenate(usual), (width - 1, 0), mode="edge")
    return np.repeat(padded, step)[: len(excursion)]


def _reductions(envelope: _Envelope, usable: Flags) -> Iterator[tuple[int, Floats, bool]]:
    """Each run of reduced windows: its first, their shares of the baseline, and whether it ends."""
    excursion, longest = envelope.excursion, round(_LONGEST_EVENT_S * envelope.hz)
    free_from = 1  # a fall that is under way at the start has no known onset
    for first in runs(usable & (excursion <= _HYPOPNEA * envelope.baseline))[0].tolist():
        if first < free_from:
            continue
        # The baseline holds still through an event, or a long one would become its own baseline.
        share = excursion[first : first + longest] / envelope.baseline[first]
        normal = np.flatnonzero(share > _HYPOPNEA)
        if len(normal):
            share = share[: normal[0]]
            free_from = first + len(share)
        yield first, share, bool(len(normal))


def _grade(envelope: _Envelope, first: int, share: Floats) -> Iterator[Fall]:
    """The apneas within a run of reduced windows, or else the hypopnea that it may be."""
    inner = first + np.flatnonzero(share <= np.quantile(share, 0.25) + _EDGE)
    whole = envelope.covered(inner[0], inner[-1] + 1, extra_s=-_SPILL_S)
    apneas = [
        (span, bool(np.mean(share[start:stop] == 0) > 0.5))
        for start, stop in zip(*runs(share <= _APNEA), strict=True)
        if (span := envelope.covered(first + start, first + stop, extra_s=_SPILL_S)).duration_s
        >= _SHORTEST_EVENT_S
    ]
    if not apneas and whole.duration_s >= _SHORTEST_EVENT_S:
        yield Fall(whole, is_apnea=False, frozen=bool(np.mean(share == 0) > 0.5))
    for index, ((start_s, end_s), frozen) in enumerate(apneas):
        # A hypopnea of which a part is an apnea is an apnea throughout.
        if index == 0 and start_s - whole.start_s > _WINDOW_S:
            start_s = whole.start_s
        if index == len(apneas) - 1 and whole.end_s - end_s > _WINDOW_S:
            end_s = whole.end_s
        yield Fall(Span(start_s, end_s), is_apnea=True, frozen=frozen)
