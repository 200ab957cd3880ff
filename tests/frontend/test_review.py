"""Judging and editing events."""

import re

import pytest
from playwright.sync_api import expect

from ptt_review.vocabulary import EventKind
from tests.support.browser import HeldRequest
from tests.support.nights import EVENTS, write_night

MARKUP = '<img src=x onerror="alert(1)"> & <b>bold</b>'
# A pixel of a two-minute page, and a little more.
PIXEL_S = 0.2


def test_each_verdict_key_is_saved_and_leads_to_the_next_unreviewed_event(viewer):
    viewer.press("ArrowDown", "c", "ArrowUp", "ArrowUp", "x")
    viewer.expect_current(2)
    viewer.press("u", "Enter")
    assert (
        viewer.verdicts() == ["rejected", "confirmed", "unsure", "confirmed"] + ["unreviewed"] * 3
    )
    assert not any(event.blind for event in viewer.events())

    viewer.reload()
    expect(viewer.tab.get_by_role("heading", name="4 of 7 reviewed")).to_be_visible()
    viewer.open().expect_current(4)


def test_each_kind_has_a_key_that_confirms_the_event_as_that_kind(viewer):
    viewer.press(*"8765432")
    assert [event.kind for event in viewer.saved()] == list(EventKind)[:0:-1]
    assert set(viewer.verdicts()) == {"confirmed"}
    expect(viewer.toast).to_contain_text("Every event in the list is reviewed")
    last = viewer.press("1").saved()[-1]
    assert (last.kind, last.imported_kind) == (EventKind.OBSTRUCTIVE_APNEA, EVENTS[-1].kind)


def test_a_held_key_gives_one_verdict_and_none_falls_on_an_event_out_of_sight(viewer):
    for _ in range(4):
        viewer.tab.keyboard.down("c")
    viewer.tab.keyboard.up("c")
    viewer.press("End", "x")
    expect(viewer.toast).to_contain_text("Nothing was changed")
    assert viewer.verdicts()[:2] == ["confirmed", "unreviewed"]
    assert viewer.press("Space", "x").verdicts()[:3] == ["confirmed", "rejected", "unreviewed"]


def test_undo_takes_changes_back_one_by_one_and_returns_to_their_events(viewer):
    viewer.press("]", "2", "x", "z")
    viewer.expect_current(1)
    assert viewer.verdicts()[:2] == ["confirmed", "unreviewed"]
    first = viewer.press("Control+z").saved()[0]
    assert (first.kind, first.verdict, first.onset_s) == (EVENTS[0].kind, "unreviewed", 150.5)
    first = viewer.press("z").saved()[0]
    assert (first.onset_s, first.duration_s, first.version) == (150, 20, 4)
    expect(viewer.press("z").toast).to_contain_text("Nothing to undo")


def test_the_history_names_who_did_what_and_can_undo_after_a_reload(viewer):
    viewer.colleague_edits(0, verdict="unsure", note=MARKUP)
    viewer.open(f"event={viewer.events()[0].id}").press("2").saved()
    viewer.open(f"event={viewer.events()[0].id}").press("h")
    rows = viewer.dialog.locator("tbody tr")
    expect(rows).to_contain_text(["Imported", MARKUP, viewer.tab.user_name])
    viewer.dialog.get_by_role("button", name="Undo the last change").click()
    assert (viewer.saved()[0].kind, viewer.verdicts()[0]) == (EVENTS[0].kind, "unsure")


def test_the_card_leads_to_the_model_unless_the_label_is_hidden(viewer):
    link = viewer.card.get_by_role("link", name="Model")
    expect(link).to_have_attribute("href", f"/model?event={viewer.events()[0].id}")
    viewer.press("b")
    expect(link).to_have_count(0)


def test_dragging_an_edge_changes_the_selection_of_the_event_and_its_neighbour(viewer):
    viewer.unfold_card().rows.nth(3).click()
    expect(viewer.card).to_contain_text("Not eligible for Compare. Another event lies too close")
    viewer.drag(460, 450).drag(480, 466)
    moved, neighbour = viewer.saved()[3:5]
    assert (moved.onset_s, moved.duration_s) == pytest.approx((450, 16), abs=2 * PIXEL_S)
    assert (moved.selected, neighbour.selected) == (True, True)
    expect(viewer.card).to_contain_text("Eligible for Compare. It is long enough")
    expect(viewer.rows.nth(4)).to_contain_text("●")
    expect(viewer.card.locator("tbody td").nth(1)).to_have_text(f"{moved.ptt_mean_during_ms:.1f}")

    assert viewer.drag(450, 490).saved()[3].duration_s == 1


