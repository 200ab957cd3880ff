"""Two accounts on one night, a bad network and a double click."""

import re

from playwright.sync_api import expect

from tests.support.browser import HeldRequest
from tests.support.nights import EVENTS
from tests.support.programs import wait_for
from tests.support.viewer import Viewer, lose_answer


def two_viewers(view, night_file):
    first = view(night_file).open()
    first.tab.expected_errors.append("Failed to load resource")
    return first, view(first.recording_id).open()


def report_action(viewer, action, **fields):
    path = f"/api/v1/recordings/{viewer.recording_id}/report"
    if action == "sign":
        revision = viewer.tab.request.get(path).json()["revision"]
        fields = {"revision": revision, "accept_unreviewed": True}
    assert viewer.tab.request.post(f"{path}/{action}", data=fields).ok


def test_an_offline_undo_leaves_a_colleagues_equal_verdict_alone(view, night_file):
    first, second = two_viewers(view, night_file)
    first.tab.context.set_offline(True)
    try:
        first.tab.keyboard.press("x")
        first.tab.keyboard.press("z")
        expect(first.alerts).to_contain_text("2 changes not saved")
        second.press("x").saved()
    finally:
        first.tab.context.set_offline(False)

    expect(first.alerts).to_contain_text("rejected, then an undo")
    expect(first.alerts).to_contain_text(f"{second.tab.user_name} has changed this event")
    expect(first.alerts).to_contain_text("The event is now: rejected, obstructive apnea.")
    expect(first.tab.locator(".viewer-saved")).to_have_text("Not saved")
    first.alerts.get_by_role("button", name="Keep theirs").click()
    assert (first.saved()[0].verdict, first.events()[0].version) == ("rejected", 1)

    # The drawn event is changed before the repeat, so its content no longer identifies it.
    first.tab.route("**/events", lose_answer, times=1)
    first.tab.route("**/events", lambda route: route.abort() if is_drawn() else route.fallback())

    def is_drawn():
        return len(first.events()) > len(EVENTS)

    expect(first.press("d").drag(190, 204).press("7").alerts).to_contain_text("1 change not saved")
    first.colleague_edits(1, kind="rera", duration_s=11)
    first.tab.unroute("**/events")
    assert [event.kind for event in first.saved() if event.source == "reviewer"] == ["rera"]
    expect(first.card).to_contain_text("Not counted in the AHI. A RERA counts only in the RDI.")


def test_changes_to_a_signed_night_are_kept_and_offered_after_it_is_reopened(view, night_file):
    first, signer = two_viewers(view, night_file)
    held = HeldRequest(first.tab, "**/api/v1/events/*")
    first.press("x", "n", "o", "k", "Enter", "u")
    report_action(signer, "sign")
    held.release()

    try:
        for viewer in (first, signer):
            expect(viewer.alerts).to_contain_text(f"{signer.tab.user_name} has signed")
            names = re.compile(r"^(Confirm|Reject|Unsure|OA: .*|Undo|Event|Artefact|Example)$")
            expect(viewer.tab.get_by_role("button", name=names)).to_have_count(0)
        expect(first.alerts).to_contain_text("3 changes not saved, because the night was signed")
        expect(first.reload().alerts).to_contain_text("23:14:20: unsure, the note “ok”")
        expect(first.alerts.get_by_role("button", name="Save my changes")).to_have_count(0)
    finally:
        report_action(signer, "reopen", reason="A verdict came late.")

    signer.tab.get_by_role("button", name="Confirm", exact=True).click()
    assert signer.verdicts()[:2] == ["confirmed", "unreviewed"]
    first.alerts.get_by_role("button", name="Save my changes").dblclick()
    expect(first.alerts).to_contain_text("The event is now: confirmed, obstructive apnea.")
    first.alerts.get_by_role("button", name="Keep theirs").click()
    assert [(event.verdict, event.note) for event in first.saved()[:2]] == [
        ("confirmed", ""),
        ("unsure", "ok"),
    ]
    wait_for(
        lambda: "held" not in first.tab.request.get("/api/v1/me/preferences").text(),
        "the kept changes to be deleted",
    )


