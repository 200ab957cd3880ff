import io
from collections import Counter

import edfio
import numpy as np
import pytest

from ptt_review.analysis.model import fit as fit_service
from ptt_review.analysis.model import rankings
from ptt_review.analysis.model.rankings import ScreeningRequest
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.jobs.runner import run_next_job, run_ready_jobs
from ptt_review.model import morris
from ptt_review.model.fit import Fit
from ptt_review.model.mean_apnea import Signal
from ptt_review.model.parameters import CATALOGUE
from ptt_review.services.model import screening
from ptt_review.vocabulary import Event, EventKind
from tests.support.calls import download_table, edit, events_of, succeed
from tests.support.model_patients import TRUTH, store_patient
from tests.support.nights import store_night, write_night

FEATURE = "ptt_mean_during_ms"


@pytest.fixture
def quick_trajectories(monkeypatch):
    """Trajectory ``i`` gives every effect as ``i + 1``; in the second, two runs fail."""
    ran = []

    def run_trajectory(seed, index, scenario):
        ran.append(index)
        effects_ms = np.full((len(CATALOGUE), len(FEATURE_NAMES)), index + 1.0)
        if index != 1:
            return morris.Trajectory(effects_ms, Counter())
        effects_ms[0] = np.nan
        return morris.Trajectory(effects_ms, Counter(model_diverged=2))

    monkeypatch.setattr(morris, "run_trajectory", run_trajectory)
    return ran


def test_a_viewer_lists_the_parameters_and_simulates_with_one_at_its_limit(connect):
    viewer = connect("viewer")
    parameters = {each["name"]: each for each in viewer.get("/model/parameters").json()["items"]}
    weakest = {"lv_elastance": parameters["lv_elastance"]["lowest"]}
    usual, weak = (
        viewer.post("/model/simulations", json={"parameters": changes}).json()
        for changes in ({}, weakest)
    )
    assert parameters.keys() == CATALOGUE.keys()
    assert weak["features"][FEATURE] > usual["features"][FEATURE] + 10
    assert "ejection_fraction" in [sign["name"] for sign in weak["resting"] if not sign["is_usual"]]
    assert [warning["code"] for warning in usual["warnings"]] == ["simulated"]


def test_the_traces_show_what_the_features_say(client):
    result = client.post("/model/simulations", json={"apnea": "central", "duration_s": 30}).json()

    def during(name):
        trace = result["traces"][name]
        first, stop = (round(result[edge] * trace["hz"]) for edge in ("onset_s", "end_s"))
        return np.array(trace["values"][first:stop])

    assert during("ptt_ms").mean() == pytest.approx(result["features"][FEATURE], abs=0.1)
    assert np.abs(during("airflow_l_per_s")).mean() < 0.005
    assert {len(each["values"]) / each["hz"] for each in result["traces"].values()} == {120}
    assert result["paper_features"] == {}


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"parameters": {"hart_rate": 60}}, "Did you mean 'heart_rate'"),
        ({"parameters": {"heart_rate": 500}}, "must be from"),
        ({"duration_s": 0}, "duration_s"),
        ({"apnea": "mixed"}, "apnea"),
        ({"resistance": 50}, "only to a partial obstruction"),
    ],
)
def test_a_bad_request_names_its_cause(client, asked, words):
    answer = client.post("/model/simulations", json=asked)
    assert answer.is_client_error
    assert words in answer.json()["error"]["message"]


def test_only_a_partial_obstruction_has_a_resistance_and_its_export_names_it(client):
    asked = [
        client.post("/model/simulations", json={"apnea": apnea}).json()["request"]["resistance"]
        for apnea in ("obstructive", "central", "partial")
    ]
    assert asked == [None, None, 20]
    edf = client.get("/model/simulation.edf?apnea=partial&resistance=50").content
    assert edfio.read_edf(io.BytesIO(edf)).annotations[0].text == "Comment|resistance=50"


