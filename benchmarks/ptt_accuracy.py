"""Measure per-beat PTT beside the NeuroKit2 script, on synthetic nights and real recordings.

    python benchmarks/ptt_accuracy.py [--monitors FOLDER...] [--nox FILE]

A monitor's EDF files have a channel "Pleth" and one whose label starts with "ECG". The Nox file has
"ECG", "Pulse Waveform" and the device's own "PTT".
"""

import argparse
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import peer_neurokit
from markdown_table import print_row
from scipy.interpolate import CubicSpline

from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Arrival

HOUR = NightPlan(duration_s=3600, seed=1)
PLANS = {
    "Adult, 256 and 128 Hz": HOUR,
    "200 and 75 Hz, 15 artefacts": replace(HOUR, ecg_hz=200, pleth_hz=75, artefacts_per_hour=15),
    "Oximeter 850 ms late": replace(HOUR, oximeter_delay_ms=850),
    "Child, 110 beats a minute": replace(HOUR, heart_rate_bpm=110),
}
SAME_BEAT_S = 0.05


def whole(waveform: Waveform) -> np.ndarray:
    """All samples of a waveform without gaps."""
    return waveform.stretches[0].samples[:]


def ours(ecg: Waveform, pleth: Waveform) -> tuple[np.ndarray, np.ndarray]:
    """R times and PTT, which is NaN for a rejected beat."""
    beats = measure_beats(ecg, pleth).beats
    return beats.r_s, np.where(beats.valid, beats.ptt_ms, np.nan)


def peer(ecg: Waveform, pleth: Waveform) -> tuple[np.ndarray, np.ndarray]:
    """R times and PTT by the script, which rejects nothing."""
    return peer_neurokit.measure(whole(ecg), round(ecg.hz), whole(pleth), round(pleth.hz))


METHODS = {"ptt-review": ours, "NeuroKit2 script": peer}


def look_up(r_s: np.ndarray, known_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The value of the same beat in another table; NaN where it has no such beat."""
    row = np.searchsorted((known_s[1:] + known_s[:-1]) / 2, r_s)
    return np.where(np.abs(known_s[row] - r_s) < SAME_BEAT_S, values[row], np.nan)


def synthetic() -> None:
    """Against the PTT that was put in."""
    columns = ("Method", "Beats kept", "Bias, ms", "Error p95, ms", "15 ms off")
    print_row("Synthetic hour", *columns, is_header=True)
    for name, plan in PLANS.items():
        night = make_night(plan)
        ecg, pleth = (channel.waveform for channel in night.channels[:2])
        for method, measure in METHODS.items():
            r_s, ptt_ms = measure(ecg, pleth)
            error_ms = (ptt_ms - look_up(r_s, night.r_s, night.ptt_ms))[np.isfinite(ptt_ms)]
            bias_ms = np.nanmedian(error_ms)
            error_ms = np.abs(error_ms - bias_ms)
            print_row(
                name,
                method,
                f"{len(error_ms) / len(night.r_s):.1%}",
                f"{bias_ms:+.1f}",
                f"{np.nanquantile(error_ms, 0.95):.1f}",
                f"{np.mean(~(error_ms < 15)):.2%}",
            )


def channel(edf: edfio.Edf, label: str) -> Waveform:
    """Of the channels whose labels start so, the first in alphabetical order."""
    signal = edf.get_signal(min(each for each in edf.labels if each.startswith(label)))
    return Waveform.from_array(signal.data, signal.sampling_frequency)


def added_ms(time_s: np.ndarray) -> np.ndarray:
    """A delay that swings like a breath."""
    return 10 * np.cos(2 * np.pi * time_s / 4.5)


def delayed(pleth: Waveform) -> Waveform:
    """A real pleth, later by `added_ms`."""
    time_s = np.arange(len(whole(pleth))) / pleth.hz
    later = CubicSpline(time_s, whole(pleth))(time_s - added_ms(time_s) / 1000)
    return Waveform.from_array(later, pleth.hz)


def monitors(folder: Path) -> None:
    """Without a reference: by consistency, and by a delay that is added to the real pleth."""
    files = map(edfio.read_edf, sorted(folder.glob("*.edf")))
    pairs = [(channel(edf, "ECG"), channel(edf, "Pleth")) for edf in files]
    columns = ("Beats kept", "Neighbours 50 ms apart", "Added delay p95, ms", "Medians, ms")
    print_row(f"{folder.name}, {len(pairs)} records", *columns, is_header=True)
    for method, measure in METHODS.items():
        series, errors = [], []
        for ecg, pleth in pairs:
            r_s, ptt_ms = measure(ecg, pleth)
            later_s, later_ms = measure(ecg, delayed(pleth))
            series.append(ptt_ms)
            change_ms = later_ms - look_up(later_s, r_s, ptt_ms)
            errors.append(np.abs(change_ms - added_ms(later_s + later_ms / 1000)))
        steps_ms = np.abs(np.concatenate([np.diff(each) for each in series]))
        medians_ms = [np.nanmedian(each) for each in series if np.isfinite(each).any()]
        print_row(
            method,
            f"{np.isfinite(np.concatenate(series)).mean():.1%}",
            f"{np.mean(steps_ms[np.isfinite(steps_ms)] > 50):.2%}",
            f"{np.nanquantile(np.concatenate(errors), 0.95):.1f}",
            f"{min(medians_ms):.0f} to {max(medians_ms):.0f}",
        )
    codes = Counter(notice.code for pair in pairs for notice in measure_beats(*pair).notices)
    print("Records with each warning:", dict(codes.most_common()))


def nox(path: Path) -> None:
    """Against the device, which times half the rise and holds each value for about a beat."""
    with warnings.catch_warnings(action="ignore"):
        edf = edfio.read_edf(path)
    ecg, pleth, device = (channel(edf, label) for label in ("ECG", "Pulse Waveform", "PTT"))
    beats = measure_beats(ecg, pleth, arrival=Arrival.HALF).beats
    ptt_ms = beats.ptt_ms[beats.valid]
    device_ms = 1000 * whole(device).take(
        ((beats.r_s[beats.valid] + 0.4) * device.hz).astype(int), mode="clip"
    )
    print(
        f"Nox: {len(ptt_ms)} of {len(beats)} beats kept, median difference "
        f"{np.median(ptt_ms - device_ms):+.1f} ms, r = {np.corrcoef(ptt_ms, device_ms)[0, 1]:.2f}"
    )


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--monitors", type=Path, nargs="+", default=[])
    parser.add_argument("--nox", type=Path)
    arguments = parser.parse_args()
    synthetic()
    for folder in arguments.monitors:
        print()
        monitors(folder)
    if arguments.nox:
        nox(arguments.nox)


if __name__ == "__main__":
    main()
