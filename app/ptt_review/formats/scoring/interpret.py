"""From a file's entries to a scoring: what each label means, when it was, and whether it fits."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from ptt_review.errors import InputError, Notice
from ptt_review.formats.limits import Limits, check_limit
from ptt_review.formats.recording import Clock
from ptt_review.formats.scoring.anchor import anchor
from ptt_review.formats.scoring.entries import is_blank
from ptt_review.formats.scoring.hypnogram import StageEntry, stage_runs
from ptt_review.formats.scoring.labels import (
    Aside,
    Meaning,
    built_in_meaning,
    check_meanings,
    label_key,
)
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.formats.scoring.times import Moment, clock_text, seconds_of_day
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.text import counted, listed, printable, quoted
from ptt_review.vocabulary import Event, EventKind, Mark, MarkKind, Span, Stage

_DECIMALS = 6
_LONGEST_LABEL = 200
_LONGEST_EVENT_S = 600
_SHORTEST_EVENT_S = 1
_Scored = TypeVar("_Scored", Event, Mark)


@dataclass
class _Glossary:
    """Looks each label up once, and counts those that nobody has explained."""

    mapped: dict[str, Meaning]
    known: dict[str, Meaning | None] = field(default_factory=dict)
    unknown: Counter[str] = field(default_factory=Counter)

    def meaning(self, label: str) -> Meaning | None:
        label = label[:_LONGEST_LABEL]
        if label not in self.known:
            self.known[label] = self.mapped.get(label_key(label)) or built_in_meaning(label)
        return self.known[label]

    def unknown_labels(self) -> dict[str, int]:
        """Each under its first spelling, the commonest first."""
        spellings: dict[str, str] = {}
        counts: Counter[str] = Counter()
        for label, count in self.unknown.items():
            spelling = printable(label.partition("@@")[0])
            counts[spellings.setdefault(label_key(label), spelling)] += count
        return dict(counts.most_common())


def interpret(
    transcript: Transcript,
    *,
    name: str,
    clock: Clock | None,
    label_map: Mapping[str, str],
    limits: Limits,
    must_fit: bool = True,
) -> Scoring:
    """Make a scoring of a transcript. With ``must_fit``, one that wholly misses is refused."""
    glossary = _Glossary(_meanings(label_map))
    kept, notices = _understood(transcript, glossary, name)
    onsets_s, anchor_notices = anchor(
        [each.onset for each, _ in kept], transcript, clock, name=name
    )
    events, marks, stages = [], [], []
    for (entry, meaning), exact_s in zip(kept, onsets_s.tolist(), strict=True):
        onset_s, given_s = round(exact_s, _DECIMALS) + 0.0, entry.duration_s or 0.0
        duration_s = round(given_s, _DECIMALS) if math.isfinite(given_s) else 0.0
        if isinstance(meaning, EventKind):
            events.append(Event(onset_s, duration_s, meaning))
        elif isinstance(meaning, MarkKind):
            marks.append(Mark(onset_s, duration_s, meaning))
        else:
            stage = meaning if isinstance(meaning, Stage) else None
            stages.append(StageEntry(onset_s, entry.duration_s, stage))
    remedy = "Give each night a scoring of its own."
    check_limit(len(events), limits.events, "breathing events", name=name, remedy=remedy)

    within = Span(0.0, clock.duration_s) if clock else Span(-math.inf, math.inf)
    inside_events, inside_marks = _inside(events, within), _inside(marks, within)
    runs = stage_runs(stages, epoch_s=transcript.epoch_s, within=within)
    staged_s = [each.onset_s for each in stages if each.stage]
    if clock and must_fit and not (inside_events or inside_marks or runs):
        _refuse_misfit([*(each.onset_s for each in events + marks), *staged_s], kept, clock, name)
    outside = {
        "breathing event": len(events) - len(inside_events),
        "arousal or desaturation mark": len(marks) - len(inside_marks),
        "stage mark": sum(not -transcript.epoch_s < at_s < within.end_s for at_s in staged_s),
    }
    distinct = _distinct(inside_events)
    unknown = glossary.unknown_labels()
    return Scoring(
        format=transcript.format,
        events=distinct,
        marks=_distinct(inside_marks),
        stages=tuple(runs),
        unknown_labels=unknown,
        scores_breathing=bool(distinct)
        or (transcript.scores_breathing and not (events or unknown)),
        notices=(
            *transcript.notices,
            *notices,
            *anchor_notices,
            *(_outside_notices(outside, clock) if clock else ()),
            *_event_notices(distinct, len(inside_events)),
            *_unknown_notices(unknown),
        ),
    )


def _meanings(label_map: Mapping[str, str]) -> dict[str, Meaning]:
    return {label_key(label): meaning for label, meaning in check_meanings(label_map).items()}


def _understood(
    transcript: Transcript, glossary: _Glossary, name: str
) -> tuple[list[tuple[Entry, Meaning]], list[Notice]]:
    kept: list[tuple[Entry, Meaning]] = []
    skipped = []
    for entry in transcript.entries:
        meaning, fault = glossary.meaning(entry.label), entry.fault
        if isinstance(meaning, EventKind) and entry.duration_s is None:
            fault = fault or 'it has no duration, which a column "Duration" or "End" must give'
        if meaning is None:
            if fault or is_blank(entry.label):
                skipped.append(entry)
            else:
                glossary.unknown[entry.label[:_LONGEST_LABEL]] += 1
        elif fault and not isinstance(meaning, Aside):
            raise InputError(
                f"{name}, {entry.where} ({quoted(entry.label)}): {fault}. "
                "Correct it and add the file again.",
                code="bad_scoring_row",
            )
        elif not fault and meaning is not Aside.IGNORE:
            kept.append((entry, meaning))
    if not skipped:
        return kept, []
    cause = f"{skipped[0].where}: {skipped[0].fault or 'it has no label'}"
    if len(skipped) == len(transcript.entries):
        raise InputError(
            f"No row of {name} can be read. The first is {cause}. Each needs a start, a duration "
            'and a label, under headings such as "Start, Duration, Event".',
            code="bad_scoring_row",
        )
    message = (
        f"Skipped {counted(len(skipped), 'row')} that could not be read. The first is {cause}."
    )
    return kept, [Notice("rows_skipped", message)]


def _inside(scored: list[_Scored], within: Span) -> list[_Scored]:
    """Those that lie at least partly within the recording. They keep their full length."""
    return [each for each in scored if each.span.overlaps(within) or each.onset_s == within.start_s]


def _distinct(scored: list[_Scored]) -> tuple[_Scored, ...]:
    return tuple(sorted(set(scored), key=lambda each: (each.onset_s, each.duration_s, each.kind)))


def _refuse_misfit(
    onsets_s: list[float], kept: list[tuple[Entry, Meaning]], clock: Clock, name: str
) -> None:
    if not onsets_s:
        return
    first_s, last_s = min(onsets_s), max(onsets_s)
    spans = (
        f"{first_s:,.0f} s to {last_s:,.0f} s, and the recording lasts {clock.duration_s:,.0f} s"
    )
    advice = ""
    if isinstance(kept[0][0].onset, Moment):
        start_s = seconds_of_day(clock.start_time)
        times = [clock_text(start_s + at_s) for at_s in (first_s, last_s, 0, clock.duration_s)]
        spans = "{} to {}, and the recording from {} to {}".format(*times)
        advice = ' If its times count from the start of the recording, head the column "Elapsed".'
    raise InputError(
        f"Nothing in {name} falls within the recording: it runs from {spans}. "
        f"Check that both are of the same night.{advice}",
        code="scoring_outside",
    )


def _outside_notices(counts: dict[str, int], clock: Clock) -> list[Notice]:
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    message = (
        f"Left out {', '.join(parts)} outside the recording's {clock.duration_s:,.0f} s. "
        "Check that the scoring is of this night."
    )
    return [Notice("scoring_outside", message)] if parts else []


def _event_notices(events: tuple[Event, ...], with_repeats: int) -> list[Notice]:
    doubts = (
        (
            "repeated_events",
            "Left out {} that repeated another exactly.",
            with_repeats - len(events),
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
