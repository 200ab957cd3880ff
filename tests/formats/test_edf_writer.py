from datetime import date, time

import mne
import numpy as np
import pyedflib
import pytest

from ptt_review.errors import InputError, LimitError, StorageError
from ptt_review.formats.edf.opening import identification
from ptt_review.formats.edf_writer import OutputSignal, event_annotations, write_edf
from ptt_review.formats.recording import Clock, Identification, Origin, open_recording
from ptt_review.formats.scoring.read import embedded_scoring
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Annotation, Event, EventKind, Mark, MarkKind, Stage, StageRun
from tests.support.edf_files import ecg, noise, pleth, samples_of

CLOCK = Clock(date(2021, 3, 14), time(23, 59, 50, 375_000), 20)


def signal(values, hz, label="X", unit="mV"):
    return OutputSignal(label, unit, Waveform.from_array(values, hz))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "nuit-été.edf"


def written(path, signals, annotations=(), **options):
    write_edf(path, signals, annotations, **{"clock": CLOCK, "origin": Origin.RECORDED} | options)
    return open_recording(path)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-3, 0), (0.3, -84177.5), (1e6, 0)])
def test_other_readers_get_the_samples_back(path, scale, offset):
    values = offset + scale * noise()

    recording = written(path, [signal(values, 256, "ΔPTT débit", "")])

    step = (np.ptp(values) + 2) / 65000 if offset else np.ptp(values) / 65000
    with pyedflib.EdfReader(str(path)) as theirs:
        np.testing.assert_allclose(theirs.readSignal(0), values, atol=step, rtol=0)
    raw = mne.io.read_raw_edf(path, verbose="error")
    np.testing.assert_allclose(raw.get_data()[0], values, atol=step, rtol=0)
    assert (raw.ch_names, recording.notices) == (["dPTT debit"], ())


@pytest.mark.parametrize(
    "rates", [(200, 75, 3), (256, 0.1), (256 / 0.999, 128 / 0.999), (1000 / 3, 4), (0.5,)]
)
def test_each_rate_is_kept(path, rates):
    seconds = 19.98 if rates[0] == 256 / 0.999 else 20
    signals = [signal(noise(hz, seconds), hz) for hz in rates]

    recording = written(path, signals)

    assert [each.hz for each in recording.channels] == pytest.approx(rates, rel=1e-12)
    for index, hz in enumerate(rates):
        np.testing.assert_allclose(samples_of(recording, index), noise(hz, seconds), atol=1e-3)


def test_a_slow_rate_that_shares_no_record_is_interpolated(path):
    hz = 256 / 0.999

    recording = written(path, [signal(ecg(hz), hz), signal(np.arange(80) / 4, 4)])

    np.testing.assert_allclose(samples_of(recording, 0), ecg(hz), atol=1e-4)
    ramp = samples_of(recording, 1)[:-2]
    np.testing.assert_allclose(ramp, np.arange(len(ramp)) / recording.channels[1].hz, atol=1e-3)


def test_gaps_keep_their_times_here_and_in_mne(path):
    def gapped(values, hz):
        parts = Stretch(0, values[: 10 * hz]), Stretch(70.3, values[10 * hz :])
        return OutputSignal(f"At {hz}", "", Waveform(hz, parts))

    trend = np.where((np.arange(321) < 40) | (np.arange(321) > 281), 250.0, np.nan)

    recording = written(path, [gapped(ecg(), 256), gapped(pleth(), 128), signal(trend, 4)])

    assert recording.recorded == ((0, 10), (70.3, 80.3))
    assert recording.annotations == ()
    np.testing.assert_allclose(samples_of(recording, 0), ecg(), atol=1e-3)
    np.testing.assert_allclose(samples_of(recording, 1), pleth(), atol=1e-2)
    raw = mne.io.read_raw_edf(path, include=["At 256"], verbose="error")
    assert raw.get_data(tmin=70.3, tmax=71.3)[0].argmax() / 256 == pytest.approx(0.5, abs=0.005)
    assert np.isnan(
        raw.get_data(tmin=11, tmax=70, reject_by_annotation="NaN", verbose="error")
    ).all()


