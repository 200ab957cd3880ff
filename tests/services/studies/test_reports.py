import numpy as np
import pytest

from ptt_review.analysis.studies.opening_marks import MarkWindow
from ptt_review.errors import ConflictError, InputError
from ptt_review.formats.edf_writer import OutputSignal, write_edf
from ptt_review.formats.recording import Origin, open_recording
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.services.review.regions import NewRegion, mark_region
from ptt_review.services.studies.run import get_opening_marks
from ptt_review.synthetic.laboratory import LOADS_CMH2O
from tests.support.nights import REVIEWER, store_night
from tests.support.shared import SHARED_DATA, needs_shared_data
from tests.support.studies import column, laboratory, store_session, study, warning_codes


@pytest.fixture
def database_url():
    """SQLite only: reports are not stored."""
    return


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A lab with the whole session in it, which no test changes, and the session's id."""
    folder = tmp_path_factory.mktemp("session")
    with Lab(Config(data_dir=folder / "data")) as lab:
        yield lab, store_session(lab, folder, patient_code="A")


def planted(values, period):
    r_s = laboratory().night.r_s
    return values[(r_s >= period.start_s) & (r_s < period.end_s)]


def test_the_sequence_study_finds_the_planted_pressures_and_their_coupling(stored):
    report = study(*stored, "sequences")
    assert column(report, "summary", "period") == ["Rest", "After exercise"]
    truth = [planted(laboratory().systolic_mmhg, period).mean() for period in report.periods]
    assert column(report, "summary", "systolic_mean_mmhg") == pytest.approx(truth, abs=0.2)
    assert all(column(report, "summary", "sequences_significant"))
    assert all(column(report, "summary", "regression_significant"))
    assert column(report, "summary", "p") == [0.001, 0.001]  # the least that 999 draws give
    assert all(0 < p < 1e-9 for p in column(report, "paper-tests", "p"))
    drawn = report.table("points").where(period="Rest", shuffled=False, starts_sequence=True)
    assert len(drawn) == column(report, "summary", "sequences")[0]


def test_the_sequence_study_can_use_ptt_and_leave_out_the_smoothing(stored):
    report = study(*stored, "sequences", period=["Rest"], transit="ptt", smoothed=False)
    truth_ms = planted(laboratory().night.ptt_ms, report.periods[0])
    assert column(report, "beats", "transit_ms") == pytest.approx(truth_ms, abs=5)
    as_analysed = report.table("points").where(shuffled=False)
    assert [row["transit_ms"] for row in as_analysed] == column(report, "beats", "transit_ms")


def test_the_pressure_models_of_the_breath_holds_beat_holding_the_mean(stored):
    report = study(*stored, "pleth-pressure")
    assert [period.label for period in report.periods] == [f"Breath-hold {n}" for n in range(1, 6)]
    held = [planted(laboratory().systolic_mmhg, period).std() for period in report.periods]
    assert column(report, "model-rmse", "systolic_held_rmse_mmhg") == pytest.approx(held, rel=0.1)
    for errors, rmse in (("model-errors", "model-rmse"), ("validation-errors", "validation-rmse")):
        mean, sd = (
            column(report, errors, f"systolic_{each}_mmhg") for each in ("bias", "error_sd")
        )
        model = column(report, rmse, "systolic_rmse_mmhg")
        assert np.hypot(mean, sd) == pytest.approx(model, abs=1e-4)
        assert np.mean(model) < np.mean(column(report, rmse, "systolic_held_rmse_mmhg"))
        # The session's PTT is planted to follow its pressure.
        line, constant = (column(report, rmse, f"systolic_{x}_rmse_mmhg") for x in ("line", "held"))
        assert np.less(line, constant).all()
    assert report.warnings == []


def test_a_lone_period_is_not_validated_and_overlapping_ones_are_refused(stored):
    report = study(*stored, "pleth-pressure", period=["Breath-hold 1"])
    assert column(report, "validation-rmse", "systolic_rmse_mmhg") == [None]
    assert warning_codes(report) == ["not_validated"]
    with pytest.raises(InputError, match="overlap, so one cannot validate"):
        study(*stored, "pleth-pressure", period=["0-100", "90-200"])


def test_the_three_times_of_the_aortic_opening_are_the_planted_ones(stored):
    report, session = study(*stored, "aortic-opening", period=["Rest"]), laboratory()
    opening_ms = planted(1000 * (session.opening_s - session.night.r_s), report.periods[0])
    arrival_ms = planted(session.night.ptt_ms, report.periods[0])
    [row] = report.table("summary").rows
    assert row["pre_ejection_mean_ms"] == pytest.approx(opening_ms.mean() + 28, abs=2)
    assert row["arrival_time_mean_ms"] == pytest.approx(arrival_ms.mean(), abs=2)
    assert row["aortic_transit_mean_ms"] == pytest.approx((arrival_ms - opening_ms).mean(), abs=2)
    assert row["aortic_transit_sd_ms"] == pytest.approx((arrival_ms - opening_ms).std(), rel=0.1)
    r = np.corrcoef(arrival_ms, arrival_ms - opening_ms)[0, 1]
    assert column(report, "agreement", "linear_r2") == pytest.approx([r**2], abs=0.03)


