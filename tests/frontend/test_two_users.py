"""What one signed-in browser sees and saves, while another changes the same night."""

import re
from itertools import count

import pytest
from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings import analyses
from ptt_review.services.recordings.details import get_recording
from ptt_review.services.rounds.catalogue import NewRound, get_round, start_round
from tests.support.browser import agree, open_channels, pick
from tests.support.nights import store_night, write_night
from tests.support.programs import wait_for
from tests.support.reports import pages_of
from tests.support.sites import hold_back
from tests.support.viewer import Viewer

_SEEDS = count(100)


@pytest.fixture(scope="module")
def browser(full_browser):
    """The report's page shows a PDF in a frame."""
    return full_browser


@pytest.fixture
def night(site_lab, tmp_path):
    return store_night(site_lab, write_night(tmp_path / "night.edf", seed=next(_SEEDS)))


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def write_interpretation(tab, text):
    tab.get_by_label("Interpretation").fill(text)
    expect(tab.locator(".interpretation-state")).to_have_text("Saved")


def test_a_rename_keeps_the_code_that_a_colleague_saved_meanwhile(open_tab, site_lab, night):
    first, second, third = open_tab(), open_tab(), open_tab()
    for tab in (first, second, third):
        tab.goto(f"/recordings/{night}")
        expect(tab.get_by_label("Patient code")).to_be_visible()
    for tab, field, text, answer in (
        (first, "Patient code", "P-1", "Saved."),
        (second, "Name", "renamed", "Saved."),
        (third, "Patient code", "P-2", f"{first.user_name} has changed the patient code"),
    ):
        tab.get_by_label(field, exact=True).fill(text)
        press(tab, "Save")
        expect(tab.get_by_text(answer)).to_be_visible()
    stored = get_recording(site_lab, OPERATOR, night)
    assert (stored.name, stored.patient_code) == ("renamed", "P-1")


def test_only_the_report_that_was_on_screen_is_signed(open_tab, site_lab, night):
    signer, other = open_tab(), open_tab()
    address, dialog = f"/recordings/{night}/report", signer.get_by_role("dialog")
    signer.goto(address)
    write_interpretation(signer, "The signer's text.")
    other.goto(address)
    write_interpretation(other, "The other's text.")
    press(signer, "Sign…")
    expect(dialog).to_contain_text(f"{other.user_name} changed the interpretation.")
    expect(dialog.get_by_role("button", name="Sign and lock")).to_have_count(0)
    press(signer, "Read the new report")
    expect(signer.get_by_label("Interpretation")).to_have_value("The other's text.")

    press(signer, "Sign…")
    expect(dialog).to_contain_text("Not reviewed: 7 of 7")
    Viewer(other, site_lab, night).open().press("x", "x").saved()
    press(signer, "Sign and lock")
    expect(dialog).to_contain_text(f"{other.user_name} changed events (2 changes).")
    expect(dialog.get_by_role("row").nth(1)).to_have_text(re.compile(r"AHI\s*30.0 /h\s*21.4 /h"))
    assert get_recording(site_lab, OPERATOR, night).signed_at is None

    press(signer, "Read the new report")
    expect(dialog).to_have_count(0)
    write_interpretation(signer, "Agreed.")
    press(signer, "Sign…")
    dialog.get_by_role("button", name="Sign and lock").dblclick()
    expect(signer.get_by_role("heading", name="Signed by")).to_be_visible()
    front = pages_of(signer.request.get(f"/api/v1{address}.pdf").body())[0]
    assert "AHI 21.4" in front
    assert "Agreed." in front


def test_a_colleague_never_sees_choices_that_are_cancelled(open_tab, night, monkeypatch):
    asker, other = open_tab(), open_tab()
    released = hold_back(monkeypatch, analyses, "work_signals")
    asker.goto(f"/recordings/{night}")
    open_channels(asker)
    pick(asker, "Thorax", "None")
    press(asker, "Analyse again")
    expect(asker.get_by_text("The earlier results are shown in the meantime.")).to_be_visible()
    other.goto(f"/recordings/{night}/report")
    press(other, "Sign…")
    other.get_by_role("link", name="Wait for the analysis").click()
    open_channels(other)
    expect(other.get_by_role("combobox", name="Thorax", exact=True)).to_have_value(
        re.compile("Thorax")
    )
    press(other, "Cancel")
    for tab in (other, asker):
        expect(tab.get_by_text("in the meantime")).to_have_count(0)
        expect(tab.get_by_role("combobox", name="Thorax", exact=True)).to_have_value(
            re.compile("Thorax")
        )
        expect(tab.get_by_text("cancelled")).to_have_count(0)
    released.set()

    pick(asker, "Thorax", "None")
    press(asker, "Analyse again")
    expect(asker.get_by_role("heading", name="Analyses")).to_be_visible()
    other.get_by_role("link", name="Remembered answers").click()
    expect(other.get_by_text("Thorax: none")).to_be_visible()
    press(other, "Forget")
    agree(other, "Forget it")
    expect(other.get_by_text("No choice of channels is remembered.")).to_be_visible()


