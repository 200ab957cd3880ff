"""PTT as a researcher would script it with MNE and NeuroKit2: the peer of `analyze_speed.py`.

    python benchmarks/peer_neurokit.py NIGHT.edf BEATS.csv

The night's channels must be labelled ECG and Pleth.
"""

import sys

import mne
import neurokit2 as nk
import numpy as np

UPSTROKE_S = 0.3


def measure(
    ecg: np.ndarray, ecg_hz: int, pleth: np.ndarray, pleth_hz: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each pulse, the last R time before its foot, and its PTT by intersecting tangents."""
    _, found = nk.ecg_peaks(nk.ecg_clean(ecg, sampling_rate=ecg_hz), sampling_rate=ecg_hz)
    pleth = nk.ppg_clean(pleth, sampling_rate=pleth_hz)
    peaks = nk.ppg_findpeaks(pleth, sampling_rate=pleth_hz)["PPG_Peaks"]

    reach = round(UPSTROKE_S * pleth_hz)
    feet = []
    for peak in peaks[peaks >= reach]:
        upstroke = pleth[peak - reach : peak]
        slope = np.gradient(upstroke)
        steepest = slope.argmax()
        height = upstroke[steepest] - upstroke[: steepest + 1].min()
        feet.append(peak - reach + steepest - height / slope[steepest])
    foot_s, r_s = np.array(feet) / pleth_hz, found["ECG_R_Peaks"] / ecg_hz
    r_s = r_s[np.maximum(np.searchsorted(r_s, foot_s) - 1, 0)]
    return r_s, 1000 * (foot_s - r_s)


def main(night: str, out: str) -> None:
    """Read a night and write its table."""
    raw = mne.io.read_raw_edf(night, include=["ECG", "Pleth"], preload=True, verbose="error")
    hz = round(raw.info["sfreq"])
    ecg, pleth = raw.get_data(picks=["ECG", "Pleth"])
    table = np.column_stack(measure(ecg, hz, pleth, hz))
    np.savetxt(out, table, "%.4f", ",", header="r_s,ptt_ms", comments="", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