def test_a_period_too_short_for_spectra_or_averages_says_so(stored):
    report = study(*stored, "aortic-opening", period=["20-50"])
    assert report.table("spectra").rows == []
    assert report.table("power").remarks[0].startswith("20–50 s: The period is too short")
    assert report.table("agreement").remarks == ["20–50 s: Too few beats to average."]


@pytest.mark.parametrize("name", ["sequences", "pleth-pressure", "aortic-opening", "load-response"])
def test_a_period_without_a_beat_gives_reasons_and_no_figures(stored, name):
    report = study(*stored, name, period=["0-0.1"])
    assert any(table.remarks for table in report.tables)
    cells = [cell for table in report.tables for row in table.rows for cell in row.values()]
    assert not any(isinstance(cell, float) and cell for cell in cells)


def test_the_viewers_marks_are_those_of_the_study(stored):
    lab, recording_id = stored
    marks = get_opening_marks(lab, REVIEWER, recording_id, MarkWindow(start_s=100, end_s=110)).marks
    beats = study(*stored, "aortic-opening", period=["Rest"]).table("beats").rows
    for mark, name in zip(marks, ("q_s", "s_s", "minimum_s", "opening_s"), strict=True):
        assert mark.time_s == [row[name] for row in beats if 100 <= row[name] < 110]
        assert len(mark.time_s) >= 9


def test_one_subject_gives_the_planted_loads_and_no_friedman_test(stored):
    report = study(*stored, "load-response")
    falls = column(report, "loads", "fall_mean_cmh2o")
    assert falls == pytest.approx(list(LOADS_CMH2O.values()), rel=0.12)
    assert column(report, "fit", "r2")[0] > 0.9
    lowest, mean, highest = (
        np.array(column(report, "loads", f"{level}ptt_mean_ms"))
        for level in ("lowest_", "", "highest_")
    )
    truth_ms = [planted(laboratory().night.ptt_ms, period).mean() for period in report.periods]
    assert mean == pytest.approx(truth_ms, abs=2)
    assert highest - lowest == pytest.approx(column(report, "loads", "dptt_mean_ms"), abs=1e-4)
    assert column(report, "between-loads", "dptt_p") == [None] * 5
    assert sum(column(report, "breaths", "averaged")) == 4 * 16
    assert report.table("friedman").remarks == ["The test needs at least 3 subjects and 3 loads."]


def test_friedmans_test_counts_patients_and_only_those_with_every_load(lab, tmp_path):
    subjects = [("A", 1700), ("A", 1700), ("B", 1700), ("", 1700), ("C", 1400)]
    first, *others = (
        store_session(lab, tmp_path, seed=seed, end_s=end_s, patient_code=code, without=["SCG"])
        for seed, (code, end_s) in enumerate(subjects)
    )
    report = study(lab, first, "load-response", other_recording_id=[first, *others])
    assert column(report, "group", "subjects") == [4, 4, 3]
    [test] = report.table("friedman").rows
    assert (test["subjects"], test["loads"], test["kendall_w"]) == (3, 3, 1)
    assert test["p"] == pytest.approx(1 / 36, abs=0.005)
    assert report.table("loads").remarks == [f"Load 2: Recording {others[-1]} has no such period."]
    [first_step] = report.table("between-loads").where(period="Load 1")
    assert first_step["fall_change_cmh2o"] == pytest.approx(1.5, abs=0.2)
    assert (first_step["subjects"], first_step["fall_p"]) == (4, 3 * 2 / 16)
    assert column(report, "friedman-levels", "subjects") == [3, 3, 3]


def test_arrival_can_be_timed_at_the_foot_of_the_pressure(stored):
    report = study(*stored, "aortic-opening", period=["Rest"], pulse="pressure")
    # The line is 40 ms upstream of the finger.
    truth_ms = planted(laboratory().night.ptt_ms, report.periods[0]) - 40
    assert column(report, "beats", "arrival_time_ms") == pytest.approx(truth_ms, abs=2)
    assert report.warnings == []


def test_the_length_of_the_moving_average_can_be_chosen(stored):
    report = study(*stored, "aortic-opening", period=["20-50"], averaged_beats=5)
    arrival_ms = column(report, "beats", "arrival_time_ms")
    averaged_ms = column(report, "beats", "averaged_arrival_time_ms")
    assert averaged_ms[2:-2] == pytest.approx(np.convolve(arrival_ms, np.ones(5) / 5, "valid"))
    assert report.table("agreement").remarks == []
    assert report.table("agreement").measured_columns[-1].group == "5-beat average"


