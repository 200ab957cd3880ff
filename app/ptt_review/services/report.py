"""All that a night's printed report says."""

from dataclasses import dataclass

from ptt_review.errors import ConflictError
from ptt_review.services import audit
from ptt_review.services.comparison.compare import (
    Comparison,
    ComparisonRequest,
    MeanCurves,
    average_curves,
    compare,
)
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.catalogue import get_summary
from ptt_review.services.recordings.details import Analysis, RecordingDetails, get_recording
from ptt_review.services.recordings.findings import Findings, get_findings
from ptt_review.services.review.events import ReviewedEvent, standing_events

_ATTEMPTS = 3


@dataclass(frozen=True)
class Report:
    """A night at one revision. ``events`` are those that have not been rejected."""

    recording: RecordingDetails
    analysis: Analysis
    findings: Findings
    events: list[ReviewedEvent]
    comparison: Comparison
    curves: MeanCurves


def make_report(lab: Lab, actor: Actor, recording_id: int) -> Report:
    """Gather the report of an analysed night, so that all its parts tell of the same events."""
    request = ComparisonRequest(recording_id=[recording_id], with_proposals=True)
    for _ in range(_ATTEMPTS):
        recording = get_recording(lab, actor, recording_id)
        findings = get_findings(lab, actor, recording_id)
        events = standing_events(lab, actor, recording_id)
        comparison, curves = compare(lab, actor, request), average_curves(lab, actor, request)
        unchanged = get_summary(lab, actor, recording_id).revision == recording.revision
        if unchanged and recording.analysis:
            audit.record_export(lab, actor, "report", recording_id=recording_id)
            return Report(recording, recording.analysis, findings, events, comparison, curves)
    raise ConflictError("Someone is changing this night just now. Open its report again shortly.")
