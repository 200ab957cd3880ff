"""The pages of a lab that has more nights than one page of its list holds."""

import pytest
from playwright.sync_api import expect
from sqlalchemy import insert, select

from ptt_review.store.tables.recordings import RecordingRow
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


def test_a_select_finds_a_patient_without_case_or_accents(tab):
    tab.goto("/compare?recording_id=1")
    tab.locator("#compare-patient_code").fill("eloise müller")
    expect(tab.get_by_role("option", name="Éloïse MÜLLER")).to_be_visible()
