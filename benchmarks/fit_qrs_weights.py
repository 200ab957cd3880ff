"""Fit the weights of the R-wave detector, and show how they do on records left out of the fit.

    python benchmarks/fit_qrs_weights.py MITDB_FOLDER NSTDB_FOLDER

The fit sees the arrhythmia records as they are, with electrode motion added (a noise stress record
less its clean original), with bursts of synthetic muscle noise, and with two things that they lack:
P waves that no QRS follows, and very tall T waves. It is a logistic regression in which no feature
may count against a beat.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from qrs_records import Record, f1, read_records
from scipy.optimize import nnls
from scipy.signal import butter, sosfiltfilt
from scipy.special import expit

from ptt_review.signals.blocks import BLOCK_S
from ptt_review.signals.qrs_candidates import Candidates, find_candidates
from ptt_review.signals.qrs_evidence import WEIGHTS, Evidence, gather_evidence
from ptt_review.signals.qrs_sequence import choose_beats
from ptt_review.signals.waveform import Waveform

MIX_S = 600
MOTION_GAINS = (0.5, 1.0, 1.5)
CLEAN_WEIGHT = 4.0
RIDGE = 50.0
FOLDS = 4


@dataclass(frozen=True)
class Case:
    """A record with all that the detector knows before it weighs."""

    group: str
    patient: str
    record: Record
    candidates: Candidates
    evidence: Evidence


def prepare(group: str, record: Record) -> Case:
    """Find a record's candidates and their features."""
    candidates = find_candidates(Waveform.from_array(record.ecg, record.hz), block_s=BLOCK_S)
    return Case(group, record.name[:3], record, candidates, gather_evidence(candidates))


def qrs_amplitude(record: Record) -> float:
    """The median height of the early beats."""
    reach = round(0.05 * record.hz)
    centres = (record.beats_s[2:300] * record.hz).astype(int)
    return float(np.median([np.ptp(record.ecg[at - reach : at + reach]) for at in centres]))


def motion_noise(clean: list[Record], stressed: list[Record]) -> np.ndarray:
    """The noise of the 6 dB record, in QRS amplitudes. It is on for 2 min in 4, from minute 5."""
    noisy = next(record for record in stressed if record.name.endswith("e06"))
    original = next(record for record in clean if record.name == noisy.name[:3])
    noise = (noisy.ecg - original.ecg) / qrs_amplitude(original)
    minute = round(60 * noisy.hz)
    parts = [
        noise[first : first + 2 * minute] for first in range(5 * minute, len(noise), 4 * minute)
    ]
    return np.concatenate([part - np.linspace(part[0], part[-1], len(part)) for part in parts])


def ending(record: Record) -> Record:
    """The last minutes of a record."""
    size = round(MIX_S * record.hz)
    start_s = (len(record.ecg) - size) / record.hz
    beats_s = record.beats_s[record.beats_s > start_s] - start_s
    return Record(
        record.name, record.ecg[-size:], record.hz, beats_s, record.unlabelled_s - start_s
    )


def with_motion(record: Record, motion: np.ndarray, rng: np.random.Generator) -> Record:
    """Every other minute under electrode motion."""
    minute = np.arange(len(record.ecg)) // (60 * record.hz)
    noise = np.roll(motion, rng.integers(len(motion)))[: len(minute)] * (minute % 2)
    return replace(
        record, ecg=record.ecg + rng.choice(MOTION_GAINS) * qrs_amplitude(record) * noise
    )


def with_muscle(record: Record, rng: np.random.Generator) -> Record:
    """Under bursts of broadband noise."""
    time_s = np.arange(len(record.ecg)) / record.hz
    band = butter(2, (rng.uniform(3, 20), 100), "band", fs=record.hz, output="sos")
    noise = sosfiltfilt(band, rng.standard_normal(len(time_s)))
    noise *= np.interp(time_s, np.arange(MIX_S), rng.standard_normal(MIX_S).clip(0)) / noise.std()
    return replace(record, ecg=record.ecg + 0.25 * qrs_amplitude(record) * noise)


def with_block(record: Record, rng: np.random.Generator) -> Record:
    """With some QRS complexes and their T waves cut out, which leaves lone P waves and pauses."""
    ecg, beats_s = record.ecg.copy(), record.beats_s
    cut = np.repeat(rng.random(len(beats_s)) < 0.15, rng.integers(1, 4, len(beats_s)))
    cut = cut[: len(beats_s)] & (np.diff(beats_s, append=0) > 0.6) & (beats_s > 1)
    for first, stop in ((beats_s[cut, None] + [-0.08, 0.48]) * record.hz).astype(int):
        ecg[first:stop] = np.linspace(ecg[first], ecg[stop], stop - first)
    return replace(record, ecg=ecg, beats_s=beats_s[~cut])


