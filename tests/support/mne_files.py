"""Twenty seconds of ECG and pleth with one apnea, in the formats that are imported through MNE."""

from datetime import UTC, datetime

import mne
import numpy as np

from tests.support.edf_files import ecg, pleth


def fif_file(folder, hz=250):
    """A FIF file without an extension, whose first sample is not that of its measurement."""
    info = mne.create_info(["BIO001", "Pleth"], hz, ["ecg", "misc"])
    raw = mne.io.RawArray([ecg(hz) / 1000, pleth(hz)], info, first_samp=1000, verbose="error")
    raw.set_meas_date(datetime(2021, 3, 14, 22, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([5], [10], ["Obstructive Apnea"]))
    raw.save(folder / "night_raw.fif", verbose="error", overwrite=True)
    return (folder / "night_raw.fif").replace(folder / "stored")


def brainvision_files(folder, data_file="night.eeg"):
    """Write the three files, and return the header."""
    np.column_stack([ecg(250) * 1000, pleth(250)]).astype("<f4").tofile(folder / "night.eeg")
    (folder / "night.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n"
        f"DataFile={data_file}\n[Marker Infos]\nMk1=New Segment,,1,1,0,20210314220000000000\n"
        "Mk2=Comment,Apnée obstructive,1251,2500,0\nMk3=Stimulus,S  2,2000,1,0\n",
        encoding="cp1252",
    )
    (folder / "night.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=ANSI\n"
        f"DataFile={data_file}\nMarkerFile=night.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=4000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=ECG,,1,µV\nCh2=Pleth,,1,ARU\n",
        encoding="cp1252",
    )
    return folder / "night.vhdr"
