"""From what PTT changes to its events, and accepting suggestions by key and in the gallery."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.nights import store_unclassified_night
from tests.support.viewer import lose_answer


@pytest.fixture
def viewer(view, site_lab, tmp_path):
    viewer = view(store_unclassified_night(site_lab, tmp_path))
    viewer.tab.set_viewport_size({"width": 1400, "height": 1100})  # so that the list has every row
    return viewer


def open_gallery(viewer):
    viewer.open("kind=unclassified").press("v")
    expect(viewer.dialog.get_by_role("checkbox")).to_have_count(8)
    return viewer.dialog.get_by_role("button", name=re.compile("^Accept"))


def test_a_statement_opens_its_events_and_a_key_accepts_one(viewer):
    tab = viewer.tab
    tab.goto("/")
    expect(tab.get_by_text("→ 90%")).to_be_visible()
    tab.goto(f"/recordings/{viewer.recording_id}")
    tab.get_by_role("link", name="rises from 10% to 90%").click()
    expect(viewer.rows).to_have_count(8)
    expect(tab.get_by_text("PTT: good")).to_be_visible()
    event = viewer.settle().press("y").saved()[2]
    assert (event.kind, event.accepted_suggestion, event.bulk_step) == (
        "central_hypopnea",
        True,
        None,
    )
    viewer.expect_current(3)
    viewer.expect_address("suggestion=central")
    viewer.reload()
    expect(viewer.rows).to_have_count(7)


def test_the_gallery_accepts_the_ticked_events_and_one_undo_takes_them_back(viewer):
    accept = open_gallery(viewer)
    viewer.dialog.get_by_role("checkbox").first.uncheck()
    accept.dblclick()
    expect(viewer.dialog).to_have_count(0)
    assert viewer.verdicts() == ["unreviewed"] * 3 + ["confirmed"] * 7
    viewer.press("z")
    expect(viewer.toast).to_have_text("Undid the acceptance of 7 suggestions.")
    assert {(event.verdict, event.kind) for event in viewer.saved()[2:]} == {
        ("unreviewed", "hypopnea")
    }


def test_after_a_reload_the_history_names_the_bulk_step_and_undoes_it(viewer):
    viewer.tab.expected_errors.append("ERR_FAILED")
    viewer.tab.route("**/acceptances", lose_answer, times=1)
    accept = open_gallery(viewer)
    accept.click()
    expect(viewer.dialog.get_by_role("alert")).to_contain_text("does not answer")
    accept.click()
    expect(viewer.toast).to_contain_text("Accepted 8 suggestions")
    viewer.open("verdict=accepted").press("h")
    expect(viewer.dialog).to_contain_text("Accepted in bulk")
    viewer.dialog.get_by_role("button", name="Undo the whole bulk acceptance").click()
    expect(viewer.toast).to_have_text("Undid the acceptance of 8 suggestions.")
    assert set(viewer.verdicts()) == {"unreviewed"}


def test_the_gallery_accepts_nothing_offline_or_over_a_colleagues_verdict(viewer):
    accept = open_gallery(viewer)
    viewer.tab.expected_errors += ["ERR_FAILED", "409"]
    viewer.tab.route("**/acceptances", lambda route: route.abort(), times=1)
    accept.click()
    expect(viewer.dialog.get_by_role("alert")).to_contain_text("does not answer")
    viewer.colleague_edits(4, verdict="rejected")
    accept.click()
    expect(viewer.dialog.get_by_role("alert")).to_contain_text("none was accepted")
    expect(viewer.dialog.get_by_role("checkbox")).to_have_count(7)
    viewer.press("Escape")
    assert "confirmed" not in viewer.verdicts()


def test_blind_mode_keeps_the_suggestions_hidden(viewer):
    viewer.open().press("b", "y")
    expect(viewer.toast).to_contain_text("The suggestion is hidden")
    viewer.press("v")
    expect(viewer.toast).to_contain_text("Leave blind mode")
    viewer.open("suggestion=central")
    expect(viewer.rows).to_have_count(10)
    assert set(viewer.verdicts()) == {"unreviewed"}
