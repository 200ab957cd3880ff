"""Moving through a night, and what is drawn of it."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.lab import OPERATOR
from ptt_review.services.queueing.queue import cancel_job, retry_job
from ptt_review.services.recordings.details import get_recording
from ptt_review.services.traces.drawing import get_outline
from tests.support.nights import store_night, write_night
from tests.support.shared import SHARED_DATA, needs_shared_data
from tests.support.studies import store_session
from tests.support.traces import write_altered

USUAL_LANES = ["ECG", "Pleth", "PTT", "ΔPTT", "Airflow", "Thorax", "Abdomen", "SpO2"]


@pytest.fixture(scope="module")
def site_worker():
    """None, so that a night stays in its queue until a test runs the jobs."""


def test_keys_turn_the_page_within_the_night(viewer):
    assert viewer.page() == (100, 120)
    assert {"23:12:00", "Obstructive apnea", "before · 30 s", "after · 30 s"} <= {*viewer.texts()}
    assert any(re.fullmatch(r"6 · \w+", text) for text in viewer.texts())
    steps = [
        ("ArrowRight", (220, 120)),
        ("Shift+ArrowLeft", (208, 120)),
        ("PageUp", (88, 120)),
        ("ArrowLeft", (0, 120)),
        ("+", (30, 60)),
        ("End", (840, 60)),
        ("PageDown", (840, 60)),
        ("ArrowUp", (702, 60)),
        ("-", (672, 120)),
        ("Home", (0, 120)),
    ]
    assert [(key, viewer.press(key).page()) for key, _ in steps] == steps
    assert viewer.press(*"+" * 7).page()[1] == 5
    assert viewer.press(*"-" * 10).page() == (0, 900)

    viewer.press("?")
    expect(viewer.dialog).to_contain_text("Confirm as central apnea2")
    assert set(viewer.press("c", "Escape").verdicts()) == {"unreviewed"}


def test_wheel_drag_strip_and_clock_move_the_page(viewer):
    mouse = viewer.tab.mouse
    assert viewer.drag(200, 140).page() == pytest.approx((160, 120), abs=0.2)
    mouse.wheel(0, 500)
    viewer.expect_text("Central apnea")
    assert viewer.page() == pytest.approx((220, 120), abs=0.2)

    mouse.move(*viewer.point(250))
    viewer.tab.keyboard.down("Control")
    mouse.wheel(0, -100)
    viewer.tab.keyboard.up("Control")
    expect(viewer.stage).to_have_attribute("data-page-s", "60")
    assert viewer.page()[0] == pytest.approx(235, abs=0.3)
    mouse.click(*viewer.point(270))
    viewer.expect_current(1)

    two_thirds_x, _ = viewer.point(viewer.page()[0] + 40)
    mouse.click(two_thirds_x, viewer.tab.locator(".viewer-strip").bounding_box()["y"] + 20)
    assert viewer.page()[0] == pytest.approx(600 - 30, abs=2)

    assert viewer.press("g", *"23:15", "Enter").page()[0] == 300
    assert viewer.press("g", *"5", "Enter").page()[0] == 120
    expect(viewer.press("g", *"4:00", "Enter").dialog).to_contain_text("That is outside this night")


def test_the_address_can_be_shared(viewer, view):
    viewer.press("ArrowDown", "+", "Shift+ArrowRight").expect_address("t=275")
    other = view(viewer.recording_id, "viewer").open(viewer.tab.url.partition("?")[2])
    assert other.page() == (245, 60)
    other.expect_current(1)

    assert other.open(f"event={viewer.events()[6].id}").page() == (672, 120)
    assert other.open("t=400").page() == (340, 120)
    assert other.open("t=1e99&page=-3&event=x").page() == (780, 120)
    expect(other.toast).to_contain_text("no longer exists")


def test_gain_holds_still_while_paging(view, tmp_path):
    def breathing(time_s, _):
        size = np.where((time_s > 30) & (time_s < 90), 0.25, 1)
        return size * np.sin(time_s * np.pi / 2) + np.where(time_s > 780, 30, 0)

    viewer = view(write_altered(tmp_path / "night.edf", {"Airflow": breathing}))
    usual_px = viewer.open("t=105&page=20").trace_height_px("Airflow", 98, 112)
    assert usual_px > 20
    shallow_px = viewer.press(*["ArrowLeft"] * 2).trace_height_px("Airflow", 58, 72)
    assert shallow_px == pytest.approx(usual_px / 4, abs=2)
    # A baseline that has wandered far off is followed, at the same gain.
    assert viewer.press("End").trace_height_px("Airflow", 883, 897) == pytest.approx(
        usual_px, abs=2
    )

    viewer.open("t=65&page=20").header("Airflow").click(position={"x": 5, "y": 5})
    doubled_px = viewer.press(*["Shift+ArrowUp"] * 2).trace_height_px("Airflow", 58, 72)
    assert doubled_px == pytest.approx(usual_px / 2, abs=2)


def test_a_long_page_keeps_both_the_peaks_and_the_troughs_of_a_spiky_trace(view, tmp_path):
    spikes = {"Thorax": lambda time_s, _: np.where(time_s % 0.5 == 0, 1.0, 0.0)}
    viewer = view(write_altered(tmp_path / "night.edf", spikes))
    usual_px = viewer.open("t=105&page=20").trace_height_px("Thorax", 98, 112)
    whole_px = viewer.open("t=450&page=900").trace_height_px("Thorax", 20, 110)
    assert whole_px == pytest.approx(usual_px, abs=2)


def test_the_strip_names_the_lowest_and_the_highest_saturation(view, tmp_path):
    steady = {"SpO2": lambda time_s, _: np.where(abs(time_s - 400) < 1, 93, 96.0)}
    viewer = view(write_altered(tmp_path / "night.edf", steady)).open()
    strip = viewer.tab.locator(".viewer-strip canvas")
    assert "93–96" in strip.evaluate("(canvas) => canvas.texts")


def test_channels_are_added_reordered_and_scaled_and_that_is_remembered(view, night_file, tmp_path):
    odd_file = write_night(tmp_path / "odd.edf", relabel={"Abdomen": "<b>Leg</b>"})
    viewer = view(odd_file).open()
    assert viewer.lanes() == [name for name in USUAL_LANES if name != "Abdomen"]
    viewer.header("SpO2").drag_to(viewer.header("ECG"), source_position={"x": 5, "y": 5})
    viewer.press("l")
    for label in (
        "Show <b>Leg</b>",
        "Show Pleth",
        "Move up <b>Leg</b>",
        "Raise the gain of Thorax",
    ):
        viewer.dialog.get_by_label(label, exact=True).click()
    arranged = ["SpO2", "ECG", "PTT", "ΔPTT", "Airflow", "<b>Leg</b>", "Thorax"]
    assert viewer.press("Escape", "+").lanes() == arranged
    viewer.tab.wait_for_function(
        "async () => (await (await fetch('/api/v1/me/preferences')).json()).viewer_page_s === 60"
    )
    assert viewer.open().lanes() == arranged
    assert viewer.page()[1] == 60
    expect(viewer.header("Thorax")).to_contain_text("×1.4")

    stranger = view(night_file).open()
    assert stranger.lanes() == USUAL_LANES
    viewer.tab.goto(stranger.path)
    assert viewer.lanes() == ["SpO2", "ECG", "PTT", "ΔPTT", "Airflow", "Thorax", "Abdomen"]
    viewer.press("l").dialog.get_by_label("Reset the montage").click()
    assert viewer.lanes() == USUAL_LANES


def test_a_gap_and_what_follows_an_event_are_named(view, tmp_path):
    viewer = view(write_altered(tmp_path / "gap.edf", gap=(310, 350))).open("t=330")
    assert "Gap: nothing was recorded" in viewer.texts()
    viewer.tab.mouse.move(*viewer.point(330, "ECG"))
    expect(viewer.tab.locator(".viewer-tip")).to_contain_text("ECG has no value here")
    written = {text for time_s in (170, 480, 740) for text in viewer.open(f"t={time_s}").texts()}
    assert {"Arousal", "Desaturation"} <= written
    assert any(re.fullmatch(r"drop \d+ ms", text) for text in written)


def test_a_drop_that_runs_off_the_page_keeps_its_name(viewer):
    drop = get_outline(viewer.lab, OPERATOR, viewer.recording_id).drops[0]
    viewer.open(f"t={drop.onset_s}&page=5")
    assert f"drop {drop.depth_ms:.0f} ms" in viewer.whole_texts()


def test_a_step_in_the_oximeters_lag_is_marked(view, tmp_path):
    late = {"Pleth": lambda time_s, samples: np.where(time_s < 450, samples, np.roll(samples, 13))}
    viewer = view(write_altered(tmp_path / "step.edf", late, events=()))
    assert "change in the oximeter's delay" in viewer.open("t=450").texts()
    assert "change in the oximeter's delay" not in viewer.press("Home").texts()


def test_a_night_shows_its_signals_while_it_waits_and_its_ptt_when_that_comes(
    view, site_lab, night_file
):
    viewer = view(store_night(site_lab, night_file, analyse=False)).open()
    expect(viewer.alerts).to_contain_text("Waiting to be analysed")
    assert "PTT" not in viewer.lanes()
    assert viewer.press("c").verdicts()[0] == "confirmed"

    job_id = get_recording(site_lab, OPERATOR, viewer.recording_id).job_id
    cancel_job(site_lab, OPERATOR, job_id)
    expect(viewer.alerts).to_contain_text("The analysis was cancelled")
    retry_job(site_lab, OPERATOR, job_id)
    run_ready_jobs(site_lab)
    expect(viewer.card).to_contain_text("PTT suggests central")
    expect(viewer.header("PTT")).to_be_visible()
    expect(viewer.alerts).to_be_empty()


def test_a_night_whose_file_is_missing_says_so_and_opens_once_it_is_back(
    view, site_lab, night_file
):
    viewer = view(store_night(site_lab, night_file, analyse=False))
    viewer.tab.expected_errors.append("status of 503")
    stored = site_lab.files.path(get_recording(site_lab, OPERATOR, viewer.recording_id).sha256)
    aside = stored.rename(stored.with_name("aside"))
    run_ready_jobs(site_lab)
    viewer.tab.goto(viewer.path)
    expect(viewer.tab.locator(".widget-viewer")).to_contain_text("missing from the data folder")
    aside.rename(stored)
    viewer.tab.get_by_role("button", name="Try again").click()
    expect(viewer.settle().alerts).to_contain_text("The analysis failed")


def test_a_night_without_pleth_or_scoring_says_so_and_never_counts_zero(view, tmp_path):
    path = write_night(tmp_path / "bare.edf", scored=False, without=("Pleth",), events=())
    viewer = view(path).open().press("c", "ArrowDown", "Space", "n", "h", "]")
    expect(viewer.alerts).to_contain_text("No PTT")
    side = viewer.tab.locator(".viewer-side")
    expect(side).to_contain_text("Breathing has not been scored")
    assert "0" not in side.inner_text()


def test_the_aortic_opening_is_marked_on_pages_of_up_to_a_minute(view, site_lab, tmp_path):
    viewer = view(store_session(site_lab, tmp_path, end_s=240)).open("t=100&page=60")
    viewer.expect_text("AO")
    assert "Q" in viewer.texts()
    assert "AO" not in viewer.press("-").texts()


def test_switching_the_theme_repaints_the_traces_and_leaves_the_keys_working(viewer):
    corner = "(canvas) => canvas.getContext('2d').getImageData(1, 1, 1, 1).data[0]"
    assert viewer.canvas.evaluate(corner) > 200
    viewer.tab.get_by_label("Switch between light and dark").click()
    assert viewer.press("Enter").verdicts()[0] == "confirmed"
    assert viewer.canvas.evaluate(corner) < 60


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "lanes", "text"),
    [
        ("sleep/nox_a1.edf", USUAL_LANES, "01:37:00"),
        ("sleep/no_pleth.edf", ["ECG", *USUAL_LANES[4:]], "12:26:00"),
        ("bidmc/bidmc03.edf", [*USUAL_LANES[:4], "Thorax"], "oximeter reset"),
    ],
)
def test_real_recordings_open(view, name, lanes, text):
    viewer = view(SHARED_DATA / "recordings" / name).open()
    assert viewer.lanes() == lanes
    assert text in viewer.texts()
    assert viewer.trace_height_px("Thorax", 20, 110) > 25
