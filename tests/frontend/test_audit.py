import csv
from datetime import datetime

from playwright.sync_api import expect

from ptt_review.store.tables.accounts import AuditAction, AuditRow
from tests.support.time_zones import time_zone


def test_the_log_is_filtered_by_day_and_downloaded(open_tab, site_lab):
    with site_lab.database.writing() as session:
        for day in (1, 2, 3):
            late = datetime.fromisoformat(f"2026-07-0{day}T23:30Z")
            entry = {"user_name": "ada", "action": AuditAction.OPENED, "detail": f"visit {day}"}
            session.add(AuditRow(created_at=late, **entry))
    tab = open_tab("admin")
    log = tab.locator("#audit-table")
    with time_zone("Europe/Paris"):
        tab.goto("/admin")
        tab.get_by_label("From", exact=True).fill("2026-07-03")
        tab.get_by_label("To", exact=True).fill("2026-07-02")
        expect(log).to_contain_text("the last day is before the first day")
        expect(tab.get_by_text("Download CSV")).to_have_count(0)

        tab.get_by_label("To", exact=True).fill("2026-07-03")
        tab.keyboard.press("Escape")
        expect(log.locator("td")).to_have_text(
            ["2026-07-03 01:30 CEST", "ada", "opened", "", "visit 2"]
        )
        with tab.expect_download() as download:
            tab.get_by_text("Download CSV").click()
        with download.value.path().open(encoding="utf-8-sig", newline="") as table:
            assert [row["detail"] for row in csv.DictReader(table)] == ["visit 2"]
