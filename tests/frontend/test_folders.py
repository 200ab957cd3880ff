"""The cards of the inbox and the outbox."""

from playwright.sync_api import expect

from ptt_review.services.folders import FolderKeeper
from tests.support.folders import HALF_COPIES, night_bytes, reconfigure


def test_the_jobs_page_shows_what_waits_what_failed_and_an_outbox_that_is_gone(
    site_lab, open_tab, tmp_path
):
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "<b>night.edf").write_bytes(HALF_COPIES["cut short"](night_bytes()))
    reconfigure(site_lab, inbox=inbox, outbox=tmp_path / "outbox", inbox_quiet_s=0)
    keeper = FolderKeeper(site_lab)
    keeper.tend_inbox()
    keeper.tend_outbox()
    admin = open_tab("admin")
    admin.goto("/jobs")
    cards = admin.locator("#folders")
    expect(cards).to_contain_text("<b>night.edfIt may be incomplete")
    expect(cards.get_by_role("alert")).to_contain_text("cannot be written: it is not there")

    (tmp_path / "outbox").mkdir()
    reconfigure(site_lab, inbox_patience_s=0)
    keeper = FolderKeeper(site_lab)
    keeper.tend_inbox()
    keeper.tend_outbox()
    expect(cards).to_contain_text("No file is waiting")
    expect(cards.get_by_role("alert")).to_have_count(0)
    expect(admin.locator("#jobs")).to_contain_text("seems to be incomplete")
    admin.locator("#jobs").get_by_text("Retry", exact=True).click()
    expect(admin.locator("#jobs")).to_contain_text("Done")

    technologist = open_tab("technologist")
    technologist.goto("/jobs")
    expect(technologist.locator("#folders h2")).to_have_text(["Inbox"])
