import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import date, time

import numpy as np
import pytest

from ptt_review.errors import InputError, LimitError, StorageError
from ptt_review.formats.edf.opening import identification, is_recording
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import Identification
from ptt_review.vocabulary import Annotation
from tests.support.edf_files import (
    Trace,
    codes,
    ecg,
    edf_bytes,
    noise,
    opened,
    pleth,
    samples_of,
    tal,
    usual_traces,
)

STEP = 200 / 32767
GAPPED = [*range(10), *range(70, 80)]


def padded_header():
    data = edf_bytes(header_bytes=1536)
    return data[:1280] + b" " * 256 + data[1280:]


@pytest.mark.parametrize(
    ("data", "notices"),
    [
        pytest.param(edf_bytes(), [], id="EDF+"),
        pytest.param(edf_bytes(plus=False), [], id="EDF"),
        pytest.param(edf_bytes(bdf=True), [], id="BDF+"),
        pytest.param(edf_bytes(bdf=True, version="0"), [], id="BDF+ with EDF's version"),
        pytest.param(edf_bytes(version=""), [], id="no version"),
        pytest.param(edf_bytes(pad=b"\0"), [], id="NUL padding"),
        pytest.param(edf_bytes(record_s="1,0", count="20.0"), [], id="decimal marks"),
        pytest.param(edf_bytes(patient=b"X X X Ex\xe9mple"), [], id="Latin-1 patient"),
        pytest.param(edf_bytes(count=-1), ["record_count"], id="count unknown"),
        pytest.param(edf_bytes(count=""), ["record_count"], id="count blank"),
        pytest.param(edf_bytes(count=3), ["record_count"], id="count too low"),
        pytest.param(edf_bytes(count=99999999), ["record_count"], id="count too high"),
        pytest.param(edf_bytes() + b"left over", ["partial_record"], id="bytes left over"),
        pytest.param(edf_bytes(header_bytes=256), ["header_size"], id="header size too low"),
        pytest.param(edf_bytes(header_bytes=1536), ["header_size"], id="header size too high"),
        pytest.param(padded_header(), ["header_size"], id="header truly padded"),
        pytest.param(edf_bytes(record_s=0), ["record_length"], id="record length from stamps"),
        pytest.param(edf_bytes(stamps=[None] * 20), ["record_stamps"], id="no stamps"),
        pytest.param(edf_bytes(stamps=[0] * 20), ["record_stamps"], id="all stamps zero"),
        pytest.param(edf_bytes(stamps=[None, *range(1, 20)]), ["record_stamps"], id="no first"),
        pytest.param(
            edf_bytes(stamps=[*range(5), 905, *range(6, 20)]), ["record_stamps"], id="stray stamp"
        ),
        pytest.param(edf_bytes(stamps=[500, *range(1, 20)]), ["record_stamps"], id="stray first"),
        pytest.param(
            edf_bytes(stamps=[*range(8), 900, 901, 70, *range(11, 20)]),
            ["record_stamps"],
            id="several strays",
        ),
        pytest.param(edf_bytes(stamps=[n + n % 2 / 200 for n in range(20)]), [], id="jitter"),
    ],
)
def test_a_fault_in_the_structure_leaves_the_samples_as_they_were(tmp_path, data, notices):
    recording = opened(tmp_path, data)

    assert [(each.label, each.hz) for each in recording.channels] == [
        ("ECG", 256),
        ("Pleth", 128),
        ("SpO2", 1),
    ]
    for index, trace in enumerate(usual_traces()):
        np.testing.assert_allclose(samples_of(recording, index), trace.values, atol=STEP)
    assert recording.recorded == ((0, 20),)
    assert (recording.clock.start_date, recording.clock.start_time) == (
        date(2021, 3, 14),
        time(23, 59, 50),
    )
    assert codes(recording) == notices


