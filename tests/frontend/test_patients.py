"""Filing nights under patients, a patient's page, and the pages of other kinds of night."""

import re

from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR
from ptt_review.services.patients import get_patient
from ptt_review.services.recordings.catalogue import RecordingFilter, get_summary, list_recordings
from ptt_review.services.review.edits import EventEdit, edit_event
from tests.support.browser import pick
from tests.support.nights import EVENTS, store_night, with_header, write_night, write_split_night
from tests.support.programs import wait_for
from tests.support.viewer import Viewer

ANNA = "H-0234 F 02-MAY-1951 Muller_Anna"
BORIS = "H-0777 M 30-JUN-1980 Novak_Boris"


def file_of(folder, seed, patient, night="12-MAR-2024", **changes):
    return with_header(write_night(folder / f"{seed}.edf", seed=seed, **changes), patient, night)


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def test_the_header_fills_the_record_and_two_nights_stand_side_by_side(
    open_tab, site_lab, tmp_path
):
    before = store_night(site_lab, file_of(tmp_path, 1, ANNA), patient_code="A-1")
    later = file_of(tmp_path, 2, ANNA, "20-JUN-2024", events=EVENTS[:2])
    store_night(site_lab, later, patient_code="A-1")
    tab, other = open_tab(), open_tab()
    tab.goto(f"/recordings/{before}")
    press(tab, "Add to the patient's record")
    tab.get_by_role("link", name="Muller Anna, no. H-0234").click()
    ahi = tab.get_by_role("row", name=re.compile(r"^AHI \d"))
    expect(ahi.get_by_role("cell").last).to_have_text(re.compile(r"^[^+\d]"))
    pick(tab, "Second night", "2024-03-12 · 1.edf")
    expect(ahi.get_by_role("cell").last).to_have_text("0.0 /h")
    tab.go_back()
    expect(ahi.get_by_role("cell").last).not_to_have_text("0.0 /h")

    other.goto(tab.url)
    other.get_by_label("Name").fill("Someone Else")
    tab.get_by_label("Birth date").fill("2.5.51")
    press(tab, "Save")
    expect(tab.get_by_text("Write the birth date as YYYY-MM-DD")).to_be_visible()
    tab.get_by_label("Birth date").fill("1951-05-03")
    press(tab, "Save")
    expect(tab.get_by_text("Saved.").last).to_be_visible()
    patient_id = get_summary(site_lab, OPERATOR, before).patient_id
    wait_for(lambda: get_patient(site_lab, OPERATOR, patient_id).birth_date.day == 3, "the save")
    press(other, "Save")
    expect(other.get_by_text("Someone has changed this patient's details")).to_be_visible()
    assert get_patient(site_lab, OPERATOR, patient_id).name == "Muller Anna"


def test_the_overview_asks_before_filing_someone_elses_night(tab, site_lab, tmp_path):
    store_night(site_lab, file_of(tmp_path, 3, ANNA), patient_code="B-1")
    night = store_night(site_lab, file_of(tmp_path, 4, BORIS))
    tab.goto(f"/recordings/{night}")
    tab.get_by_label("Patient code").fill("B-1")
    tab.get_by_label("Weight (kg)").fill("81.5")
    press(tab, "Save")
    expect(tab.get_by_role("dialog")).to_contain_text("Novak Boris")
    press(tab, "Cancel")
    expect(tab.get_by_role("dialog")).to_have_count(0)
    assert get_summary(site_lab, OPERATOR, night).patient_code == ""
    press(tab, "Save")
    press(tab, "Assign to this patient")
    expect(tab.get_by_role("link", name="B-1")).to_be_visible()
    expect(tab.get_by_label("Weight (kg)")).to_have_value("81.5")


def test_the_upload_asks_before_one_code_goes_to_two_people(tab, site_lab, tmp_path):
    paths = [file_of(tmp_path, 5, ANNA), file_of(tmp_path, 6, BORIS)]
    tab.goto("/")
    for answer in ("Cancel", "Upload without a code"):
        tab.get_by_label("Patient code for the next upload").fill("C-1")
        tab.locator(".dropzone input[type=file]").set_input_files(paths)
        expect(tab.get_by_role("alert")).to_contain_text("different people")
        press(tab, answer)
    expect(tab.get_by_text("Uploaded", exact=True).and_(tab.locator(".muted"))).to_have_count(2)
    assert list_recordings(site_lab, OPERATOR, RecordingFilter(patient_code="C-1")).total == 0


def test_a_reviewer_moves_the_start_of_pap(tab, site_lab, tmp_path):
    tab.goto(f"/recordings/{store_night(site_lab, write_split_night(tmp_path / 'split.edf'))}")
    expect(tab.get_by_role("cell", name="9 cmH2O")).to_be_visible()
    tab.get_by_text("Start of PAP", exact=True).click()
    tab.get_by_label("PAP starts at").fill("5:00")
    press(tab, "Set the start")
    expect(tab.get_by_text("That time is not in this recording")).to_be_visible()
    tab.get_by_label("PAP starts at").fill("23:30")
    press(tab, "Set the start")
    expect(tab.get_by_role("cell", name="On PAP, from 23:30")).to_be_visible()


def test_the_viewer_of_a_home_test_steps_through_unexplained_falls(tab, site_lab, tmp_path):
    night = store_night(site_lab, write_night(tmp_path / "home.edf", seed=7, without=["ECG"]))
    viewer = Viewer(tab, site_lab, night)
    for event in (viewer.events()[0], viewer.events()[-1]):
        edit_event(site_lab, OPERATOR, event.id, EventEdit(version=0, verdict="rejected"))
    viewer.open("filter=unexplained")
    expect(viewer.alerts).to_contain_text("no ECG")
    expect(viewer.toast).to_contain_text("Desaturation 1 of 2")
    viewer.press("o")
    expect(viewer.toast).to_contain_text("Desaturation 2 of 2")
    start_s, page_s = viewer.page()
    assert start_s < EVENTS[-1].end_s < start_s + page_s
    viewer.press("i")
    expect(viewer.toast).to_contain_text("Desaturation 1 of 2")