def test_a_gap_in_one_channel_does_not_hide_the_others(path):
    short = OutputSignal("ECG", "", Waveform(256, (Stretch(5, ecg(seconds=15)),)))

    recording = written(path, [short, signal(pleth(), 128)])

    assert recording.recorded == ((0, 20),)
    assert np.isnan(samples_of(recording, 0)).sum() == 5 * 256


@pytest.mark.parametrize("missing", [slice(10, 30), slice(None)])
def test_a_missing_value_is_never_a_plausible_one(path, missing):
    values = 250 + noise(hz=4)
    values[missing] = np.nan

    recording = written(path, [signal(values, 4, "PTT", "ms")])

    np.testing.assert_allclose(samples_of(recording, 0), values, atol=0.01)
    with pyedflib.EdfReader(str(path)) as theirs:
        assert (theirs.readSignal(0)[missing] < 0).all()


def test_a_scoring_imports_again_as_it_was(path):
    events = tuple(Event(1.25 + 2 * n, 1.5, kind) for n, kind in enumerate(EventKind))
    stages = tuple(StageRun(4.0 * n, 4.0, stage) for n, stage in enumerate(Stage))
    marks = tuple(Mark(3.0 + n, 0.0, kind) for n, kind in enumerate(MarkKind))

    recording = written(path, [signal(ecg(), 256)], event_annotations(events, stages, marks))

    scoring = embedded_scoring(recording)
    assert (scoring.events, scoring.stages, scoring.marks) == (events, stages, marks)
    assert scoring.notices == ()


@pytest.mark.parametrize("signals", [[], [signal(ecg(), 256)]], ids=["alone", "with a signal"])
def test_no_annotation_is_dropped_or_cut_however_many_and_long(path, signals):
    notes = [Annotation(n / 200, 1, f"Note {n}") for n in range(3000)]
    notes.append(Annotation(19, 0, "Capteur déplacé, " * 12 + "fin"))

    assert written(path, signals, notes).annotations == tuple(notes)
    with pyedflib.EdfReader(str(path)) as theirs:
        assert len(theirs.readAnnotations()[0]) > 3000


def test_annotations_that_cannot_fit_are_refused(path):
    with pytest.raises(LimitError, match="do not fit"):
        written(path, [signal(np.zeros(20), 1)], [Annotation(1, 1, "Note")] * 2000)


def test_a_file_with_nothing_in_it_is_refused(path):
    with pytest.raises(InputError, match="nothing to write"):
        written(path, [])


def test_neither_patient_nor_date_is_written_unless_asked_for(path):
    recording = written(path, [signal(ecg(), 256)])

    assert recording.clock == Clock(None, CLOCK.start_time, 20)
    assert identification(path) == Identification()
    assert b"2021" not in path.read_bytes()[:256]


def test_patient_and_date_are_written_on_request(path):
    patient = Identification("P-17", "F", date(1951, 5, 2), "Ada Example", "left handed")

    assert written(path, [signal(ecg(), 256)], identification=patient).clock == CLOCK
    assert identification(path) == patient


def test_an_unknown_start_does_not_become_midnight(path):
    clock = Clock(None, None, 20)

    assert written(path, [signal(ecg(), 256)], clock=clock).clock == clock


@pytest.mark.parametrize("origin", Origin)
def test_the_origin_is_found_again(path, origin):
    assert written(path, [signal(ecg(), 256)], origin=origin).origin is origin


def test_a_file_that_cannot_be_written_is_a_clear_error(tmp_path):
    with pytest.raises(StorageError, match="folder"):
        written(tmp_path / "absent" / "night.edf", [signal(ecg(), 256)])