def test_the_export_uploads_like_any_night_and_gives_the_same_features(lab, client):
    scenario = {"apnea": "obstructive", "duration_s": 25}
    own = client.post("/model/simulations", json=scenario | {"parameters": {"heart_rate": 70}})
    edf = client.get("/model/simulation.edf", params=scenario | {"set": "heart_rate=70"}).content
    texts = [each.text for each in edfio.read_edf(io.BytesIO(edf)).annotations]
    assert texts == ["Comment|heart_rate=70", "Obstructive apnea"]

    recording_id = client.post("/recordings", files={"file": ("model.edf", edf)}).json()["id"]
    run_ready_jobs(lab)
    assert client.get(f"/recordings/{recording_id}").json()["origin"] == "simulated"
    (event,) = client.get(f"/recordings/{recording_id}/events").json()["items"]
    assert (event["selected"], event["suggestion"]) == (True, "obstructive")
    measured = {name: event[name] for name in FEATURE_NAMES}
    assert measured == pytest.approx(own.json()["features"], abs=2)


def test_an_events_overlay_is_its_own_ptt_from_its_own_baseline(client, recording_id):
    event = client.get(f"/recordings/{recording_id}/events").json()["items"][0]
    overlay = client.get(f"/model/overlays/events/{event['id']}").json()
    time_s, change_ms = (np.array(overlay["ptt_change"][key]) for key in ("time_s", "value_ms"))
    assert change_ms[(time_s >= 0) & (time_s < 20)].mean() == pytest.approx(
        event[FEATURE] - event["ptt_mean_before_ms"], abs=0.3
    )
    assert (overlay["origin"], overlay["label"]) == ("synthetic", "Obstructive apnea, 20 s")


def test_a_patients_average_covers_their_nights_and_nobody_elses(lab, client, tmp_path):
    first, _, other = (
        store_night(lab, write_night(tmp_path / f"{seed}.edf", seed=seed), patient_code=code)
        for seed, code in enumerate(("A", "A", "B"))
    )
    labels = [
        client.get(f"/model/overlays/recordings/{night}", params={"apnea": apnea}).json()["label"]
        for night, apnea in ((first, "obstructive"), (other, "central"))
    ]
    assert labels == ["Mean of 6 obstructive apneas, 21 s", "Mean of 2 central apneas, 16 s"]


@pytest.mark.parametrize(("isolated", "averaged"), [(0, 3), (5, 5)])
def test_apneas_in_a_run_are_averaged_unless_enough_are_isolated(
    lab, client, tmp_path, isolated, averaged
):
    onsets_s = [60, 100, 140, 180, *range(280, 280 + 80 * isolated, 80)]
    events = tuple(Event(onset_s, 20, EventKind.OBSTRUCTIVE_APNEA) for onset_s in onsets_s)
    path = write_night(tmp_path / "night.edf", events=events, duration_s=onsets_s[-1] + 80)
    night = store_night(lab, path)
    # This spoils only the first apnea of the run, whose stored reason stays "not_isolated".
    succeed(client.post(f"/recordings/{night}/regions", json={"start_s": 40, "end_s": 62}))
    overlay = succeed(client.get(f"/model/overlays/recordings/{night}"))
    assert f"{averaged} of this patient's {len(events)} obstructive apneas" in overlay["averaged"]
    assert [each["code"] for each in overlay["warnings"]] == ([] if isolated else ["not_isolated"])

    singles = [
        succeed(client.get(f"/model/overlays/events/{event['id']}"))["dptt"]
        for event in events_of(client, night)[-averaged:]
    ]
    time_s = np.arange(20)
    mean_ms, *own_ms = (
        np.interp(time_s, each["time_s"], np.array(each["value_ms"], float))
        for each in (overlay["dptt"], *singles)
    )
    assert mean_ms == pytest.approx(np.mean(own_ms, axis=0), abs=0.3)


def test_an_average_of_no_events_is_refused(lab, client, tmp_path):
    night = store_night(lab, write_night(tmp_path / "calm.edf", events=(), duration_s=200))
    assert client.get(f"/model/overlays/recordings/{night}").json()["error"]["code"] == "no_events"


def test_a_fit_to_a_stored_night_finds_its_parameters_and_can_be_simulated(lab, connect, tmp_path):
    night, viewer = store_patient(lab, tmp_path), connect("viewer")
    fit = succeed(viewer.get(f"/model/fits/recordings/{night}"))
    assert (fit["apneas"], fit["origin"]) == (8, "simulated")
    assert fit["simulated_with"] == pytest.approx(TRUTH, rel=0.15)
    determined = [each for each in fit["parameters"] if not each["reason"]]
    assert len(determined) >= 3
    assert all(each["low"] < TRUTH[each["name"]] < each["high"] for each in determined)
    assert [curve["signal"] for curve in fit["curves"]] == ["ptt", "swing", "heart_rate", "spo2"]
    assert [warning["code"] for warning in fit["warnings"]] == ["not_validated"]
    assert viewer.post("/model/simulations", json={"parameters": fit["simulated_with"]}).is_success


