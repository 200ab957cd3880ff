"""The PTT arousal index: PTT drops per hour, by stage and by cause (Katz et al., Pediatr Res 2003).

A drop is a sign of the autonomic system, and is no substitute for an arousal in the EEG.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ptt_review.events.counted_time import CountedTime, is_too_brief
from ptt_review.events.indices import Rate, stage_at
from ptt_review.events.spans import SpanSet
from ptt_review.signals.drops import Drop, follow_events
from ptt_review.vocabulary import Event, Mark, MarkKind, Span, Stage, StageRun

# The fall of PTT comes some seconds after the change in the EEG, and both edges are inexact.
_AROUSAL_SLACK_S = 5.0


class DropCause(StrEnum):
    """Whether a drop follows a breathing event."""

    RESPIRATORY = "respiratory"
    SPONTANEOUS = "spontaneous"


@dataclass(frozen=True)
class DropRow(Drop):
    """A PTT drop with its stage and its cause.

    Attributes
    ----------
    stage
        The stage at its onset; None where none was scored.
    cause
        None if the night's breathing events are not all known.
    meets_arousal
        Whether it comes within 5 s of a scored arousal; None if no arousal is scored.
    counts
        Whether it is in the index: it begins in the time that counts.
    """

    stage: Stage | None
    cause: DropCause | None
    meets_arousal: bool | None
    counts: bool


@dataclass(frozen=True)
class PttArousals:
    """The drops that count, per hour with usable PTT. What cannot be measured is None.

    Attributes
    ----------
    total
        All drops, as in `Indices.drop_index`.
    rem, nrem
        The drops by the stage at their onset; None without a hypnogram, or without PTT in that
        stage.
    respiratory, spontaneous
        Those that follow an apnea, a hypopnea or a RERA, and the others.
    share_with_arousal
        The share that meets a scored arousal; None without drops, or if no arousal is scored.
    """

    total: Rate | None = None
    rem: Rate | None = None
    nrem: Rate | None = None
    respiratory: Rate | None = None
    spontaneous: Rate | None = None
    share_with_arousal: float | None = None


def drop_rows(
    drops: Sequence[Drop],
    events: Sequence[Event] | None,
    *,
    time: CountedTime,
    usable: Sequence[Span],
    stages: Sequence[StageRun],
    marks: Sequence[Mark],
) -> list[DropRow]:
    """Describe each drop. ``events`` are the unrejected events; None if some are not known."""
    onset_s, end_s = np.reshape([drop.span for drop in drops], (-1, 2)).T
    arousals = [mark.span for mark in marks if mark.kind is MarkKind.AROUSAL]
    meets = SpanSet.of(arousals).overlaps(onset_s - _AROUSAL_SLACK_S, end_s + _AROUSAL_SLACK_S)
    counts = time.basis.intersection(SpanSet.of(usable)).contains(onset_s)
    causes = [
        DropCause.RESPIRATORY if follows else DropCause.SPONTANEOUS
        for follows in follow_events(drops, events or ())
    ]
    return [
        DropRow(
            drop.onset_s,
            drop.duration_s,
            drop.depth_ms,
            stage=stage_at(stages, drop.onset_s),
            cause=None if events is None else causes[index],
            meets_arousal=bool(meets[index]) if arousals else None,
            counts=bool(counts[index]),
        )
        for index, drop in enumerate(drops)
    ]


def ptt_arousals(
    rows: Sequence[DropRow],
    *,
    time: CountedTime,
    usable: Sequence[Span],
    stages: Sequence[StageRun],
    is_scored: bool,
) -> PttArousals:
    """Sum up the rows. ``is_scored`` says that the night's breathing events are all known."""
    watched = time.basis.intersection(SpanSet.of(usable))
    rows = [row for row in rows if row.counts]

    def rate(belongs: Iterable[bool], within: SpanSet) -> Rate | None:
        count, hours = sum(belongs), within.duration_s / 3600
        if not hours:
            return None
        is_brief = is_too_brief(within.duration_s, time.recording.duration_s)
        return Rate(hours, count, None if is_brief else count / hours)

    def in_stages(*wanted: Stage) -> Rate | None:
        part = SpanSet.of(run.span for run in stages if run.stage in wanted and time.sleep)
        return rate((row.stage in wanted for row in rows), watched.intersection(part))

    def with_cause(cause: DropCause) -> Rate | None:
        return rate((row.cause is cause for row in rows), watched) if is_scored else None

    meets = [row.meets_arousal for row in rows if row.meets_arousal is not None]
    return PttArousals(
        total=rate((row.counts for row in rows), watched),
        rem=in_stages(Stage.REM),
        nrem=in_stages(Stage.N1, Stage.N2, Stage.N3),
        respiratory=with_cause(DropCause.RESPIRATORY),
        spontaneous=with_cause(DropCause.SPONTANEOUS),
        share_with_arousal=sum(meets) / len(meets) if meets else None,
    )
