"""PTT as a researcher would script it with MNE and NeuroKit2: the peer of `analyze_speed.py`.

    python benchmarks/peer_neurokit.py NIGHT.edf BEATS.csv

The night's channels must be labelled ECG and Pleth.
"""

import sys

import mne
import neurokit2 as nk
import numpy as np

UPSTROKE_S = 0.3


def main(night: str, out: str) -> None:
    """Write the R time and the PTT of each pulse, by intersecting tangents."""
    raw = mne.io.read_raw_edf(night, include=["ECG", "Pleth"], preload=True, verbose="error")
    hz = round(raw.info["sfreq"])
    ecg, pleth = raw.get_data(picks=["ECG", "Pleth"])
    r = nk.ecg_peaks(nk.ecg_clean(ecg, sampling_rate=hz), sampling_rate=hz)[1]["ECG_R_Peaks"]
    pleth = nk.ppg_clean(pleth, sampling_rate=hz)
    peaks = nk.ppg_findpeaks(pleth, sampling_rate=hz)["PPG_Peaks"]

    reach = round(UPSTROKE_S * hz)
    feet = []
    for peak in peaks[peaks >= reach]:
        upstroke = pleth[peak - reach : peak]
        slope = np.gradient(upstroke)
        steepest = slope.argmax()
        height = upstroke[steepest] - upstroke[: steepest + 1].min()
        feet.append(peak - reach + steepest - height / slope[steepest])
    foot_s = np.array(feet) / hz
    r_s = r[np.maximum(np.searchsorted(r / hz, foot_s) - 1, 0)] / hz
    table = np.column_stack([r_s, 1000 * (foot_s - r_s)])
    np.savetxt(out, table, "%.4f", ",", header="r_s,ptt_ms", comments="", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