def test_a_reopened_night_offers_the_meaning_that_a_colleague_gave(open_tab, site_lab, night):
    signer, other = open_tab(), open_tab()
    signer.goto(f"/recordings/{night}/report")
    press(signer, "Sign…")
    press(signer, "Sign and lock")
    expect(signer.get_by_role("heading", name="Signed by")).to_be_visible()
    assert other.request.patch("/api/v1/labels", data={"meanings": {"Hypopnea": "ignore"}}).ok
    press(signer, "Reopen…")
    signer.get_by_label("Reason").fill("A label has changed.")
    press(signer, "Reopen the night")
    expect(signer.get_by_role("heading", name="In review")).to_be_visible()
    signer.goto(f"/recordings/{night}")
    expect(signer.locator(".figures").first).to_contain_text("0 of 7")
    press(signer, "Apply the new meaning")
    expect(signer.locator(".figures").first).to_contain_text("0 of 6")

    other.goto("/remembered")
    press(other, "Forget")
    agree(other, "Forget it")
    expect(other.get_by_text("No label has been given a meaning.")).to_be_visible()
    wait_for(lambda: get_recording(site_lab, OPERATOR, night).event_count == 7, "the rescoring")


def test_a_reader_stays_blind_through_compare_and_the_model(open_tab, site_lab, night):
    reader, other = open_tab(), open_tab()
    round_id = start_round(site_lab, OPERATOR, NewRound(recording_id=[night])).id
    event_id = Viewer(other, site_lab, night).events()[0].id
    reader.goto(f"/compare?recording_id={night}")  # before opening the round
    expect(reader.get_by_text("1 night of 1 patient")).to_be_visible()

    reader.goto(f"/rounds/{round_id}")
    expect(reader.get_by_role("link", name="Begin scoring")).to_be_visible()
    reader.goto(f"/compare?recording_id={night}")
    expect(reader.get_by_text("Left out: 1 night that you are scoring blind.")).to_be_visible()
    for address in (f"/model?event={event_id}", f"/recordings/{night}"):
        reader.goto(address)
        expect(reader.get_by_text("You are scoring this night blind")).to_be_visible()
    other.goto(f"/compare?recording_id={night}")
    expect(other.get_by_text("1 night of 1 patient")).to_be_visible()

    reader.get_by_role("link", name="Back to the round").click()
    reader.get_by_role("link", name="Begin scoring").click()
    Viewer(reader, site_lab, night).settle().press("1").saved()
    [progress] = get_round(site_lab, OPERATOR, round_id).readers
    assert (progress.called, progress.not_blind) == (1, 0)


def test_results_that_are_refused_cost_no_blindness(open_tab, site_lab, night):
    reader, finished = open_tab(), open_tab()
    path = f"/rounds/{start_round(site_lab, OPERATOR, NewRound(recording_id=[night])).id}"

    def call(tab, index):
        event = tab.request.get(f"/api/v1{path}/events").json()["items"][index]
        said = {"version": 0, "verdict": "rejected"}
        assert tab.request.patch(f"/api/v1{path}/events/{event['id']}", data=said).ok

    call(finished, 0)
    assert finished.request.post(f"/api/v1{path}/finish").ok
    reader.goto(f"/recordings/{night}/rounds")
    expect(reader.get_by_text("The results are hidden")).to_be_visible()
    call(reader, 0)  # in another tab
    press(reader, "Show the results")
    expect(reader.get_by_text("You are still scoring round")).to_be_visible()
    reader.reload()
    expect(reader.get_by_text("You are still scoring round")).to_be_visible()
    call(reader, 1)
    readers = reader.request.get(f"/api/v1{path}").json()["readers"]
    assert [each["not_blind"] for each in readers] == [0, 0]