@pytest.mark.parametrize(
    ("late_s", "codes"),
    [
        ({}, []),
        ({"ABP": -0.09}, ["impossible_aortic_transit"]),
        ({"ABP": 0.35}, ["impossible_aortic_transit"]),
        ({"SCG": 0.08, "ABP": 0.08}, ["impossible_pre_ejection"]),
    ],
)
def test_a_time_that_no_body_gives_is_warned_of(lab, tmp_path, late_s, codes):
    recording_id = store_session(lab, tmp_path, end_s=60, late_s=late_s)
    report = study(lab, recording_id, "aortic-opening", period=["10-50"], pulse="pressure")
    assert warning_codes(report) == codes


def test_the_recordings_doubts_reach_each_study_that_they_bear_on(lab, tmp_path):
    flipped = {"Pleth": ("", -1), "ECG": ("mV", -1)}
    recording_id = store_session(lab, tmp_path, end_s=120, units=flipped)

    def codes(name, **options):
        return set(warning_codes(study(lab, recording_id, name, period=["10-110"], **options)))

    both = {"ecg_inverted", "pleth_inverted"}
    for name in ("aortic-opening", "pleth-pressure", "load-response", "pressure-surge"):
        assert codes(name) >= both
    assert codes("sequences", transit="ptt") == both
    assert codes("sequences") == codes("aortic-opening", pulse="pressure") == {"ecg_inverted"}


@pytest.mark.parametrize("pulse", ["pleth", "pressure"])
def test_the_surge_after_each_breath_hold_is_the_planted_one(stored, pulse):
    report, session = study(*stored, "pressure-surge", pulse=pulse), laboratory()
    apneas = report.table("apneas").rows
    assert len(apneas) == 5
    for row in apneas:
        from_end_s = session.night.r_s - row["onset_s"] - row["duration_s"]
        before, near = (
            (from_end_s > -10) & (from_end_s < 0),
            np.abs(from_end_s - row["peak_s"]) < 2.25,
        )
        rise = session.systolic_mmhg[near].mean() - session.systolic_mmhg[before].mean()
        assert row["rise_mmhg"] == pytest.approx(rise, abs=1)
        assert row["r"] < -0.5


def test_without_a_pleth_the_pre_ejection_period_is_still_given(lab, tmp_path):
    recording_id = store_session(lab, tmp_path, end_s=120, without=["Pleth", "ABP"])
    report = study(lab, recording_id, "aortic-opening")
    assert column(report, "summary", "pre_ejection_mean_ms") == pytest.approx([110], abs=3)
    assert column(report, "summary", "aortic_transit_mean_ms") == [None]
    assert warning_codes(report) == ["periods_assumed", "no_pleth"]
    for table in ("power", "agreement"):
        assert report.table(table).remarks == [
            "0–120 s: No beat has both an aortic opening and a pulse."
        ]


def test_an_uncalibrated_line_gives_no_transit_times_as_the_warning_says(lab, tmp_path):
    store_session(lab, tmp_path, end_s=60, without=["Pleth"])
    path = tmp_path / "session.edf"
    data, labels = bytearray(path.read_bytes()), [c.label for c in open_recording(path).channels]
    signals = int(data[252:256])
    for field_at in (104, 112):  # the physical minimum and maximum
        at = 256 + field_at * signals + 8 * labels.index("ABP")
        data[at : at + 8] = b"0".ljust(8)
    path.write_bytes(data)
    report = study(lab, store_night(lab, path), "aortic-opening", period=["10-50"])
    assert warning_codes(report) == ["no_pleth"]
    assert column(report, "summary", "aortic_transit_mean_ms") == [None]


def test_without_a_pleth_the_pressure_is_timed_unless_the_pleth_is_asked_for(lab, tmp_path):
    recording_id = store_session(lab, tmp_path, end_s=120, without=["Pleth"])
    report = study(lab, recording_id, "aortic-opening", period=["10-110"])
    assert column(report, "summary", "aortic_transit_mean_ms") == pytest.approx([125], abs=3)
    assert warning_codes(report) == ["pressure_timed"]
    report = study(lab, recording_id, "sequences", period=["10-110"], transit="ptt")
    assert column(report, "summary", "transit_mean_ms") == pytest.approx([207], abs=3)
    assert warning_codes(report) == ["pressure_timed"]
    with pytest.raises(ConflictError, match="has no pleth"):
        study(lab, recording_id, "aortic-opening", pulse="pleth")


