from datetime import datetime

import pytest

from ptt_review.formats.moments import local_moment, stated_time
from tests.support.time_zones import time_zone


@pytest.mark.parametrize(
    ("zone", "moment", "on_a_page", "in_a_document"),
    [
        ("UTC", "2026-07-01T23:30Z", "2026-07-01 23:30 UTC", "2026-07-01 at 23:30 UTC"),
        # The hour that comes twice when summer time ends.
        (
            "Europe/Paris",
            "2026-10-25T00:30Z",
            "2026-10-25 02:30 CEST",
            "2026-10-25 at 02:30 CEST (UTC+02:00)",
        ),
        (
            "Europe/Paris",
            "2026-10-25T01:30Z",
            "2026-10-25 02:30 CET",
            "2026-10-25 at 02:30 CET (UTC+01:00)",
        ),
        # These zones have no abbreviation.
        (
            "Asia/Kathmandu",
            "2026-07-01T23:30Z",
            "2026-07-02 05:15 UTC+05:45",
            "2026-07-02 at 05:15 UTC+05:45",
        ),
        (
            "America/Sao_Paulo",
            "2026-07-01T01:00Z",
            "2026-06-30 22:00 UTC-03:00",
            "2026-06-30 at 22:00 UTC-03:00",
        ),
    ],
)
def test_a_moment_names_the_servers_time_zone(zone, moment, on_a_page, in_a_document):
    moment = datetime.fromisoformat(moment)
    with time_zone(zone):
        assert (local_moment(moment), stated_time(moment)) == (on_a_page, in_a_document)
