"""Describing the contents of a recording or a scoring file."""

from datetime import date, time
from operator import not_
from pathlib import Path
from typing import Self

from pydantic import Field

from ptt_review.analysis.opening import opened, require_file
from ptt_review.errors import Notice
from ptt_review.formats.edf.opening import is_recording
from ptt_review.formats.limits import Limits
from ptt_review.formats.montage import find_montage
from ptt_review.formats.scoring.read import embedded_scoring, read_scoring
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.shapes import View
from ptt_review.vocabulary import (
    Bounds,
    ChannelRole,
    EventKind,
    Mark,
    MarkKind,
    PositionRun,
    Span,
    StageRun,
)


class InspectedChannel(View):
    """A signal, and the role that it seems to have."""

    label: str
    hz: float
    role: ChannelRole | None
    unit: str
    calibrated: bool


class InspectedEvent(View):
    """A scored breathing event. The field ``by_machine`` is present only if it is true."""

    onset_s: float
    duration_s: float
    kind: EventKind
    by_machine: bool = Field(default=False, exclude_if=not_)


class InspectedMark(View):
    """A scored mark. An autonomic arousal is an ``arousal`` with ``autonomic`` set."""

    onset_s: float
    duration_s: float
    kind: MarkKind
    autonomic: bool = Field(default=False, exclude_if=not_)

    @classmethod
    def of(cls, mark: Mark) -> Self:
        is_autonomic = mark.kind is MarkKind.AUTONOMIC_AROUSAL
        kind = MarkKind.AROUSAL if is_autonomic else mark.kind
        return cls(
            onset_s=mark.onset_s, duration_s=mark.duration_s, kind=kind, autonomic=is_autonomic
        )


class Inspection(View):
    """The contents of a file. A scoring has no channels, start or length."""

    format: str
    channels: list[InspectedChannel] = []  # noqa: RUF012
    events: list[InspectedEvent]
    scored: bool
    stages: list[StageRun]
    marks: list[InspectedMark]
    positions: list[PositionRun]
    bounds: Bounds
    unknown_labels: dict[str, int]
    start_date: date | None = None
    start_time: time | None = None
    duration_s: float | None = None
    recorded: list[Span] = []  # noqa: RUF012
    warnings: list[Notice]


def inspect_file(path: Path, limits: Limits) -> Inspection:
    """Read a file as an upload would be read, but do not analyse it."""
    require_file(path)
    if not is_recording(path):
        scoring = read_scoring(path, name=path.name, clock=None, limits=limits)
        return Inspection.model_validate(_scoring_fields(scoring))
    with opened(path, limits) as recording:
        montage = find_montage(recording)
    scoring = embedded_scoring(recording, limits=limits)
    return Inspection.model_validate(
        _scoring_fields(scoring)
        | {
            "format": recording.format,
            "channels": [
                vars(channel) | {"role": role}
                for channel, role in zip(recording.channels, montage.roles, strict=True)
            ],
            "start_date": recording.clock.start_date,
            "start_time": recording.clock.start_time,
            "duration_s": recording.clock.duration_s,
            "recorded": recording.recorded,
            "warnings": [*recording.notices, *montage.notices, *scoring.notices],
        }
    )


def _scoring_fields(scoring: Scoring) -> dict[str, object]:
    return {
        "format": scoring.format,
        "events": scoring.events,
        "scored": scoring.scores_breathing,
        "stages": scoring.stages,
        "marks": list(map(InspectedMark.of, scoring.marks)),
        "positions": scoring.positions,
        "bounds": scoring.bounds,
        "unknown_labels": scoring.unknown_labels,
        "warnings": scoring.notices,
    }
