import struct
from datetime import UTC, date, datetime, time

import mne
import numpy as np
import pytest

from ptt_review.errors import InputError, LimitError
from ptt_review.formats.convert import convert_recording, find_companions, needs_conversion
from ptt_review.formats.edf.opening import is_recording
from ptt_review.formats.limits import Limits
from ptt_review.formats.montage import find_montage
from ptt_review.formats.recording import Clock, open_recording
from ptt_review.formats.scoring.read import embedded_scoring
from tests.support.edf_files import codes, ecg, pleth, samples_of
from tests.support.mne_files import brainvision_files, fif_file
from tests.support.scoring_files import plain


def converted(path, companions=None, **options):
    target = path.parent / "converted"
    notices = convert_recording(path, target, name="night", companions=companions or {}, **options)
    return open_recording(target, name="night"), [notice.code for notice in notices]


@pytest.mark.parametrize("hz", [250, 600.614990234375])
def test_a_fif_recording_keeps_its_samples_start_and_events(tmp_path, hz):
    path = fif_file(tmp_path, hz=hz)

    recording, notices = converted(path)

    assert needs_conversion(path)
    assert is_recording(path)
    assert [(each.label, each.unit) for each in recording.channels] == [
        ("ECG BIO001", "mV"),
        ("Pleth", ""),
    ]
    assert recording.channels[0].hz == pytest.approx(hz, rel=1e-7)
    np.testing.assert_allclose(samples_of(recording, 0), ecg(hz), atol=1e-6)
    np.testing.assert_allclose(samples_of(recording, 1), pleth(hz), atol=1e-5)
    assert recording.clock.start_date == date(2021, 3, 14)
    assert recording.clock.start_time.replace(microsecond=0) == time(22, 0, int(1000 / hz))
    assert plain(embedded_scoring(recording).events) == [(5, 10, "obstructive_apnea")]
    assert (notices, codes(recording)) == ([], [])
    assert list(find_montage(recording).used) == ["ecg", "pleth"]


def test_a_pause_in_a_fif_recording_becomes_a_gap(tmp_path):
    raw = mne.io.RawArray([ecg()], mne.create_info(["ECG"], 256, "ecg"), verbose="error")
    raw.set_meas_date(datetime(2021, 3, 14, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([8], [4], ["BAD_ACQ_SKIP"]))
    raw.save(tmp_path / "night_raw.fif", verbose="error")

    assert converted(tmp_path / "night_raw.fif")[0].recorded == ((0, 8), (12, 20))


def test_a_fif_file_cannot_lead_to_another_file(tmp_path):
    raw = mne.io.RawArray(np.ones((1, 600_000)), mne.create_info(["ECG"], 1000), verbose="error")
    raw.save(tmp_path / "night_raw.fif", split_size="2MB", verbose="error")

    with pytest.raises(InputError, match="split over several files"):
        converted(tmp_path / "night_raw.fif")


def test_a_fif_file_whose_tags_loop_is_refused(tmp_path):
    data = (path := fif_file(tmp_path)).read_bytes()
    path.write_bytes(data[:48] + struct.pack(">i", 36) + data[52:])

    with pytest.raises(InputError, match="damaged"):
        converted(path)


@pytest.mark.parametrize(
    "limit", [{"channels": 1}, {"recording_hours": 0.001}, {"recording_bytes": 99}]
)
def test_limits_hold_before_anything_is_converted(tmp_path, limit):
    with pytest.raises(LimitError):
        converted(fif_file(tmp_path), limits=Limits(**limit))
    assert not (tmp_path / "converted").exists()


def test_a_brainvision_recording_keeps_its_samples_start_and_events(tmp_path):
    header = brainvision_files(tmp_path)
    companions = find_companions(header)
    stored = {
        name: path.rename(tmp_path / str(n)) for n, (name, path) in enumerate(companions.items())
    }

    recording, notices = converted(header.rename(tmp_path / "header"), stored)

    assert [(each.label, each.unit) for each in recording.channels] == [
        ("ECG", "mV"),
        ("Pleth", ""),
    ]
    np.testing.assert_allclose(samples_of(recording, 0), ecg(250), atol=1e-6)
    np.testing.assert_allclose(samples_of(recording, 1), pleth(250), atol=1e-5)
    assert recording.clock == Clock(date(2021, 3, 14), time(22), 20)
    scoring = embedded_scoring(recording)
    assert (plain(scoring.events), scoring.stages) == ([(5, 10, "obstructive_apnea")], ())
    assert notices == []


@pytest.mark.parametrize(
    ("stamp", "recorded", "onset_s", "expected"),
    [
        (",20210314220104500000", ((0, 4), (64.5, 80.5)), 65.5, []),
        ("", ((0, 20),), 5, ["record_stamps"]),
    ],
)
def test_a_pause_in_a_brainvision_recording_is_a_gap_or_a_warning(
    tmp_path, stamp, recorded, onset_s, expected
):
    header = brainvision_files(tmp_path)
    with header.with_suffix(".vmrk").open("a", encoding="cp1252") as markers:
        markers.write(f"Mk4=New Segment,,1001,1,0{stamp}\n")

    recording, notices = converted(header, find_companions(header))

    assert (recording.recorded, notices) == (recorded, expected)
    assert embedded_scoring(recording).events[0].onset_s == onset_s
    np.testing.assert_allclose(samples_of(recording, 0), ecg(250), atol=1e-6)


def test_brainvision_files_that_were_renamed_together_still_open(tmp_path):
    header = brainvision_files(tmp_path, data_file="before renaming.eeg")

    assert converted(header, find_companions(header))[0].clock.duration_s == 20


def test_a_missing_marker_file_is_a_warning(tmp_path):
    recording, notices = converted(brainvision_files(tmp_path), {"x.EEG": tmp_path / "night.eeg"})

    assert (notices, recording.clock.start_time) == (["markers_missing"], None)


@pytest.mark.parametrize("reference", ["../night.eeg", "{folder}/night.eeg"])
def test_a_header_cannot_reach_a_file_that_was_not_given(tmp_path, reference):
    header = brainvision_files(tmp_path, data_file=reference.format(folder=tmp_path))
    (inner := tmp_path / "inner").mkdir()
    header = header.rename(inner / header.name)

    assert find_companions(header) == {}
    with pytest.raises(InputError, match="Give its data file"):
        converted(header)
