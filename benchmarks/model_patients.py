"""The model beside real patients, and how a fit predicts them: tables of docs/model.md.

    python benchmarks/model_patients.py FOLDER

The folder holds excerpts of the MIT-BIH Polysomnographic Database: PATIENT_START.edf, with channels
labelled ECG, ABP and perhaps SpO2, and PATIENT_START.events.csv, with the columns onset_s,
duration_s and kind. The arterial line serves as the pulse.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markdown_table import print_row
from scored_nights import read_channels, read_events

from ptt_review.model.fit import FEWEST_APNEAS, FITTED, fit_patient
from ptt_review.model.like_patient import simulate_like
from ptt_review.model.mean_apnea import (
    Apneas,
    PatientNight,
    Signal,
    Trend,
    gather_apneas,
    time_axis,
)
from ptt_review.model.scenarios import Apnea
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats

_RESPONSE_S = 15


class Patient(NamedTuple):
    """One patient's apneas of one kind, and their mean systolic pressure."""

    label: str
    kind: Apnea
    apneas: Apneas
    systolic_mmhg: Floats


def read_patients(folder: Path) -> Iterator[Patient]:
    """Each patient and kind with enough apneas for a mean."""
    names = sorted({path.stem.partition("_")[0] for path in folder.glob("*.edf")})
    for kind, name in product((Apnea.OBSTRUCTIVE, Apnea.CENTRAL), names):
        excerpts = list(_excerpts(sorted(folder.glob(f"{name}_*.edf")), kind))
        apneas = gather_apneas([night for night, _ in excerpts])
        if len(apneas) >= FEWEST_APNEAS:
            rows = [
                systolic.around(night.apneas, apneas.duration_s) for night, systolic in excerpts
            ]
            whole = np.ma.compress_rows(np.ma.masked_invalid(np.concatenate(rows)))
            yield Patient(f"{name}, {kind}", kind, apneas, whole.mean(axis=0))


def _excerpts(paths: list[Path], kind: Apnea) -> Iterator[tuple[PatientNight, Trend]]:
    """Those that have such apneas, each with its systolic pressure."""
    for path in paths:
        events = read_events(path)
        if apneas := [event.span for event in events if event.kind is kind.kind]:
            channels = read_channels(path)
            measurement = measure_beats(channels["ECG"], channels["ABP"])
            spans = [event.span for event in events]
            night = PatientNight(measurement, channels.get("SpO2"), apneas, spans)
            yield night, _systolic(channels["ABP"], night)


def _systolic(pressure: Waveform, night: PatientNight) -> Trend:
    beats = night.measurement.beats
    highest = np.maximum.reduceat(
        pressure.stretches[0].samples[:], (beats.r_s * pressure.hz).astype(int)
    )
    return Trend.of(beats.r_s, np.where(beats.valid, highest, np.nan))


def response(duration_s: int, systolic_mmhg: Floats, curves: Mapping[Signal, Floats]) -> list[str]:
    """Each signal's extreme after the end, against its mean in the apnea, and when it comes."""
    after_s = time_axis(duration_s) - duration_s
    during, after = (
        (after_s >= -duration_s) & (after_s <= 0),
        (after_s > 0) & (after_s <= _RESPONSE_S),
    )
    cells, changes = [], []
    for curve, sign in (
        (systolic_mmhg, 1),
        (curves[Signal.HEART_RATE], 1),
        (curves[Signal.PTT], -1),
    ):
        peak = np.argmax(sign * curve[after])
        changes.append(curve[after][peak] - curve[during].mean())
        cells.append(f"{changes[-1]:+.0f} at {after_s[after][peak]:.0f} s")
    cells += [f"{changes[2] / changes[0]:+.1f}", f"{curves[Signal.SWING][during].mean():.0f}"]
    return [cell.replace("-", "−") for cell in cells]


def compare(patient: Patient) -> None:
    """Print the patient's response, then that of the calibrated model to apneas like theirs."""
    apneas, duration_s = patient.apneas, patient.apneas.duration_s
    means = {signal: apneas.mean(signal) for signal in apneas.signals}
    gap_s = np.median([each.gap_s for each in apneas.timings])
    about = f"{patient.label}: {len(apneas)} of {duration_s} s, {gap_s:.0f} s apart"
    print_row(about, *response(duration_s, patient.systolic_mmhg, means))
    model = simulate_like(apneas, patient.kind, {})
    systolic = Trend.of(model.run.r_s[:-1], model.run.systolic_mmhg())
    systolic_mmhg = systolic.around(model.apneas, duration_s).mean(axis=0)
    print_row("The model", *response(duration_s, systolic_mmhg, model.mean_curves(apneas)))


def predict(patient: Patient) -> None:
    """Fit each half of the apneas, in time order, and print the RMS errors in the other."""
    halves = np.array_split(np.arange(len(patient.apneas)), 2)
    earlier, later = (patient.apneas.only(half) for half in halves)
    squares = defaultdict(list)
    for seen, unseen in ((earlier, later), (later, earlier)):
        fit = fit_patient(seen, patient.kind)
        fitted, unfitted = (
            simulate_like(unseen, patient.kind, values).mean_curves(unseen, delay_s or 0.0)
            for values, delay_s in ((fit.values, fit.spo2_delay_s), ({}, None))
        )
        for signal in set(seen.signals) & set(unseen.signals):
            own = seen.mean(signal)
            guesses = (fitted[signal], unfitted[signal], own, np.full_like(own, own.mean()))
            misses = np.array(guesses) - unseen.mean(signal)
            misses -= signal.has_offset * misses.mean(axis=1, keepdims=True)
            squares[signal].append((misses**2).mean(axis=1))
    errors = {signal: np.sqrt(np.mean(each, axis=0)) for signal, each in squares.items()}
    cells = (" / ".join(f"{each:.1f}" for each in errors.get(signal, ())) for signal in Signal)
    print_row(patient.label, *cells)


def estimate(patient: Patient) -> None:
    """Print the fit to all the apneas."""
    cells = (
        "–" if each.doubt else f"{each.value:.3g} ({each.low:.3g}–{each.high:.3g})"
        for each in fit_patient(patient.apneas, patient.kind).estimates.values()
    )
    print_row(patient.label, *cells)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    patients = list(read_patients(parser.parse_args().folder))
    header = ("Systolic, mmHg", "Heart rate, /min", "PTT, ms", "ms per mmHg", "Swing during, ms")
    print_row("Apneas", *header, is_header=True)
    for patient in patients:
        compare(patient)
    print("\nFitted / unfitted / the patient's own mean curve / a constant")
    print_row("Apneas", *(f"{each.label}, {each.unit}" for each in Signal), is_header=True)
    for patient in patients:
        if len(patient.apneas) >= 2 * FEWEST_APNEAS:
            predict(patient)
    print()
    print_row("Apneas", *(f"`{name}`" for name in FITTED), is_header=True)
    for patient in patients:
        estimate(patient)


if __name__ == "__main__":
    main()
