"""The Cohorts page, and the bundle from the Compare page and from Python."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import ptt_review
from ptt_review.errors import PttReviewError
from ptt_review.services.bundle import delivery
from tests.support.browser import agree, wait_in
from tests.support.labs import add_account
from tests.support.nights import store_night, write_night
from tests.support.sites import hold_back

TABLE = (
    "Subject;Name;Arm;Site;Neck (cm)\nP-1;Anna Lee;drug;1;41,5\nP-2;Bo Kim;placebo;2;large\n"
    "<b>P-9;Cy Low;drug;1;40\n"
)


@pytest.fixture(scope="module", autouse=True)
def _nights(site_lab, night_file, tmp_path_factory):
    other = write_night(tmp_path_factory.mktemp("other") / "other.edf", seed=1)
    for code, path in (("P-1", night_file), ("P-2", other)):
        store_night(site_lab, path, patient_code=code)


def button(tab, name):
    return tab.get_by_role("button", name=name, exact=True)


def type_into(tab, label, text):
    tab.get_by_label(label).fill(text)
    tab.get_by_label(label).press("Enter")


def test_a_researcher_imports_a_table_and_types_values(open_tab):
    tab, other = open_tab("researcher"), open_tab()
    tab.expected_errors += ["409", "422", "ERR_INTERNET_DISCONNECTED"]
    tab.goto("/cohorts")
    file = {"name": "trial.csv", "mimeType": "text/csv", "buffer": TABLE.encode()}
    tab.locator("input[type=file]").set_input_files(file)
    button(tab, "Cancel").click()
    expect(button(tab, "Import")).to_be_hidden()
    tab.locator("input[type=file]").set_input_files(file)
    expect(tab.get_by_role("row", name="4 <b>P-9 No night has this patient code")).to_be_visible()
    expect(tab.get_by_role("checkbox", name="Name")).to_be_disabled()
    tab.get_by_label("Site holds").select_option("group")
    expect(button(tab, "Import")).to_be_enabled()
    button(tab, "Import").dblclick()
    expect(tab.get_by_label("neck_cm of P-1")).to_have_value("41.5")
    expect(tab.get_by_role("row", name='site Patients "1", "2"')).to_be_visible()

    other.goto("/patients/2")
    type_into(other, "arm of P-2", "Drug")
    expect(other.get_by_label("arm of P-2")).to_have_value("drug")
    type_into(tab, "arm of P-2", "sham")
    expect(tab.get_by_text("Someone has changed this value of arm")).to_be_visible()
    type_into(tab, "arm of P-2", "drug")
    expect(tab.get_by_role("status").get_by_text("Saved.")).to_be_visible()
    tab.context.set_offline(True)
    type_into(tab, "neck_cm of P-2", "44")
    expect(tab.get_by_text("The server does not answer. Check")).to_be_visible()
    questions = []
    tab.once("dialog", lambda dialog: (questions.append(dialog.message), dialog.dismiss()))
    tab.get_by_role("link", name="Jobs").click()
    wait_in(tab, lambda: questions, "the question about the unsaved value")
    tab.context.set_offline(False)
    tab.get_by_label("neck_cm of P-2").press("Enter")
    expect(tab.get_by_role("status").get_by_text("Saved.")).to_be_visible()

    tab.get_by_label("List", exact=True).select_option("night")
    tab.get_by_role("textbox", name="Name", exact=True).fill("Visit")
    tab.get_by_role("combobox", name="Describes").click()
    tab.get_by_role("listbox", name="Describes").get_by_text("Nights").click()
    button(tab, "Add the variable").click()
    visit = tab.get_by_role("row", name="visit Nights")
    expect(visit).to_be_visible()  # on the page that is drawn again
    type_into(tab, "visit of Recording 1", "baseline")
    expect(tab.get_by_role("status").get_by_text("Saved.")).to_be_visible()
    tab.reload()
    expect(tab.get_by_label("visit of Recording 1")).to_have_value("baseline")
    visit.get_by_role("button", name="Edit").click()
    button(tab, "Delete…").click()
    agree(tab, "Delete permanently")
    expect(tab.get_by_text("The variable was deleted.")).to_be_visible()
    expect(visit).to_have_count(0)
    tab.get_by_label("List", exact=True).select_option("patient")
    expect(tab.get_by_label("neck_cm of P-2")).to_have_value("44")


def test_the_bundle_comes_at_once_or_after_a_job_that_outlasts_a_reload(
    open_tab, site, site_lab, tmp_path, monkeypatch
):
    def events_of_download(name):
        with tab.expect_download() as download:
            tab.get_by_text(name).click()
        return ptt_review.Bundle(download.value.path()).table("events")

    tab = open_tab("viewer")
    tab.goto("/compare?recording_id=2")
    assert len(events_of_download("Download the bundle")) == 3
    tab.get_by_role("radiogroup").get_by_text("All", exact=True).click()
    expect(tab.locator(".widget-bundle")).to_have_attribute(
        "data-props", re.compile("selected_only")
    )
    events = events_of_download("Download the bundle")
    assert events.recording_id.tolist() == [2] * 6

    monkeypatch.setattr(delivery, "MOST_EVENTS_AT_ONCE", 1)
    released = hold_back(monkeypatch, delivery, "write_bundle")
    button(tab, "Download the bundle").click()
    button(tab, "Cancel").click()
    button(tab, "Download the bundle").click()
    expect(tab.get_by_label("Progress of the bundle")).to_be_visible()
    tab.reload()
    expect(tab.get_by_label("Progress of the bundle")).to_be_visible()
    released.set()
    pd.testing.assert_frame_equal(events_of_download("Save the finished bundle"), events)

    monkeypatch.setenv("PTT_REVIEW_SERVER", site.url)
    monkeypatch.setenv("PTT_REVIEW_TOKEN", add_account(site_lab, "scripts", "researcher"))
    filters = {"recording_id": events.recording_id.unique(), "selected_only": False}
    bundle = ptt_review.download_bundle(tmp_path / "b.zip", **filters)
    pd.testing.assert_frame_equal(bundle.table("events"), events)
    for wrong, words in (({"recording_id": []}, "is empty"), ({"colour": 1}, "no such name")):
        with pytest.raises(PttReviewError, match=words):
            ptt_review.download_bundle(tmp_path / "b.zip", **wrong)
