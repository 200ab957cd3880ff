"""Score the R-wave detector beside SleepECG, NeuroKit2 and WFDB's XQRS, each at its defaults.

    python benchmarks/qrs_accuracy.py FOLDER...

`qrs_records.py` says what a folder holds. Beats are pooled over its records.
"""

import argparse
import time
from pathlib import Path

import neurokit2 as nk
import numpy as np
import sleepecg
from markdown_table import print_row
from qrs_records import f1, read_records
from wfdb.processing import xqrs_detect

from ptt_review.signals.r_waves import detect_r_waves
from ptt_review.signals.waveform import Waveform


def neurokit(ecg: np.ndarray, hz: float) -> np.ndarray:
    """R times by NeuroKit2's own method."""
    _, peaks = nk.ecg_peaks(nk.ecg_clean(ecg, sampling_rate=hz), sampling_rate=hz)
    return peaks["ECG_R_Peaks"] / hz


DETECTORS = {
    "ptt-review": lambda ecg, hz: detect_r_waves(Waveform.from_array(ecg, hz)).r_s,
    "SleepECG": lambda ecg, hz: sleepecg.detect_heartbeats(ecg, hz) / hz,
    "NeuroKit2": neurokit,
    "WFDB XQRS": lambda ecg, hz: xqrs_detect(ecg, hz, verbose=False) / hz,
}


def main() -> None:
    """Print a table for each folder."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    for folder in parser.parse_args().folders:
        records = read_records(folder)
        beats = sum(len(record.beats_s) for record in records)
        print(f"\n{folder.name}: {len(records)} records, {beats} beats\n")
        print_row("", "F1", "False beats", "Missed beats", "Processor time, s", is_header=True)
        for name, detect in DETECTORS.items():
            start = time.process_time()
            found = [detect(record.ecg.copy(), record.hz) for record in records]
            taken_s = time.process_time() - start
            tally = sum(record.tally(r_s) for record, r_s in zip(records, found, strict=True))
            print_row(name, f"{f1(tally):.4f}", *tally[1:], f"{taken_s:.1f}")


if __name__ == "__main__":
    main()
