"""The peak and the trough of each pulse, in arterial pressure or in the pleth."""

from dataclasses import dataclass

import numpy as np

from ptt_review.signals.beats import Beats
from ptt_review.signals.waveform import Waveform
from ptt_review.studies.heartbeats import LONGEST_RR_S, sinus_beats
from ptt_review.studies.windows import beat_blocks, cut_windows, highest_peaks, likeness, within
from ptt_review.vocabulary import Flags, Floats, Span

_STEP_S = 0.004
_PRESSURE_CUT_OFF_HZ = 20.0
_PLETH_CUT_OFF_HZ = 8.0
_FEWEST_BEATS = 5
# No pulse rises fastest this soon after its own R wave.
_EARLIEST_UPSTROKE_S = 0.05
# The parts of a heartbeat, before and after the upstroke, that hold the trough and the peak.
_TROUGH_SHARE, _PEAK_SHARE = 0.35, 0.5
# A pulse's steepest rise may be this far from that of the median beat.
_UPSTROKE_REACH_S = 0.08
_LEAST_LIKENESS = 0.85
_SYSTOLIC_MMHG = (40.0, 280.0)
_LEAST_DIASTOLIC_MMHG = 15.0
_LEAST_PULSE_PRESSURE_MMHG = 10.0
# A line being flushed or sampled moves pressure further within a minute than the body does.
_LARGEST_EXCURSION_MMHG = 50.0


@dataclass(frozen=True)
class PulseExtremes:
    """A row per R wave of a span. The other columns are all NaN for an unusable pulse.

    ``foot_s`` is where the tangent at the steepest point meets the level of the trough.
    """

    r_s: Floats
    peak_s: Floats
    peak: Floats
    trough_s: Floats
    trough: Floats
    foot_s: Floats

    @property
    def found(self) -> Flags:
        return np.isfinite(self.peak)

    @property
    def r_to_peak_ms(self) -> Floats:
        return (self.peak_s - self.r_s) * 1000

    @property
    def r_to_foot_ms(self) -> Floats:
        return (self.foot_s - self.r_s) * 1000


def pressure_extremes(pressure_mmhg: Waveform, beats: Beats, span: Span) -> PulseExtremes:
    """Systolic and diastolic pressure of each sinus beat.

    Porta et al. take the highest pressure between two R waves. Here the search follows the
    upstroke of the median beat instead, so that a fast heart or a slow monitor cannot push a peak
    into the next interval, and a parabola refines it. Pulses of odd shape or impossible pressure,
    as from a flushed or closed line, are left out.
    """
    anchors_s = np.where(sinus_beats(beats), beats.r_s, np.nan)
    wanted = within(beats.r_s, span)
    columns = np.full((5, len(beats)), np.nan)
    for block in beat_blocks(len(beats), wanted):
        rr_s = _typical_rr_s(beats.r_s[block])
        search = Span(_EARLIEST_UPSTROKE_S, _EARLIEST_UPSTROKE_S + rr_s)
        found = _extremes(pressure_mmhg, anchors_s[block], search, _PRESSURE_CUT_OFF_HZ)
        columns[:, block] = np.where(_plausible(found[1], found[3]), found, np.nan)
    return PulseExtremes(beats.r_s[wanted], *columns[:, wanted])


def pleth_extremes(pleth: Waveform, beats: Beats, span: Span, *, inverted: bool) -> PulseExtremes:
    """Peak and trough, turned upright, of each pulse that has a valid PTT."""
    anchors_s = np.where(beats.valid, beats.arrival_s, np.nan)
    wanted = within(beats.r_s, span)
    columns = np.full((5, len(beats)), np.nan)
    for block in beat_blocks(len(beats), wanted):
        rr_s = _typical_rr_s(beats.r_s[block])
        search = Span(-rr_s / 2, rr_s / 2)
        columns[:, block] = _extremes(
            pleth, anchors_s[block], search, _PLETH_CUT_OFF_HZ, sign=-1 if inverted else 1
        )
    return PulseExtremes(beats.r_s[wanted], *columns[:, wanted])


def _typical_rr_s(r_s: Floats) -> float:
    return min(float(np.median(np.diff(r_s))), LONGEST_RR_S) if len(r_s) > 1 else LONGEST_RR_S


def _extremes(
    waveform: Waveform, anchors_s: Floats, search: Span, cut_off_hz: float, *, sign: int = 1
) -> Floats:
    """The columns of `PulseExtremes` after the first, as rows. ``search`` is one heartbeat long."""
    before_s, after_s = _TROUGH_SHARE * search.duration_s, _PEAK_SHARE * search.duration_s
    offsets_s = np.arange(search.start_s - before_s, search.end_s + after_s, _STEP_S)
    rows = sign * cut_windows(waveform, anchors_s, offsets_s, high_hz=cut_off_hz)
    whole = np.isfinite(rows[:, 0])
    if whole.sum() < _FEWEST_BEATS:
        return np.full((5, len(anchors_s)), np.nan)

    template = np.median(rows[whole], axis=0)
    searched = within(offsets_s, search)
    lag_s = offsets_s - offsets_s[searched][np.gradient(template)[searched].argmax()]
    falling, rising = (lag_s > -before_s) & (lag_s <= 0), (lag_s >= 0) & (lag_s < after_s)
    peak_column, peak = highest_peaks(rows, rising)
    trough_column, depth = highest_peaks(-rows, falling)
    feet = _tangent_feet(rows, np.abs(lag_s) <= _UPSTROKE_REACH_S, -depth)
    peak_s, trough_s, foot_s = (
        anchors_s + offsets_s[0] + _STEP_S * np.array([peak_column, trough_column, feet])
    )
    found = np.array([peak_s, peak, trough_s, -depth, foot_s])
    pulse = falling | rising
    usable = (likeness(rows[:, pulse], template[pulse]) >= _LEAST_LIKENESS) & (peak > -depth)
    return np.where(usable, found, np.nan)


def _tangent_feet(rows: Floats, rising: Flags, troughs: Floats) -> Floats:
    steepest, slope = highest_peaks(np.gradient(rows, axis=1), rising)
    nearest = np.rint(np.nan_to_num(steepest)).astype(np.int64)
    # The upstroke is straight there, so the nearest sample lies on the tangent.
    heights = rows[np.arange(len(rows)), nearest] - troughs
    return np.asarray(nearest - heights / np.where(slope > 0, slope, np.nan))


def _plausible(systolic: Floats, diastolic: Floats) -> Flags:
    plausible = (systolic >= _SYSTOLIC_MMHG[0]) & (systolic <= _SYSTOLIC_MMHG[1])
    plausible &= diastolic >= _LEAST_DIASTOLIC_MMHG
    plausible &= systolic - diastolic >= _LEAST_PULSE_PRESSURE_MMHG
    if plausible.any():
        plausible &= np.abs(systolic - np.median(systolic[plausible])) <= _LARGEST_EXCURSION_MMHG
    return plausible
