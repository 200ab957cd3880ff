"""A hospital's set-up in the browser: the two folders, single sign-on, teams and roles."""

import base64
import json

import pytest
from fhir.resources.R4B.bundle import Bundle
from playwright.sync_api import expect

from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.browser import pick
from tests.support.identity_provider import IdentityProvider, configure_sign_in
from tests.support.nights import EVENTS, with_header, write_night, write_scoring
from tests.support.programs import wait_for
from tests.support.remembered import remembering, remembering_scales
from tests.support.reports import pages_of


@pytest.fixture(scope="module")
def site_lab(tmp_path_factory):
    inbox, outbox, folder = map(tmp_path_factory.mktemp, ("inbox", "outbox", "site"))
    folders = {"inbox": inbox, "outbox": outbox, "inbox_quiet_s": 0, "inbox_teams": True}
    config = Config(data_dir=folder / "data", workers=0, **folders)
    with Lab(config) as lab, remembering(), remembering_scales():
        yield lab


@pytest.fixture
def provider(site, site_lab, tmp_path):
    with IdentityProvider(tmp_path, site.url) as provider:
        configure_sign_in(site_lab, **provider.settings, teams_claim="teams")
        yield provider


def row_of(tab, name):
    return tab.locator(".ag-row", has=tab.get_by_role("link", name=name, exact=True))


def open_page(tab, name):
    tab.locator(".tab-bar").get_by_role("link", name=name).click()


@pytest.mark.main_path
def test_a_night_goes_from_the_inbox_through_single_sign_on_to_the_outbox(
    site_lab, provider, open_tab, tmp_path
):
    (arriving := tmp_path / "north").mkdir()
    with_header(write_night(arriving / "bed1.edf", scored=False), "H-4711 F 02-MAY-1951 Meier_Anna")
    write_scoring(arriving / "bed1.csv", EVENTS)
    arriving.rename(site_lab.config.inbox / "north")

    tab = open_tab(None)
    provider.sign_in(tab, "ada", roles=["reviewer"], teams=["north"])
    expect(row_of(tab, "north/bed1.edf")).to_contain_text("Ready")
    tab.get_by_role("link", name="north/bed1.edf").click()
    tab.get_by_label("Patient code", exact=True).fill("N-1")
    tab.get_by_role("button", name="Save", exact=True).click()
    tab.get_by_role("button", name="Add to the patient's record").click()
    expect(tab.get_by_role("link", name="Meier")).to_be_visible()

    open_page(tab, "Review")
    tab.locator(".viewer-card").get_by_role("button", name="Reject").click()
    open_page(tab, "Report")
    tab.get_by_label("Interpretation").fill("Mostly obstructive.")
    tab.get_by_role("button", name="Sign…").click()
    tab.get_by_label("Your name").fill("Dr Test")
    tab.get_by_role("button", name="Sign and lock").click()
    expect(tab.get_by_role("heading", name="Signed by Dr Test")).to_be_visible()

    outbox = site_lab.config.outbox
    [delivered] = wait_for(lambda: list(outbox.glob("[!.]*.json")), "the bundle")
    Bundle.model_validate_json(delivered.read_bytes())
    entries = json.loads(delivered.read_bytes())["entry"]
    patient, report, *observations = (entry["resource"] for entry in entries)
    assert (patient["birthDate"], report["status"]) == ("1951-05-02", "final")
    pdf = base64.b64decode(report["presentedForm"][0]["data"])
    assert pdf == delivered.with_suffix(".pdf").read_bytes()
    for words in ("Meier", "Mostly obstructive.", "Signed by Dr Test"):
        assert words in pages_of(pdf)[0]
    # One of the seven scored events was rejected, and the recording lasts a quarter of an hour.
    figures = {each["code"]["coding"][0]["code"]: each for each in observations}
    assert figures["rei"]["valueQuantity"]["value"] == pytest.approx(6 / 0.25)

    outsider = open_tab(None)
    provider.sign_in(outsider, "bo", roles=["reviewer"], teams=["south"])
    expect(outsider.get_by_role("heading", name="Where to start")).to_be_visible()
    researcher = open_tab(None)
    provider.sign_in(researcher, "cy", roles=["researcher"], teams=["north"])
    researcher.get_by_role("link", name="Recording 1").click()
    expect(researcher.get_by_text("not shown to a researcher")).to_be_visible()
    assert "Meier" not in researcher.content()


def test_an_administrator_sorts_nights_into_teams_and_restricts_exports(open_tab, night_file):
    admin, technologist = open_tab("admin"), open_tab("technologist")
    for team in ("east", "west"):
        account = {"name": team, "password": "a long password", "role": "viewer", "teams": [team]}
        assert admin.request.post("/api/v1/users", data=account).ok
    admin.goto("/")
    admin.get_by_label("Team for the next upload").select_option("east")
    admin.locator(".dropzone input[type=file]").set_input_files(night_file)
    row = row_of(admin, night_file.name)
    expect(row).to_contain_text("east")
    expect(row).to_contain_text("Ready")
    row.get_by_role("checkbox").check()
    admin.get_by_placeholder("Team…").click()
    admin.get_by_role("option", name="west").last.click()
    expect(row).to_contain_text("west")

    technologist.goto(row.get_by_role("link", name=night_file.name).get_attribute("href"))
    identified = technologist.get_by_role("link", name="with identifiers")
    expect(identified).to_be_visible()
    admin.goto("/admin")
    pick(
        admin, "Who may download files that identify a patient", "Only reviewers and administrators"
    )
    admin.get_by_role("button", name="Save the rule").click()
    expect(admin.get_by_text("Saved.")).to_be_visible()
    technologist.reload()
    expect(technologist.get_by_text("Team: west.")).to_be_visible()
    expect(identified).to_have_count(0)