@pytest.mark.parametrize(
    ("unit", "factor", "codes"),
    [("kPa", 0.133322, []), ("mm Hg", 1, []), ("", 1, ["unit_assumed"])],
)
def test_pressure_is_converted_from_its_unit_or_said_to_be_assumed(
    lab, tmp_path, unit, factor, codes
):
    recording_id = store_session(lab, tmp_path, end_s=300, units={"ABP": (unit, factor)})
    report = study(lab, recording_id, "sequences")
    truth = planted(laboratory().systolic_mmhg, report.periods[0]).mean()
    assert column(report, "summary", "systolic_mean_mmhg") == pytest.approx([truth], abs=0.2)
    assert warning_codes(report) == codes


@pytest.mark.parametrize(
    ("name", "label", "step", "warned"),
    [
        ("load-response", "Mask Pressure", 32, True),
        ("load-response", "Mask Pressure", 8, False),
        ("sequences", "ABP", 10, True),
        ("sequences", "ABP", 5, False),
    ],
)
def test_a_pressure_sampled_too_slowly_for_its_extremes_is_warned_of(
    lab, tmp_path, name, label, step, warned
):
    recording_id = store_session(lab, tmp_path, end_s=120, thinned={label: step})
    report = study(lab, recording_id, name, period=["10-110"])
    assert warning_codes(report) == ["rate_too_low"] * warned


def test_beats_in_a_marked_artefact_are_left_out_even_without_a_pleth(lab, tmp_path):
    recording_id = store_session(lab, tmp_path, end_s=120, without=["Pleth"])
    mark_region(lab, REVIEWER, recording_id, NewRegion(start_s=40, end_s=60))
    beats = study(lab, recording_id, "sequences", period=["10-110"]).table("beats").rows
    # A beat just before it has its pulse inside.
    clear = [row for row in beats if not 39.5 < row["r_s"] < 40]
    assert all((row["systolic_mmhg"] is None) == (40 <= row["r_s"] < 60) for row in clear)


def test_a_report_is_synthetic_if_any_of_its_subjects_is(lab, tmp_path):
    synthetic_id = store_session(lab, tmp_path, end_s=60)
    session = open_recording(tmp_path / "session.edf", name="session")
    signals = [OutputSignal(c.label, c.unit, session.waveform(c.index)) for c in session.channels]
    write_edf(tmp_path / "unmarked.edf", signals, [], clock=session.clock, origin=Origin.RECORDED)
    recorded_id = store_night(lab, tmp_path / "unmarked.edf")
    assert study(lab, recorded_id, "load-response").origin is Origin.RECORDED
    pooled = study(lab, recorded_id, "load-response", other_recording_id=[synthetic_id])
    assert pooled.origin is Origin.SYNTHETIC


@needs_shared_data
def test_a_period_in_an_irregular_rhythm_is_warned_of(lab):
    recording_id = store_night(lab, SHARED_DATA / "recordings" / "challenge2015" / "v160s.edf")
    [warning] = study(lab, recording_id, "sequences", period=["60-240"]).warnings
    assert warning.code == "irregular_rhythm"
    assert "60–240 s" in warning.message


@needs_shared_data
def test_apneas_in_an_irregular_rhythm_are_warned_of(lab, tmp_path):
    scoring = tmp_path / "apneas.csv"
    scoring.write_text("Start,Duration,Event\n100,15,Obstructive apnea\n", encoding="utf-8")
    night = SHARED_DATA / "recordings" / "challenge2015" / "v160s.edf"
    report = study(lab, store_night(lab, night, scoring), "pressure-surge", pulse="pressure")
    [warning] = report.warnings
    assert warning.message.startswith("In 1 apnea the rhythm is irregular")


@needs_shared_data
def test_a_monitors_rescaled_pleth_is_named_and_the_line_on_ptt_does_better(lab):
    recording_id = store_night(lab, SHARED_DATA / "recordings" / "bidmc" / "bidmc47.edf")
    report = study(lab, recording_id, "pleth-pressure")
    assert warning_codes(report)[-2:] == ["no_better_than_mean", "pleth_rescaled"]
    for row in report.table("validation-rmse").rows:
        assert row["systolic_line_rmse_mmhg"] < row["systolic_held_rmse_mmhg"]


@needs_shared_data
def test_ptt_drops_as_a_patients_pressure_surges(lab):
    night = SHARED_DATA / "recordings" / "slpdb" / "slp37_05025.edf"
    report = study(lab, store_night(lab, night, night.with_suffix(".events.csv")), "pressure-surge")
    [summary], [prediction] = report.table("summary").rows, report.table("prediction").rows
    assert summary["rise_mmhg"] > 15
    assert summary["r"] < -0.5
    assert prediction["line_rmse_mmhg"] < prediction["held_rmse_mmhg"]
