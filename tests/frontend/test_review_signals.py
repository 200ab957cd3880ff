"""Filters, scales, montages, two time bases and the ruler."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings.catalogue import delete_recording
from tests.support.nights import store_night
from tests.support.programs import wait_for
from tests.support.shared import SHARED_DATA, needs_shared_data
from tests.support.traces import write_altered, write_polysomnogram
from tests.support.viewer import Viewer

EEG = "C4 − M1"
UPPER = ["E1 − M2", "E2 − M2", "F4 − M1", EEG, "O2 − M1", "Chin", "ECG"]
LOWER = ["Airflow", "Thorax", "Abdomen", "SpO2", "Pulse ampl.", "Heart rate", "PTT"]
NOX = SHARED_DATA / "recordings" / "sleep" / "nox_a1.edf"


@pytest.fixture(scope="module")
def night(site_lab, tmp_path_factory):
    """No test changes it, so all share it."""
    night = store_night(site_lab, write_polysomnogram(tmp_path_factory.mktemp("psg") / "psg.edf"))
    yield night
    delete_recording(site_lab, OPERATOR, night)


@pytest.fixture
def psg(open_tab, site_lab, night):
    """Opens the polysomnogram for a new user."""
    return lambda role="reviewer": Viewer(open_tab(role), site_lab, night).open()


def adjust(viewer, lane, **fields):
    viewer.header(lane).click(position={"x": 5, "y": 3})
    viewer.press("f")
    for label, value in fields.items():
        field = viewer.dialog.get_by_label(label.replace("_", "-"), exact=True)
        if isinstance(value, str):
            field.select_option(label=value)
        else:
            field.fill(str(value))
            field.press("Enter")
    return viewer.press("Escape")


def peak_to_peak(viewer, lane):
    """By the ruler, over 20 s of the page."""
    start_s, _ = viewer.page()
    viewer.press("r").drag(start_s + 5, start_s + 25, lane)
    reading = viewer.stage.get_by_label("Ruler").inner_text()
    viewer.press("Escape")
    return float(re.search(r"([\d.]+) \S+ peak to peak", reading)[1])


def lower_page(viewer):
    viewer.settle()
    return tuple(float(viewer.lower.get_attribute(f"data-{n}-s")) for n in ("start", "page"))


def until_remembered(viewer, text):
    def stored():
        return viewer.tab.request.get("/api/v1/me/preferences").text()

    wait_for(lambda: text in stored(), f"{text} among the preferences")


def test_a_lane_has_the_usual_filters_until_they_are_changed(psg):
    viewer = psg().press("Alt+4")
    expect(viewer.header(EEG)).to_contain_text("0.3–35 Hz")
    assert peak_to_peak(viewer, EEG) == pytest.approx(50, abs=3)
    assert peak_to_peak(adjust(viewer, EEG, Low_pass="3 Hz"), EEG) < 5
    assert peak_to_peak(adjust(viewer, EEG, High_pass="Off"), EEG) > 200
    assert peak_to_peak(viewer, "Chin") == pytest.approx(20, abs=3)
    assert peak_to_peak(adjust(viewer, "Chin", Notch="50 Hz"), "Chin") < 4

    viewer.header(EEG).click(position={"x": 5, "y": 3})
    viewer.press("f").dialog.get_by_role("button", name="Use for all EEG").click()
    viewer.dialog.get_by_role("button", name="Reset to defaults").click()
    expect(viewer.header("F4")).to_contain_text("<3 Hz")
    expect(viewer.header(EEG)).to_contain_text("0.3–35 Hz")


def test_a_lane_takes_a_scale_in_units_and_another_reference(psg):
    viewer = psg().press("Alt+4")
    room_px = viewer.header(EEG).bounding_box()["height"] - 6
    assert "100 µV" in viewer.texts()
    assert viewer.trace_height_px(EEG, 155, 175) == pytest.approx(room_px / 2, abs=2)
    assert "200 µV" in adjust(viewer, EEG, Scale=200).texts()
    assert viewer.trace_height_px(EEG, 155, 175) == pytest.approx(room_px / 4, abs=2)

    # Alone, the electrode has the mastoid's wave in it. Its neighbour has all that it has.
    assert peak_to_peak(adjust(viewer, EEG, Reference="None: C4 alone"), "C4") > 110
    assert peak_to_peak(adjust(viewer, "C4", Reference="F4"), "C4 − F4") < 4


def test_a_lane_is_turned_upside_down(psg):
    viewer = psg().press("+", "+")

    def baseline_share():
        """How far down its lane the ECG spends its time."""
        ink = viewer.ink("ECG", 152, 178)
        return np.argmax(ink.sum(axis=1)) / len(ink)

    upright = baseline_share()
    assert upright > 0.55
    adjust(viewer, "ECG", Polarity="Inverted: negative up")
    assert baseline_share() == pytest.approx(1 - upright, abs=0.06)


def test_channels_are_found_by_type(psg):
    viewer = psg().press("l")
    for wanted, count in (("eeg", 8), ("EOG", 4), ("emg", 3), ("snoring", 1), ("QRS", 1)):
        viewer.dialog.get_by_role("searchbox").fill(wanted)
        expect(viewer.dialog.get_by_role("checkbox")).to_have_count(count)


def test_each_shipped_montage_is_on_a_key_and_says_what_the_night_lacks(psg):
    viewer = psg()
    standard = viewer.lanes()
    assert viewer.press("Alt+2").lanes()[:5] == ["Snore", *LOWER[:4]]
    assert viewer.page()[1] == 300
    expect(viewer.toast).to_have_text("Respiratory montage. Not recorded: Position.")
    for lane in ("QRS resp.", "Pleth base", "Pulse ampl.", "Heart rate"):
        assert viewer.press("Alt+3").trace_height_px(lane, 110, 210) > 5
    expect(viewer.header("ΔPTT")).to_have_attribute("title", re.compile("swing of PTT"))
    expect(viewer.unfold_card().card).to_contain_text("ΔPTT swing per breath")
    assert viewer.press("Alt+4").lanes() == UPPER + LOWER
    viewer.tab.get_by_label("Montage", exact=True).select_option("Standard")
    assert (viewer.lanes(), viewer.page()) == (standard, (100, 120))


def test_a_montage_is_saved_for_a_user_or_for_the_lab(psg):
    def save(viewer, name, owner, key):
        viewer.press("m").dialog.get_by_label("Name").fill(name)
        viewer.dialog.get_by_label("For whom").select_option(owner)
        viewer.dialog.get_by_label("Key").select_option(key)
        viewer.dialog.get_by_role("button", name="Save").click()
        expect(viewer.toast).to_have_text(f"Saved the montage {name}.")

    author = psg().press("Alt+4")
    save(adjust(author, EEG, Scale=70), "<b>Ours</b>", "For the lab", "Alt+5")
    assert "70 µV" not in author.press("Alt+4").texts()
    save(adjust(author, EEG, Scale=30), "Mine", "For me", "Alt+6")
    until_remembered(author, '"user Mine"')
    assert "30 µV" in author.open().texts()

    colleague = psg("viewer")
    expect(colleague.press("Alt+6").toast).to_contain_text("No montage is assigned to Alt+6")
    assert "70 µV" in colleague.press("Alt+5").texts()
    assert colleague.lanes() == UPPER + LOWER
    expect(colleague.press("m").dialog.get_by_role("button", name="Delete")).to_have_count(0)

    author.tab.on("dialog", lambda question: question.accept())
    author.press("m")
    for name in ("<b>Ours</b>", "Mine"):
        author.dialog.get_by_label(f"Delete {name}").click()
        expect(author.dialog).not_to_contain_text(name)
    assert author.press("Escape").lanes()[0] == "ECG"


def test_lanes_that_an_earlier_release_remembered_still_hold(psg):
    viewer = psg()
    lanes = [{"id": "spo2"}, {"id": "label Chin", "shown": True}, {"id": "ecg", "shown": False}]
    viewer.tab.request.patch("/api/v1/me/preferences", data={"viewer_lanes": lanes})
    assert viewer.open().lanes()[:3] == ["SpO2", "Chin", "Pleth"]


def test_lane_heights_are_dragged_and_the_side_panel_folds_away(psg):
    viewer = psg()

    def heights():
        return [viewer.settle().header(name).bounding_box()["height"] for name in ("Pleth", "PTT")]

    before, width = heights(), viewer.stage.bounding_box()["width"]
    edge = viewer.tab.get_by_title("height of Pleth").bounding_box()
    viewer.tab.mouse.move(edge["x"] + 20, edge["y"] + 3)
    viewer.tab.mouse.down()
    viewer.tab.mouse.move(edge["x"] + 20, edge["y"] + 43, steps=4)
    viewer.tab.mouse.up()
    viewer.press("s")
    until_remembered(viewer, "folded")
    viewer.reload()
    assert heights() == pytest.approx([before[0] + 40, before[1] - 40], abs=1.5)
    assert viewer.stage.bounding_box()["width"] > width + 300
    viewer.tab.get_by_label("Side panel").click()
    expect(viewer.card).to_be_visible()


def test_two_time_bases_move_together(psg):
    viewer = psg().press("Alt+4")
    assert (viewer.page(), lower_page(viewer)) == ((150, 30), (15, 300))
    assert (viewer.press("ArrowRight").page(), lower_page(viewer)) == ((180, 30), (45, 300))
    viewer.expect_current(0)  # it is still in sight below
    assert (viewer.press("PageDown").page(), lower_page(viewer)) == ((480, 30), (345, 300))
    viewer.expect_current(4)

    box, (left, _) = viewer.lower.bounding_box(), viewer.point(480, EEG)
    viewer.tab.mouse.click(left + (box["width"] - left) * (618 - 345) / 300, box["y"] + 100)
    assert viewer.page() == (600, 30)
    viewer.expect_current(5)
    viewer.tab.get_by_label("Lower page length").select_option("2 min")
    assert lower_page(viewer) == (555, 120)

    expect(viewer.press("t").lower).to_have_count(0)
    viewer.press("Alt+1", "t")
    assert viewer.stage.locator(".viewer-lane > b").all_inner_texts() == ["ECG", "Pleth"]
    assert (viewer.page()[1], lower_page(viewer)[1]) == (30, 300)


def test_the_ruler_measures_by_pointer_and_by_keys_for_any_role(psg):
    viewer = psg("viewer").press("Alt+4", "r")
    reading, mouse = viewer.stage.get_by_label("Ruler"), viewer.tab.mouse
    (left, y), (right, _) = viewer.point(160, EEG), viewer.point(162.5, EEG)
    room_px = viewer.header(EEG).bounding_box()["height"] - 6
    mouse.move(left, y)
    mouse.down()
    mouse.move(right, y - room_px / 2, steps=2)
    mouse.up()
    viewer.settle()
    length_s, height_uv = re.match(r"(.+) s · height (.+?) µV", reading.inner_text()).groups()
    assert float(length_s) == pytest.approx(2.5, abs=0.05)
    assert float(height_uv) == pytest.approx(50, abs=4)
    expect(viewer.press("Escape").stage.get_by_label("Ruler")).to_be_hidden()

    viewer.header("F4").click(position={"x": 5, "y": 3})
    viewer.press("r", "ArrowDown", "Shift+ArrowLeft", "Enter")
    expect(reading).to_have_text(re.compile(f"500 ms · 2.0 Hz · {EEG} (4[89]|5[012])"))


@needs_shared_data
def test_a_real_polysomnogram_is_readable_in_the_arousal_montage(view):
    viewer = view(NOX).open().press("Alt+4")
    assert viewer.lanes() == [
        "E1-M2",
        "E2-M1",
        "F4-M1",
        "C4-M1",
        "O2-M1",
        "Chin 1-F",
        "ECG",
        *LOWER,
    ]
    assert 30 < peak_to_peak(viewer, "C4-M1") < 200
    assert peak_to_peak(viewer, "Chin") < 50
    viewer.press("l").dialog.get_by_role("searchbox").fill("EEG")
    expect(viewer.dialog.get_by_role("checkbox")).to_have_count(15)


def test_a_fall_of_3_percent_can_be_told_from_one_of_4(view, tmp_path):
    def saturation(time_s, _):
        corners = {100: 96, 115: 93, 118: 93, 125: 96, 160: 96, 175: 92, 178: 92, 185: 96}
        return np.interp(time_s, list(corners), list(corners.values())).round()

    viewer = view(write_altered(tmp_path / "night.edf", {"SpO2": saturation})).open("t=150")
    assert [text for text in viewer.texts() if text.endswith("%")] == ["−3%", "−4%"]
    viewer.tab.mouse.move(*viewer.point(172, "SpO2"))
    expect(viewer.tab.locator(".viewer-tip")).to_contain_text("SpO2 falls by 4% to 92%")


def test_positions_are_named_bands(view, site_lab, unscored_file, tmp_path):
    scoring = tmp_path / "positions.csv"
    rows = "onset_s,duration_s,kind\n0,200,Supine\n200,700,Left\n"
    scoring.write_text(rows, encoding="utf-8")
    viewer = view(store_night(site_lab, unscored_file, scoring)).open("t=200").press("Alt+2")
    assert viewer.lanes()[-1] == "Position"
    assert {"Supine", "Left"} <= {*viewer.texts()}
    assert "Supine" not in viewer.press("End").texts()
