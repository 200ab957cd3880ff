import pytest

from ptt_review.formats.channel_types import channel_type, find_sites
from ptt_review.formats.recording import RecordedChannel, open_recording
from ptt_review.vocabulary import ChannelRole
from tests.support.shared import SHARED_DATA, needs_shared_data


def channel(label, unit="uV", index=0, hz=200):
    return RecordedChannel(index, label, unit, hz, calibrated=True)


def sites_of(channels):
    return {
        site.value: " less ".join(channels[index].label for index in choice.indices)
        for site, choice in find_sites(channels).items()
    }


@pytest.mark.parametrize(
    ("expected", "labels"),
    [
        ("eeg", "C4-M1|C3A2|EEG Fpz-Cz|EEG(sec)|O2|Fp1|M1|Cz|T3:T5"),
        ("eog", "E1-M2|LOC-A2|EOG(R)|EEG ROC-Ref|REOG"),
        ("emg", "Chin1-Chin2|EMG submental|Kinn|Left Leg|LAT|Jambe droite|1-F|EEG Chin1|LChin"),
        ("ecg", "ECG II|EEG EKG1"),
        ("snoring", "Snore|Ronflement|Schnarchen|Mic"),
        ("position", "Position|BodyPos|PosAngle|Körperlage|Body"),
        ("thermal_airflow", "Thermistor"),
        ("airflow", "Nasal Pressure"),
        ("belt", "THOR RES|Abdomen"),
        (None, "C3 Impédance|C4-M1 (Imp)|Pleth|SpO2|Light|Voltage (core)|Machine|Segment|"),
    ],
)
def test_a_label_gives_its_type(expected, labels):
    found = {label: channel_type(channel(label)) for label in labels.split("|")}
    assert found == dict.fromkeys(found, expected)


def test_the_unit_and_the_role_overrule_a_label():
    assert channel_type(channel("O2", "%")) is None
    assert channel_type(channel("C3", "kOhm")) is None
    assert channel_type(channel("EMG 3"), ChannelRole.ECG) == "ecg"


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("C3-M2|C4|M1|C4-M1", {"central_eeg": "C4-M1"}),
        ("C3|O2|A1|A2", {"central_eeg": "C3 less A2", "occipital_eeg": "O2 less A1"}),
        ("E2|E1|M1|M2", {"left_eog": "E1 less M2", "right_eog": "E2 less M2"}),
        ("EEG|EOG(R)|EOG(L)", {"central_eeg": "EEG", "left_eog": "EOG(L)", "right_eog": "EOG(R)"}),
        ("EOG(R)|F4", {"right_eog": "EOG(R)", "frontal_eeg": "F4"}),
        ("RLeg|EMG|LLeg", {"right_leg_emg": "RLeg", "chin_emg": "EMG", "left_leg_emg": "LLeg"}),
    ],
)
def test_each_site_gets_the_recommended_derivation_or_the_next_best(labels, expected):
    channels = [channel(label, index=index) for index, label in enumerate(labels.split("|"))]
    assert sites_of(channels) == expected


def test_a_mastoid_at_another_rate_is_no_reference():
    assert sites_of([channel("C4"), channel("M1", index=1, hz=100)]) == {"central_eeg": "C4"}


@needs_shared_data
def test_a_real_export_has_every_site():
    channels = open_recording(SHARED_DATA / "recordings" / "sleep" / "nox_a1.edf").channels
    expected = {"F4-M1", "C4-M1", "O2-M1", "E1-M2", "E2-M1", "1-F", "Snoring"}
    assert set(sites_of(channels).values()) == {*expected, "Left Leg", "Right Leg"}
    assert sum(channel_type(each) == "eeg" for each in channels) == 15
