import statistics

import pytest

from ptt_review.analysis.studies import periods
from ptt_review.errors import LimitError
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.studies import column, store_session, study, warning_codes


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Recordings 1 and 2 are of one patient, 3 and 4 of others; 5 has no pressure, 6 no periods."""
    folder = tmp_path_factory.mktemp("subjects")
    with Lab(Config(data_dir=folder / "data")) as lab:
        for seed, code in enumerate(["A", "A", "B"]):
            store_session(lab, folder, seed=seed, end_s=520, patient_code=code)
        store_session(lab, folder, seed=3, end_s=520, units={"ECG": ("mV", -1)})
        store_session(lab, folder, end_s=310, without=["ABP"])
        store_session(lab, folder, end_s=100)
        yield lab


@pytest.mark.parametrize(
    ("name", "table", "measure"),
    [
        ("sequences", "summary", "sequence_percent"),
        ("pleth-pressure", "validation-rmse", "systolic_rmse_mmhg"),
        ("aortic-opening", "agreement", "linear_r2"),
        ("pressure-surge", "summary", "rise_mmhg"),
    ],
)
def test_a_table_across_subjects_sums_up_their_own_and_counts_a_patient_once(
    stored, name, table, measure
):
    alone = [study(stored, each, name).table(table) for each in (1, 2, 3, 4)]
    first, second, *others = (each.rows[0][measure] for each in alone)
    subjects = [(first + second) / 2, *others]
    report = study(stored, 1, name, other_recording_id=[2, 3, 4])
    assert column(report, f"group-{table}", "statistic")[:3] == ["mean", "sd", "n"]
    expected = [statistics.mean(subjects), statistics.stdev(subjects), 3]
    assert column(report, f"group-{table}", measure)[:3] == pytest.approx(expected, abs=1e-5)
    assert report.table(table).rows == alone[0].rows
    assert report.table(f"each-{table}").where(recording_id=3)[0][measure] == others[0]


def test_verdicts_are_counted_and_a_further_subjects_warnings_name_it(stored):
    report = study(stored, 1, "sequences", other_recording_id=[3, 4])
    [cells] = report.table("group-summary").shown_rows
    assert (cells[0], cells[-1]) == ("Rest", "3 of 3")
    [warning] = report.warnings
    assert warning.message.startswith("Recording 4: The QRS complexes point down")


def test_a_recording_without_the_channel_or_the_period_is_left_out_and_named(stored):
    report = study(stored, 1, "sequences", other_recording_id=[5, 6, 3])
    assert column(report, "each-summary", "recording_id") == [1, 3]
    assert warning_codes(report) == ["subject_left_out"] * 2
    assert "Recording 5 has no arterial pressure" in report.warnings[0].message
    assert report.warnings[1].message.startswith("Recording 6: Left out. It has no period")


def test_times_hold_for_every_recording_that_reaches_them(stored):
    report = study(stored, 1, "sequences", period=["10-90", "200-280"], other_recording_id=[6])
    assert [row["r"] for row in report.table("group-summary").where(statistic="n")] == [2, 1]


def test_the_periods_of_all_subjects_have_a_limit(stored, monkeypatch):
    monkeypatch.setattr(periods, "_MAX_POOLED_S", 600)
    with pytest.raises(LimitError, match="Choose fewer recordings"):
        study(stored, 1, "sequences", other_recording_id=[2, 3])
