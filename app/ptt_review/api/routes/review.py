"""Events, verdicts and marked regions."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.services.review import acceptances, counting, edits, events, regions
from ptt_review.services.review.repeats import Edit
from ptt_review.shapes import Page, Paging

router = APIRouter(tags=["Review"])


@router.get("/recordings/{recording_id}/events")
def list_events(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    wanted: Annotated[events.EventFilter, Query()],
) -> events.EventPage:
    """List a night's events in time order, with eligibility, features and suggestion.

    Rejected events are listed too. Duplicates are listed only with `with_duplicates`.
    """
    return events.list_events(lab, actor, recording_id, wanted)


@router.post("/recordings/{recording_id}/events", status_code=HTTPStatus.CREATED)
def draw_event(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, new: edits.NewEvent
) -> edits.EventChange:
    """Add an event that the scoring missed.

    If it overlaps another event by more than half, one of the two is marked as a duplicate.
    """
    return edits.draw_event(lab, actor, recording_id, new)


@router.get("/recordings/{recording_id}/counting-rules")
def get_counting_rules(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId
) -> counting.CountingRules:
    """Get the conditions that an event must meet to count in an analysed night's indices.

    Rejected events and duplicates never count. A RERA counts in the RDI, but not in the AHI.
    """
    return counting.get_counting_rules(lab, actor, recording_id)


@router.get("/events/{event_id}")
def get_event(lab: CurrentLab, actor: CurrentActor, event_id: PathId) -> events.ReviewedEvent:
    """Get one event."""
    return events.get_event(lab, actor, event_id)


@router.patch("/events/{event_id}")
def edit_event(
    lab: CurrentLab, actor: CurrentActor, event_id: PathId, edit: edits.EventEdit
) -> edits.EventChange:
    """Give a verdict, or change an event's kind, onset, duration or note.

    The status is 409, and nothing is changed, if someone else has edited the event in the meantime.
    """
    return edits.edit_event(lab, actor, event_id, edit)


@router.post("/events/{event_id}/undo")
def undo_event_change(
    lab: CurrentLab, actor: CurrentActor, event_id: PathId, seen: edits.EventVersion
) -> edits.EventChange:
    """Undo an event's last change. The history keeps both the change and the undo."""
    return edits.undo_edit(lab, actor, event_id, seen)


@router.post("/recordings/{recording_id}/acceptances", status_code=HTTPStatus.CREATED)
def accept_suggestions(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, acceptance: acceptances.Acceptance
) -> acceptances.BulkChange:
    """Confirm many unreviewed events as PTT suggests, in one step.

    The status is 409, and nothing is changed, if any event or suggestion has changed in the
    meantime.
    """
    return acceptances.accept_suggestions(lab, actor, recording_id, acceptance)


@router.delete("/recordings/{recording_id}/acceptances/{step}")
def undo_acceptance(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    step: PathId,
    edit: Annotated[Edit, Query()],
) -> acceptances.BulkChange:
    """Undo a bulk acceptance, except for the events that have been changed since."""
    return acceptances.undo_acceptance(lab, actor, recording_id, step, edit)


@router.get("/events/{event_id}/history")
def list_event_history(
    lab: CurrentLab, actor: CurrentActor, event_id: PathId, paging: Annotated[Paging, Query()]
) -> Page[events.HistoryEntry]:
    """List an event's changes: who made each one, when, and the resulting state."""
    return events.list_history(lab, actor, event_id, paging)


@router.get("/recordings/{recording_id}/regions")
def list_regions(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    wanted: Annotated[regions.RegionFilter, Query()],
) -> Page[regions.Region]:
    """List the regions marked as artefacts, as periods to study, or to add or remove arousals."""
    return regions.list_regions(lab, actor, recording_id, wanted)


@router.post("/recordings/{recording_id}/regions", status_code=HTTPStatus.CREATED)
def mark_region(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, new: regions.NewRegion
) -> regions.RegionChange:
    """Mark an artefact or a period to study, or add or remove an arousal.

    The beats within an artefact are left out of the analysis.
    """
    return regions.mark_region(lab, actor, recording_id, new)


@router.delete("/recordings/{recording_id}/regions/{region_id}")
def remove_region(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    region_id: PathId,
    edit: Annotated[Edit, Query()],
) -> regions.RegionChange:
    """Remove a marked region."""
    return regions.remove_region(lab, actor, recording_id, region_id, edit)
