"""The opening of the aortic valve, found in the seismocardiogram.

After Vaini et al., "Aortic-finger pulse transit time vs. R-derived pulse arrival time": under the
S1 peak of the envelope, the opening is the peak that follows the first minimum after the S wave.
Departures:

- The rule picks its minimum and peak on the median of about a minute of beats. Each beat then
  takes its own nearest to those, however tall the waves beside them are.
- A minimum that starts only a ripple is passed over, as is a peak later than a valve can open.
- The search starts at the bottom of the S wave, not at its end, which many leads do not show.
  A broad S can outlast the minimum, so an earlier one counts if its peak is 60 ms after R or more.
- A beat unlike the median one has no opening; nor has any where the beats do not resemble each
  other.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, hilbert

from ptt_review.errors import InputError
from ptt_review.signals.beats import Beats
from ptt_review.signals.waveform import Waveform
from ptt_review.studies.heartbeats import sinus_beats
from ptt_review.studies.windows import beat_blocks, cut_windows, highest_peaks, likeness, within
from ptt_review.vocabulary import Flags, Floats, Span

# This is the physiological range. A pulse takes 50 ms to the elbow at 10 m/s, and 400 ms to a toe
# at 4 m/s.
POSSIBLE_TRANSIT_MS = (50.0, 400.0)
POSSIBLE_PRE_EJECTION_MS = (40.0, 180.0)
_STEP_S = 0.001
# The times, from the R wave, at which each beat is sampled.
OFFSETS_S = np.arange(-120, 301, dtype=np.float64) * _STEP_S
_R_COLUMN = 120
LOWEST_HZ = 100.0
_ECG_CUT_OFF_HZ = 45.0
_VIBRATION_BAND_HZ = (4.0, 45.0)
_FEWEST_BEATS = 5
# Each flank of the R wave is steepest within this many steps of it.
_FLANK_STEPS = 40
# A flank ends where its slope has fallen to this share of its steepest, or in a trough just past
# that. A lead without a Q or an S wave thus still gets a steady mark.
_FLAT_SLOPE_SHARE = 0.1
_TROUGH_STEPS = 3
# When, after the R wave, S1 can peak and the valve can open.
_S1_PEAK_S = Span(0.0, 0.18)
# A median taken sample by sample is rough, and each notch would count as a minimum.
_MEDIAN_SMOOTHING_S = 0.005
_ENVELOPE_SMOOTHING_S = 0.015
_ZONE_HEIGHT_SHARE = 0.3
_LEAST_RISE_SHARE = 2 / 3
# A peak this long after the R wave is not the closing of the mitral valve.
_AFTER_MITRAL_S = 0.06
_LARGEST_SHIFT_STEPS = 25
# Breathing moves the whole vibration, by up to this much.
_LAG_STEPS = np.arange(-6, 7, 2)
_LEAST_LIKENESS = 0.6


@dataclass(frozen=True)
class Openings:
    """The marks of each beat of a span; NaN where one was not found."""

    q_s: Floats
    r_s: Floats
    s_s: Floats
    minimum_s: Floats
    opening_s: Floats

    @property
    def pre_ejection_ms(self) -> Floats:
        """From the Q wave to the opening."""
        return (self.opening_s - self.q_s) * 1000

    def times_ms(self, ptt_ms: Floats) -> tuple[Floats, Floats]:
        """Aortic transit and arrival time. The two are compared, so both have the same beats."""
        transit_ms = ptt_ms - 1000 * (self.opening_s - self.r_s)
        return transit_ms, np.where(np.isnan(transit_ms), np.nan, ptt_ms)


@dataclass(frozen=True)
class MedianBeat:
    """The typical heartbeat at `OFFSETS_S`, with the S1 zone of its envelope."""

    ecg: Floats
    vibration: Floats
    envelope: Floats
    zone: Span

    @property
    def in_zone(self) -> Flags:
        return (self.zone.start_s <= OFFSETS_S) & (self.zone.end_s >= OFFSETS_S)

    def scaled(self) -> Self:
        """A copy in which each signal is scaled to a height of about 1."""
        height = self.envelope.max() or 1
        ecg = self.ecg / (np.ptp(self.ecg) or 1)
        return replace(
            self, ecg=ecg, vibration=self.vibration / height, envelope=self.envelope / height
        )


def find_openings(ecg: Waveform, seismocardiogram: Waveform, beats: Beats, span: Span) -> Openings:
    """Mark Q, S, the minimum and the aortic opening of each sinus beat in a span."""
    anchors_s = np.where(sinus_beats(beats), beats.r_s, np.nan)
    wanted = within(beats.r_s, span)
    columns = np.full((4, len(beats)), np.nan)
    for block in beat_blocks(len(beats), wanted):
        ecg_rows, rows = _cut(ecg, seismocardiogram, anchors_s[block])
        if typical := _median_beat(ecg_rows, rows):
            q, s = _q_and_s(ecg_rows)
            s_column = _q_and_s(typical.ecg[None])[1][0]
            columns[:, block] = q, s, *_minimum_and_opening(rows, typical, s_column)
    r_s = beats.r_s[wanted]
    q_s, s_s, minimum_s, opening_s = r_s + (columns[:, wanted] - _R_COLUMN) * _STEP_S
    return Openings(q_s, r_s, s_s, minimum_s, opening_s)


def median_beat(ecg: Waveform, seismocardiogram: Waveform, found: Openings) -> MedianBeat | None:
    """The median of the beats that were searched, as the search sees it; None with too few."""
    return _median_beat(*_cut(ecg, seismocardiogram, found.r_s[np.isfinite(found.q_s)]))


def _cut(ecg: Waveform, seismocardiogram: Waveform, r_s: Floats) -> tuple[Floats, Floats]:
    """A row per beat of each signal, with the R waves turned upwards."""
    for name, waveform in (("ECG", ecg), ("seismocardiogram", seismocardiogram)):
        if waveform.hz < LOWEST_HZ:
            raise InputError(
                f"The {name} is sampled at {waveform.hz:g} Hz, too slowly to time the aortic "
                f"opening. Export it at {LOWEST_HZ:g} Hz or more.",
                code="rate_too_low",
            )
    ecg_rows = cut_windows(ecg, r_s, OFFSETS_S, high_hz=_ECG_CUT_OFF_HZ)
    ecg_rows -= np.median(ecg_rows, axis=1, keepdims=True)
    if np.nansum(np.sign(ecg_rows[:, _R_COLUMN])) < 0:
        ecg_rows = -ecg_rows
    low_hz, high_hz = _VIBRATION_BAND_HZ
    return ecg_rows, cut_windows(seismocardiogram, r_s, OFFSETS_S, low_hz=low_hz, high_hz=high_hz)


def _median_beat(ecg_rows: Floats, rows: Floats) -> MedianBeat | None:
    whole = np.isfinite(ecg_rows[:, 0] + rows[:, 0])
    if whole.sum() < _FEWEST_BEATS:
        return None
    vibration = gaussian_filter1d(np.median(rows[whole], axis=0), _MEDIAN_SMOOTHING_S / _STEP_S)
    envelope = gaussian_filter1d(np.abs(hilbert(vibration)), _ENVELOPE_SMOOTHING_S / _STEP_S)
    early = within(OFFSETS_S, _S1_PEAK_S)
    peak = early.start + envelope[early].argmax()
    outside = OFFSETS_S[envelope < _ZONE_HEIGHT_SHARE * envelope[peak]]
    zone = Span(
        float(outside[outside < OFFSETS_S[peak]].max(initial=OFFSETS_S[0])),
        float(outside[outside > OFFSETS_S[peak]].min(initial=OFFSETS_S[-1])),
    )
    return MedianBeat(np.median(ecg_rows[whole], axis=0), vibration, envelope, zone)


def _q_and_s(ecg_rows: Floats) -> tuple[Floats, Floats]:
    """The columns at which the two flanks of each R wave level out."""
    before = _flank_length(ecg_rows[:, _R_COLUMN::-1])
    return _R_COLUMN - before, _R_COLUMN + _flank_length(ecg_rows[:, _R_COLUMN : 2 * _R_COLUMN])


def _flank_length(rows: Floats) -> Floats:
    """How many steps each row falls from its first column, before it levels out."""
    fall = -np.gradient(rows, axis=1)
    steepest = fall[:, :_FLANK_STEPS].argmax(axis=1, keepdims=True)
    level = fall < _FLAT_SLOPE_SHARE * np.take_along_axis(fall, steepest, axis=1)
    level &= np.arange(rows.shape[1]) > steepest
    past = np.arange(rows.shape[1]) - level.argmax(axis=1, keepdims=True)
    lowest = np.where((past >= 0) & (past <= _TROUGH_STEPS), rows, np.inf).argmin(axis=1)
    return np.where(level.any(axis=1), lowest, np.nan)


def _minimum_and_opening(rows: Floats, typical: MedianBeat, s_column: float) -> Floats:
    """Two rows: the column of each beat's minimum, and the column of its opening."""
    nothing = np.full((2, len(rows)), np.nan)
    wave = _opening_wave(typical, s_column)
    if wave is None:
        return nothing
    zone = within(OFFSETS_S, typical.zone)
    matches = np.array(
        [likeness(np.roll(rows, -lag, 1)[:, zone], typical.vibration[zone]) for lag in _LAG_STEPS]
    )
    alike, lags = matches.max(axis=0) >= _LEAST_LIKENESS, _LAG_STEPS[matches.argmax(axis=0)]
    if alike.sum() < np.isfinite(rows[:, 0]).sum() / 2:
        return nothing
    columns = np.arange(rows.shape[1])
    from_minimum, from_opening = (np.abs(columns - at - lags[:, None]) for at in wave)
    opening = _nearest_peaks(rows, from_opening, from_opening <= _LARGEST_SHIFT_STEPS)
    minimum = _nearest_peaks(-rows, from_minimum, columns < opening[:, None])
    return np.where(alike & (minimum < opening), [minimum, opening], np.nan)


