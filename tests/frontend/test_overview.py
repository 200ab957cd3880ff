import csv
import re
from itertools import count

import pyedflib
import pytest
from playwright.sync_api import expect

from ptt_review.analysis import pipeline
from ptt_review.services.recordings import labels
from ptt_review.services.recordings.details import get_recording
from tests.support.browser import HeldAnswers, agree, open_channels, pick
from tests.support.nights import EVENTS, REVIEWER, store_night, write_night
from tests.support.sites import hold_back

_seeds = count(1)


@pytest.fixture
def store(site_lab, tmp_path):
    """Stores a new night, for the server's worker to analyse, and gives its address."""

    def store(**changes):
        path = write_night(tmp_path / "night.edf", seed=next(_seeds), **changes)
        return f"/recordings/{store_night(site_lab, path, analyse=False)}"

    return store


def selected(tab):
    return tab.locator(".funnel tr", has_text="Eligible")


def expect_analysed(tab, eligible=r"\d+"):
    expect(selected(tab)).to_have_text(re.compile(f"^Eligible{eligible}$"))
    # If the job ended while the page was being made, the page is about to be drawn once more.
    expect(tab.locator("#overview-progress")).to_have_count(0)


def test_other_settings_and_channels_give_a_new_analysis(tab, store):
    tab.goto(store())
    expect_analysed(tab, eligible=3)
    open_channels(tab)
    tab.get_by_text("Settings", exact=True).click()
    tab.get_by_label("Shortest apnea (s)").fill("0")
    tab.get_by_role("button", name="Analyse again").click()
    expect(tab.get_by_text("“Shortest apnea (s)” should be greater")).to_be_visible()

    tab.get_by_label("Shortest apnea (s)").fill("8")
    tab.get_by_role("button", name="Analyse again").click()
    expect_analysed(tab, eligible=4)

    pick(tab, "Pleth polarity", "inverted")
    tab.get_by_label("Remember changed channels").uncheck()
    tab.get_by_role("button", name="Analyse again").click()
    expect(tab.get_by_label("Remember changed channels")).to_be_checked()  # the page is new
    expect(tab.locator("#overview-progress")).to_have_count(0)
    expect(tab.get_by_role("combobox", name="Pleth polarity", exact=True)).to_have_value("inverted")

    pick(tab, "Pleth", "None")
    tab.get_by_label("Remember changed channels").uncheck()
    tab.get_by_role("button", name="Analyse again").click()
    expect(tab.get_by_text("There is no pleth, so")).to_be_visible()


def save(tab):
    tab.get_by_role("button", name="Save", exact=True).click()


def test_the_end_of_an_analysis_does_not_wipe_what_is_being_entered(tab, store, monkeypatch):
    measured = hold_back(monkeypatch, pipeline, "measure_beats")
    tab.goto(store())
    open_channels(tab)
    picture = tab.locator(".channels tr", has_text="Thorax").locator("img")
    of_thorax = picture.get_attribute("src")
    # Both the poll that finds the end and the new page have left the server before the entries.
    poll = HeldAnswers(tab, "overview-poll.n_intervals", saying='"reload"')
    page = HeldAnswers(tab, "..page.children")
    measured.set()
    poll.wait()
    pick(tab, "Thorax", "Airflow")
    tab.get_by_label("Weight (kg)").fill("81.5")
    poll.release()
    page.wait()
    tab.get_by_label("Patient code").press_sequentially("P-")
    page.release()

    expect_analysed(tab, eligible=3)
    tab.keyboard.type("7")
    expect(tab.get_by_label("Patient code")).to_have_value("P-7")
    thorax = tab.get_by_role("combobox", name="Thorax", exact=True)
    expect(thorax).to_have_value(re.compile("^Airflow"))
    expect(picture).not_to_have_attribute("src", of_thorax)

    save(tab)
    expect(tab.locator(".tab-bar")).to_contain_text("P-7")
    expect(tab.get_by_label("Weight (kg)")).to_have_value("81.5")
    expect(thorax).to_have_value(re.compile("^Airflow"))


