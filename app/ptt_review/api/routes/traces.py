"""Signals, reduced for drawing, and the montages in which they are drawn."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.analysis.traces import outline, scales, windows
from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.formats.roles import ROLES, RoleDescription
from ptt_review.services.traces import drawing, montages
from ptt_review.shapes import Page, Paging

router = APIRouter(tags=["Traces"])


@router.get("/recordings/{recording_id}/traces")
def get_trace_outline(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId
) -> outline.Outline:
    """List a night's traces, with its whole-night strip, PTT drops and oximeter resets."""
    return drawing.get_outline(lab, actor, recording_id)


@router.get("/recordings/{recording_id}/traces/window")
def get_trace_window(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    wanted: Annotated[windows.WindowRequest, Query()],
) -> windows.Window:
    """Get the beats of a window, and the lowest and highest value of each trace in each bin.

    The window may be of any length, and no peak is lost. A bin between two samples takes its value
    from the line between them. Gaps, and time past the end, are null.

    Filters are Butterworth, run forwards and backwards, of order 2 for the high-pass and 4 for the
    low-pass. A window equals the same part of the whole filtered channel, so windows join without
    an edge effect.
    """
    return drawing.get_window(lab, actor, recording_id, wanted)


@router.get("/recordings/{recording_id}/traces/scales")
def get_trace_scales(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    wanted: Annotated[scales.ScaleRequest, Query()],
) -> dict[str, scales.Scale]:
    """Get one display scale per trace for the whole night, keyed by the trace's key."""
    return drawing.get_scales(lab, actor, recording_id, wanted)


@router.get("/channel-roles")
def list_channel_roles(actor: CurrentActor) -> Page[RoleDescription]:
    """List the roles that a channel can have, and how the viewer shows each."""
    return Page(items=list(ROLES.values()), total=len(ROLES))


@router.get("/viewer-montages")
def list_viewer_montages(
    lab: CurrentLab, actor: CurrentActor, paging: Annotated[Paging, Query()]
) -> Page[montages.ViewerMontage]:
    """List the viewer's montages: first the built-in ones, then the lab's."""
    return montages.list_montages(lab, actor, paging)


@router.post("/viewer-montages", status_code=HTTPStatus.CREATED)
def save_viewer_montage(
    lab: CurrentLab, actor: CurrentActor, new: montages.NewMontage
) -> montages.ViewerMontage:
    """Save a montage for the whole lab. It replaces any montage with the same name."""
    return montages.save_montage(lab, actor, new)


@router.delete("/viewer-montages/{montage_id}", status_code=HTTPStatus.NO_CONTENT)
def delete_viewer_montage(lab: CurrentLab, actor: CurrentActor, montage_id: PathId) -> None:
    """Delete one of the lab's montages."""
    montages.delete_montage(lab, actor, montage_id)