def test_a_double_click_or_a_held_key_on_a_button_acts_once(viewer):
    def button(name):
        return viewer.tab.get_by_role("button", name=name, exact=True)

    button("Reject").dblclick()
    viewer.card.get_by_role("button", name=re.compile("^MA:")).dblclick()
    button("Unsure").focus()
    for _ in range(3):
        viewer.tab.keyboard.down("Enter")
    viewer.tab.keyboard.up("Enter")
    assert viewer.verdicts()[:4] == ["rejected", "confirmed", "unsure", "unreviewed"]
    button("Undo").dblclick()
    assert viewer.verdicts()[:3] == ["rejected", "confirmed", "unreviewed"]

    start_s, page_s = viewer.page()
    button("Next page").dblclick()
    assert viewer.page()[0] == start_s + 2 * page_s


def test_a_short_drawn_event_leaves_the_ahi_alone_and_each_card_says_what_counts(viewer):
    def ahi():
        path = f"/api/v1/recordings/{viewer.recording_id}"
        return viewer.tab.request.get(path).json()["ahi"]

    before = ahi()
    expect(viewer.card).not_to_contain_text("Not counted")
    viewer.press("d").drag(155, 164).press("2").saved()
    expect(viewer.card).to_contain_text("Not counted in the AHI. It is too short.")
    assert ahi() == before
    assert viewer.events()[0].selected

    viewer.press("}", "}", "}", "}").saved()
    expect(viewer.card).not_to_contain_text("Not counted")
    viewer.rows.first.click()
    expect(viewer.card).to_contain_text("duplicate of the overlapping central apnea at 23:12:3")
    assert ahi() == before

    viewer.colleague_edits(1, verdict="rejected")
    viewer.rows.nth(2).click()
    expect(viewer.card).to_contain_text("Not counted in the AHI. It has been rejected.")
    viewer.press("Home", "d").drag(10, 25).press("1").saved()
    expect(viewer.card).to_contain_text(
        "neither begins nor ends in an epoch that is scored as sleep"
    )
    assert ahi() < before


def test_a_montage_saved_in_a_second_tab_keeps_the_one_saved_in_the_first(viewer):
    second = Viewer(viewer.tab.context.new_page(), viewer.lab, viewer.recording_id).open()
    for each, name in ((viewer, "First"), (second, "Second")):
        each.press("m").dialog.get_by_label("Name", exact=True).fill(name)
        each.dialog.get_by_role("button", name="Save", exact=True).click()
        expect(each.toast).to_contain_text(f"Saved the montage {name}")
    choices = viewer.reload().tab.get_by_label("Montage", exact=True)
    expect(choices.locator("option").filter(has_text="yours")).to_have_text(
        ["First (yours)", "Second (yours)"]
    )


def test_the_ruler_reads_a_beats_ptt_in_milliseconds(viewer):
    viewer.open("t=165&page=30")
    path = f"/api/v1/recordings/{viewer.recording_id}/traces/window?trace=ptt&start_s=160&end_s=168"
    beats = viewer.tab.request.get(path).json()["beats"]
    reading, mouse = viewer.stage.get_by_label("Ruler"), viewer.tab.mouse

    def measure(from_s, to_s):
        viewer.press("r")
        start, end = viewer.point(from_s, "ECG"), viewer.point(to_s, "Pleth")
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=2)
        mouse.up()

    for r_s, ptt_ms in list(zip(beats["r_s"], beats["ptt_ms"], strict=True))[:2]:
        measure(r_s - 0.1, r_s + ptt_ms / 1000 + 0.1)
        expect(reading).to_have_text(re.compile(r"^\d+ ms · PTT, from R wave to pulse arrival$"))
        viewer.settle()
        assert abs(int(reading.inner_text().split()[0]) - ptt_ms) <= 0.5
    viewer.tab.keyboard.down("Shift")
    measure(beats["r_s"][0] - 0.1, beats["r_s"][0] + 0.5)
    viewer.tab.keyboard.up("Shift")
    expect(reading).to_have_text(re.compile(r"^[56]\d\d ms$"))
    viewer.press("r", "b")
    expect(reading).to_contain_text("ms · PTT, from R wave to pulse arrival")


def test_the_cards_research_figures_are_folded_until_they_are_wanted(viewer):
    expect(viewer.card).to_contain_text("PTT suggests")
    expect(viewer.card).not_to_contain_text("ligible for Compare")
    with viewer.tab.expect_response("**/me/preferences"):
        viewer.unfold_card()
    assert viewer.press("Enter").verdicts()[0] == "confirmed"
    expect(viewer.reload().card.get_by_role("cell")).to_have_count(18)
    expect(viewer.card).to_contain_text("Eligible for Compare")
