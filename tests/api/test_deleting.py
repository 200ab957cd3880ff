"""A night that is deleted while someone works on it is "not found", and no fault of the server."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from ptt_review.services import exports
from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings.catalogue import delete_recording
from ptt_review.services.report import document, signing
from ptt_review.services.rounds import catalogue as rounds
from ptt_review.services.studies import opening
from ptt_review.services.traces import drawing
from tests.support.calls import events_of, failure, succeed

SIGN = {"revision": 3, "accept_unreviewed": True}


@pytest.mark.parametrize(
    ("method", "path", "body", "module", "step"),
    [
        ("POST", "/rounds", {}, rounds.secrets, "SystemRandom"),
        ("GET", "/recordings/1/reviewed.edf", None, exports, "open_signals"),
        ("GET", "/recordings/1/reviewed.edf?identified=true", None, exports, "identification"),
        ("GET", "/recordings/1/reviewed.edf", None, exports, "write_reviewed_edf"),
        ("GET", "/recordings/1/report.pdf", None, document, "open_signals"),
        ("POST", "/recordings/1/report/sign", SIGN, signing, "render_report"),
        ("GET", "/recordings/1/traces", None, drawing, "open_signals"),
        ("GET", "/recordings/1/traces/window?trace=0", None, drawing, "window_of"),
        ("GET", "/recordings/1/studies", None, opening, "open_signals"),
    ],
)
def test_a_night_that_is_deleted_midway_is_not_found(
    lab, client, recording_id, monkeypatch, method, path, body, module, step
):
    example = {"example_event_ids": [events_of(client, recording_id)[0]["id"]]}
    succeed(client.patch(f"/recordings/{recording_id}/report", json=example))
    original = getattr(module, step)

    def after_the_deletion(*arguments, **options):
        with ThreadPoolExecutor(1) as other_user:
            other_user.submit(delete_recording, lab, OPERATOR, recording_id).result()
        return original(*arguments, **options)

    monkeypatch.setattr(module, step, after_the_deletion)
    assert failure(client.request(method, path, json=body)) == (404, "not_found")
    assert succeed(client.get("/rounds"))["total"] == 0
