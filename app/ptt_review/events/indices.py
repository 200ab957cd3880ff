"""A night in numbers: events, drops, arousals and desaturations per hour."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import compress
from statistics import fmean
from typing import Literal

import numpy as np

from ptt_review.events.counted_time import BoundedBy, counted_time, is_too_brief
from ptt_review.events.hypopnea_rules import judge_hypopneas
from ptt_review.events.spans import SpanSet
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.drops import Drop, share_followed_by_drop
from ptt_review.signals.scoring_rules import ADULT_RULES, ScoringRules
from ptt_review.vocabulary import (
    Bounds,
    Event,
    EventKind,
    Mark,
    MarkKind,
    Mechanism,
    Position,
    PositionRun,
    Span,
    Stage,
    StageRun,
    Timed,
)

_HOUR_S = 3600
# Whether a drop follows an event is known only if PTT is usable this near to its end.
_DROP_WATCH_S = 15.0


class Severity(StrEnum):
    """The customary range in which an index lies."""

    NORMAL = "normal"
    MILD = "mild"
    MODERATE = "moderate"
    SEVERE = "severe"


@dataclass(frozen=True)
class Rate:
    """The apneas and hypopneas in a part of the night."""

    hours: float
    count: int | None
    per_hour: float | None


@dataclass(frozen=True)
class Durations:
    """How long the events of a kind last."""

    mean_s: float
    longest_s: float


@dataclass(frozen=True)
class Indices:
    """Counts and rates of a night. What is not known is None, never 0.

    Attributes
    ----------
    basis, hours
        The time that the rates refer to. It is the recorded sleep if a hypnogram represents the
        night, and otherwise the recording time without the time that lacks airflow. An event counts
        if it begins or ends in this time.
    counts, per_hour
        Events of each kind; None if breathing is not scored.
    left_out
        Events that lie in wake, in unstaged time or outside the recording.
    ahi
        Apneas and hypopneas per hour, after review, whatever rule they were scored by.
    drops, drop_hours, drop_index
        PTT drops, the hours of the basis that have usable PTT, and the drops per hour.
    share_followed_by_drop
        The share of events that a drop follows, among the counted events whose end has usable PTT.
    arousals, arousal_index, desaturations, desaturation_index
        The numbers and rates of the scored marks; None if the scoring has none of that kind.
        Arousals in wake count.
    bounded_by
        The marks that bound the recording time, if any do: the lights, or the lab's analysis.
    staged_share
        The share of the recording time that has a stage; None without stages.
    possible_events, ahi_at_least
        Entries of a scoring that are not understood and may be breathing events. While there are
        any, `counts` may fall short, the rates of events are None, and only a lower bound is given.
    name
        What to call `ahi`: without stages it is the respiratory event index.
    ahi_3, ahi_4, hypopneas_without_spo2
        The AHI with only the hypopneas that have a 3% desaturation or an arousal; the AHI with only
        those that have a 4% desaturation; and how many hypopneas have no SpO2.
    rdi
        The AHI plus the RERAs per hour.
    ahi_rem, ahi_nrem, ahi_supine, ahi_nonsupine, by_position
        The AHI by stage and position, each with its hours. Time in an unknown position is left out
        of the rates by position.
    short_events, short_drawn_events
        Events under ``shortest_event_s``: scored ones, which count, and drawn ones, which do not.
    airflow_lost_hours
        The time in which no event could be found. It is left out of `hours` only without stages.
    earlier_rules
        Whether it is counted as release 0.1.0 did, which a night keeps until it is analysed again.
    shortest_event_s
        The minimum length of an event: 10 s, or two breaths for a child.
    obstructive_ahi, central_ahi
        They add up to `ahi`. Mixed and unclassified events are in the first. Both are None if most
        events are unclassified apneas.
    severity, severity_reason
        The severity class of `ahi`, or of a child's `obstructive_ahi`; or else why none may be
        stated.
    """

    basis: Literal["sleep", "recording"]
    hours: float
    counts: dict[EventKind, int | None]
    per_hour: dict[EventKind, float | None]
    left_out: int
    apnea_index: float | None
    hypopnea_index: float | None
    ahi: float | None
    drops: int | None
    drop_hours: float | None
    drop_index: float | None
    share_followed_by_drop: float | None
    arousals: int | None
    arousal_index: float | None
    desaturations: int | None
    desaturation_index: float | None
    bounded_by: BoundedBy | None
    staged_share: float | None
    possible_events: int
    ahi_at_least: float | None
    name: Literal["AHI", "REI"]
    ahi_3: float | None
    ahi_4: float | None
    hypopneas_without_spo2: int | None
    rdi: float | None
    ahi_rem: float | None
    ahi_nrem: float | None
    ahi_supine: float | None
    ahi_nonsupine: float | None
    rem_hours: float | None
    nrem_hours: float | None
    supine_hours: float | None
    nonsupine_hours: float | None
    by_position: dict[Position, Rate] | None
    apnea_durations: Durations | None
    hypopnea_durations: Durations | None
    short_events: int
    short_drawn_events: int
    airflow_lost_hours: float | None
    earlier_rules: bool
    shortest_event_s: float = ADULT_RULES.shortest_event_s
    obstructive_ahi: float | None = None
    central_ahi: float | None = None
    severity: Severity | None = None
    severity_reason: str = ""


def night_indices(
    events: Sequence[Event] | None,
    stages: Sequence[StageRun],
    recorded: Sequence[Span],
    drops: Sequence[Drop] | None,
    marks: Sequence[Mark],
    *,
    usable: Sequence[Span] | None = None,
    bounds: Bounds | None = None,
    possible_events: int = 0,
    positions: Sequence[PositionRun] = (),
    saturation: Saturation | None = None,
    airflow_lost: Sequence[Span] | None = None,
    short_drawn_events: int = 0,
    earlier_rules: bool = False,
    rules: ScoringRules = ADULT_RULES,
    within: SpanSet | None = None,
) -> Indices:
    """Work out the indices of a night.

    Parameters
    ----------
    events
        None if the night was not scored, which is not the same as having no events.
    drops
        None if there is no PTT to find them in.
    usable
        The time that has PTT, from `usable_spans`. By default, the whole recording.
    airflow_lost
        The time in which no event could have been found; None if nothing is known of that.
    within
        A part of the night, if only that is wanted. Each event counts in one part only.
    """
    time = counted_time(stages, recorded, bounds, earlier_rules=earlier_rules)
    if within is not None:
        events = events and list(compress(events, within.contains(time.moments_s(events))))
        time = time.within(within)
    basis, lost = time.basis, SpanSet.of(airflow_lost or ())
    monitored = time.sleep or basis.difference(lost)
    hours = monitored.duration_s / _HOUR_S
    counted = time.counted(events or ())
    kinds = Counter(event.kind for event in counted)
    apneas = [event for event in counted if event.kind.is_apnea]
    hypopneas = [event for event in counted if event.kind.is_hypopnea]
    both = apneas + hypopneas
    has_rates = events is not None and not possible_events

    def rate(count: int | None, hours: float) -> float | None:
        is_brief = is_too_brief(hours * _HOUR_S, time.recording.duration_s)
        return None if is_brief else _rate(count, hours)

    def index(count: int | None, hours: float = hours) -> float | None:
        return rate(count, hours) if has_rates else None

    central = sum(event.kind.mechanism is Mechanism.CENTRAL for event in both)
    is_typed = kinds[EventKind.APNEA] <= len(both) / 2
    at_s = time.moments_s(both)

    def rate_in(spans: Iterable[Span]) -> Rate:
        part = SpanSet.of(spans)
        part_hours = monitored.intersection(part).duration_s / _HOUR_S
        count = None if events is None else int(part.contains(at_s).sum())
        return Rate(part_hours, count, index(count, part_hours))

    rem = nrem = supine = nonsupine = None
    if time.sleep:
        rem = rate_in(run.span for run in stages if run.stage is Stage.REM)
        nrem = rate_in(run.span for run in stages if run.stage not in (Stage.REM, Stage.WAKE))
    if positions:
        supine = rate_in(run.span for run in positions if run.position is Position.SUPINE)
        nonsupine = rate_in(run.span for run in positions if run.position is not Position.SUPINE)
    by_position = {
        position: rate_in(spans)
        for position in Position
        if (spans := [run.span for run in positions if run.position is position])
    }

    scored_arousals = [mark for mark in marks if mark.kind is MarkKind.AROUSAL]
    scored_falls = [mark for mark in marks if mark.kind is MarkKind.DESATURATION]
    arousals = len(_starting_in(time.scored, scored_arousals)) if scored_arousals else None
    desaturations = len(time.counted(scored_falls)) if scored_falls else None
    judged = judge_hypopneas(hypopneas, saturation, scored_arousals)
    drop_count, drop_hours, share = _count_drops(
        drops, counted, basis, SpanSet.of(recorded if usable is None else usable)
    )

    return Indices(
        basis="sleep" if time.sleep else "recording",
        hours=hours,
        counts={kind: None if events is None else kinds[kind] for kind in EventKind},
        per_hour={kind: index(kinds[kind]) for kind in EventKind},
        left_out=len(events or ()) - len(counted),
        apnea_index=index(len(apneas)),
        hypopnea_index=index(len(hypopneas)),
        ahi=index(len(both)),
        drops=drop_count,
        drop_hours=drop_hours,
        drop_index=rate(drop_count, drop_hours or 0),
        share_followed_by_drop=share,
        arousals=arousals,
        arousal_index=rate(arousals, basis.duration_s / _HOUR_S),
        desaturations=desaturations,
        desaturation_index=rate(desaturations, basis.duration_s / _HOUR_S),
        bounded_by=time.bounded_by,
        staged_share=time.staged_share,
        possible_events=possible_events,
        ahi_at_least=rate(len(both), hours) if possible_events else None,
        name="AHI" if time.sleep else "REI",
        ahi_3=index(len(apneas) + judged.recommended) if judged else None,
        ahi_4=index(len(apneas) + judged.optional) if judged else None,
        hypopneas_without_spo2=judged.without_spo2 if judged else None,
        rdi=index(len(counted)),
        ahi_rem=rem.per_hour if rem else None,
        ahi_nrem=nrem.per_hour if nrem else None,
        ahi_supine=supine.per_hour if supine else None,
        ahi_nonsupine=nonsupine.per_hour if nonsupine else None,
        rem_hours=rem.hours if rem else None,
        nrem_hours=nrem.hours if nrem else None,
        supine_hours=supine.hours if supine else None,
        nonsupine_hours=nonsupine.hours if nonsupine else None,
        by_position=by_position or None,
        apnea_durations=_durations(apneas),
        hypopnea_durations=_durations(hypopneas),
        short_events=sum(is_short(event, rules) for event in counted),
        short_drawn_events=short_drawn_events,
        earlier_rules=earlier_rules,
        shortest_event_s=rules.shortest_event_s,
        obstructive_ahi=index(len(both) - central) if is_typed else None,
        central_ahi=index(central) if is_typed else None,
        airflow_lost_hours=None
        if airflow_lost is None
        else basis.intersection(lost).duration_s / _HOUR_S,
    )


def is_short(event: Timed, rules: ScoringRules) -> bool:
    """Whether an event is shorter than the rules allow."""
    return round(event.duration_s, 3) < rules.shortest_event_s


def stage_at(stages: Sequence[StageRun], time_s: float) -> Stage | None:
    """The stage at a moment, from runs in time order; None where none was scored."""
    run = _run_at(stages, time_s)
    return run.stage if run else None


def position_at(positions: Sequence[PositionRun], time_s: float) -> Position | None:
    """The position at a moment, from runs in time order; None where it is not known."""
    run = _run_at(positions, time_s)
    return run.position if run else None


def _run_at[Item: Timed](runs: Sequence[Item], time_s: float) -> Item | None:
    index = bisect_right(runs, time_s, key=lambda run: run.onset_s) - 1
    return runs[index] if index >= 0 and time_s < runs[index].end_s else None


def _count_drops(
    drops: Sequence[Drop] | None, events: Sequence[Event], basis: SpanSet, with_ptt: SpanSet
) -> tuple[int | None, float | None, float | None]:
    """The number of drops, the hours with PTT, and the share of events that a drop follows."""
    watched = basis.intersection(with_ptt)
    if drops is None or not watched.duration_s:
        return None, None, None
    ends_s = np.array([event.end_s for event in events])
    seen = with_ptt.holds(ends_s - _DROP_WATCH_S, ends_s + _DROP_WATCH_S)
    share = share_followed_by_drop(list(compress(events, seen)), drops)
    return len(_starting_in(watched, drops)), watched.duration_s / _HOUR_S, share


def _durations(events: Sequence[Event]) -> Durations | None:
    durations_s = [event.duration_s for event in events]
    return Durations(fmean(durations_s), max(durations_s)) if events else None


def _starting_in[Item: Timed](time: SpanSet, items: Sequence[Item]) -> list[Item]:
    inside = time.contains(np.array([item.onset_s for item in items]))
    return list(compress(items, inside))


def _rate(count: int | None, hours: float) -> float | None:
    return count / hours if count is not None and hours > 0 else None
