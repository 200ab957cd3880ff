"""ECG records with reference beats, and the score of a detector on them.

A folder holds NAME.edf with the ECG as its first signal, NAME.beats.csv with a column of reference
times, and perhaps NAME.flutter.csv with the spans (from, to) that have no reference beats.
"""

from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Record:
    """An ECG and the times of its beats."""

    name: str
    ecg: np.ndarray
    hz: float
    beats_s: np.ndarray
    unlabelled_s: np.ndarray

    def is_labelled(self, times_s: np.ndarray) -> np.ndarray:
        starts_s, ends_s = self.unlabelled_s.T
        return ~((times_s[:, None] >= starts_s) & (times_s[:, None] <= ends_s)).any(axis=1)

    def nearest_beat(self, times_s: np.ndarray) -> np.ndarray:
        return np.searchsorted((self.beats_s[1:] + self.beats_s[:-1]) / 2, times_s)

    def tally(self, found_s: np.ndarray) -> np.ndarray:
        """The numbers of beats that are hit, false and missed."""
        found_s = found_s[self.is_labelled(found_s)]
        beat = self.nearest_beat(found_s)
        hits = len(np.unique(beat[np.abs(self.beats_s[beat] - found_s) <= TOLERANCE_S]))
        return np.array([hits, len(found_s) - hits, len(self.beats_s) - hits])


def read_records(folder: Path) -> list[Record]:
    """Every record in a folder."""
    records = []
    for path in sorted(folder.glob("*.edf")):
        signal = edfio.read_edf(path).signals[0]
        beats_s = _read_table(path.with_suffix(".beats.csv"))[:, 0]
        flutter = path.with_suffix(".flutter.csv")
        unlabelled_s = _read_table(flutter) if flutter.exists() else np.empty((0, 2))
        records.append(
            Record(path.stem, signal.data, signal.sampling_frequency, beats_s, unlabelled_s)
        )
    if not records:
        raise SystemExit(f"{folder} holds no EDF file.")
    return records


def f1(tally: np.ndarray) -> float:
    """The harmonic mean of sensitivity and positive predictivity."""
    hits, false, missed = tally
    return float(2 * hits / (2 * hits + false + missed))


def _read_table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2, encoding="utf-8")
