"""The worklist of a new lab, and its columns on a small screen."""

from playwright.sync_api import expect

from ptt_review.services.recordings.describing import RecordingChange, change_recording
from tests.support.nights import REVIEWER, store_night

CUT_TEXTS = """() => [...document.querySelectorAll(".ag-header-cell-text, .cell > *")]
    .filter((part) => part.scrollWidth > part.clientWidth
        || part.getBoundingClientRect().right > innerWidth - 16)
    .map((part) => part.textContent)"""


def test_a_new_lab_says_where_to_start_and_its_first_night_fits_1280_px(
    open_tab, site_lab, night_file
):
    tab, start = open_tab(), "Export a night from your sleep system"
    tab.set_viewport_size({"width": 1280, "height": 720})
    tab.goto("/")
    expect(tab.get_by_text(start)).to_be_visible()

    night = store_night(site_lab, night_file, patient_code="DEMO-05")
    name = "Synthetic periodic breathing"
    change_recording(site_lab, REVIEWER, night, RecordingChange(name=name))
    expect(tab.locator(".ag-row", has_text=name)).to_contain_text("Review")
    expect(tab.get_by_text(start)).to_be_hidden()
    assert tab.evaluate(CUT_TEXTS) == []
