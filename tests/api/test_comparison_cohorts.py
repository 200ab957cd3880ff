"""Patients as the unit, a varied selection rule, and filters and splits by variables."""

import csv
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import mannwhitneyu
from sqlalchemy import update

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.comparison import compare as service
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.services.comparison.examples import places_of_points, typical_events
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.config import Config
from ptt_review.services.exports import export_cohort
from ptt_review.services.lab import OPERATOR, Actor, Lab
from ptt_review.services.variables.catalogue import NewVariable, add_variable
from ptt_review.services.variables.values import ValueChanges, change_values
from ptt_review.store.tables.events import SegmentRow
from ptt_review.vocabulary import Mechanism, UserRole
from tests.api.test_comparison import compare, files, nights, sizes  # noqa: F401
from tests.releases.record import client_of
from tests.support.calls import download_table, edit, events_of, failure, succeed
from tests.support.nights import store_night
from tests.support.shared import SHARED_DATA, needs_shared_data

ALL = service.ComparisonRequest(selected_only=False)
RELATIVE = "dptt_relative_during_percent"


def compared_ids(client, **query):
    return [point["event_id"] for point in compare(client, **query)["points"]]


def auc_of(rows, feature="dptt_mean_during_ms"):
    obstructive, central = (
        [float(row[feature]) for row in rows if row["kind"] == kind]
        for kind in ("obstructive_apnea", "central_apnea")
    )
    return mannwhitneyu(obstructive, central).statistic / len(obstructive) / len(central)


@pytest.mark.usefixtures("nights")
def test_a_patients_nights_are_taken_together_and_every_patient_counts_alike(client):
    rows, feature = download_table(client, "/events.csv"), "ptt_sd_before_ms"
    own = {code: auc_of([r for r in rows if r["patient_code"] == code], feature) for code in "AB"}
    result = compare(client, selected_only=False, feature=feature)
    assert own["A"] != own["B"]
    assert result["within_patients"]["auc"] == pytest.approx(np.mean([*own.values()]))
    assert [
        (each["patient"], each["obstructive_n"], each["auc"], each["pooled_auc_without"])
        for each in result["by_patient"]
    ] == [("A", 8, own["A"], own["B"]), ("B", 4, own["B"], own["A"])]
    assert {each["code"] for each in result["pooled_cautions"]} == {"dominant_patient"}


def test_the_steps_say_what_each_rule_costs(client, recording_id):
    edit(client, events_of(client, recording_id)[0], verdict="rejected")
    assert [tuple(step.values()) for step in compare(client)["steps"]] == [
        ("typed", 4, 2, None),
        ("not_rejected", 3, 2, None),
        ("not_proposed", 3, 2, None),
        ("asleep", 3, 2, None),
        ("long_enough", 2, 2, 3),
        ("isolated", 1, 1, 4),
        ("usable_signal", 1, 1, 2),
    ]


def test_a_varied_rule_selects_what_a_new_analysis_with_it_would(lab, client, recording_id):
    events = events_of(client, recording_id)
    # The apnea of 8 s is spoilt too, which its stored reason does not say.
    succeed(client.post(f"/recordings/{recording_id}/regions", json={"start_s": 345, "end_s": 365}))
    edit(client, events[0], verdict="rejected")
    drawn = {"onset_s": 180, "duration_s": 12, "kind": "central_apnea"}
    succeed(client.post(f"/recordings/{recording_id}/events", json=drawn))
    renew_blocks(lab)

    def answers(**rule):
        result = compare(client, **rule)
        curves = succeed(client.get("/comparison/curves", params=rule))["central"][1]
        return [result[name] for name in ("points", "steps", "not_selected")], curves["n"]

    rules = [{"min_duration_s": 8, "isolation_s": 20}, {"isolation_s": 70}, {"min_duration_s": 19}]
    varied = [answers(**rule) for rule in rules]
    assert varied[0][0][2] == {"artefact": 1}
    assert len({repr(each) for each in (*varied, answers())}) == 4
    for rule, expected in zip(rules, varied, strict=True):
        settings = {"min_duration_s": 10, "isolation_s": 30} | rule
        succeed(client.post(f"/recordings/{recording_id}/analyses", json={"settings": settings}))
        run_ready_jobs(lab)
        assert answers() == expected


def test_stored_sums_change_no_mean_curve(lab, client, nights):  # noqa: F811
    def curves():
        scopes = (
            *({}, {"selected_only": False, "with_hypopneas": True}),
            *({"confirmed_only": True}, {"isolation_s": 20}),
        )
        answers = [succeed(client.get("/comparison/curves", params=scope)) for scope in scopes]
        lines = [curve for each in answers for curve in (*each["obstructive"], *each["central"])]
        return np.array(
            [[line[name] for name in ("n", "mean_ms", "high_ms")] for line in lines], float
        )

    events = events_of(client, nights[1])
    edit(client, events[0], verdict="confirmed")
    edit(client, events[5], kind="central_hypopnea")
    from_rows = curves()
    assert renew_blocks(lab) == 3
    np.testing.assert_allclose(curves(), from_rows, atol=1e-4)  # curves are in single precision
    edit(client, events[6], verdict="rejected")
    one_night_from_rows = curves()
    assert one_night_from_rows[0, 0].max() == from_rows[0, 0].max() - 1
    assert renew_blocks(lab) == 1
    np.testing.assert_allclose(curves(), one_night_from_rows, atol=1e-4)