def test_a_fit_is_downloaded_as_it_is_shown_and_that_is_logged(lab, connect, tmp_path):
    night, admin = store_patient(lab, tmp_path), connect("admin")
    route = f"/model/fits/recordings/{night}"
    fit, whole = succeed(admin.get(route)), admin.get(f"{route}/fit.json")
    assert whole.json() == fit
    assert f'"simulated-{night}-obstructive-fit.json"' in whole.headers["content-disposition"]
    assert download_table(admin, f"{route}/parameters.csv") == [
        {name: "" if value is None else str(value) for name, value in each.items()}
        for each in fit["parameters"]
    ]
    spo2 = [row for row in download_table(admin, f"{route}/curves.csv") if row["signal"] == "spo2"]
    assert [float(row["time_s"]) for row in spo2] == fit["time_s"]
    for name in ("measured", "standard_error", "fitted"):
        assert [float(row[name]) for row in spo2] == fit["curves"][-1][name]
    logged = succeed(admin.get("/audit", params={"action": "exported", "recording_id": night}))
    assert [each["detail"] for each in logged["items"]] == ["model fit"] * 3


def test_a_fit_covers_the_patients_nights_if_asked_and_no_rejected_apnea(lab, client, tmp_path):
    first, second, _ = (
        store_patient(lab, tmp_path, seed=seed, apneas=3, patient_code=code)
        for seed, code in enumerate("AAB")
    )
    edit(client, events_of(client, second)[-1], verdict="rejected")
    route = f"/model/fits/recordings/{first}"
    for asked in ({}, {"apnea": "central", "all_nights": True}):
        assert client.get(route, params=asked).json()["error"]["code"] == "too_few_apneas"
    fit = succeed(client.get(route, params={"all_nights": True}))
    assert (fit["apneas"], fit["recording_ids"]) == (5, [first, second])


def test_a_fit_says_what_it_left_out_and_could_not_determine(lab, client, tmp_path):
    events = tuple(
        Event(onset_s, 20, EventKind.OBSTRUCTIVE_APNEA) for onset_s in range(2, 500, 100)
    )
    path = write_night(tmp_path / "night.edf", events=events, duration_s=500, without=["SpO2"])
    fit = succeed(client.get(f"/model/fits/recordings/{store_night(lab, path)}"))
    volume = next(each for each in fit["parameters"] if each["name"] == "alveolar_volume_l")
    assert [volume[key] for key in ("value", "low", "high")] == [None] * 3
    assert "needs SpO2" in volume["reason"]
    warnings = {each["code"]: each["message"] for each in fit["warnings"]}
    assert "1 apnea with" in warnings["apneas_left_out"]


def test_a_fit_warns_of_a_signal_that_a_constant_follows_better(lab, client, tmp_path, monkeypatch):
    def nearest(apneas, _):
        curves = {signal: apneas.mean(signal) for signal in apneas.signals}
        return Fit({}, None, curves | {Signal.HEART_RATE: curves[Signal.HEART_RATE] + 30}, runs=1)

    monkeypatch.setattr(fit_service, "fit_patient", nearest)
    fit = succeed(client.get(f"/model/fits/recordings/{store_patient(lab, tmp_path, apneas=4)}"))
    assert [curve["rms_error"] for curve in fit["curves"]] == [0, 0, 30, 0]
    assert "than the model for: Heart rate." in fit["warnings"][0]["message"]


def test_a_screening_stops_and_resumes_without_repeating_work(lab, client, quick_trajectories):
    asked = {"trajectories": 3, "seed": 5}
    batch_id = client.post("/model/screenings", json=asked).json()["id"]
    run_next_job(lab)
    assert client.get(f"/batches/{batch_id}").json()["progress"] == pytest.approx(1 / 3)
    client.post(f"/batches/{batch_id}/cancel")
    partial = client.get(f"/model/screenings/{batch_id}").json()
    assert "incomplete" in [warning["code"] for warning in partial["warnings"]]
    assert partial["features"][FEATURE][0]["distance_ms"] is None

    assert client.post("/model/screenings", json=asked).json()["id"] == batch_id
    run_ready_jobs(lab)
    assert quick_trajectories == [0, 1, 2]
    assert client.get(f"/model/screenings/{batch_id}").json()["trajectories"] == 3


