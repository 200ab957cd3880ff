"""Additions to the OpenAPI document that FastAPI generates. Tests check it against its schemas."""

from typing import Any

from fastapi import FastAPI

from ptt_review.api.errors import DOCUMENTED_ERRORS

_WHO_AND_WHEN = {"created_by": "night-lab", "created_at": "2026-03-02T08:15:00Z"}

_EXAMPLES: dict[str, dict[str, Any]] = {
    "AcceptedRecording": {"id": 17, "job_id": 42, "duplicate": False, "warnings": []},
    "Job": {
        "id": 42,
        "kind": "analysis",
        "name": "night.edf",
        "state": "running",
        "progress": 0.6,
        "error_code": None,
        "error": None,
        "attempts": 1,
        "recording_id": 17,
        "batch_id": None,
        "key": None,
        **_WHO_AND_WHEN,
        "started_at": "2026-03-02T08:15:01Z",
        "finished_at": None,
    },
    "Batch": {
        "id": 3,
        "kind": "analysis",
        "name": "spring cohort",
        "request": {"settings": {"arrival": "half"}},
        **_WHO_AND_WHEN,
        "counts": {"queued": 4, "running": 1, "done": 14, "failed": 1, "cancelled": 0},
        "progress": 0.78,
        "finished": False,
    },
    "ReviewedEvent": {
        "id": 301,
        "recording_id": 17,
        "version": 1,
        "onset_s": 5412.0,
        "duration_s": 21.5,
        "kind": "central_apnea",
        "verdict": "confirmed",
        "note": "",
        "blind": False,
        "source": "scoring",
        "imported_onset_s": 5412.0,
        "imported_duration_s": 21.5,
        "imported_kind": "obstructive_apnea",
        "stage": "N2",
        "duplicate_of": None,
        "by_machine": False,
        "basis": None,
        "selected": True,
        "reason": "",
        "explanation": "It is long enough, isolated and clean.",
        "ptt_mean_before_ms": 251.2,
        "ptt_mean_during_ms": 252.9,
        "ptt_mean_after_ms": 244.6,
        "dptt_mean_before_ms": 12.4,
        "dptt_mean_during_ms": 3.1,
        "dptt_mean_after_ms": 15.8,
        "features_reason": "",
        "suggestion": "central",
        "evidence": "The swings fade during the event.",
        "suggested_kind": "central_apnea",
        "disagrees": False,
        "disputed": False,
        "disputed_kinds": ["obstructive_apnea", "mixed_apnea", "obstructive_hypopnea"],
    },
}


def complete_document(app: FastAPI) -> None:
    """Make the application complete its OpenAPI document whenever that is requested."""
    generate = app.openapi

    def completed() -> dict[str, Any]:
        document = generate()
        for name, example in _EXAMPLES.items():
            document["components"]["schemas"][name]["examples"] = [example]
        for methods in document["paths"].values():
            for operation in methods.values():
                # The API page lists routes by their summaries, which would otherwise be the
                # function names.
                operation["summary"] = operation["description"].partition("\n")[0]
                _declare_errors_as_json(operation["responses"])
        return document

    app.openapi = completed  # type: ignore[method-assign]


def _declare_errors_as_json(responses: dict[Any, Any]) -> None:
    # FastAPI would document the error responses of a CSV download as CSV too.
    for status in DOCUMENTED_ERRORS:
        (body,) = responses[status]["content"].values()
        responses[status]["content"] = {"application/json": body}