def test_a_cut_file_keeps_its_whole_records(tmp_path):
    recording = opened(tmp_path, edf_bytes()[:-1000])

    np.testing.assert_allclose(samples_of(recording, 0), ecg()[: 18 * 256], atol=STEP)
    assert codes(recording) == ["record_count", "partial_record"]


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("Débit".encode(), "Débit"),
        ("Débit".encode("latin-1"), "Débit"),
        ("Œsophage".encode("cp1252"), "Œsophage"),
        ("Jambe droite Imé".encode(), "Jambe droite Im"),
        (b"Flow\0garbage", "Flow"),
        (b"Fl\now", "Fl ow"),
    ],
)
def test_labels_are_read_in_any_encoding(tmp_path, label, expected):
    assert opened(tmp_path, edf_bytes([Trace(label, pleth())])).channels[0].label == expected


@pytest.mark.parametrize(
    ("fields", "day", "at", "notices"),
    [
        ({"time": "23:59:50", "date": "14/03/21"}, date(2021, 3, 14), time(23, 59, 50), []),
        ({"time": "7.5.3"}, date(2021, 3, 14), time(7, 5, 3), []),
        ({"date": "24.04.89", "recording": ""}, date(1989, 4, 24), time(23, 59, 50), []),
        (
            {"date": "14.03.yy", "recording": "Startdate 14-MAR-2091"},
            date(2091, 3, 14),
            time(23, 59, 50),
            [],
        ),
        ({"date": "01.01.85", "recording": "Startdate X X X X"}, None, time(23, 59, 50), []),
        ({"date": "00.00.00"}, None, time(23, 59, 50), ["start_date_unknown"]),
        ({"date": "03.14.21"}, None, time(23, 59, 50), ["start_date_unknown"]),
        ({"date": "15.03.21"}, None, time(23, 59, 50), ["start_date_unknown"]),
        ({"time": "25.61.00"}, date(2021, 3, 14), None, ["start_time_unknown"]),
        ({"time": ""}, date(2021, 3, 14), None, ["start_time_unknown"]),
    ],
)
def test_a_start_that_is_not_reliable_stays_unknown(tmp_path, fields, day, at, notices):
    recording = opened(tmp_path, edf_bytes(**fields))

    assert (recording.clock.start_date, recording.clock.start_time) == (day, at)
    assert codes(recording) == notices


def test_time_zero_is_the_first_sample(tmp_path):
    data = edf_bytes(stamps=[12.375 + n for n in range(20)], notes=[tal(17.375, 10, "Apnea")])

    recording = opened(tmp_path, data)

    assert recording.clock.start_date == date(2021, 3, 15)
    assert recording.clock.start_time == time(0, 0, 2, 375_000)
    assert recording.annotations == (Annotation(5, 10, "Apnea"),)


@pytest.mark.parametrize(
    "fields",
    [
        {"physical_min": 5, "physical_max": 5},
        {"physical_min": "", "physical_max": ""},
        {"digital_min": 0, "digital_max": 0},
        {"physical_max": "nan"},
        {"physical_max": "1e300"},
    ],
)
def test_a_channel_without_a_range_is_the_only_one_uncalibrated(tmp_path, fields):
    recording = opened(tmp_path, edf_bytes([Trace("Aux", pleth(), "V", fields), *usual_traces()]))

    assert [each.calibrated for each in recording.channels] == [False, True, True, True]
    assert recording.channels[0].unit == ""
    np.testing.assert_array_equal(samples_of(recording, 0), np.round(pleth() / STEP))
    assert codes(recording) == ["uncalibrated_channel"]


def test_a_negative_gain_turns_the_signal_over(tmp_path):
    trace = Trace("ECG", ecg(), fields={"physical_min": "200,0", "physical_max": "-200,0"})

    np.testing.assert_allclose(
        samples_of(opened(tmp_path, edf_bytes([trace])), 0), -ecg(), atol=STEP
    )


