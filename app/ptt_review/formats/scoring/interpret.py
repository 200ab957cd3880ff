"""From a file's entries to a scoring: what each label means, when it was, and whether it fits."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ptt_review.errors import InputError, Notice
from ptt_review.formats.limits import Limits, check_limit
from ptt_review.formats.recording import Clock
from ptt_review.formats.scoring.anchor import anchor
from ptt_review.formats.scoring.bounds import night_period
from ptt_review.formats.scoring.copies import are_copies
from ptt_review.formats.scoring.glossary import understand
from ptt_review.formats.scoring.hypnogram import (
    PositionEntry,
    StageEntry,
    lit_spans,
    position_runs,
    stage_runs,
)
from ptt_review.formats.scoring.labels import Aside, Boundary, Meaning, is_stage
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.formats.scoring.times import Moment, clock_text, seconds_of_day
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.text import counted, listed
from ptt_review.vocabulary import (
    Bounds,
    Event,
    EventKind,
    Mark,
    MarkKind,
    Position,
    Span,
    Stage,
    Timed,
)

_DECIMALS = 6
_LONGEST_EVENT_S = 600
_SHORTEST_EVENT_S = 1


class _Placed(NamedTuple):
    """An entry that is understood, at its time in the recording."""

    entry: Entry
    meaning: Meaning
    onset_s: float

    @property
    def duration_s(self) -> float:
        given_s = self.entry.duration_s or 0.0
        return round(given_s, _DECIMALS) if math.isfinite(given_s) else 0.0


def interpret(
    transcript: Transcript,
    *,
    name: str,
    clock: Clock | None,
    label_map: Mapping[str, str],
    limits: Limits,
    must_fit: bool = True,
    shift_s: float = 0.0,
) -> Scoring:
    """Make a scoring from a transcript.

    With ``must_fit``, a scoring that lies wholly outside the recording is refused.
    """
    understood = understand(transcript, label_map, name=name)
    onsets_s, anchor_notices = anchor(
        [entry.onset for entry, _ in understood.kept], transcript, clock, name=name
    )
    placed = [
        _Placed(entry, meaning, round(onset_s + shift_s, _DECIMALS) + 0.0)
        for (entry, meaning), onset_s in zip(understood.kept, onsets_s.tolist(), strict=True)
    ]
    count = sum(isinstance(each.meaning, EventKind) for each in placed)
    remedy = "Give each night a scoring of its own."
    check_limit(count, limits.events, "breathing events", name=name, remedy=remedy)
    placed, machine_notices = _without_machine_copies(placed)
    if any(notice.code == "machine_scoring" for notice in transcript.notices):
        machine_notices = []
    events, marks, stages, positions = _by_sort(placed)

    within = Span(0.0, clock.duration_s) if clock else Span(-math.inf, math.inf)
    inside_events, inside_marks = _inside(events, within), _inside(marks, within)
    runs = stage_runs(stages, epoch_s=transcript.epoch_s, within=within)
    staged_s = [each.onset_s for each in stages if each.stage]
    if clock and must_fit and not (inside_events or inside_marks or runs):
        missed_s = [*(each.onset_s for each in events + marks), *staged_s]
        _refuse_misfit(missed_s, placed, transcript, clock, name)
    outside = {
        "breathing event": len(events) - len(inside_events),
        "arousal or desaturation mark": len(marks) - len(inside_marks),
        "stage mark": sum(not -transcript.epoch_s < at_s < within.end_s for at_s in staged_s),
    }
    scored_s = [each.onset_s for each in [run for run in runs if run.stage.is_sleep] or events]
    distinct, unknown = _distinct(inside_events), understood.unknown_labels
    return Scoring(
        format=transcript.format,
        events=distinct,
        marks=_distinct(inside_marks),
        stages=tuple(runs),
        unknown_labels=unknown,
        label_keys=understood.label_keys,
        scores_breathing=bool(distinct)
        or (transcript.scores_breathing and not (events or unknown)),
        notices=(
            *transcript.notices,
            *understood.notices,
            *anchor_notices,
            *machine_notices,
            *(_outside_notices(outside, clock) if clock else ()),
            *_event_notices(distinct, len(inside_events)),
            *_unknown_notices(unknown),
        ),
        positions=tuple(position_runs(positions, epoch_s=transcript.epoch_s, within=within)),
        bounds=_bounds(placed, lit_spans(stages, epoch_s=transcript.epoch_s), scored_s, within),
        possible_events=understood.possible_events,
    )


def _by_sort(
    placed: Sequence[_Placed],
) -> tuple[list[Event], list[Mark], list[StageEntry], list[PositionEntry]]:
    events, marks, stages, positions = [], [], [], []
    for each in placed:
        entry, meaning, onset_s = each
        if isinstance(meaning, EventKind):
            events.append(Event(onset_s, each.duration_s, meaning, entry.by_machine))
        elif isinstance(meaning, MarkKind):
            marks.append(Mark(onset_s, each.duration_s, meaning))
        elif is_stage(meaning):
            stage = meaning if isinstance(meaning, Stage) else None
            stages.append(StageEntry(onset_s, entry.duration_s, stage, meaning is Aside.LIT))
        elif not isinstance(meaning, Boundary):
            position = meaning if isinstance(meaning, Position) else None
            positions.append(PositionEntry(onset_s, entry.duration_s, position))
    return events, marks, stages, positions


def _without_machine_copies(placed: list[_Placed]) -> tuple[list[_Placed], list[Notice]]:
    """Drop what a machine scored where a person scored the same, and report what remains."""
    if not any(each.entry.by_machine for each in placed):
        return placed, []
    sorts: dict[str, list[_Placed]] = {}
    for each in placed:
        if isinstance(each.meaning, EventKind):
            sorts.setdefault("breathing event", []).append(each)
        else:
            sorts.setdefault("stage" if is_stage(each.meaning) else each.meaning, []).append(each)
    kept, counts, copied = [], [], 0
    for sort, items in sorts.items():
        by_machine = [each for each in items if each.entry.by_machine]
        by_person = [each for each in items if not each.entry.by_machine]
        if sort == "stage":  # hypnograms are never blended
            copies = [any(isinstance(each.meaning, Stage) for each in by_person)] * len(by_machine)
        else:
            copies = are_copies(_timed(by_machine), _timed(by_person))
        own = [each for each, copy in zip(by_machine, copies, strict=True) if not copy]
        kept += by_person + own
        copied += sum(copies) if sort == "breathing event" else 0
        if own and sort in ("breathing event", "stage", *MarkKind):
            counts.append("the stages" if sort == "stage" else counted(len(own), _noun(sort)))
    sentences = [f"Scored automatically, not by a person: {', '.join(counts)}."] * bool(counts)
    if copied:
        sentences.append(
            f"Left out the automatic scoring of {counted(copied, 'event')} that a person scored "
            "too."
        )
    return kept, [Notice("machine_scoring", " ".join(sentences))] if sentences else []


def _noun(sort: str) -> str:
    return sort.replace("_", " ").replace("spo2", "SpO2")


def _timed(placed: Sequence[_Placed]) -> list[Timed]:
    return [Timed(each.onset_s, each.duration_s) for each in placed]


def _bounds(
    placed: Sequence[_Placed], lit: Sequence[Span], scored_s: Sequence[float], within: Span
) -> Bounds:
    off, on, start, stop = (
        [Timed(each.onset_s, each.duration_s).span for each in placed if each.meaning is boundary]
        for boundary in Boundary
    )
    return Bounds(
        *night_period(off, on, lit=lit, scored_s=scored_s, within=within),
        *night_period(start, stop, scored_s=scored_s, within=within),
    )


def _inside[Scored: (Event, Mark)](scored: list[Scored], within: Span) -> list[Scored]:
    """The items that lie at least partly within the recording. They keep their full length."""
    return [each for each in scored if each.span.overlaps(within) or each.onset_s == within.start_s]


def _distinct[Scored: (Event, Mark)](scored: list[Scored]) -> tuple[Scored, ...]:
    return tuple(sorted(set(scored), key=lambda each: (each.onset_s, each.duration_s, each.kind)))


def _refuse_misfit(
    onsets_s: list[float], placed: list[_Placed], transcript: Transcript, clock: Clock, name: str
) -> None:
    if not onsets_s:
        return
    first_s, last_s = min(onsets_s), max(onsets_s)
    spans = (
        f"{first_s:,.0f} s to {last_s:,.0f} s, and the recording lasts {clock.duration_s:,.0f} s"
    )
    advice = ""
    if isinstance(placed[0].entry.onset, Moment):
        start_s = seconds_of_day(clock.start_time)
        times = [clock_text(start_s + at_s) for at_s in (first_s, last_s, 0, clock.duration_s)]
        spans = "{} to {}, and the recording from {} to {}".format(*times)
        if transcript.may_be_elapsed:
            advice = ' If its times count from the recording\'s start, name the column "Elapsed".'
    raise InputError(
        f"Nothing in {name} falls within the recording: it runs from {spans}. "
        f"Check that both files belong to the same night.{advice}",
        code="scoring_outside",
    )


def _outside_notices(counts: dict[str, int], clock: Clock) -> list[Notice]:
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    message = (
        f"Left out {', '.join(parts)} outside the recording's {clock.duration_s:,.0f} s. "
        "Check that the scoring belongs to this night."
    )
    return [Notice("scoring_outside", message)] if parts else []


def _event_notices(events: tuple[Event, ...], with_repeats: int) -> list[Notice]:
    doubts = (
        (
            "repeated_events",
            "Left out {} as exact duplicates.",
            with_repeats - len(events),
        ),
        (
            "events_overlap",
            "The scoring has {} lying mostly within another event. Both events are counted. If it "
            "holds two scorers' work, or automatic beside manual scoring, export only one of the "
            "two scorings.",
            sum(are_copies([later], [earlier])[0] for earlier, later in pairwise(events)),
        ),
        (
            "events_without_duration",
            "The scoring gives no duration for {}; they count as lasting 0 s.",
            sum(not each.duration_s for each in events),
        ),
        (
            "events_too_long",
            f"The scoring has {{}} of over {_LONGEST_EVENT_S // 60} minutes. "
            "Check that its durations are in seconds.",
            sum(each.duration_s > _LONGEST_EVENT_S for each in events),
        ),
        (
            "events_too_short",
            f"The scoring has {{}} of under {_SHORTEST_EVENT_S} s. "
            "Check that its durations are in seconds.",
            sum(0 < each.duration_s < _SHORTEST_EVENT_S for each in events),
        ),
    )
    return [
        Notice(code, message.format(counted(count, "breathing event")))
        for code, message, count in doubts
        if count
    ]


def _unknown_notices(unknown: dict[str, int]) -> list[Notice]:
    message = f"Labels that were not understood and so were left out: {listed(unknown)}."
    return [Notice("unknown_labels", message)] if unknown else []
