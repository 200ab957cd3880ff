"""What pages say and read, checked without a browser."""

from types import SimpleNamespace

import pytest
from dash._utils import to_json

from ptt_review.services.lab import Actor
from ptt_review.services.recordings.catalogue import get_summary
from ptt_review.services.recordings.describing import RecordingChange, change_recording
from ptt_review.services.report.signing import SignOff, sign_report
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.navigation import lay_out
from ptt_review_frontend.pages.overview.pap import _seconds_into
from ptt_review_frontend.visit import Visit
from tests.support.nights import REVIEWER


def test_a_researcher_is_told_that_values_are_withheld(lab, recording_id):
    change_recording(lab, REVIEWER, recording_id, RecordingChange(patient_code="P"))
    night = get_summary(lab, REVIEWER, recording_id)
    sign_off = SignOff(revision=night.revision, signer="Dr A", accept_unreviewed=True)
    sign_report(lab, REVIEWER, recording_id, sign_off)
    for path, words in (
        ("/", ['"withheld"']),
        (f"/patients/{night.patient_id}", ['"withheld"', "not shown to a researcher"]),
        (f"/recordings/{recording_id}/report", ["cannot download it", "Download the draft"]),
    ):
        for role in (UserRole.RESEARCHER, UserRole.VIEWER):
            text = to_json(lay_out(Visit(lab, Actor("someone", role)), path, "")[1])
            assert {each in text for each in words} == {role is UserRole.RESEARCHER}, path


@pytest.mark.parametrize("typed", ["+01:30:00", " 1:30"])
def test_the_start_of_pap_is_read_as_a_night_without_a_start_time_shows_it(typed):
    assert _seconds_into(SimpleNamespace(start_time=None, duration_s=8 * 3600), typed) == 5400