def test_a_range_of_0_to_65535_is_read_as_unsigned(tmp_path):
    ends = {"physical_min": 0, "physical_max": 65535, "digital_min": 0, "digital_max": 65535}

    recording = opened(tmp_path, edf_bytes([Trace("Aux", np.full(20, -STEP), fields=ends)]))

    assert set(samples_of(recording, 0)) == {65535}
    assert codes(recording) == ["unsigned_channel"]


def test_a_channel_without_samples_is_left_out(tmp_path):
    recording = opened(tmp_path, edf_bytes([Trace("Off", np.empty(0)), *usual_traces()]))

    assert [(each.index, each.label) for each in recording.channels][:1] == [(0, "ECG")]
    assert codes(recording) == ["empty_channel"]


@pytest.mark.parametrize("reserved", ["EDF+D", "EDF+C", ""])
def test_records_stand_at_their_stamps(tmp_path, reserved):
    recording = opened(tmp_path, edf_bytes(stamps=GAPPED, reserved=reserved))

    (start_s, before), (resume_s, after) = recording.waveform(1).read(9, 71)

    assert recording.recorded == ((0, 10), (70, 80))
    assert recording.clock.duration_s == 80
    assert (start_s, resume_s) == (9, 70)
    np.testing.assert_allclose(np.r_[before, after], pleth()[9 * 128 : 11 * 128], atol=STEP)
    assert codes(recording) == ["gaps"]


def test_a_record_may_stand_alone_between_gaps_of_any_length(tmp_path):
    stamps = [*range(9), 9.25, *range(30, 40)]

    assert opened(tmp_path, edf_bytes(stamps=stamps)).recorded == ((0, 9), (9.25, 10.25), (30, 40))


def test_stamps_that_drift_set_the_rate_instead_of_making_gaps(tmp_path):
    recording = opened(tmp_path, edf_bytes(stamps=[round(1.01 * n, 2) for n in range(20)]))

    assert recording.recorded == ((0, 20.2),)
    assert recording.channels[0].hz == pytest.approx(256 / 1.01)


def test_a_fractional_rate_is_exact(tmp_path):
    recording = opened(tmp_path, edf_bytes(plus=False, record_s=0.999))

    assert recording.channels[0].hz == pytest.approx(256 / 0.999, rel=1e-12)
    assert len(samples_of(recording, 0)) == 20 * 256


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        (tal(5, 10, "Apnée".encode("latin-1")), [(5, 10, "Apnée")]),
        (b"+5,5\x1510,5\x14A\x14B\x14\0", [(5.5, 10.5, "A"), (5.5, 10.5, "B")]),
        (b"+5\x14A\x14+7\x152\x14B\x14\0", [(5, 0, "A"), (7, 2, "B")]),
        (b"+5\x14+7\x14\0", [(5, 0, "+7")]),
        (b"-4\x15\x14Lights off", [(-4, 0, "Lights off")]),
    ],
)
def test_annotations_are_read_as_writers_really_write_them(tmp_path, note, expected):
    recording = opened(tmp_path, edf_bytes(notes=[note]))

    assert recording.annotations == tuple(Annotation(*each) for each in expected)
    assert codes(recording) == []


def test_a_damaged_annotation_is_reported_and_the_next_is_kept(tmp_path):
    recording = opened(tmp_path, edf_bytes(notes=[b"+5x\x14Apnea\x14\0", tal(9, 10, "Hypopnea")]))

    assert recording.annotations == (Annotation(9, 10, "Hypopnea"),)
    assert codes(recording) == ["damaged_annotations"]


@pytest.mark.parametrize(("records", "bdf"), [(20, False), (20, True), (2, False), (2, True)])
def test_any_slice_gives_what_an_array_would(tmp_path, records, bdf):
    values = noise(hz=8000)
    data = edf_bytes(
        [Trace("Other", pleth()), Trace("X", values)], records=records, bdf=bdf, plus=False
    )
    samples = opened(tmp_path, data).waveform(1).stretches[0].samples

    for part in np.s_[:0, 7:8, 7999:8001, 70_000:90_000, -5:, 3:900:7, 50:2:-3, 159_990:200_000]:
        np.testing.assert_allclose(samples[part], values[part], atol=STEP)


