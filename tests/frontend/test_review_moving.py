"""Epochs, the current event as the page turns, drawing by keyboard, and arousals."""

import pytest
from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings.details import get_recording
from tests.support.nights import EVENTS, store_night, write_night


def arousals(viewer):
    viewer.saved()
    marks = get_recording(viewer.lab, OPERATOR, viewer.recording_id).marks
    return [mark.span for mark in marks if mark.kind == "arousal"]


def test_a_page_of_30_s_is_an_epoch(viewer):
    steps = [
        (("+", "+"), 150),
        (("ArrowDown",), 240),
        (("ArrowRight",), 270),
        (("Shift+ArrowRight",), 273),
        (("ArrowRight",), 300),
        (("Shift+ArrowRight", "ArrowLeft"), 300),
        (("ArrowLeft",), 270),
        (("g", *"23:17:11", "Enter"), 420),
        (("End",), 870),
    ]
    assert [(keys, viewer.press(*keys).page()[0]) for keys, _ in steps] == steps


def test_epochs_are_those_of_a_scoring_that_starts_late(view, site_lab, unscored_file, tmp_path):
    scoring = tmp_path / "stages.csv"
    rows = [f"{12 + 30 * epoch},30,N2" for epoch in range(29)]
    scoring.write_text("\n".join(["onset_s,duration_s,kind", *rows, ""]), encoding="utf-8")
    viewer = view(store_night(site_lab, unscored_file, scoring)).open("t=100&page=30")
    assert viewer.press("ArrowRight").page() == (102, 30)
    assert "4 · N2" in viewer.texts()
    assert viewer.press("End").page() == (882, 30)


def test_epochs_are_those_of_a_scoring_that_starts_before_the_recording(
    view, site_lab, unscored_file, tmp_path
):
    scoring = tmp_path / "stages.csv"
    rows = [f"{30 * epoch - 11},30,{'W' if epoch < 2 else 'N1'}" for epoch in range(31)]
    scoring.write_text("\n".join(["onset_s,duration_s,kind", *rows, ""]), encoding="utf-8")
    viewer = view(store_night(site_lab, unscored_file, scoring)).open("t=0&page=30")
    assert [viewer.press("ArrowRight").page()[0] for _ in range(2)] == [19, 49]
    assert "3 · N1" in viewer.texts()
    assert viewer.press("g", "1", "Enter").page()[0] == 0


def test_a_laptop_has_room_for_the_epochs_and_the_whole_card(view, unscored_file):
    def overflow_px(selector, axis):
        script = f"(node) => node.scroll{axis} - node.client{axis}"
        return viewer.tab.locator(selector).evaluate(script)

    viewer = view(unscored_file).open().press("Alt+2", "ArrowDown", "ArrowDown", "ArrowDown")
    expect(viewer.tab.locator(".viewer-warnings")).to_be_visible()
    assert overflow_px(".viewer-position", "Width") == 0
    assert overflow_px(".viewer-card-body", "Height") == 0


def test_a_montages_page_is_remembered_from_a_night_of_just_that_length(view, tmp_path):
    short = view(write_night(tmp_path / "short.edf", duration_s=300, events=EVENTS[:1])).open()
    with short.tab.expect_response(lambda r: '"viewer_page_s":300' in (r.request.post_data or "")):
        short.press("Alt+2")
    assert short.open().page() == (0, 300)


def test_paging_makes_a_visible_event_the_current_one_or_none(viewer):
    viewer.press("ArrowRight").expect_current(1)
    viewer.press("Shift+ArrowRight").expect_current(1)
    assert viewer.press("x").verdicts()[:2] == ["unreviewed", "rejected"]
    expect(viewer.press("End").card).to_contain_text("No listed event is on this page")
    viewer.press("ArrowLeft").expect_current(6)

    viewer.tab.get_by_label("Type", exact=True).select_option("Central apnea")
    viewer.press("g", *"23:17:30", "Enter").expect_current(4)


def test_an_event_is_drawn_without_the_mouse(viewer):
    viewer.press("d", *["ArrowRight"] * 20, "Shift+ArrowRight", "Shift+ArrowRight", "]", "Enter")
    expect(viewer.dialog).to_contain_text("13.5 s")
    drawn = viewer.press("7").saved()[1]
    assert (drawn.kind, drawn.onset_s, drawn.duration_s) == ("hypopnea", 195.5, 13.5)

    # A digit draws at once, and the page follows what is pushed over its edge.
    events = viewer.press("Home", "d", *["ArrowRight"] * 30, "8").saved()
    assert (events[0].kind, events[0].onset_s, viewer.page()[0]) == ("rera", 115, 5)
    assert events[1].verdict == "unreviewed"
    assert len(viewer.press("d", "ArrowLeft", "Escape").saved()) == len(events)


def test_arousals_are_added_and_removed_by_keys_and_by_pointer(viewer):
    first, *others = scored = arousals(viewer)
    viewer.press("Delete", "Enter")
    assert arousals(viewer) == others
    assert arousals(viewer.press("z")) == scored
    viewer.tab.mouse.click(*viewer.point(first.start_s + 1, "Marks"))
    viewer.dialog.get_by_role("button", name="Remove").click()

    viewer.press("w", *["ArrowLeft"] * 10, "Enter", "w").drag(195, 215).saved()
    added = [pytest.approx(span, abs=0.2) for span in ((138.5, 141.5), (195, 215))]
    assert arousals(viewer.reload()) == [*added, *others]
    assert "Arousal (added)" in viewer.texts()

    marks = viewer.press("Delete").dialog
    marks.get_by_role("group", name="Arousal (removed)").get_by_role("button").click()
    viewer.press("Delete").dialog.get_by_role("button", name="Remove").first.click()
    assert arousals(viewer) == [first, added[1], *others]
