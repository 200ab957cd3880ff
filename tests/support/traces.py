"""Nights with one of their channels changed, to see what the viewer makes of that."""

from dataclasses import replace

import numpy as np

from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.synthetic.night import make_night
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
