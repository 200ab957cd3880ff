from playwright.sync_api import expect

from ptt_review.services.recordings.details import get_recording
from ptt_review.services.report.signing import SignOff, sign_report
from ptt_review.services.review.edits import EventEdit, edit_event
from tests.support.browser import pick
from tests.support.nights import REVIEWER, store_night


def test_a_batch_says_what_it_will_change_and_a_night_can_go_back(tab, site_lab, night_file):
    store_night(site_lab, night_file)
    edit_event(site_lab, REVIEWER, 1, EventEdit(version=0, verdict="confirmed"))
    swing = tab.get_by_role("row", name="Respiratory swing")
    tab.goto("/recordings/1")
    printed = swing.inner_text()

    tab.goto("/jobs")
    tab.get_by_role("button", name="New batch…").click()
    tab.get_by_label("All nights (1)").check()
    pick(tab, "Pulse arrival", "Peak")
    preview = tab.locator("#batch-preview")
    expect(preview).to_contain_text("tangents” to “Peak” in 1 night")
    expect(preview).to_contain_text("Review has begun on 1 night")
    tab.get_by_role("button", name="Analyse 1 night").click()
    expect(tab.locator("#batches")).to_contain_text("1 done")

    tab.get_by_role("button", name="New batch…").click()
    tab.get_by_label("All nights (1)").check()
    pick(tab, "Pulse arrival", "Peak")
    expect(preview).to_contain_text("You have started this same batch before")
    expect(tab.get_by_role("button", name="Start")).to_be_disabled()
    tab.get_by_label("Name", exact=True).fill("once more")
    expect(tab.get_by_role("button", name="Analyse 1 night")).to_be_enabled()

    tab.goto("/recordings/1")
    expect(swing).not_to_have_text(printed, use_inner_text=True)
    tab.get_by_role("button", name="Use this").click()
    expect(swing).to_have_text(printed, use_inner_text=True)

    tab.goto("/jobs")
    batch = tab.locator("#batches .ag-row")
    expect(batch).to_contain_text("1 with another analysis")
    batch.get_by_role("link", name="Compare").click()
    expect(tab.get_by_text("the analysis in use comes from outside the batch")).to_be_visible()

    revision = get_recording(site_lab, REVIEWER, 1).revision
    sign_off = SignOff(revision=revision, signer="Dr A", accept_unreviewed=True)
    sign_report(site_lab, REVIEWER, 1, sign_off)
    tab.goto("/jobs")
    tab.get_by_role("button", name="New batch…").click()
    tab.get_by_label("All nights (1)").check()
    expect(preview).to_contain_text("1 signed night will not be analysed.")
    expect(preview).not_to_contain_text("This replaces")
    expect(tab.get_by_role("button", name="Start")).to_be_disabled()