def test_variables_filter_and_split_the_comparison(lab, client, nights):  # noqa: F811
    add_variable(lab, OPERATOR, NewVariable(name="arm"))
    add_variable(lab, OPERATOR, NewVariable(name="dose", level="night", kind="number"))
    changes = [
        {"variable": "arm", "patient_code": "A", "value": "sham"},
        {"variable": "arm", "patient_code": "B", "value": "Active"},
        {"variable": "dose", "recording_id": nights[0], "value": 0},
        {"variable": "dose", "recording_id": nights[1], "value": 2.5},
    ]
    change_values(lab, OPERATOR, ValueChanges(changes=changes))
    assert sizes(client, variable="arm=sham") == (4, 2)
    assert sizes(client, variable=["arm=sham", "dose>1"]) == (2, 1)

    def strata(**query):
        split = compare(client, **query)["split"]
        sized = {each["label"]: each["obstructive"]["n"] for each in split["strata"]}
        return (
            [*sized.items()],
            split["events_without_value"],
            [t["paired"] for t in split["tests"]],
        )

    assert strata(split_by="arm") == ([("Active", 2), ("sham", 4)], 0, [False] * 3)
    assert strata(split_by="dose") == ([("under 2.5", 2), ("2.5 or more", 2)], 3, [True] * 3)
    assert strata(split_by="dose", split_at=3) == ([("under 3", 4)], 3, [])
    assert strata(split_by="bmi") == ([], 9, [])
    assert strata(split_by="pap-part") == ([("Diagnostic", 6)], 0, [])
    sham = compare(client, split_by="arm")["split"]["strata"][1]
    alone = compare(client, patient_code="A")
    assert sham["within_patients"] == alone["within_patients"]
    assert sham["central"] == alone["contrast"]["central"]
    assert failure(client.get("/comparison?split_by=hat"))[1] == "unknown_variable"


def test_the_relative_feature_is_a_share_of_the_swing_that_the_evidence_names(client, recording_id):
    result, events = compare(client, feature=RELATIVE), events_of(client, recording_id)
    assert (result["unit"], len(result["points"])) == ("%", 3)
    for point in result["points"]:
        (event,) = (each for each in events if each["id"] == point["event_id"])
        usual_ms = float(event["evidence"].partition("of the usual swing (")[2].split()[0])
        expected = 100 * event["dptt_mean_during_ms"] / usual_ms
        assert point["value_ms"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("release", "has_it"), [("0.1.0", False), ("0.2.0", True)])
def test_an_earlier_release_has_the_right_relative_feature_or_a_reason(release, has_it, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "releases" / release / "data.zip", tmp_path)
    with Lab(Config(data_dir=tmp_path)) as lab:
        client = client_of(lab)
        ask = partial(compare, client, feature=RELATIVE, recording_id=1, selected_only=False)
        stored, loosened = ask(), compared_ids(client, recording_id=1, isolation_s=0)
        succeed(client.post("/recordings/1/analyses", json={}))
        run_ready_jobs(lab)
        now = [point["value_ms"] for point in ask()["points"]]
        assert loosened == compared_ids(client, recording_id=1, isolation_s=0) != []
    assert now
    assert [each["value_ms"] for each in stored["points"]] == pytest.approx(now * has_it, rel=0.01)
    assert ("no_usual_swing" in {each["code"] for each in stored["warnings"]}) != has_it


def test_the_example_is_the_nearest_to_the_median_that_ptt_could_read(lab, client, recording_id):
    ids = [each["id"] for each in events_of(client, recording_id) if "obstructive" in each["kind"]]
    with lab.database.writing() as session:
        for event_id, value_ms in zip(ids, (1, 10, 11, 14), strict=True):
            suggestion = Mechanism.UNSURE if value_ms in (10, 11) else Mechanism.CENTRAL
            segment = update(SegmentRow).filter_by(event_id=event_id)
            session.execute(segment.values(dptt_mean_during_ms=value_ms, suggestion=suggestion))
    result = service.compare(lab, OPERATOR, ALL)
    assert typical_events(lab, OPERATOR, result)[Mechanism.OBSTRUCTIVE] == ids[3]


def test_a_points_place_keeps_identity_and_blindness(lab, client, recording_id):
    def first_place(role):
        actor = Actor("someone", role)
        result = service.compare(lab, actor, ALL)
        place = places_of_points(lab, actor, result)[result.points[0].event_id]
        return place.night, place.onset_s

    succeed(client.patch(f"/recordings/{recording_id}", json={"name": "Jo Bloggs"}))
    assert first_place(UserRole.REVIEWER) == ("Jo Bloggs", 150)
    succeed(client.post("/rounds", json={"recording_id": [recording_id]}))
    assert first_place(UserRole.REVIEWER) == ("Jo Bloggs", None)
    assert first_place(UserRole.RESEARCHER) == (f"Recording {recording_id}", 150)


@needs_shared_data
def test_real_apneas_show_that_the_pooled_figure_rests_on_one_patient(tmp_path):
    folder = SHARED_DATA / "recordings" / "slpdb"
    with Lab(Config(data_dir=tmp_path)) as lab:
        for row in csv.DictReader((folder / "index.csv").read_text(encoding="utf-8").splitlines()):
            if int(row["obstructive"]) + int(row["central"]):
                paths = (folder / f"{row['name']}.{ending}" for ending in ("edf", "events.csv"))
                store_night(lab, *paths, patient_code=row["name"][:5])
        result = service.compare(lab, OPERATOR, ALL)
        rows = list(csv.DictReader(export_cohort(lab, OPERATOR, Nights()).lines))
    without = auc_of([row for row in rows if row["patient_code"] != "slp37"])
    assert result.most_influential.patient == "slp37"
    assert result.most_influential.auc == pytest.approx(without)
    assert without < 0.6 < 0.85 < min(result.contrast.auc, result.within_patients.auc)
    assert {each.code for each in result.pooled_cautions} == {"dominant_patient", "differ_before"}
