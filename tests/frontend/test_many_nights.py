"""The pages of a lab that has more nights than one page of its list holds."""

import pytest
from playwright.sync_api import expect
from sqlalchemy import insert, select

from ptt_review.store.tables.recordings import ChannelRow, RecordingRow
from tests.support.nights import store_night


@pytest.fixture(scope="module", autouse=True)
def _nights(site_lab, night_file):
    """One night, and 204 rows like it. The oldest of those is the last by name."""
    store_night(site_lab, night_file, patient_code="Éloïse MÜLLER")
    with site_lab.database.writing() as session:
        (first,) = session.execute(select(RecordingRow.__table__)).mappings()
        unanalysed = {**first, "patient_code": "", "analysis_id": None}
        copies = [
            {**unanalysed, "id": 206 - n, "sha256": str(n), "name": f"x{n:03}"}
            for n in range(1, 205)
        ]
        session.execute(insert(RecordingRow), copies)
        channels = session.execute(select(ChannelRow.__table__)).mappings().all()
        of_x004 = [
            {**each, "id": 1000 + each["id"], "recording_id": 202} for each in channels
        ]  # so that it can be opened
        session.execute(insert(ChannelRow), of_x004)


def test_the_list_is_paged_sorted_and_searched_as_a_whole_and_keeps_what_is_ticked(tab):
    top = tab.locator(".ag-row[row-index='0']")
    tab.goto("/")
    expect(tab.get_by_text("Nights 1 to 200 of 205")).to_be_visible()
    expect(top).to_contain_text("x001")
    tab.get_by_role("button", name="2", exact=True).click()
    expect(tab.locator(".ag-row")).to_have_count(5)

    tab.get_by_role("columnheader", name="Recording").click()
    expect(tab.get_by_text("Nights 1 to 200 of 205")).to_be_visible()
    expect(top).to_contain_text("night.edf")
    top.get_by_role("checkbox").check()
    expect(tab.get_by_role("link", name="Compare 1 night")).to_be_visible()
    tab.get_by_placeholder("Search").fill("X204")
    expect(tab.locator(".ag-row")).to_have_count(2)
    tab.locator(".ag-row", has_text="x204").get_by_role("checkbox").check()
    expect(tab.get_by_role("link", name="Compare 2 nights")).to_be_visible()


def test_the_search_the_order_and_the_page_outlast_back_and_a_reload(tab):
    top, search = tab.locator(".ag-row[row-index='0']"), tab.get_by_placeholder("Search")
    header = tab.get_by_role("columnheader", name="Recording")
    tab.goto("/")
    search.fill("x")
    expect(tab.get_by_text("Nights 1 to 200 of 204")).to_be_visible()
    header.click()
    expect(header).to_have_attribute("aria-sort", "ascending")
    header.click()
    expect(top).to_contain_text("x204")
    tab.get_by_role("button", name="2", exact=True).click()
    expect(top).to_contain_text("x004")
    top.get_by_role("link", name="x004").click()
    expect(tab.locator(".tab-bar h1")).to_have_text("x004")
    for come_back in (tab.go_back, tab.reload):
        come_back()
        expect(tab.get_by_text("Nights 201 to 204 of 204")).to_be_visible()
        expect(top).to_contain_text("x004")
        expect(search).to_have_value("x")
        expect(header).to_have_attribute("aria-sort", "descending")

    search.fill("eloise")
    expect(top).to_contain_text("night.edf")
    assert "eloise" not in tab.url


def test_a_select_finds_a_patient_without_case_or_accents(tab):
    tab.goto("/compare?recording_id=1")
    tab.locator("#compare-patient_code").fill("eloise müller")
    expect(tab.get_by_role("option", name="Éloïse MÜLLER")).to_be_visible()
