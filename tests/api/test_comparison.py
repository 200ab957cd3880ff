import edfio
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.store.tables.recordings import AnalysisRow
from tests.support.calls import add_scoring, download_table, edit, events_of, succeed
from tests.support.nights import store_night, write_night


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    return [write_night(folder / f"{seed}.edf", seed=seed) for seed in range(3)]


@pytest.fixture
def nights(lab, files):
    return [
        store_night(lab, file, patient_code=code) for file, code in zip(files, "AAB", strict=True)
    ]


def compare(client, **query):
    return succeed(client.get("/comparison", params=query))


def sizes(client, **query):
    contrast = compare(client, **query)["contrast"]
    return contrast["obstructive"]["n"], contrast["central"]["n"]


def test_the_scope_decides_which_events_count(client, nights):
    assert sizes(client) == (6, 3)
    assert sizes(client, selected_only=False) == (12, 6)
    assert sizes(client, patient_code="A") == (4, 2)
    assert sizes(client, recording_id=[nights[2]]) == (2, 1)
    assert sizes(client, confirmed_only=True) == (0, 0)
    assert (compare(client)["nights"], compare(client)["patients"]) == (3, 2)

    events = events_of(client, nights[0])
    edit(client, events[0], verdict="confirmed", kind="central_apnea")
    edit(client, events[6], verdict="rejected")
    edit(client, events[5], kind="obstructive_hypopnea")
    assert sizes(client) == (4, 4)
    assert sizes(client, confirmed_only=True) == (0, 1)
    assert sizes(client, selected_only=False) == (10, 7)
    assert sizes(client, selected_only=False, with_hypopneas=True) == (11, 7)


def test_a_stage_keeps_the_events_that_begin_in_it(client, recording_id, tmp_path):
    (hypnogram := tmp_path / "stages.csv").write_text(
        "onset,duration,stage\n0,270,N2\n270,630,REM\n"
    )
    succeed(add_scoring(client, recording_id, hypnogram))
    assert sizes(client, stage="N2") == (1, 1)
    assert sizes(client, stage=["R", "N3"]) == (1, 0)


def test_the_figures_are_those_of_the_exported_events(client, nights):
    rows = download_table(client, "/events.csv")
    obstructive, central = (
        [float(row["dptt_mean_during_ms"]) for row in rows if row["kind"] == kind]
        for kind in ("obstructive_apnea", "central_apnea")
    )
    result = compare(client, selected_only=False)
    reference = mannwhitneyu(obstructive, central, method="asymptotic")
    assert result["contrast"]["u"] == reference.statistic
    assert result["contrast"]["p"] == pytest.approx(reference.pvalue)
    (cell,) = (
        c
        for c in result["table"]
        if (c["group"], c["signal"], c["period"]) == ("central", "dptt", "during")
    )
    assert (cell["mean_ms"], cell["sd_ms"]) == pytest.approx(
        (np.mean(central), np.std(central, ddof=1)), abs=1e-4
    )

    exported = {
        row["statistic"]: row["value"]
        for row in download_table(client, "/comparison.csv", selected_only=False)
    }
    assert float(exported["mann_whitney_u"]) == reference.statistic


def test_an_exported_test_says_how_many_events_and_patients_it_rests_on(client, nights):
    rows = download_table(client, "/comparison.csv", feature="ptt_sd_after_ms")
    found = {(r["group"], r["statistic"]): r["value"] for r in rows if "_sd_" in r["feature"]}
    assert [
        found[group, name] for group in ("obstructive", "central") for name in ("n", "patients")
    ] == ["6", "2", "3", "2"]
    rows = download_table(client, "/comparison.csv")
    assert len({(r["feature"], r["group"], r["statistic"], r["note"]) for r in rows}) == len(rows)


def test_a_setting_that_an_older_analysis_lacks_is_at_its_default(lab, client, nights):
    with lab.database.writing() as session:
        older = session.get(AnalysisRow, 1)
        older.settings = {name: v for name, v in older.settings.items() if name != "arrival"}
    assert [each["code"] for each in compare(client)["warnings"]] == ["synthetic"]


