"""No verdict is lost or misplaced, whatever the network or a colleague does."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import HeldRequest
from tests.support.nights import EVENTS
from tests.support.viewer import lose_answer

EDITS = "**/api/v1/events/*"


@pytest.fixture
def viewer(viewer):
    viewer.tab.expected_errors.append("Failed to load resource")
    return viewer


def hold(viewer, pattern=EDITS):
    """Keep the next request from the server until the test lets it go on."""
    return HeldRequest(viewer.tab, pattern)


def test_keys_typed_ahead_of_a_slow_server_land_in_order(viewer):
    held = hold(viewer)
    viewer.press("c", "x", "z", "u", "]", "}", "2", "x")
    viewer.expect_current(4)
    expect(viewer.tab.get_by_text("Saving…")).to_be_visible()
    assert {event.version for event in viewer.events()} == {0}
    held.release()
    assert viewer.verdicts()[:5] == ["confirmed", "unsure", "confirmed", "rejected", "unreviewed"]
    third = viewer.events()[2]
    assert (third.kind, third.onset_s, third.duration_s) == ("central_apnea", 370.5, 8)


def test_a_failed_save_is_plain_to_see_and_is_retried(viewer):
    full = {"error": {"code": "disk_full", "message": "The disk is full."}}
    viewer.tab.route(EDITS, lambda route: route.fulfill(status=507, json=full))
    viewer.press("c", "x")
    expect(viewer.alerts.get_by_role("alert")).to_contain_text(
        "2 changes not saved. The disk is full."
    )
    expect(viewer.rows.get_by_title("Not saved")).to_have_count(2)
    with viewer.tab.expect_request(EDITS):
        viewer.alerts.get_by_role("button", name="Retry now").click()
    viewer.press("Enter").tab.unroute(EDITS)
    assert viewer.verdicts()[:4] == ["confirmed", "rejected", "confirmed", "unreviewed"]
    expect(viewer.alerts).to_be_empty()


def test_a_change_whose_answer_was_lost_is_not_made_twice(viewer):
    viewer.tab.route("**/events", lose_answer, times=1)
    viewer.tab.route(EDITS, lose_answer, times=1)
    viewer.press("d").drag(190, 204).press("7", "u")
    events = viewer.saved()
    assert len(events) == len(EVENTS) + 1
    assert (events[1].kind, events[1].verdict, events[1].version) == ("hypopnea", "unsure", 2)


def test_a_colleagues_like_verdict_is_not_taken_for_one_whose_answer_was_lost(viewer):
    viewer.tab.route(EDITS, lambda route: route.abort())
    expect(viewer.press("c").alerts).to_contain_text("1 change not saved")
    viewer.colleague_edits(0, verdict="confirmed", kind="central_apnea")
    viewer.tab.unroute(EDITS)
    expect(viewer.alerts).to_contain_text("colleague has changed this event")
    viewer.alerts.get_by_role("button", name="Save mine").click()
    assert viewer.saved()[0].kind == EVENTS[0].kind


def test_unsaved_work_guards_every_way_out_until_it_is_discarded(viewer):
    tab = viewer.tab
    tab.get_by_role("link", name="Overview").click()
    expect(viewer.stage).to_have_count(0)
    tab.locator(".tab-bar").get_by_role("link", name="Review").click()
    tab.route(EDITS, lambda route: route.abort())
    viewer.settle().press("c")
    expect(viewer.alerts).to_contain_text("1 change not saved")

    ways_out = [
        tab.get_by_role("link", name="Overview").click,
        tab.get_by_role("button", name="Sign out").click,
        lambda: tab.evaluate("setTimeout(() => history.back())"),
        lambda: tab.evaluate("setTimeout(() => location.reload())"),
    ]
    asked = []
    tab.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    for leave in ways_out:
        with tab.expect_event("dialog"):
            leave()
        viewer.settle()
        assert viewer.path in tab.url
        expect(viewer.alerts).to_contain_text("1 change not saved")
    assert asked == ["confirm", "confirm", "confirm", "beforeunload"]

    tab.evaluate("window.confirm = () => true; null")
    viewer.alerts.get_by_role("button", name="Discard").click()
    assert viewer.verdicts()[0] == "unreviewed"
    expect(tab.get_by_role("heading", name="0 of 7 reviewed")).to_be_visible()


def test_saving_goes_on_if_the_viewer_is_left_by_a_way_that_cannot_be_held(viewer):
    viewer.tab.route(EDITS, lambda route: route.abort())
    viewer.press("c", "n", "o", "k")
    viewer.tab.evaluate("import('/assets/dom.js').then(({ goTo }) => goTo('/'))")
    banner = viewer.tab.get_by_text("2 changes to night.edf not saved")
    expect(banner).to_be_visible()
    expect(viewer.stage).to_have_count(0)
    viewer.tab.unroute(EDITS)
    expect(viewer.tab.get_by_text("not saved")).to_have_count(0)
    first, second = viewer.events()[:2]
    assert (first.verdict, second.note) == ("confirmed", "ok")


def test_a_link_waits_for_a_save_that_is_under_way(viewer):
    held = hold(viewer)
    viewer.press("c").tab.get_by_role("link", name="Overview").click()
    assert viewer.path in viewer.settle().tab.url
    held.release()
    expect(viewer.stage).to_have_count(0)
    assert viewer.events()[0].verdict == "confirmed"


def test_two_people_on_one_event_get_a_conflict_and_neither_edit_is_lost(viewer, view):
    other = view(viewer.recording_id).open()
    held = hold(viewer)
    viewer.press("n", "m", "e", "Enter", "2", "u")
    other.press("x").saved()
    held.release()

    alert = viewer.alerts.get_by_role("alert")
    expect(alert).to_contain_text(f"{other.tab.user_name} has changed this event")
    expect(alert).to_contain_text("confirmed, central apnea, the note “me”")
    expect(viewer.rows.first.get_by_title("Rejected", exact=True)).to_be_visible()
    expect(other.rows.nth(1).get_by_title("Unsure")).to_be_visible()
    assert (viewer.events()[0].verdict, viewer.events()[0].version) == ("rejected", 1)

    alert.get_by_role("button", name="Save mine").click()
    first = viewer.saved()[0]
    assert (first.verdict, first.kind, first.note) == ("confirmed", "central_apnea", "me")


def test_a_colleagues_change_appears_by_itself_and_undo_leaves_it_alone(viewer):
    viewer.press("]").saved()
    viewer.colleague_edits(0, kind="mixed_apnea", verdict="confirmed")
    expect(viewer.card).to_contain_text("Mixed apnea")
    expect(viewer.toast).to_contain_text("Someone else has just changed this event")
    expect(viewer.press("z").toast).to_contain_text("nothing was undone")
    assert viewer.saved()[0].version == 2


def test_a_note_begun_before_a_colleagues_note_does_not_overwrite_it(viewer):
    viewer.press("n", "m", "e")
    viewer.colleague_edits(0, note="theirs", verdict="unsure")
    expect(viewer.card).to_contain_text("Unsure23:12:30")
    viewer.press("Enter").alerts.get_by_role("button", name="Keep theirs").click()
    assert viewer.saved()[0].note == "theirs"


def test_signals_that_cannot_be_fetched_are_said_to_be_missing_and_then_come(viewer):
    viewer.tab.route("**/traces/window?*", lambda route: route.abort())
    viewer.tab.keyboard.press("+")
    expect(viewer.alerts).to_contain_text("This page is not up to date")
    viewer.tab.unroute("**/traces/window?*")
    expect(viewer.settle().alerts).to_be_empty()
