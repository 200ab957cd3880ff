"""Nights with one of their channels changed, to see what the viewer makes of that."""

from dataclasses import replace

import numpy as np

from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.synthetic.night import SyntheticChannel, make_night
from tests.support.nights import PLAN


def write_altered(path, alterations=None, *, gap=None, **changes):
    """Write `PLAN`. Each alteration, by label, takes times and samples and gives new samples."""
    night = make_night(replace(PLAN, **changes))
    channels = []
    for channel in night.channels:
        hz = channel.waveform.hz
        [(_, samples)] = channel.waveform.read(0, night.duration_s)
        if alter := (alterations or {}).get(channel.label):
            samples = alter(np.arange(len(samples)) / hz, samples)
        waveform = Waveform.from_array(samples, hz)
        if gap:
            stop, resume = (round(time_s * hz) for time_s in gap)
            waveform = Waveform(hz, (Stretch(0, samples[:stop]), Stretch(gap[1], samples[resume:])))
        channels.append(replace(channel, waveform=waveform))
    write_synthetic_night(path, replace(night, channels=tuple(channels)))
    return path


def with_electrodes(night, hz=200):
    """A night with the electrodes of a polysomnogram too, each against a common reference.

    Against its mastoid, each EEG and EOG is a 10 Hz wave of 50 µV from peak to peak, in a little
    noise, on a slow drift of ten times that. The mastoids carry a wave of their own.
    """
    time_s = np.arange(round(night.duration_s * hz)) / hz
    rng = np.random.default_rng(0)

    def wave(size_uv, wave_hz):
        return size_uv / 2 * np.sin(2 * np.pi * wave_hz * time_s)

    common, drift = wave(80, 2), wave(500, 0.02)
    signals = dict.fromkeys(("F4", "C4", "O2", "E1", "E2"), common + drift + wave(50, 10))
    signals |= dict.fromkeys(("M1", "M2"), common)
    signals |= dict.fromkeys(("Chin", "Leg L", "Leg R", "Snore"), drift + wave(20, 50))
    electrodes = (
        SyntheticChannel(label, "uV", Waveform.from_array(uv + rng.normal(0, 0.3, len(uv)), hz))
        for label, uv in signals.items()
    )
    return replace(night, channels=(*night.channels, *electrodes))


def write_polysomnogram(path, **changes):
    write_synthetic_night(path, with_electrodes(make_night(replace(PLAN, **changes))))
    return path
