import csv
import re
from itertools import count

import pyedflib
import pytest
from playwright.sync_api import expect

from ptt_review.analysis import pipeline
from ptt_review.services.recordings.details import get_recording
from tests.support.browser import pick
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


def test_other_settings_and_channels_give_a_new_analysis(tab, store):
    tab.goto(store())
    expect(selected(tab)).to_have_text("Eligible3")
    tab.get_by_text("Settings", exact=True).click()
    tab.get_by_label("Shortest apnea (s)").fill("0")
    tab.get_by_role("button", name="Analyse again").click()
    expect(tab.get_by_text("“Shortest apnea (s)” should be greater")).to_be_visible()

    tab.get_by_label("Shortest apnea (s)").fill("8")
    tab.get_by_role("button", name="Analyse again").click()
    expect(selected(tab)).to_have_text("Eligible4")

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


@pytest.mark.parametrize(
    ("field", "value"), [("Patient code", "P-7"), ("Pleth polarity", "inverted")]
)
def test_the_end_of_an_analysis_does_not_wipe_what_is_being_entered(
    tab, store, monkeypatch, field, value
):
    entered = hold_back(monkeypatch, pipeline, "measure_beats")
    tab.goto(store())
    if field == "Patient code":
        tab.get_by_label(field).fill(value)
    else:
        pick(tab, field, value)
    entered.set()
    expect(tab.get_by_text("The analysis has ended.")).to_be_visible()
    expect(tab.get_by_label(field, exact=True).first).to_have_value(value)

    tab.get_by_role("button", name="Discard them").click()
    expect(selected(tab)).to_have_text("Eligible3")


def test_an_unclear_channel_is_asked_about_once_for_its_montage(tab, store):
    unclear = {"relabel": {"ECG": "X4", "Pleth": "X5"}}
    tab.goto(store(**unclear))
    question = tab.locator(".card", has_text="Which channel is the pleth?")
    candidate = question.locator("tr", has_text="X5")
    expect(candidate.locator("img.sparkline")).to_be_visible()
    candidate.get_by_role("button", name="This one").click()
    expect(question).to_have_count(0)

    tab.goto(store(**unclear))
    expect(tab.get_by_text("R waves").last).to_be_visible()
    expect(question).to_have_count(0)


def test_a_scoring_is_added_its_label_mapped_and_then_set_aside(tab, store, tmp_path):
    (scoring := tmp_path / "lab.csv").write_text(
        "onset,duration,event\n150,20,<b>Typ 1\n260,18,Central Apnea\n"
    )
    tab.goto(store(scored=False))
    expect(tab.get_by_text("Proposed apneas")).to_be_visible()
    tab.locator(".dropzone input[type=file]").set_input_files(scoring)
    expect(selected(tab)).to_have_text("Eligible1")

    expect(tab.get_by_text("Labels (1 not understood)")).to_be_visible()  # and open by itself
    pick(tab, "Meaning of <b>Typ 1", "Obstructive apnea")
    tab.get_by_role("button", name="Save the meanings").click()
    expect(selected(tab)).to_have_text("Eligible2")

    tab.get_by_role("button", name="Set aside").click()
    expect(tab.get_by_text("Proposed apneas")).to_be_visible()


def test_the_warning_on_stage_codes_leads_to_their_meanings(tab, store, tmp_path):
    (scoring := tmp_path / "stages.csv").write_text("onset,duration,stage\n0,900,7\n")
    tab.goto(store())
    expect(selected(tab)).to_be_visible()
    tab.locator(".dropzone input[type=file]").set_input_files(scoring)
    tab.get_by_role("link", name="Say what they mean").click()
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
    expect(selected(tab)).to_have_text("Eligible3")
    pleth = tab.get_by_role("combobox", name="Pleth", exact=True)
    expect(pleth).to_have_value(re.compile("^Pleth"))
    pleth.click()
    expect(tab.get_by_role("option")).to_have_count(0)
    expect(tab.get_by_role("button", name="Analyse again")).to_have_count(0)


def test_an_administrator_renames_and_then_deletes_a_night(open_tab, site_lab, store):
    tab, address = open_tab("admin"), store()
    tab.goto(address)
    expect(selected(tab)).to_be_visible()
    tab.get_by_label("Patient code").fill("P-42")
    tab.get_by_role("button", name="Save", exact=True).click()
    expect(tab.locator(".tab-bar")).to_contain_text("P-42")
    sha256 = get_recording(site_lab, REVIEWER, int(address.rpartition("/")[2])).sha256

    tab.get_by_role("button", name="Delete…").click()
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.get_by_role("dialog")).to_be_hidden()
    tab.get_by_role("button", name="Delete…").click()
    tab.get_by_role("button", name="Delete permanently").click()
    expect(tab).to_have_url(re.compile(r":\d+/$"))
    assert sha256 not in site_lab.files.hashes()


def test_a_night_whose_file_is_lost_still_has_its_page(tab, site_lab, store):
    address = store()
    tab.goto(address)
    expect(selected(tab)).to_be_visible()
    site_lab.files.remove(tab.request.get(f"/api/v1{address}").json()["sha256"])
    tab.reload()
    expect(tab.get_by_text("cannot be read").first).to_be_visible()
    expect(selected(tab)).to_have_text("Eligible3")
