"""Real exports and other projects' test files, held to their truth and to other readers."""

import json
from collections import Counter
from datetime import date, datetime, time

import mne
import numpy as np
import pyedflib
import pytest

from ptt_review.errors import InputError
from ptt_review.formats.channel_content import Appearance
from ptt_review.formats.montage import choice_label, find_montage
from ptt_review.formats.recording import Clock, open_recording
from ptt_review.formats.scoring.read import embedded_scoring, read_scoring
from ptt_review.vocabulary import ChannelRole
from tests.support.edf_files import samples_of
from tests.support.scoring_files import plain
from tests.support.shared import SHARED_DATA, needs_shared_data

pytestmark = needs_shared_data

QUIRKS = sorted(path for path in SHARED_DATA.glob("edf-quirks/*") if path.suffix != ".json")
HEADER_ONLY = {"invalid-date.edf", "zero-data-records.edf"}
PUBLIC = sorted(p for p in SHARED_DATA.glob("edf-public/*/*.?df") if p.name not in HEADER_ONLY)
SLEEP = sorted(SHARED_DATA.glob("recordings/sleep/*.edf"))


def each_file(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def used(recording):
    return {
        str(role): choice_label(recording, choice)
        for role, choice in find_montage(recording).used.items()
    }


@each_file(QUIRKS)
def test_each_quirk_is_read_as_its_truth_says(path):
    truth = json.loads((path.parent / "truth.json").read_text(encoding="utf-8"))[path.name]

    recording = open_recording(path)

    assert [[each.label, round(each.hz, 3)] for each in recording.channels] == truth["channels"]
    assert plain(embedded_scoring(recording).events) == list(map(tuple, truth["breathing_events"]))
    start = datetime.fromisoformat(truth["start"] or "2021-03-14T23:59:50")
    assert recording.clock.start_date == (start.date() if truth["start"] else None)
    fraction = round(truth["record_starts"][0] * 1e6)
    assert recording.clock.start_time == start.time().replace(microsecond=fraction)
    if recording.channels:
        starts_s = np.subtract(truth["record_starts"], truth["record_starts"][0])
        after_gap = np.diff(starts_s, prepend=-np.inf) > 1.5 * starts_s[1]
        assert [span.start_s for span in recording.recorded] == list(starts_s[after_gap])
        assert recording.clock.duration_s == pytest.approx(starts_s[-1] + starts_s[1])


@each_file([path for path in QUIRKS if path.name != "annot_only.edf"])
def test_each_quirk_has_its_r_waves_where_they_were_put(path):
    recording = open_recording(path)
    choice = find_montage(recording).used[ChannelRole.ECG]
    waveform = recording.waveform(choice.index, choice.minus)

    for span in recording.recorded:
        for second in range(int(span.start_s), int(span.end_s)):
            ((start_s, samples),) = waveform.read(second, second + 1)
            samples = np.abs(samples)  # two electrodes give a lead of either polarity
            assert start_s + samples.argmax() / waveform.hz == pytest.approx(
                second + 0.5, abs=0.021
            )
            assert samples.max() == pytest.approx(1, abs=0.05)


@each_file(sorted(SHARED_DATA / "edf-public" / "edfize" / name for name in HEADER_ONLY))
def test_a_header_without_data_is_refused_as_that(path):
    with pytest.raises(InputError, match="no data records"):
        open_recording(path)


def test_samples_and_annotations_equal_those_of_pyedflib():
    compared = 0
    for path in [*PUBLIC, *QUIRKS, *SLEEP]:
        recording = open_recording(path)
        try:
            theirs = pyedflib.EdfReader(str(path))
        except OSError:
            continue
        with theirs:
            if (
                theirs.datarecords_in_file * theirs.datarecord_duration
                < recording.clock.duration_s - 0.1
                and recording.channels
            ):
                continue  # it believes a record count that is too low
            for each in recording.channels:
                ours = samples_of(recording, each.index)
                ends = theirs.getPhysicalMinimum(each.index), theirs.getPhysicalMaximum(each.index)
                np.testing.assert_allclose(
                    ours,
                    theirs.readSignal(each.index),
                    atol=1e-9 * np.ptp(ends),
                    err_msg=path.name,
                )
            if "+" in recording.format and path.name != "annot_latin1.edf":
                onsets_s = sorted(theirs.readAnnotations()[0])
                assert [each.onset_s for each in recording.annotations] == pytest.approx(onsets_s)
        compared += 1
    assert compared >= 35


@each_file(
    [path for path in [*PUBLIC, *SLEEP] if "Hypnogram" not in path.name and "ann" not in path.name]
)
def test_samples_equal_those_of_mne(path):
    recording = open_recording(path)
    read = mne.io.read_raw_bdf if recording.format.startswith("BDF") else mne.io.read_raw_edf

    # MNE resamples to the fastest channel that it reads, so each rate is read apart.
    for hz in {each.hz for each in recording.channels}:
        channels = [each for each in recording.channels if each.hz == hz]
        labels = [each.label.encode().decode("latin-1") for each in channels]
        raw = read(path, include=labels, stim_channel=None, encoding="latin1", verbose="error")
        for each, theirs in zip(channels, raw.get_data(), strict=True):
            ours = samples_of(recording, each.index) * {"uV": 1e-6, "mV": 1e-3}.get(each.unit, 1)
            np.testing.assert_allclose(ours, theirs, atol=1e-9 * np.abs(theirs).max(), rtol=1e-9)


def test_the_roles_of_a_real_nox_export_are_found_among_89_channels():
    assert used(open_recording(SHARED_DATA / "recordings/sleep/nox_a1.edf", name="nox")) == {
        "ecg": "ECG",
        "pleth": "Pulse Waveform",
        "spo2": "Saturation",
        "airflow": "Nasal Pressure",
        "thorax": "Chest",
        "abdomen": "Abdomen",
        "position": "PosAngle",
    }


def test_content_alone_tells_real_ecgs_from_real_pleths():
    verdicts = Counter()
    for path in SHARED_DATA.glob("recordings/*/*.edf"):
        recording = open_recording(path)
        for role, choice in find_montage(recording).used.items():
            look = Appearance(recording.waveform(choice.index))
            if role in {ChannelRole.ECG, ChannelRole.PLETH}:
                verdicts[role, "all"] += 1
                verdicts[role, "ecg"] += look.is_ecg
                verdicts[role, "wave"] += look.is_smooth_wave

    assert verdicts["ecg", "ecg"] >= 0.95 * verdicts["ecg", "all"] > 90
    assert verdicts["pleth", "wave"] >= 0.95 * verdicts["pleth", "all"] > 70
    assert verdicts["pleth", "ecg"] == 0


def test_a_real_french_noxturnal_export_gives_its_events_and_hypnogram():
    clock = Clock(date(2018, 7, 25), time(23, 45, 40), 8 * 3600)

    scoring = read_scoring(SHARED_DATA / "scorings/noxturnal_fr.csv", name="nox", clock=clock)

    kinds = Counter(str(each.kind) for each in scoring.events + scoring.marks)
    assert kinds == {
        "obstructive_apnea": 114,
        "mixed_apnea": 1,
        "hypopnea": 89,
        "arousal": 76,
        "desaturation": 191,
    }
    epochs = Counter()
    for run in scoring.stages:
        epochs[str(run.stage)] += run.duration_s / 30
    assert epochs == {"W": 169, "N1": 38, "N2": 354, "N3": 141, "R": 146}
    assert (scoring.stages[0].onset_s, scoring.notices) == (20, ())


@pytest.mark.parametrize(
    ("file", "epochs"),
    [
        ("scorings/noxturnal_fr_no_apneas.csv", 1358),
        ("scorings/bids_stages_events.tsv", 996),
        ("edf-public/wfdb-python/test_edfann.edf", 854),
        ("edf-public/edfio/SC4001EC-Hypnogram.edf", 2650),
    ],
)
def test_a_real_hypnogram_is_not_taken_for_a_night_without_events(file, epochs):
    scoring = read_scoring(SHARED_DATA / file, name=file, clock=None)

    assert sum(run.duration_s for run in scoring.stages) == epochs * 30
    assert not scoring.scores_breathing
    assert scoring.unknown_labels == {}
