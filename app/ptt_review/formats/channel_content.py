"""What a few short excerpts of a channel look like: an ECG, a pulse, breaths, a level, or nothing.

These are quick tests for choosing channels, not detectors. They need NumPy alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats

_EXCERPTS = 8
_EXCERPT_S = 10
_SHORTEST_EXCERPT_S = 4
_GRID_HZ = 100

_QRS_BAND_HZ = (8, 35)
_PULSE_BAND_HZ = (0.6, 8)
_BEAT_INTERVAL_S = (0.28, 2.0)
_QRS_WIDTH_S = 0.1

# A QRS complex must be this many times larger than the noise. Noise alone reaches about 2.
_LEAST_QRS_CONTRAST = 3.0
_AMPLE_QRS_CONTRAST = 12.0
# The ratio of the power in the QRS band to that in the pulse band. For a pleth it is nearly zero.
_LEAST_QRS_SHARE = 0.04
# The overtones of an infant's pulse reach into that band, but die away below its upper part.
_FAST_PULSE_HZ = 2.6
_OVERTONES_HZ = 14
_MOST_BEYOND_OVERTONES = 0.025
_LEAST_PULSE_SHARE = 0.2
_LEAST_PULSE_REGULARITY = 0.45
# A waveform changes many times within a beat; a rate or a saturation changes once or not at all.
_LEAST_CHANGES_PER_S = 5

# Breaths are slow, and a sensor may be worn for a part of the night only.
_BREATHING_EXCERPTS = 24
_BREATHING_EXCERPT_S = 30
_BREATH_BAND_HZ = (0.1, 1.2)
_BREATH_S = (1.0, 10.0)
_LEAST_BREATH_SHARE = 0.4
_LEAST_BREATH_REGULARITY = 0.55
# Noise has the same size in each window of this length. Breaths and the pauses between them do not.
_SWELL_S = 6
_LEAST_SWELL = 3.0

# A saturation lies in the upper half of its scale, percent or fraction, and moves slowly.
_SATURATION_SCALES = (100.0, 1.0)
_SATURATION_RANGE = (0.5, 1.005)
_MOST_SATURATION_STEP = 0.015


@dataclass(frozen=True)
class _Excerpt:
    samples: Floats
    hz: float

    @cached_property
    def is_flat(self) -> bool:
        return bool(np.ptp(self.samples) == 0)

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum of the excerpt and its mirror image, which join without a step."""
        centred = self.samples - self.samples.mean()
        mirrored = np.concatenate((centred, centred[::-1])) / (np.ptp(centred) or 1)
        return np.fft.rfftfreq(len(mirrored), 1 / self.hz), np.fft.rfft(mirrored)

    def band(self, low_hz: float, high_hz: float) -> Floats:
        """The part within a band, at `_GRID_HZ`. Soft edges keep a QRS complex from ringing."""
        hz, spectrum = self._spectrum
        count = round(len(self.samples) / self.hz * _GRID_HZ)
        hz, spectrum = hz[: count + 1], spectrum[: count + 1]  # the grid holds no more than these
        gain = (1 - np.exp(-((hz / low_hz) ** 4))) * np.exp(-((hz / high_hz) ** 4))
        return np.fft.irfft(spectrum * gain, 2 * count)[:count]

    def share(self, band_hz: tuple[float, float], of_band_hz: tuple[float, float]) -> float:
        power, other = (np.sum(self.band(*each) ** 2) for each in (band_hz, of_band_hz))
        return float(power / (other + 1e-12))

    @cached_property
    def is_held(self) -> bool:
        changes = np.count_nonzero(np.diff(self.samples)) * self.hz / len(self.samples)
        return bool(changes < _LEAST_CHANGES_PER_S)

    @cached_property
    def sharpness(self) -> float:
        """The ratio of QRS-band power to pulse-band power; 0 for a fast, smooth wave."""
        (slowest_hz, fastest_hz), (hz, spectrum) = _PULSE_BAND_HZ, self._spectrum
        beat_hz = hz[np.argmax(np.abs(spectrum) * ((slowest_hz <= hz) & (hz <= fastest_hz)))]
        bands_hz = (_OVERTONES_HZ, _QRS_BAND_HZ[1]), (slowest_hz, _OVERTONES_HZ)
        if beat_hz >= _FAST_PULSE_HZ and self.share(*bands_hz) < _MOST_BEYOND_OVERTONES:
            return 0.0
        return self.share(_QRS_BAND_HZ, _PULSE_BAND_HZ)

    @cached_property
    def qrs_contrast(self) -> float:
        """How far sharp beats at a heart's rate stand above what lies between them."""
        if self.is_held or self.sharpness < _LEAST_QRS_SHARE:
            return 0.0
        window = np.ones(round(_QRS_WIDTH_S * _GRID_HZ))
        envelope = np.sqrt(np.convolve(self.band(*_QRS_BAND_HZ) ** 2, window, "same"))
        reach, longest = (round(each_s * _GRID_HZ) for each_s in _BEAT_INTERVAL_S)
        typical = np.median(sliding_window_view(envelope, longest)[::reach].max(axis=1))
        highest_near = sliding_window_view(np.pad(envelope, reach), 2 * reach + 1).max(axis=1)
        peaks = envelope[(envelope == highest_near) & (envelope > 0.4 * typical)]
        if len(peaks) < len(envelope) / longest:
            return 0.0
        return float(np.median(peaks) / (np.quantile(envelope, 0.4) + 1e-12))

    @cached_property
    def pulse_regularity(self) -> float:
        """How well a smooth wave repeats after one heartbeat: its autocorrelation there."""
        if (
            self.is_held
            or self.share(_PULSE_BAND_HZ, (0.1, 35)) < _LEAST_PULSE_SHARE
            or self.sharpness > 2 * _LEAST_QRS_SHARE
        ):
            return 0.0
        return _regularity(np.diff(self.band(*_PULSE_BAND_HZ)), _BEAT_INTERVAL_S)

    @cached_property
    def breathes(self) -> bool:
        """Whether a slow wave outweighs the noise, and repeats or, amid apneas, comes and goes."""
        whole_hz = (_BREATH_BAND_HZ[0], _QRS_BAND_HZ[1])
        if self.is_flat or self.share(_BREATH_BAND_HZ, whole_hz) < _LEAST_BREATH_SHARE:
            return False
        wave = self.band(*_BREATH_BAND_HZ)
        steps = np.array_split(np.diff(wave), max(len(wave) // (_SWELL_S * _GRID_HZ), 1))
        sizes = [each.std() for each in steps]
        swells = max(sizes) > _LEAST_SWELL * min(sizes)
        return bool(swells or _regularity(wave, _BREATH_S) >= _LEAST_BREATH_REGULARITY)

    @cached_property
    def is_saturation(self) -> bool:
        level, step = np.median(self.samples), np.median(np.abs(np.diff(self.samples)))
        return any(
            _SATURATION_RANGE[0] <= level / scale <= _SATURATION_RANGE[1]
            and step / scale <= _MOST_SATURATION_STEP
            for scale in _SATURATION_SCALES
        )


def _regularity(wave: Floats, period_s: tuple[float, float]) -> float:
    """The highest autocorrelation within a range of periods, past its first zero."""
    shortest, longest = (round(each_s * _GRID_HZ) for each_s in period_s)
    likeness = np.correlate(wave, wave, "full")[len(wave) - 1 :][:longest]
    if not (unlike := np.flatnonzero(likeness < 0)).size:
        return 0.0
    return float(max(likeness[max(shortest, unlike[0]) :].max() / likeness[0], 0))


class Appearance:
    """What one waveform looks like, judged by excerpts from the whole recording."""

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self._excerpts = _excerpts(waveform, _EXCERPTS, _EXCERPT_S)

    @cached_property
    def breathes(self) -> bool:
        """Whether it shows breaths in some part of the night. An idle sensor does not."""
        excerpts = _excerpts(self._waveform, _BREATHING_EXCERPTS, _BREATHING_EXCERPT_S)
        return sum(each.breathes for each in excerpts) > len(excerpts) / 12

    @cached_property
    def saturation_share(self) -> float:
        """The share of the night in which it reads as an oximeter does; 0 if it never moves."""
        excerpts = _excerpts(self._waveform, _BREATHING_EXCERPTS, _BREATHING_EXCERPT_S)
        if (
            len({value for each in excerpts for value in (each.samples.min(), each.samples.max())})
            < 2
        ):
            return 0.0
        return float(np.mean([each.is_saturation for each in excerpts]))

    @property
    def is_flat(self) -> bool:
        return all(each.is_flat for each in self._excerpts)

    @property
    def is_held(self) -> bool:
        """Whether it moves, but only in steps, as a rate or a saturation does."""
        return not self.is_flat and all(each.is_held for each in self._excerpts)

    @property
    def median(self) -> float:
        return float(
            np.median([float(np.median(each.samples)) for each in self._excerpts] or [0.0])
        )

    @property
    def ecg_quality(self) -> float:
        """A score from 0, for no heartbeats, to 1, for clear heartbeats throughout."""
        contrasts = [min(each.qrs_contrast / _AMPLE_QRS_CONTRAST, 1) for each in self._excerpts]
        return float(np.mean(contrasts or [0.0]))

    @property
    def pulse_quality(self) -> float:
        """A score from 0, for no pulses, to 1, for regular pulses throughout."""
        return float(np.mean([each.pulse_regularity for each in self._excerpts] or [0.0]))

    @property
    def is_ecg(self) -> bool:
        return self._often(lambda each: each.qrs_contrast >= _LEAST_QRS_CONTRAST)

    @property
    def is_pulse(self) -> bool:
        return self._often(lambda each: each.pulse_regularity >= _LEAST_PULSE_REGULARITY)

    @property
    def is_smooth_wave(self) -> bool:
        """Whether it swings as a pulse does, regularly or not."""
        return self._often(lambda each: each.pulse_regularity > 0)

    def _often(self, passes: Callable[[_Excerpt], bool]) -> bool:
        """Whether over a third of the excerpts pass. Sensors come off, so a minority is enough."""
        counts = accumulate(map(int, map(passes, self._excerpts)))
        return any(count > len(self._excerpts) / 3 for count in counts)


def _excerpts(waveform: Waveform, most: int, length_s: float) -> list[_Excerpt]:
    lengths = np.array([len(stretch.samples) for stretch in waveform.stretches], dtype=np.int64)
    ends, size = np.cumsum(lengths), max(round(length_s * waveform.hz), 2)
    total = int(lengths.sum())
    count = min(most, -(-total // size))
    excerpts = []
    for number in range(count):
        middle = total * (2 * number + 1) // (2 * count)
        index = int(np.searchsorted(ends, middle, side="right"))
        first = int(min(middle - size // 2, ends[index] - size) - (ends[index] - lengths[index]))
        samples = waveform.stretches[index].samples[max(first, 0) : max(first, 0) + size]
        if len(samples) >= max(_SHORTEST_EXCERPT_S * waveform.hz, 2) and np.isfinite(samples).all():
            excerpts.append(_Excerpt(samples, waveform.hz))
    return excerpts