def test_an_event_is_drawn_judged_and_undone_before_the_server_has_answered(viewer):
    held = HeldRequest(viewer.tab, "**/events")
    viewer.press("d").drag(190, 204)
    viewer.press("6")
    expect(viewer.card).to_contain_text("Central hypopnea")
    viewer.press("u")
    held.release()
    drawn = viewer.saved()[1]
    assert (drawn.kind, drawn.source, drawn.verdict) == ("central_hypopnea", "reviewer", "unsure")
    assert (drawn.onset_s, drawn.duration_s) == pytest.approx((190, 14), abs=2 * PIXEL_S)
    assert len(viewer.press("z", "z").saved()) == len(EVENTS)

    viewer.press("d").drag(190, 204).press("Escape")
    assert len(viewer.saved()) == len(EVENTS)


def test_an_event_under_a_drawn_one_is_shown_as_a_duplicate_and_passed_over(viewer):
    viewer.press("ArrowDown", "d").drag(262, 280).press("1").saved()
    expect(viewer.toast).to_contain_text("Drew obstructive apnea at 23:14:2")
    expect(viewer.rows.nth(1)).to_contain_text("dup.")
    viewer.open()
    expect(viewer.tab.get_by_role("heading", name="1 of 7 reviewed")).to_be_visible()
    viewer.press("c").expect_current(2)
    viewer.rows.nth(1).click()
    expect(viewer.card).to_contain_text("It is a duplicate of the overlapping")

    viewer.rows.nth(2).click()
    assert [event.selected for event in viewer.press("x").saved()[:3]] == [True, True, False]
    expect(viewer.rows.nth(1)).not_to_contain_text("dup.")


def test_a_note_stays_text_and_its_letters_are_not_commands(viewer):
    viewer.press("n").tab.keyboard.type(MARKUP)
    viewer.press("Enter", "n", "x", "Escape")
    assert [event.note for event in viewer.saved()[:2]] == [MARKUP, ""]
    assert set(viewer.verdicts()) == {"unreviewed"}
    expect(viewer.reload().tab.get_by_label("Note", exact=True)).to_have_value(MARKUP)

    viewer.press("ArrowDown", "n", "o", "k").rows.nth(4).click()
    assert [event.note for event in viewer.saved()[1:5]] == ["ok", "", "", ""]


def test_an_artefact_sets_beats_aside_until_it_is_removed(viewer):
    viewer.unfold_card().press("a").drag(148, 172)
    viewer.expect_text("marked as artefact")
    expect(viewer.card).to_contain_text("Not eligible for Compare. Too much of the ECG or pleth")
    [region] = viewer.regions()
    assert (region.start_s, region.end_s) == pytest.approx((148, 172), abs=PIXEL_S)

    viewer.tab.mouse.click(*viewer.point(160, "Marks"))
    viewer.dialog.get_by_role("button", name="Remove").click()
    assert viewer.regions() == []
    assert len(viewer.press("z").regions()) == 1
    assert viewer.press("z").regions() == []
    expect(viewer.card).to_contain_text("Eligible for Compare. It is long enough")
    assert "marked as artefact" not in viewer.texts()


def test_a_period_is_drawn_with_its_label(viewer):
    viewer.press("p").drag(200, 120)
    viewer.tab.keyboard.type(MARKUP)
    [region] = viewer.press("Enter", "x").regions()
    assert (region.purpose, region.label) == ("period", MARKUP)
    assert (region.start_s, region.end_s) == pytest.approx((120, 200), abs=PIXEL_S)
    assert viewer.verdicts() == ["rejected", *["unreviewed"] * 6]
    assert MARKUP in viewer.open("t=160").texts()


