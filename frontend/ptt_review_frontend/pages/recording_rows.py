"""The columns of the worklist, and a night's row in it."""

from collections.abc import Sequence

from ptt_review.analysis.ptt_changes import limits_crossed
from ptt_review.events.reliability import Trust
from ptt_review.formats.recording import Origin
from ptt_review.services.nights.state import Status
from ptt_review.services.queueing.queue import JobFilter, list_jobs
from ptt_review.services.recordings.catalogue import RecordingSummary
from ptt_review.store.tables.jobs import JobKind, JobState
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import patient_href, recording_href
from ptt_review_frontend.components import TRUST_TONES
from ptt_review_frontend.grid import Part, Row, aside, bar, cell, column, label, link
from ptt_review_frontend.visit import Visit

_STATUS_LABELS = {
    Status.QUEUED: ("Queued", ""),
    Status.RUNNING: ("Analysing", "busy"),
    Status.READY: ("Ready", ""),
    Status.NEEDS_CHANNELS: ("Choose channels", "caution"),
    Status.FAILED: ("Failed", "bad"),
    Status.CANCELLED: ("Cancelled", ""),
}
# Each key is the server's name for sorting by that column. Together they fit a 1280 px window.
COLUMNS = {
    "name": column("Recording", width=214, grows=4),
    "patient_code": column("Patient", width=104, grows=1),
    "start_date": column("Night", width=94),
    "created_at": column("Uploaded", width=94),
    "ahi": column("AHI", width=78, numeric=True),
    "central_share": column("Central", width=76, numeric=True)
    | {
        "headerTooltip": "The share of apneas and hypopneas that are central: as scored, then with "
        "PTT's suggestions"
    },
    "ptt_reliability": column("PTT", width=80)
    | {"headerTooltip": "Whether PTT follows the patient's normal breathing in this night"},
    "status": column("Status", width=126),
    "assigned_to": column("Assigned", width=80, grows=1),
    "warnings": column("Warnings", width=80),
    "event_count": column("Events", width=80, numeric=True),
    "reviewed_share": column("Reviewed", width=82),
}


def night_rows(visit: Visit, nights: Sequence[RecordingSummary]) -> list[Row]:
    """Make the rows of these nights."""
    is_any_running = any(night.status is Status.RUNNING for night in nights)
    running = list_jobs(*visit, JobFilter(state=JobState.RUNNING)).items if is_any_running else []
    rescorings = {job.id for job in running if job.kind is JobKind.RESCORING}
    return [_row(visit, night, night.job_id in rescorings) for night in nights]


def _row(visit: Visit, recording: RecordingSummary, is_rescoring: bool) -> Row:
    origin = recording.origin
    messages = [warning.message for warning in recording.warnings]
    events, central = recording.event_count, recording.central_share
    trust = recording.ptt_reliability or Trust.UNKNOWN
    is_tested = trust is not Trust.UNKNOWN
    usable = f"Usable beats: {wording.percent(recording.valid_beat_share)}"
    return {
        "id": str(recording.id),
        "Recording": cell(
            link(recording.name, recording_href(recording.id)),
            None if origin is Origin.RECORDED else label(origin.value, "origin"),
            label(recording.team, title="Team") if recording.team else None,
        ),
        "Patient": cell(
            link(recording.patient_code, patient_href(recording.patient_id))
            if recording.patient_id
            else None
        ),
        "Night": cell(
            wording.start(recording.start_date, None),
            order=wording.start(recording.start_date, recording.start_time),
        )
        if visit.actor.sees_identity
        else cell(aside(wording.WITHHELD)),
        "Uploaded": cell(
            wording.moment(recording.created_at)[:10], order=recording.created_at.timestamp()
        ),
        "AHI": cell(*_index_parts(recording), order=-1 if recording.ahi is None else recording.ahi),
        "Central": cell(*_central_parts(recording), order=-1 if central is None else central),
        "PTT": cell(
            label(trust.capitalize(), TRUST_TONES[trust], title=usable)
            if is_tested
            else wording.UNKNOWN,
            order=list(Trust).index(trust),
        ),
        "Assigned": cell(recording.assigned_to),
        "Status": cell(
            label("Applying labels", "busy") if is_rescoring else _status(recording),
            bar(recording.progress) if recording.status is Status.RUNNING else None,
        ),
        "Warnings": cell(
            label(str(len(messages)), "caution", title="\n\n".join(messages)) if messages else None,
            order=len(messages),
        ),
        "Events": cell(*_event_parts(recording), order=-1 if events is None else events),
        "Reviewed": _review_cell(recording),
    }


def _status(recording: RecordingSummary) -> Part:
    if recording.signed_at:
        by = f"By {recording.signed_by}, {wording.moment(recording.signed_at)}"
        return label("Signed", "good", title=by)
    is_home_test = any(warning.code == "no_ecg" for warning in recording.warnings)
    if recording.status is Status.READY and not (recording.valid_beat_share or is_home_test):
        return label("No usable beats", "bad", title="No beat has a PTT. The overview says why.")
    if recording.status is Status.READY and recording.reviewed_count:
        return label("In review", "busy")
    return label(*_STATUS_LABELS[recording.status], title=recording.error)


def _index_parts(recording: RecordingSummary) -> list[Part | str | None]:
    if recording.ahi is None:
        return [wording.UNKNOWN]
    qualifiers = wording.index_qualifiers(recording)
    return [aside(qualifiers) if qualifiers else None, wording.listed_index(recording)]


def _central_parts(recording: RecordingSummary) -> list[Part | str]:
    if recording.scoring_blind:
        return [aside("blind")]
    share, with_ptt = recording.central_share, recording.central_share_with_ptt
    shown, shown_with_ptt = wording.percent(share), wording.percent(with_ptt)
    is_usable = recording.ptt_reliability not in (None, Trust.POOR)
    if share is None or with_ptt is None or shown == shown_with_ptt or not is_usable:
        return [shown]
    tone = "caution" if limits_crossed(share, with_ptt) else ""
    return [shown, label(f"→ {shown_with_ptt}", tone, title="With the types that PTT suggests")]


def _event_parts(recording: RecordingSummary) -> list[Part | str]:
    if recording.event_count is None:
        return [aside("not scored")]
    count = f"{recording.event_count:,}"
    if recording.scored:
        return [count]
    return [aside("proposed" if recording.proposed else "unscored"), count]


def _review_cell(recording: RecordingSummary) -> Row:
    href = recording_href(recording.id, "review")
    if recording.analysis_id is None:
        return cell(order=-2)
    if not recording.event_count:
        return cell(link("View", href), order=-1)
    share = recording.reviewed_count / recording.event_count
    return cell(
        link("View" if recording.signed_at else "Review", href),
        aside(wording.percent(share)),
        order=share,
    )