def test_threads_can_share_a_recording_and_its_file_is_not_held_open(tmp_path):
    recording = opened(tmp_path, edf_bytes())
    samples = recording.waveform(0).stretches[0].samples

    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda n: samples[n * 64 : (n + 1) * 64], range(80)))
    next(tmp_path.iterdir()).unlink()

    np.testing.assert_allclose(np.concatenate(parts), ecg(), atol=STEP)
    with pytest.raises(StorageError, match="removed"):
        samples[:10]


def test_channels_are_subtracted_in_the_unit_of_the_first(tmp_path):
    traces = [Trace("A", ecg(), "mV"), Trace("B", 100 * ecg(), "µV"), Trace("C", pleth(), "mV")]
    recording = opened(tmp_path, edf_bytes(traces))

    np.testing.assert_allclose(samples_of(recording, 0, 1), 0.9 * ecg(), atol=STEP)
    for minus in (0, 2, 3, -1):
        with pytest.raises(InputError):
            recording.waveform(0, minus)


def test_the_patient_is_given_only_on_request(tmp_path):
    recording = opened(tmp_path, edf_bytes(patient="P-17 F 02-MAY-1951 Ada_Example left handed"))

    assert "Example" not in repr(vars(recording))
    assert identification(next(tmp_path.iterdir())) == Identification(
        "P-17", "F", date(1951, 5, 2), "Ada Example", "left handed"
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "PDF"),
        (b"PK\x03\x04rest", "zip"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"onset,duration,kind\n", "scoring"),
        (b"<PSGAnnotation/>", "scoring"),
        (bytes(range(256)), "binary"),
        (edf_bytes()[:200], "ends inside its header"),
        (edf_bytes()[:700], "ends inside its header"),
        (edf_bytes()[:1280], "no data records"),
        (edf_bytes()[:1300], "only 20 bytes"),
        (edf_bytes(signals="many"), "number of signals"),
        (edf_bytes(plus=False, record_s="-1"), "length of a data record"),
        (edf_bytes([Trace("ECG", ecg(), fields={"samples": "?"})]), "samples per data record"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_is_refused_with_its_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=f"night.edf.*{cause}"):
        opened(tmp_path, data)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (edf_bytes(), True),
        (edf_bytes()[:300], True),
        (edf_bytes([], records=1, record_s=0, notes=[tal(1, 2, "Apnea")]), False),
        (b"0\n2\n2\n5\n", False),
    ],
    ids=["signals", "damaged", "annotations", "text"],
)
def test_a_recording_is_told_from_a_scoring(tmp_path, data, expected):
    (path := tmp_path / "file").write_bytes(data)

    assert is_recording(path) is expected


@pytest.mark.parametrize(
    "limit",
    [
        {"recording_bytes": 1000},
        {"recording_hours": 0.02},
        {"channels": 2},
        {"channel_hz": 200},
        {"gaps": 0},
        {"records": 19},
        {"entries": 2},
        {"scoring_bytes": 20},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_each_limit_is_enforced(tmp_path, limit):
    data = edf_bytes(stamps=GAPPED, notes=[tal(n, 1, "Apnea") for n in range(3)])

    with pytest.raises(LimitError, match=r"night\.edf.*limit"):
        opened(tmp_path, data, limits=Limits(**limit))


def test_an_annotation_signal_does_not_count_as_a_channel(tmp_path):
    assert len(opened(tmp_path, edf_bytes(), limits=Limits(channels=3)).channels) == 3


def test_a_header_that_claims_gigabytes_allocates_nothing(tmp_path):
    trace = Trace("ECG", ecg(), fields={"samples": 99_999_999})
    data = edf_bytes([trace], count=99_999_999)

    tracemalloc.start()
    with pytest.raises(InputError, match="one data record needs"):
        opened(tmp_path, data)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert peak < 2**20
