"""Where airflow falls, by the amplitude rules of the AASM (Berry et al., 2012).

Excursion is the range of the signal in a sliding window that holds a whole breath. A fall is the
time covered by the windows whose excursion is low, so its edges need no breath to be found. For a
child the window and the shortest fall shrink with the breaths.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.events.spans import SpanSet
from ptt_review.signals.arrays import even_parts, running_max, running_mean, runs, windows
from ptt_review.signals.scoring_rules import ADULT_RULES, ScoringRules
from ptt_review.signals.slow import bell_average, slow_blocks
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Flags, Floats, Integers, Span

BASELINE_S = 120.0
# Flow that stays low for longer than this is treated as a sensor fault.
_LONGEST_EVENT_S = 120.0
# The standard deviation of the Gaussian filter that removes snoring and the heartbeat.
RIPPLE_S = 0.25
# In white noise, which a loose sensor gives, the excursion is about twice the mean ripple.
LEAST_EXCURSION_TO_RIPPLE = 4.0

# These limits are shares of the baseline excursion.
_APNEA = 0.1
_HYPOPNEA = 0.7
# Between two pauses, this much airflow for this long counts as breathing, even if it is far below
# the baseline.
_BURST = 0.2
_SHORTEST_BURST_S = 4.0
_SETTLING = 0.4  # the most that a sensor's drift is taken to add
_EDGE = 0.2  # above a hypopnea's own excursion: the flank of a normal breath

# A slower channel cannot follow a breath.
SLOWEST_HZ = 1.0
_WINDOW_S = 6.0
_SHORTEST_BREATH_S = 1.0
# The filter is narrower for an infant's breaths, which it would flatten, but never below about one
# sample.
_RIPPLE_SHARES = (0.5, 1.0)
_RIPPLE_PER_SCALE = 1.6
# A baseline below this share of the night's usual baseline is not breathing.
_FAINT = 0.05
_RIPPLE_REACH_S = 30.0
_RANK_STEP_S = 2.0
_STEPS_AT_ONCE = 4096


@dataclass(frozen=True)
class Fall:
    """A fall of airflow that is deep and long enough to be an event.

    ``share`` is its excursion against the baseline. ``frozen`` says that the signal did not change
    at all, as when a lead is pulled out.
    """

    span: Span
    is_apnea: bool
    share: float
    frozen: bool


@dataclass(frozen=True)
class AirflowSurvey:
    """The falls of a night in time order, and when the sensor showed no breathing."""

    falls: tuple[Fall, ...]
    unusable: SpanSet


@dataclass(frozen=True)
class _Envelope:
    """One stretch of airflow, as a value per window centre."""

    start_s: float
    hz: float
    excursion: Floats
    baseline: Floats
    above_noise: Flags
    rules: ScoringRules

    @property
    def window_s(self) -> float:
        return _WINDOW_S * self.rules.time_scale

    @property
    def spill_s(self) -> float:
        """How far smoothing spreads the neighbouring breaths into an apnea.

        The windows of a hypopnea, with its higher threshold, reach about as far into those breaths.
        """
        return 2 * ripple_s(self.rules.time_scale)

    def covered(self, first: int, stop: int, *, extra_s: float = 0) -> Span:
        """The time that a run of windows covers."""
        reach_s = self.window_s / 2 + extra_s
        return Span(
            float(self.start_s + first / self.hz - reach_s),
            float(self.start_s + (stop - 1) / self.hz + reach_s),
        )


class _Pause(NamedTuple):
    start: int
    stop: int
    span: Span


def survey_airflow(airflow: Waveform, rules: ScoringRules = ADULT_RULES) -> AirflowSurvey:
    """Find the falls of airflow. None overlaps another or spans a gap; each ends in breathing."""
    if airflow.hz < SLOWEST_HZ:
        return AirflowSurvey((), SpanSet.of(airflow.spans))
    envelopes = [
        _envelope(stretch, airflow.hz, rules)
        for stretch in airflow.stretches
        if len(stretch.samples) > (rules.shortest_event_s + 2 * _WINDOW_S) * airflow.hz
    ]
    heard = np.concatenate([[], *(each.baseline[each.above_noise] for each in envelopes)])
    faint = _FAINT * float(np.median(heard)) if len(heard) else np.inf
    falls: list[Fall] = []
    unusable: list[Span] = []
    for envelope in envelopes:
        usable = envelope.above_noise & (envelope.baseline > faint)
        for first, share, recovers in _reductions(envelope, usable):
            if recovers:
                if fall := _grade(envelope, first, share):
                    _append(falls, fall, _SHORTEST_BREATH_S * rules.time_scale)
            else:
                usable[first : first + len(share)] &= share > _APNEA
        edges_s = envelope.start_s + np.transpose(runs(~usable)) / envelope.hz
        unusable += [Span(*pair) for pair in edges_s.tolist()]
    return AirflowSurvey(tuple(falls), SpanSet.of(unusable))


def ripple_s(time_scale: float) -> float:
    """`RIPPLE_S`, or less for very quick breaths."""
    return RIPPLE_S * float(np.clip(_RIPPLE_PER_SCALE * time_scale, *_RIPPLE_SHARES))


def levelled_ranges(samples: Floats, centres: Integers, reach: int) -> Floats:
    """The range of the samples around each centre, once their slope is taken off."""
    rows, ramp = windows(samples, centres, reach, reach), np.linspace(-1, 1, 2 * reach + 1)
    return np.asarray(np.ptp(rows - np.outer(rows @ ramp / (ramp @ ramp), ramp), axis=1))


def _usual_excursion(excursions: Floats) -> Floats:
    """The median, along the last axis, of the excursions that are at least half the large ones.

    In stable breathing this includes all excursions. Where there are events, it includes only the
    breaths between them.
    """
    ordered, count = np.sort(excursions), excursions.shape[-1]
    large = ordered[..., int(0.9 * count), None]
    reduced = np.count_nonzero(ordered < large / 2, axis=-1, keepdims=True)
    return np.take_along_axis(ordered, (reduced + count) // 2, axis=-1)[..., 0]


def _envelope(stretch: Stretch, recorded_hz: float, rules: ScoringRules) -> _Envelope:
    smoothed, excursions, ripples, starts_s = [], [], [], []
    for block in slow_blocks(Waveform(recorded_hz, (stretch,)), margin_s=BASELINE_S + _WINDOW_S):
        hz = block.hz
        smooth = bell_average(block.samples, ripple_s(rules.time_scale) * hz)
        reach = max(round(_WINDOW_S * rules.time_scale / 2 * hz), 1)
        excursion = running_max(smooth, reach) + running_max(-smooth, reach)
        # This is tested before smoothing, whose rounding errors would make a constant signal vary.
        moves = running_max(block.samples, reach) + running_max(-block.samples, reach) > 0
        # Take the lowest ripple nearby: noise is always there, while snoring comes with the
        # breaths.
        ripple = running_mean(np.abs(block.samples - smooth), reach)
        ripple = -running_max(-ripple, round(_RIPPLE_REACH_S * hz))
        smoothed.append(smooth[block.core])
        excursions.append((excursion * moves)[block.core])
        ripples.append(ripple[block.core].astype(np.float32))
        starts_s.append(float(block.time_s[0]))
    excursion = np.concatenate(excursions)
    baseline = trailing_baseline(excursion, hz)
    # A thermal sensor takes seconds to settle after the last breath, which is no airflow.
    low = np.flatnonzero((excursion > _APNEA * baseline) & (excursion < _SETTLING * baseline))
    padded = np.pad(np.concatenate(smoothed), reach, mode="edge")
    for part in even_parts(len(low), _STEPS_AT_ONCE):
        levelled = levelled_ranges(padded, low[part] + reach, reach)
        excursion[low[part]] = np.minimum(excursion[low[part]], levelled)
    above_noise = baseline > LEAST_EXCURSION_TO_RIPPLE * np.concatenate(ripples)
    return _Envelope(starts_s[0], hz, excursion, baseline, above_noise, rules)


def trailing_baseline(excursion: Floats, hz: float) -> Floats:
    """The usual excursion of the two minutes before each moment, or of the first two."""
    step = max(round(_RANK_STEP_S * hz), 1)
    sparse = excursion[::step]
    width = min(round(BASELINE_S * hz / step), len(sparse))
    rows = sliding_window_view(sparse, width)
    usual = [_usual_excursion(rows[part]) for part in even_parts(len(rows), _STEPS_AT_ONCE)]
    padded = np.pad(np.concatenate(usual), (width - 1, 0), mode="edge")
    return np.repeat(padded, step)[: len(excursion)]


def _reductions(envelope: _Envelope, usable: Flags) -> Iterator[tuple[int, Floats, bool]]:
    """For each run of reduced windows: its first index, its baseline shares, and if it ends."""
    excursion, longest = envelope.excursion, round(_LONGEST_EVENT_S * envelope.hz)
    free_from = 0
    for first in runs(usable & (excursion <= _HYPOPNEA * envelope.baseline))[0].tolist():
        if first < free_from:
            continue
        # The baseline is held constant during an event, or a long event would become its own
        # baseline.
        share = excursion[first : first + longest] / envelope.baseline[first]
        normal = np.flatnonzero(share > _HYPOPNEA)
        share = share[: normal[0]] if len(normal) else share
        cuts = [0, *_bursts(envelope, first, share), len(share)]
        for start, stop in pairwise(cuts):
            recovers = bool(len(normal)) or stop < len(share)
            free_from = first + stop if recovers else free_from
            if first + start or not recovers:  # a fall under way at the start has no known onset
                yield first + start, share[start:stop], recovers


def _bursts(envelope: _Envelope, first: int, share: Floats) -> list[int]:
    """Where, between two pauses of one run of reduced windows, a few weak breaths peak."""
    return [
        before.stop + int(share[before.stop : after.start].argmax())
        for before, after in pairwise(_pauses(envelope, first, share))
        if after.span.start_s - before.span.end_s >= _SHORTEST_BURST_S * envelope.rules.time_scale
        and share[before.stop : after.start].max() >= _BURST
    ]


def _pauses(envelope: _Envelope, first: int, share: Floats) -> list[_Pause]:
    """The runs of windows without airflow that are long enough for an apnea."""
    pauses = (
        _Pause(start, stop, envelope.covered(first + start, first + stop, extra_s=envelope.spill_s))
        for start, stop in np.transpose(runs(share <= _APNEA)).tolist()
    )
    return [pause for pause in pauses if pause.span.duration_s >= envelope.rules.shortest_event_s]


def _grade(envelope: _Envelope, first: int, share: Floats) -> Fall | None:
    """The single event that a run of reduced windows forms, if it forms one."""
    level = float(np.quantile(share, 0.25))
    inner = first + np.flatnonzero(share <= level + _EDGE)
    whole = envelope.covered(inner[0], inner[-1] + 1, extra_s=-envelope.spill_s)
    pauses = [pause.span for pause in _pauses(envelope, first, share)]
    if not pauses:
        frozen = bool(np.mean(share == 0) > 0.5)
        is_long = whole.duration_s >= envelope.rules.shortest_event_s
        return Fall(whole, False, level, frozen) if is_long else None
    # A hypopnea of which a part is an apnea is an apnea throughout.
    start_s, end_s = pauses[0].start_s, pauses[-1].end_s
    span = Span(
        whole.start_s if start_s - whole.start_s > envelope.window_s else start_s,
        whole.end_s if whole.end_s - end_s > envelope.window_s else end_s,
    )
    return Fall(span, True, level, frozen=bool(np.mean(share[share <= _APNEA] == 0) > 0.5))


def _append(falls: list[Fall], fall: Fall, least_gap_s: float) -> None:
    """Add a fall, joined to the last one if there is no room for a breath between them."""
    if falls and fall.span.start_s - falls[-1].span.end_s < least_gap_s:
        last = falls.pop()
        fall = Fall(
            Span(last.span.start_s, fall.span.end_s),
            last.is_apnea or fall.is_apnea,
            min(last.share, fall.share),
            last.frozen and fall.frozen,
        )
    falls.append(fall)