def test_too_few_events_give_a_note_and_no_p(client, recording_id):
    contrast = compare(client)["contrast"]
    assert contrast["p"] is None
    assert "Too few" in contrast["note"]


def test_an_empty_lab_compares_to_nothing(client):
    assert sizes(client) == (0, 0)
    curves = succeed(client.get("/comparison/curves"))
    assert {value for curve in curves["central"] for value in curve["mean_ms"]} == {None}


def test_swings_fade_in_the_central_mean_curve_only(client, nights):
    curves = succeed(client.get("/comparison/curves"))

    def during_over_before(group):
        (curve,) = (c for c in curves[group] if (c["signal"], c["alignment"]) == ("dptt", "onset"))
        at = dict(zip(curve["time_s"], curve["mean_ms"], strict=True))
        return at[11] / at[-10]

    assert during_over_before("central") < 0.5 < 0.9 < during_over_before("obstructive")


def test_blind_verdicts_are_counted_apart(client, recording_id):
    events = events_of(client, recording_id)
    edit(client, events[0], verdict="confirmed")
    edit(client, events[1], verdict="confirmed", kind="obstructive_apnea", blind=True)
    edit(client, events[6], verdict="unsure")
    result = compare(client)
    assert (result["agreement_open"]["n"], result["agreement_open"]["right"]) == (1, 1)
    assert result["agreement_blind"]["confusion"][0] == [0, 1, 0, 0]


def test_proposals_and_mixed_settings_are_never_silent(lab, client, recording_id, tmp_path):
    unscored = write_night(tmp_path / "unscored.edf", scored=False, seed=5)
    store_night(lab, unscored, settings=AnalysisSettings(arrival="half"))
    codes = {warning["code"] for warning in compare(client)["warnings"]}
    assert codes == {"synthetic", "mixed_settings", "proposals", "not_scored", "no_patient_code"}
    assert sizes(client) == (2, 1)
    assert sizes(client, with_proposals=True) == (4, 2)


def test_a_typed_age_is_not_a_different_setting(lab, client, files):
    store_night(lab, files[0], patient_code="A")
    store_night(lab, files[1], patient_code="B", settings=AnalysisSettings(age_years=50))
    assert [each["code"] for each in compare(client)["warnings"]] == ["synthetic"]


def test_nights_that_wait_for_their_analysis_are_named_as_left_out(lab, client, files):
    store_night(lab, files[0], patient_code="A")
    store_night(lab, files[1], patient_code="B", analyse=False)
    assert [each["code"] for each in compare(client)["warnings"]] == ["synthetic", "not_analysed"]


def test_the_demo_can_be_kept_out_of_a_cohort(lab, client, recording_id, files, tmp_path):
    edf = edfio.read_edf(files[1])
    edf.patient, edf.recording = edfio.Patient(), edfio.Recording()
    edf.write(unmarked := tmp_path / "unmarked.edf")
    recorded = store_night(lab, unmarked)
    assert (sizes(client), sizes(client, recorded_only=True)) == ((4, 2), (2, 1))
    rows = download_table(client, "/events.csv", recorded_only=True)
    assert {row["recording_name"] for row in rows} == {"unmarked.edf"}
    assert [int(row["event_id"]) for row in rows] == [e["id"] for e in events_of(client, recorded)]


def test_stored_blocks_change_no_result_and_never_hide_an_edit(client, lab, nights):
    def results():
        scopes = ({}, {"selected_only": False, "with_hypopneas": True}, {"confirmed_only": True})
        return [compare(client, **scope) for scope in scopes]

    first, second, *_ = events_of(client, nights[0])
    edit(client, first, verdict="confirmed", blind=True)
    from_rows = results()
    assert [renew_blocks(lab), renew_blocks(lab)] == [3, 0]
    assert results() == from_rows
    assert from_rows[0]["selected"] == 9
    assert list(from_rows[0]["not_selected"].items()) == [("not_isolated", 6), ("too_short", 3)]
    edit(client, second, verdict="rejected")
    assert sizes(client) == (6, 2)
    assert renew_blocks(lab) == 1
    assert sizes(client) == (6, 2)
