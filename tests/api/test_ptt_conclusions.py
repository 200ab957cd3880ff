"""Whether PTT can be trusted on a night, what it changes, and accepting its suggestions."""

import pytest

from ptt_review.analysis.ptt_changes import limits_crossed
from ptt_review.services.nights.figures import renew_findings
from tests.support.calls import download_table, edit, events_of, failure, recording_of, succeed
from tests.support.nights import store_unclassified_night
from tests.support.reports import download_report, pages_of, sign


@pytest.fixture
def night(lab, tmp_path):
    return store_unclassified_night(lab, tmp_path)


@pytest.fixture
def poor_night(lab, tmp_path):
    return store_unclassified_night(lab, tmp_path, swing_ms=0, beat_noise_ms=4)


def accept(client, night, events):
    seen = [
        {"id": each["id"], "version": each["version"], "kind": each["suggested_kind"]}
        for each in events
    ]
    return client.post(f"/recordings/{night}/acceptances", json={"events": seen})


def states(client, night):
    return [(each["kind"], each["verdict"]) for each in events_of(client, night)]


def agreeing_with_ptt(client):
    answer = succeed(client.get("/comparison?selected_only=false&with_hypopneas=true"))
    return answer["agreement_open"]["n"], [each["code"] for each in answer["warnings"]]


@pytest.mark.parametrize(
    ("before", "after", "crossed"),
    [(0.1, 0.24, []), (0.1, 0.25, [0.25]), (0.33, 1, [0.5]), (0.6, 0.1, [0.25, 0.5]), (0.5, 1, [])],
)
def test_a_share_at_a_limit_has_reached_it(before, after, crossed):
    assert limits_crossed(before, after) == crossed


def test_the_report_and_the_list_lead_with_what_ptt_changes(client, night):
    first = pages_of(download_report(client, night))[0]
    assert "PTT gives a type to 8 of 8 unclassified hypopneas: 8 central." in first
    assert "rises from 10% to 90%, which crosses 25% and 50%." in first
    assert "PTT reliability: good." in first
    assert "not a clinical validation" in first
    assert first.index("What PTT changes") < first.index("Breathing.")
    listed = recording_of(client, night)
    assert (listed["central_share"], listed["central_share_with_ptt"]) == (0.1, 0.9)
    assert listed["ptt_reliability"] == "good"


def test_the_report_draws_no_conclusion_from_a_poor_ptt(client, poor_night):
    text = " ".join(pages_of(download_report(client, poor_night, appendix=False)))
    assert "PTT reliability: poor." in text
    assert "No conclusion is drawn from PTT" in text
    for conclusion in ("Suggests", "with PTT", "With PTT", "PTT type", "Respiratory swing"):
        assert conclusion not in text


def test_nights_are_listed_exported_and_compared_by_reliability(client, night, poor_night):
    table = download_table(client, "/nights.csv")
    assert [row["ptt_reliability"] for row in table] == ["good", "poor"]
    listed = succeed(client.get("/recordings?sort=ptt_reliability&descending=false"))["items"]
    assert [each["id"] for each in listed] == [night, poor_night]
    compared = succeed(client.get("/comparison?ptt_reliability=good&ptt_reliability=limited"))
    assert {point["recording_id"] for point in compared["points"]} == {night}
    assert succeed(client.get("/comparison?ptt_reliability=unknown"))["nights"] == 0


def test_the_verdict_follows_an_artefact_mark(lab, client, night):
    region = {"purpose": "artefact", "start_s": 0, "end_s": 900}
    succeed(client.post(f"/recordings/{night}/regions", json=region))
    assert succeed(client.get(f"/recordings/{night}/reliability"))["verdict"] == "poor"
    assert list(renew_findings(lab)) == [night]
    assert recording_of(client, night)["ptt_reliability"] == "poor"


def test_the_drops_that_count_add_up_to_the_index(client, night):
    drops = download_table(client, f"/recordings/{night}/drops.csv")
    arousals = succeed(client.get(f"/recordings/{night}/findings"))["ptt"]["arousals"]
    assert sum(row["counts"] == "1" for row in drops) == arousals["total"]["count"] > 0
    ends_s = [each["onset_s"] + each["duration_s"] for each in events_of(client, night)]
    respiratory = [float(row["onset_s"]) for row in drops if row["cause"] == "respiratory"]
    assert respiratory
    assert all(min(abs(onset_s - end_s) for end_s in ends_s) < 20 for onset_s in respiratory)


def test_many_suggestions_are_accepted_and_taken_back_in_one_step(client, night):
    before = states(client, night)
    change = succeed(accept(client, night, events_of(client, night)[2:]))
    assert states(client, night)[2:] == [("central_hypopnea", "confirmed")] * 8
    assert recording_of(client, night)["central_share"] == 0.9
    [step] = succeed(client.get(f"/events/{change['event_ids'][0]}/history"))["items"]
    assert (step["accepted_suggestion"], step["bulk_step"]) == (True, change["step"])
    first = pages_of(download_report(client, night))[0]
    assert "Reviewed one by one: 0 of 10 events. PTT's suggestions that were accepted" in first
    assert "The review moved the central share from 10% to 90%" in first

    path = f"/recordings/{night}/acceptances/{change['step']}"
    assert succeed(client.delete(path))["event_ids"] == change["event_ids"]
    assert states(client, night) == before
    assert not any(each["accepted_suggestion"] for each in events_of(client, night))
    assert succeed(client.delete(path))["event_ids"] == []


def test_the_undo_of_a_step_leaves_what_was_changed_since(client, night):
    step = succeed(accept(client, night, events_of(client, night)[2:5]))["step"]
    edit(client, events_of(client, night)[2], verdict="rejected")
    edit(client, events_of(client, night)[3], note="Kept.")
    succeed(client.delete(f"/recordings/{night}/acceptances/{step}"))
    verdicts = [verdict for _, verdict in states(client, night)[2:5]]
    assert verdicts == ["rejected", "confirmed", "unreviewed"]


def test_nothing_is_accepted_unless_all_is_as_it_was_seen(client, night):
    seen = events_of(client, night)[2:]
    edit(client, seen[-1], verdict="unsure")
    before = states(client, night), recording_of(client, night)["revision"]
    other_kind = seen[1] | {"suggested_kind": "obstructive_hypopnea"}
    for events, refusal in (
        (seen, (409, "edit_conflict")),
        ([seen[0], other_kind], (409, "suggestion_differs")),
        (events_of(client, night)[2:], (409, "conflict")),
        ([seen[0], seen[1] | {"id": 9999}], (404, "not_found")),
    ):
        assert failure(accept(client, night, events)) == refusal
    assert accept(client, night, [seen[0], seen[0]]).status_code == 422
    assert (states(client, night), recording_of(client, night)["revision"]) == before
    sign(client, night)
    assert accept(client, night, seen[:1]).status_code == 409


def test_an_accepted_suggestion_never_counts_as_agreement_with_ptt(client, night):
    events = events_of(client, night)
    edit(client, events[0], verdict="confirmed")
    edit(client, events[2], kind="central_hypopnea", accepted_suggestion=True)
    succeed(accept(client, night, events[3:]))
    again = edit(client, events_of(client, night)[3], verdict="confirmed")["event"]
    assert (again["accepted_suggestion"], again["bulk_step"]) == (True, None)
    count, warnings = agreeing_with_ptt(client)
    assert count == 1
    assert "accepted_suggestions" in warnings

    edit(client, again, kind="obstructive_hypopnea")
    assert agreeing_with_ptt(client)[0] == 2