def test_a_kept_entry_does_not_overwrite_a_colleague_and_a_save_says_what_it_did(open_tab, store):
    tab, other, address = open_tab(), open_tab(), store()
    for each in (tab, other):
        each.goto(address)
        expect(selected(each)).to_have_text("Eligible3")
    name = tab.get_by_label("Name", exact=True)
    name.fill(" ")
    save(tab)
    expect(tab.get_by_text("A recording needs a name")).to_be_visible()
    expect(tab.get_by_text("Saved.", exact=True)).to_have_count(0)

    name.fill("mine")
    tab.get_by_label("Referrer").fill("Dr Who")
    other.get_by_label("Name", exact=True).fill("theirs")
    save(other)
    expect(other.locator(".tab-bar h1")).to_have_text("theirs")
    save(other)
    expect(other.get_by_text("Nothing was changed")).to_be_visible()

    tab.get_by_text("Start of PAP").click()
    tab.get_by_role("button", name="No PAP on this night").click()
    expect(tab.get_by_text(re.compile("“Name” was changed elsewhere.*“mine”"))).to_be_visible()
    expect(name).to_have_value("theirs")
    with tab.expect_response(lambda each: "..page.children" in (each.request.post_data or "")):
        save(tab)
    stored = tab.request.get(f"/api/v1{address}").json()
    assert (stored["name"], stored["referrer"]) == ("theirs", "Dr Who")


def test_a_code_that_would_delete_the_patients_record_is_asked_about(tab, store):
    address = store()
    night = tab.request.patch(f"/api/v1{address}", data={"patient_code": "P-ONLY"}).json()
    record = f"/api/v1/patients/{night['patient_id']}"
    assert tab.request.patch(record, data={"version": 0, "name": "Ann Other"}).ok
    tab.goto(address)
    expect_analysed(tab, eligible=3)
    tab.get_by_label("Patient code").fill("")
    save(tab)
    agree(tab, "Cancel")
    expect(tab.get_by_role("dialog")).to_have_count(0)
    assert tab.request.get(record).ok
    save(tab)
    agree(tab, "Delete the record")
    expect(tab.get_by_text("Saved.", exact=True)).to_be_visible()
    assert tab.request.get(record).status == 404


def test_a_running_analysis_is_cancelled_with_the_one_behind_it(tab, store, monkeypatch):
    measured, address = hold_back(monkeypatch, pipeline, "measure_beats"), store()
    tab.goto(address)
    expect(tab.locator("#overview-progress")).to_have_text("Analysing")
    assert tab.request.post(f"/api/v1{address}/analyses", data={}).ok
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.get_by_text("The analysis was cancelled.")).to_be_visible()
    measured.set()
    tab.get_by_role("button", name="Analyse again").click()
    expect_analysed(tab, eligible=3)


def test_a_rescoring_is_not_called_an_analysis(tab, site_lab, store, monkeypatch, tmp_path):
    (scoring := tmp_path / "lab.csv").write_text("onset,duration,event\n260,18,Typ 9\n")
    address = store()
    tab.goto(address)
    expect_analysed(tab, eligible=3)
    tab.locator(".dropzone input[type=file]").set_input_files(scoring)
    expect(tab.get_by_text("Labels (1 not understood)")).to_be_visible()
    read = hold_back(monkeypatch, labels, "write_briefly")
    labels.change_labels(site_lab, REVIEWER, labels.LabelChanges(meanings={"Typ 9": "ignore"}))
    tab.reload()
    expect(tab.locator("#overview-progress")).to_have_text("Applying the new meanings of labels")
    tab.get_by_role("link", name="Recordings").click()
    expect(tab.locator(".ag-row[row-index='0']")).to_contain_text("Applying labels")
    read.set()
    expect(tab.locator(".ag-row[row-index='0']")).to_contain_text("Ready")


def test_details_are_folded_until_they_are_wanted_and_then_stay_open(tab, store):
    tab.goto(store())
    beats, channel = tab.get_by_text("The ECG has"), tab.get_by_label("Pleth polarity").first
    expect_analysed(tab, eligible=3)
    for folded in (selected(tab), beats, channel):
        expect(folded).to_be_hidden()
    tab.get_by_text("Beat statistics").click()
    tab.reload()
    expect(beats).to_be_visible()
    expect(selected(tab)).to_be_hidden()
    tab.get_by_text("Beat statistics").click()
    tab.reload()
    expect(tab.get_by_text("Beat statistics")).to_be_visible()
    expect(beats).to_be_hidden()


def test_an_unclear_channel_is_asked_about_once_for_its_montage(tab, store):
    unclear = {"relabel": {"ECG": "X4", "Pleth": "X5"}}
    tab.goto(store(**unclear))
    question = tab.locator(".card", has_text="Which channel is the pleth?")
    candidate = question.locator("tr", has_text="X5")
    expect(candidate.locator("img.sparkline")).to_be_visible()
    expect(tab.get_by_role("combobox", name="Pleth", exact=True)).to_be_visible()  # not folded
    candidate.get_by_role("button", name="This one").click()
    expect(question).to_have_count(0)

    tab.goto(store(**unclear))
    expect(tab.get_by_text("Beat statistics")).to_be_visible()
    expect(question).to_have_count(0)


