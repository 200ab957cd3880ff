"""Searching the audit log by day, and downloading it."""

import csv
from datetime import datetime

import pytest

from ptt_review.services import audit
from ptt_review.store.tables.accounts import AuditAction, AuditRow
from tests.support.calls import succeed
from tests.support.time_zones import time_zone

# In Paris, 29 March 2026 has 23 hours: from 23:00 UTC on the day before, until 22:00 UTC.
MOMENTS = {
    "the day before": "2026-03-28T22:59:59Z",
    "first": "2026-03-28T23:00:00Z",
    '=last, "quoted"': "2026-03-29T21:59:59Z",
    "the day after": "2026-03-29T22:00:00Z",
}
THE_DAY = {"from_date": "2026-03-29", "to_date": "2026-03-29"}


@pytest.fixture
def admin(lab, connect):
    with lab.database.writing() as session:
        for detail, moment in MOMENTS.items():
            entry = {"user_name": "zoë", "action": AuditAction.OPENED, "detail": detail}
            session.add(AuditRow(created_at=datetime.fromisoformat(moment), **entry))
    with time_zone("Europe/Paris"):
        yield connect("admin")


def test_days_are_whole_days_of_the_servers_time_zone(admin):
    def details(**days):
        found = succeed(admin.get("/audit", params=days | {"user_name": "zoë"}))
        return [each["detail"] for each in reversed(found["items"])]

    assert details(**THE_DAY) == list(MOMENTS)[1:3]
    assert details(from_date="2026-03-29") == list(MOMENTS)[1:]
    assert details(to_date="2026-03-29") == list(MOMENTS)[:3]

    for days, words in (
        ({"from_date": "2026-03-30", "to_date": "2026-03-29"}, "before the first day"),
        ({"to_date": "9999-12-31"}, "give a year"),
        ({"from_date": "yesterday"}, "from_date"),
    ):
        for route in ("/audit", "/audit.csv"):
            assert words in admin.get(route, params=days).json()["error"]["message"]


def test_the_table_has_every_match_once_and_its_export_is_logged(admin, monkeypatch):
    def table(**wanted):
        return list(csv.reader(admin.get("/audit.csv", params=wanted).text.splitlines()))

    assert table(**THE_DAY) == [
        ["id", "created_at", "user_name", "action", "recording_id", "detail"],
        ["2", "2026-03-29T00:00:00+01:00", "zoë", "opened", "", "first"],
        ["3", "2026-03-29T23:59:59+02:00", "zoë", "opened", "", '\'=last, "quoted"'],
    ]
    listed = succeed(admin.get("/audit"))["items"]
    assert (listed[0]["action"], listed[0]["detail"]) == ("exported", "audit log")
    monkeypatch.setattr(audit, "_ENTRIES_AT_ONCE", 3)
    assert [int(row[0]) for row in table()[1:]] == sorted(each["id"] for each in listed)