def _nearest_peaks(rows: Floats, distance: Floats, allowed: Flags) -> Floats:
    """The column, refined by a parabola, of each row's nearest allowed peak; NaN without one."""
    inner = rows[:, 1:-1]
    is_peak = allowed & np.pad((inner > rows[:, :-2]) & (inner >= rows[:, 2:]), ((0, 0), (1, 1)))
    nearest = np.where(is_peak, distance, np.inf).argmin(axis=1, keepdims=True)
    refined, _ = highest_peaks(rows, np.arange(rows.shape[1]) == nearest)
    return np.where(is_peak.any(axis=1), refined, np.nan)


def _opening_wave(typical: MedianBeat, s_column: float) -> tuple[int, int] | None:
    """The first minimum after S, in the zone, that starts a full rise; and the peak after it."""
    zone = within(OFFSETS_S, typical.zone)
    minima, peaks = find_peaks(-typical.vibration)[0], find_peaks(typical.vibration)[0]
    peaks = peaks[(peaks < zone.stop) & (OFFSETS_S[peaks] <= _S1_PEAK_S.end_s)]
    minima = minima[(minima >= max(zone.start, _R_COLUMN)) & (minima < peaks.max(initial=0))]
    peaks = peaks[np.searchsorted(peaks, minima)]
    late_enough = (minima > s_column) | (OFFSETS_S[peaks] >= _AFTER_MITRAL_S)
    minima, peaks = minima[late_enough], peaks[late_enough]
    if not len(minima):
        return None
    rises = typical.vibration[peaks] - typical.vibration[minima]
    first = np.argmax(rises >= _LEAST_RISE_SHARE * rises.max())
    return int(minima[first]), int(peaks[first])