def test_failed_runs_are_counted_shown_and_left_out(lab, client, quick_trajectories):
    batch_id = client.post("/model/screenings", json={"trajectories": 3}).json()["id"]
    run_ready_jobs(lab)
    ranked = client.get(f"/model/screenings/{batch_id}").json()
    effects = {each["parameter"]: each for each in ranked["features"][FEATURE]}
    assert ranked["failures"] == {"model_diverged": 2}
    assert f"2 of {3 * (len(CATALOGUE) + 1)} runs failed" in ranked["warnings"][-1]["message"]
    assert [effects[morris.NAMES[0]][key] for key in ("count", "mu_ms")] == [2, 2.0]
    assert [effects[morris.NAMES[1]][key] for key in ("count", "distance_ms")] == [3, 2.236]


def test_a_screening_is_downloaded_with_what_has_been_run(lab, client, quick_trajectories):
    batch_id = client.post("/model/screenings", json={"trajectories": 4}).json()["id"]
    for _ in range(3):
        run_next_job(lab)
    whole = client.get(f"/model/rankings.json?screening={batch_id}")
    assert whole.json() == client.get(f"/model/screenings/{batch_id}").json()
    assert "3-trajectories.json" in whole.headers["content-disposition"]
    rows = download_table(client, "/model/rankings.csv", screening=batch_id)
    assert len(rows) == len(CATALOGUE) * len(FEATURE_NAMES)
    assert {(row["count"], row["mu_ms"]) for row in rows} == {("3", "2.0"), ("2", "2.0")}
    assert client.get("/model/rankings.csv?screening=99").status_code == 404


def test_a_screening_of_an_earlier_model_is_not_continued(lab, client, monkeypatch):
    batch_id = client.post("/model/screenings", json={"trajectories": 2}).json()["id"]
    monkeypatch.setattr(screening, "model_stamp", lambda: "recalibrated")
    run_ready_jobs(lab)
    assert client.get(f"/batches/{batch_id}").json()["counts"]["failed"] == 2


def test_a_finished_screening_is_still_read_by_a_later_model(
    lab, client, quick_trajectories, monkeypatch
):
    batch_id = client.post("/model/screenings", json={"trajectories": 3}).json()["id"]
    run_ready_jobs(lab)
    before = client.get(f"/model/screenings/{batch_id}").json()
    for module in (screening, rankings):
        monkeypatch.setattr(module, "model_stamp", lambda: "recalibrated")
    monkeypatch.setattr(rankings, "__version__", "99.0")
    monkeypatch.setattr(morris, "NAMES", ("new_parameter", *morris.NAMES))
    after = client.get(f"/model/screenings/{batch_id}").json()
    assert after.pop("warnings")[-1]["code"] == "other_model"
    assert after.items() < before.items()


def test_screenings_of_different_loads_are_told_apart_by_name(client):
    asked = ({"apnea": "partial", "resistance": load} for load in (10, 50))
    names = [client.post("/model/screenings", json=each).json()["name"] for each in asked]
    assert names[0] == "Partial obstruction of 10 cmH2O·s/l, 20 s, 20 trajectories, seed 1"
    assert names[1] != names[0]


def test_a_viewer_may_not_start_a_screening(connect):
    assert connect("viewer").post("/model/screenings", json={}).status_code == 403


def test_a_batch_of_nights_is_no_screening(client):
    batch_id = client.post("/batches", json={}).json()["id"]
    assert client.get(f"/model/screenings/{batch_id}").status_code == 404


def test_the_shipped_screening_is_of_this_model_and_the_papers_design(client):
    shipped = client.get("/model/reference-screening").json()
    assert shipped["model_stamp"] == screening.model_stamp(shipped["version"]), shipped["command"]
    assert ScreeningRequest(**shipped["request"]) == ScreeningRequest(trajectories=300, seed=1)
    assert shipped["trajectories"] == 300
    assert tuple(shipped["features"]) == FEATURE_NAMES
    assert {each["parameter"] for each in shipped["features"][FEATURE]} == CATALOGUE.keys()