def test_filters_narrow_the_list_and_the_keys_stay_within_it(viewer):
    viewer.tab.get_by_label("Eligibility").select_option("Eligible")
    expect(viewer.rows).to_have_count(3)
    viewer.tab.get_by_label("Type", exact=True).select_option("Obstructive apnea")
    assert viewer.press("x", "u").verdicts() == ["rejected", *["unreviewed"] * 5, "unsure"]
    viewer.tab.get_by_label("Verdict").select_option("Confirmed")
    expect(viewer.tab.get_by_text("No event matches these filters")).to_be_visible()


def test_the_queue_holds_the_events_where_ptt_disagrees_with_their_evidence(viewer):
    viewer.colleague_edits(6, kind="central_apnea")
    viewer.open("filter=disagrees").expect_current(6)
    expect(viewer.rows).to_have_text([re.compile(r"Central apnea≠\d+O")])
    event = viewer.events()[6]
    for text in (
        "PTT suggests obstructive, unlike the label",
        "belts suggest obstructive, unlike the label",
        "not validated",
        event.evidence,
    ):
        expect(viewer.card).to_contain_text(text)
    assert f"usual {event.effort.baseline_ms:.1f}" in viewer.texts()
    for key, count in (("x", 0), ("z", 1), ("1", 0)):
        viewer.press(key)
        expect(viewer.tab.get_by_role("button", name=f"In dispute: {count}")).to_be_visible()
    expect(viewer.press("q").rows).to_have_count(len(EVENTS))


def test_in_blind_mode_the_screen_is_the_same_whatever_the_labels(viewer):
    def look():
        viewer.open().tab.wait_for_load_state("networkidle")
        widget = viewer.tab.locator(".widget-viewer")
        pictures = widget.locator("canvas").evaluate_all("(all) => all.map((c) => c.toDataURL())")
        # Chromium writes a style that a script has set anywhere among the attributes.
        return [sorted(tag.split()) for tag in widget.inner_html().split(">")], pictures

    with viewer.tab.expect_response("**/me/preferences"):
        viewer.press("b")
    before = look()
    for index, kind in enumerate(["hypopnea", "obstructive_apnea", "rera", "mixed_apnea"]):
        viewer.colleague_edits(index, kind=kind)
    assert look() == before
    assert "suggests" not in viewer.card.inner_text()
    assert not any("swing" in text for text in viewer.texts())
    viewer.press("h", "q")
    expect(viewer.dialog).to_have_count(0)
    expect(viewer.rows).to_have_count(len(EVENTS))

    viewer.press("b")
    expect(viewer.card).to_contain_text("was obstructive apnea")


def test_a_blind_verdict_is_the_reviewers_own_and_is_recorded_as_blind(viewer):
    viewer.press("b", "c")
    expect(viewer.toast).to_contain_text("choose the type yourself")
    events = viewer.press("2", "x", "u", "1", "z", "1").saved()
    assert [(event.verdict, event.blind) for event in events[:5]] == [
        ("confirmed", True),
        ("rejected", True),
        ("unsure", True),
        ("confirmed", False),  # its first verdict had uncovered it
        ("unreviewed", False),
    ]
    viewer.rows.first.click()
    expect(viewer.card).to_contain_text("PTT suggests obstructive")
    assert viewer.press("c").saved()[0].blind
    viewer.rows.first.click()
    assert not viewer.press("1").saved()[0].blind


def test_proposals_are_marked_as_such(view, tmp_path):
    viewer = view(write_night(tmp_path / "unscored.edf", scored=False)).open()
    expect(
        viewer.tab.get_by_text("Not scored. These events are automatic proposals")
    ).to_be_visible()
    expect(viewer.card).to_contain_text("Proposal")
    expect(viewer.rows.first).to_contain_text("prop.")
    assert any(text.startswith("Proposed: ") for text in viewer.texts())


def test_the_viewer_role_may_look_and_change_nothing(view, night_file):
    viewer = view(night_file, "viewer").open()
    expect(viewer.tab.get_by_text("Read only")).to_be_visible()
    expect(viewer.tab.get_by_role("button", name="Confirm", exact=True)).to_have_count(0)
    viewer.press("c", "1", "]", "a")
    expect(viewer.toast).to_contain_text("read-only")
    viewer.drag(150, 140).press("ArrowDown").expect_current(1)
    assert {event.version for event in viewer.events()} == {0}