def test_a_scoring_is_added_its_label_mapped_and_then_set_aside(tab, store, tmp_path):
    (scoring := tmp_path / "lab.csv").write_text(
        "onset,duration,event\n150,20,<b>Typ 1\n260,18,Central Apnea\n"
    )
    tab.goto(store(scored=False))
    expect(tab.get_by_text("Proposed apneas")).to_be_attached()
    tab.locator(".dropzone input[type=file]").set_input_files(scoring)
    expect_analysed(tab, eligible=1)

    expect(tab.get_by_text("Labels (1 not understood)")).to_be_visible()  # and open by itself
    pick(tab, "Meaning of <b>Typ 1", "Obstructive apnea")
    tab.get_by_role("button", name="Save the meanings").click()
    expect_analysed(tab, eligible=2)

    tab.get_by_role("button", name="Set aside").click()
    expect(tab.get_by_text("Proposed apneas")).to_be_attached()


def test_the_warning_on_stage_codes_leads_to_their_meanings(tab, store, tmp_path):
    (scoring := tmp_path / "stages.csv").write_text("onset,duration,stage\n0,900,7\n")
    tab.goto(store())
    expect_analysed(tab)
    tab.locator(".dropzone input[type=file]").set_input_files(scoring)
    tab.get_by_role("link", name="Define the labels").click()
    expect(tab.get_by_role("combobox", name="Meaning of stage code 7")).to_be_in_viewport()
    pick(tab, "Meaning of stage code 7", "Stage N2")
    tab.get_by_role("button", name="Save the meanings").click()
    expect(tab.locator("tr", has_text="Total sleep time")).to_contain_text("15.0 min")


def test_the_exports_download(tab, store):
    tab.goto(store())

    def download(name):
        with tab.expect_download() as arrived:
            tab.get_by_role("link", name=name).click()
        return arrived.value.path()

    with download("Events (CSV)").open(encoding="utf-8-sig", newline="") as file:
        assert [row["kind"] for row in csv.DictReader(file)] == [event.kind for event in EVENTS]
    assert download("Beats (CSV)").read_text("utf-8").startswith("\ufeffr_s,arrival_s,ptt_ms")
    with pyedflib.EdfReader(str(download("Signals and events (EDF+)"))) as edf:
        assert "PTT" in edf.getSignalLabels()


def test_a_viewer_can_read_the_channels_but_not_change_them(open_tab, store):
    tab = open_tab("viewer")
    tab.goto(store())
    expect_analysed(tab, eligible=3)
    open_channels(tab)
    pleth = tab.get_by_role("combobox", name="Pleth", exact=True)
    expect(pleth).to_have_value(re.compile("^Pleth"))
    pleth.click()
    expect(tab.get_by_role("option")).to_have_count(0)
    expect(tab.get_by_role("button", name="Analyse again")).to_have_count(0)


def test_an_administrator_renames_and_then_deletes_a_night(open_tab, site_lab, store):
    tab, address = open_tab("admin"), store()
    tab.goto(address)
    expect_analysed(tab)
    tab.get_by_label("Patient code").fill("P-42")
    tab.get_by_role("button", name="Save", exact=True).click()
    expect(tab.locator(".tab-bar")).to_contain_text("P-42")
    sha256 = get_recording(site_lab, REVIEWER, int(address.rpartition("/")[2])).sha256

    tab.get_by_role("button", name="Delete…").dblclick()
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.get_by_role("dialog")).to_have_count(0)
    tab.get_by_role("button", name="Delete…").click()
    tab.keyboard.press("Escape")
    expect(tab.get_by_role("dialog")).to_have_count(0)
    assert tab.request.get(f"/api/v1{address}").ok
    tab.get_by_role("button", name="Delete…").click()
    agree(tab, "Delete permanently")
    expect(tab).to_have_url(re.compile(r":\d+/$"))
    assert sha256 not in site_lab.files.hashes()


def test_a_night_whose_file_is_lost_still_has_its_page(tab, site_lab, store):
    address = store()
    tab.goto(address)
    expect_analysed(tab)
    site_lab.files.remove(tab.request.get(f"/api/v1{address}").json()["sha256"])
    tab.reload()
    open_channels(tab)
    expect(tab.get_by_text("cannot be read").first).to_be_visible()
    expect_analysed(tab, eligible=3)
