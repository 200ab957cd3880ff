"""Saving a draft while it is typed, picking examples from two places, and who may sign."""

from datetime import timedelta

from sqlalchemy import update

from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.services.lab import OPERATOR
from ptt_review.services.nights import state
from ptt_review.services.nights.figures import renew_findings
from ptt_review.services.report import concerns
from ptt_review.services.report.draft import ShownDraft, shown_revision
from ptt_review.store.tables.accounts import UserRow
from ptt_review.store.tables.base import now
from tests.support.calls import edit, events_of, failure, succeed
from tests.support.reports import download_report, pages_of, reopen, sign, try_signing

REPORT = "/recordings/1/report"


def write(client, text, replaces):
    body = {"interpretation": text, "replaces": replaces}
    return client.put(f"{REPORT}/interpretation", json=body)


def type_on(client, *endings):
    text = succeed(client.get(REPORT))["interpretation"]
    for ending in endings:
        assert write(client, text + ending, text).status_code == 204
        text += ending


def test_typing_loads_no_night_and_keeps_the_stored_figures(lab, client, recording_id, monkeypatch):
    list(renew_findings(lab))
    renew_blocks(lab)
    monkeypatch.delattr(concerns, "load_snapshot")
    assert [write(client, "a", "").status_code, write(client, "ab", "a").status_code] == [204, 204]
    assert (list(renew_findings(lab)), renew_blocks(lab)) == ([], 0)

    edit(client, events_of(client, recording_id)[0], verdict="rejected")
    assert write(client, "abc", "ab").status_code == 204
    assert (list(renew_findings(lab)), renew_blocks(lab)) == ([recording_id], 1)


def test_one_sitting_of_typing_is_one_entry_of_the_log(client, connect, recording_id, monkeypatch):
    admin = connect("admin")

    def writers():
        entries = succeed(admin.get("/audit"))["items"]
        return [each["user_name"] for each in entries if "interpretation" in each["detail"]][::-1]

    type_on(client, "a", "b")
    seen = succeed(admin.get(REPORT))["revision"]
    type_on(client, "c")
    edit(admin, events_of(admin, recording_id)[0], verdict="confirmed")
    type_on(client, "d", "e")
    assert writers() == ["reviewer"]
    changes = succeed(admin.get(REPORT, params={"since_revision": seen}))["changes"]
    assert changes == ["admin changed events.", "reviewer changed the interpretation."]

    seen = succeed(admin.get(REPORT))["revision"]
    type_on(client, "f")
    assert failure(try_signing(admin, recording_id, revision=seen)) == (409, "edit_conflict")
    type_on(admin, "g")
    sign(admin, recording_id)
    reopen(admin, recording_id)
    type_on(admin, "h", "i")
    monkeypatch.setattr(state, "now", lambda: now() + timedelta(minutes=31))
    type_on(admin, "j")
    assert writers() == ["reviewer", "admin", "admin", "admin"]


def test_a_repeat_is_accepted_and_a_stale_or_long_text_is_refused(client, connect, recording_id):
    assert [write(client, "Mine", "").status_code for _ in range(2)] == [204, 204]
    stale = write(connect("technologist"), "Theirs", "")
    assert failure(stale) == (409, "edit_conflict")
    assert "reviewer has changed the interpretation" in stale.text
    assert failure(write(client, "x" * 10_001, "Mine"))[0] == 422
    assert succeed(client.get(REPORT))["interpretation"] == "Mine"


def test_a_page_shows_the_report_only_if_all_its_content_is_current(lab, client, recording_id):
    first, *_ = events_of(client, recording_id)
    opened = succeed(client.get(REPORT))["revision"]
    type_on(client, "Text")
    latest = succeed(client.patch(REPORT, json={"example_event_ids": [first["id"]]}))["revision"]

    def shown(text, examples):
        return shown_revision(lab, OPERATOR, recording_id, ShownDraft(opened, text, examples))

    assert shown("Text", [first["id"]]) == latest
    assert (shown("Tex", [first["id"]]), shown("Text", [])) == (None, None)
    edit(client, first, verdict="confirmed")
    assert shown("Text", [first["id"]]) is None


def test_adding_and_removing_an_example_keeps_the_others(client, recording_id):
    a, b, c, d, *_ = (event["id"] for event in events_of(client, recording_id))

    def change(add=(), remove=()):
        body = {"add_example_event_ids": add, "remove_example_event_ids": remove}
        return client.patch(REPORT, json=body)

    succeed(change([c]))
    assert succeed(change([a, b]))["example_event_ids"] == [a, b, c]
    assert failure(change([d]))[1] == "over_limit"
    for _ in range(2):
        assert succeed(change([d], [b]))["example_event_ids"] == [a, c, d]
    edit(client, events_of(client, recording_id)[0], verdict="rejected")
    assert succeed(change([b]))["example_event_ids"] == [b, c, d]
    assert failure(change([a], [b])) == (422, "bad_input")


def test_an_account_with_a_fixed_name_signs_under_no_other(lab, client, recording_id):
    with lab.database.writing() as session:
        session.execute(update(UserRow).values(signs_as="Dr Fixed"))
    assert failure(try_signing(client, recording_id, signer="Dr Other")) == (403, "signer_fixed")
    assert sign(client, recording_id)["signer"] == "Dr Fixed"
    assert "Signed by Dr Fixed" in pages_of(download_report(client, recording_id))[0]


def test_a_researcher_gets_no_free_text_of_a_report(client, connect, recording_id):
    type_on(client, "Canary snores.")
    sign(client, recording_id)
    reopen(client, recording_id, "Canary asked.")
    assert client.get(REPORT).text.count("Canary") == 2
    assert "Canary" not in str(succeed(connect("researcher").get(REPORT)))