def with_tall_t_waves(record: Record, rng: np.random.Generator) -> Record:
    """With a peaked T wave, up to as tall as the QRS, added to each beat that has room."""
    ecg, beats_s = record.ecg.copy(), record.beats_s
    wave = np.hanning(round(rng.uniform(0.16, 0.26) * record.hz))
    wave *= rng.uniform(0.4, 1.0) * qrs_amplitude(record)
    starts_s = beats_s[np.diff(beats_s, append=0) > 0.55] + rng.uniform(0.14, 0.22)
    for first in (starts_s * record.hz).astype(int):
        ecg[first : first + len(wave)] += wave
    return replace(record, ecg=ecg)


def mixes(clean: list[Record], motion: np.ndarray) -> list[Case]:
    """The end of each record, spoilt in each way."""
    rng = np.random.default_rng(0)
    return [
        case
        for record in map(ending, clean)
        for case in (
            prepare("with electrode motion", with_motion(record, motion, rng)),
            prepare("with muscle noise", with_muscle(record, rng)),
            prepare("with blocked beats", with_block(record, rng)),
            prepare("with tall T waves", with_tall_t_waves(record, rng)),
        )
    ]


def examples(case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Features, truth and weight of the candidates. Those that flank a beat are left out."""
    time_s, record = case.candidates.time_s, case.record
    beat = record.nearest_beat(time_s)
    distance_s = np.abs(time_s - record.beats_s[beat])
    claim = case.candidates.slope * np.exp(-((distance_s / 0.07) ** 2)) * (distance_s < 0.1)
    best = np.zeros(len(record.beats_s))
    np.maximum.at(best, beat, claim)
    is_beat = (claim > 0) & (claim == best[beat])
    rows = (is_beat | (distance_s > 0.12)) & record.is_labelled(time_s)
    features = np.column_stack([case.evidence.features[name] for name in WEIGHTS])
    noise = case.evidence.noise[:, None]
    weight = np.full(rows.sum(), CLEAN_WEIGHT if case.group == "arrhythmia" else 1.0)
    return np.hstack([features * (1 - noise), features * noise])[rows], is_beat[rows], weight


def fit(cases: list[Case]) -> dict[str, tuple[float, float]]:
    """Newton's method, each step a least-squares problem with lower bounds."""
    x, y, weight = (np.concatenate(parts) for parts in zip(*map(examples, cases), strict=True))
    constant = np.tile([name == "constant" for name in WEIGHTS], 2)
    lowest, ridge = np.where(constant, -100.0, 0.0), np.where(constant, 0.0, RIDGE)
    beta = np.zeros(x.shape[1])
    for _ in range(15):
        p = expit(x @ beta)
        hessian = (x.T * (weight * p * (1 - p))) @ x + np.diag(ridge)
        target = beta + np.linalg.solve(hessian, x.T @ (weight * (y - p)) - ridge * beta)
        root = np.linalg.cholesky(hessian).T
        beta = lowest + nnls(root, root @ (target - lowest))[0]
    return dict(zip(WEIGHTS, map(tuple, beta.reshape(2, -1).T.round(1).tolist()), strict=True))


def main() -> None:
    """Print the weights, then F1 with each patient's records left out of the fit."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mitdb", type=Path)
    parser.add_argument("nstdb", type=Path)
    arguments = parser.parse_args()
    clean, stressed = read_records(arguments.mitdb), read_records(arguments.nstdb)
    cases = [prepare("arrhythmia", record) for record in clean]
    cases += [prepare("noise stress", record) for record in stressed]
    cases += mixes(clean, motion_noise(clean, stressed))
    for name, pair in fit(cases).items():
        print(f'    "{name}": {pair},')

    print("On patients left out of the fit:")
    patients = sorted({case.patient for case in cases})
    tallies = {case.group: np.zeros(3, int) for case in cases}
    for fold in range(FOLDS):
        left_out = patients[fold::FOLDS]
        weights = fit([case for case in cases if case.patient not in left_out])
        for case in cases:
            if case.patient in left_out:
                time_s, evidence = case.candidates.time_s, case.evidence
                rows = choose_beats(time_s, evidence.log_odds(weights), evidence.noise)
                tallies[case.group] += case.record.tally(time_s[rows])
    for group, tally in tallies.items():
        print(f"{group}: F1 {f1(tally):.4f} ({tally[1]} false, {tally[2]} missed)")


if __name__ == "__main__":
    main()
