import codecs
import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import pick
from tests.support.nights import store_night, write_night
from tests.support.reports import pages_of


@pytest.fixture(scope="module")
def browser(full_browser):
    """The page shows the report in a frame."""
    return full_browser


def open_page(tab, name):
    tab.locator(".tab-bar").get_by_role("link", name=name).click()


def download(tab, name):
    with tab.expect_download() as event:
        tab.get_by_role("link", name=name).click()
    return event.value.path().read_bytes()


def test_a_reviewer_signs_fails_to_edit_and_reopens(open_tab, site_lab, night_file):
    tab, address = open_tab("admin"), f"/recordings/{store_night(site_lab, night_file)}"
    card = tab.locator(".viewer-card")

    def verdicts():
        events = tab.request.get(f"/api/v1{address}/events").json()["items"]
        return [event["verdict"] for event in events[:2]]

    tab.goto("/admin")
    tab.get_by_label("Laboratory").fill("Unité du sommeil")
    tab.get_by_role("button", name="Save the letterhead").click()
    expect(tab.get_by_text("Saved.")).to_be_visible()
    tab.goto(f"{address}/review")
    card.get_by_role("button", name="Example").click()
    expect(card.get_by_role("button", name="✓ Example")).to_be_visible()

    open_page(tab, "Report")
    tab.get_by_label("Example events").first.click()
    tab.get_by_role("option", name="23:14:20 Central apnea").click()
    tab.get_by_role("heading", name="In review").click()
    tab.get_by_label("Interpretation").fill("Mostly obstructive, with ΔPTT rising.")
    tab.get_by_role("button", name="Sign…").click()
    expect(tab.get_by_role("dialog")).to_contain_text("Not reviewed: 7 of 7 events")
    tab.get_by_label("Your name").fill("Dr Test")
    tab.get_by_role("button", name="Sign and lock").click()
    expect(tab.get_by_role("heading", name="Signed by Dr Test")).to_be_visible()
    signed = download(tab, "Download the report")
    front, back = pages_of(signed)
    for words in ("Unité du sommeil", "with ΔPTT rising.", "Signed by Dr Test"):
        assert words in front
    assert re.search("1. Obstructive apnea.*2. Central apnea", back)

    open_page(tab, "Overview")
    expect(tab.get_by_text("To change anything, reopen it")).to_be_visible()
    expect(tab.get_by_role("button", name=re.compile("Analyse again|Delete"))).to_have_count(0)
    open_page(tab, "Review")
    expect(tab.locator(".viewer-alerts")).to_contain_text(f"{tab.user_name} has signed")
    expect(card.get_by_role("button", name="Confirm", exact=True)).to_have_count(0)
    tab.keyboard.press("x")
    expect(tab.get_by_text("This night is signed.")).to_be_visible()
    assert verdicts() == ["unreviewed", "unreviewed"]

    open_page(tab, "Report")
    tab.get_by_role("button", name="Reopen…").click()
    tab.get_by_label("Reason").fill("The first event is an artefact.")
    tab.get_by_role("button", name="Reopen the night").click()
    expect(tab.get_by_text("Reopened by")).to_contain_text("The first event is an artefact.")
    assert download(tab, "Edition 1") == signed
    open_page(tab, "Review")
    expect(card.get_by_role("button", name="Confirm", exact=True)).to_be_visible()
    with tab.expect_response(lambda response: response.request.method == "PATCH"):
        tab.keyboard.press("x")
    assert verdicts() == ["rejected", "unreviewed"]


def test_the_worklist_is_assigned_narrowed_exported_and_opened_by_keyboard(tab, site_lab, tmp_path):
    own = store_night(site_lab, write_night(tmp_path / "own.edf", seed=2), patient_code="Éloïse")
    store_night(site_lab, write_night(tmp_path / "blind.edf", seed=3, without=["Pleth"]))
    tab.goto("/")
    rows = tab.locator(".ag-row")
    expect(rows.filter(has_text="blind.edf")).to_contain_text("No usable beats")
    row = rows.filter(has_text="own.edf")
    expect(row.locator("[col-id=Central]")).to_have_text("29%")

    row.get_by_role("checkbox").check()
    pick(tab, "Assign to", tab.user_name)
    expect(row.locator("[col-id=Assigned]")).to_have_text(tab.user_name)
    table = download(tab, "Nights (CSV)")
    assert table.startswith(codecs.BOM_UTF8)
    assert ",Éloïse," in table.decode().splitlines()[1]
    tab.get_by_text("Mine", exact=True).click()
    expect(rows).to_have_count(1)

    row.locator("[col-id=Night]").focus()
    tab.keyboard.press("Enter")
    expect(tab).to_have_url(re.compile(f"/recordings/{own}$"))
    tab.go_back()
    expect(tab.get_by_role("checkbox", name="Mine")).to_be_checked()
    expect(rows).to_have_count(1)
