"""Signals, reduced for drawing."""

from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.services.traces import outline, scales, windows

router = APIRouter(tags=["Traces"])


@router.get("/recordings/{recording_id}/traces")
def get_trace_outline(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId
) -> outline.Outline:
    """List a night's traces, with its whole-night strip, PTT drops and oximeter jumps."""
    return outline.get_outline(lab, actor, recording_id)


@router.get("/recordings/{recording_id}/traces/window")
def get_trace_window(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    wanted: Annotated[windows.WindowRequest, Query()],
) -> windows.Window:
    """Give the beats of a window, and the lowest and highest value of each trace in each bin.

    The window may be of any length, and no peak is lost. A bin between two samples takes its value
    from the line between them. Gaps, and time past the end, are null.
    """
    return windows.get_window(lab, actor, recording_id, wanted)


@router.get("/recordings/{recording_id}/traces/scales")
def get_trace_scales(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    wanted: Annotated[scales.ScaleRequest, Query()],
) -> dict[str, scales.Scale]:
    """Give each trace one scale that suits the whole night, under the trace's key."""
    return scales.get_scales(lab, actor, recording_id, wanted)
