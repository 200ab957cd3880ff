"""All the figures of a night, worked out from what is stored and without reading a signal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ptt_review.events.counted_time import counted_time
from ptt_review.events.heart_rate import HeartRate, heart_rate
from ptt_review.events.indices import Indices, is_short, night_indices
from ptt_review.events.oximetry import Oximetry, oximetry
from ptt_review.events.periodic import PeriodicBreathing, periodic_breathing
from ptt_review.events.ptt_arousals import DropRow, drop_rows, ptt_arousals
from ptt_review.events.reliability import EARLIER_READING, night_reliability
from ptt_review.events.respiratory_swing import respiratory_swing
from ptt_review.events.second_look import ReadEvent, SecondLook, second_look
from ptt_review.events.sleep import Sleep, sleep_figures
from ptt_review.signals.beats import Measurement
from ptt_review.signals.drops import find_drops
from ptt_review.signals.series import steady_track, usable_spans
from ptt_review.signals.swings import SwingSurvey
from ptt_review.vocabulary import Bounds, EventKind, Mark, PositionRun, Span, StageRun

# A sensor that comes off or back is often scored as an event.
_EDGE_S = 60.0


@dataclass(frozen=True)
class NightFigures:
    """What a report states. What cannot be worked out is None, never 0."""

    indices: Indices
    sleep: Sleep
    oximetry: Oximetry
    heart_rate: HeartRate
    periodic_breathing: PeriodicBreathing
    ptt: SecondLook


class Headline(NamedTuple):
    """The figures of a night that a list shows. A partial AHI is its floor."""

    ahi: float | None
    ahi_basis: str
    ahi_is_partial: bool
    central_share: float | None
    central_share_with_ptt: float | None


def night_figures(
    measurement: Measurement,
    events: Sequence[ReadEvent] | None,
    *,
    stages: Sequence[StageRun] = (),
    positions: Sequence[PositionRun] = (),
    marks: Sequence[Mark] = (),
    bounds: Bounds | None = None,
    possible_events: int = 0,
    earlier_rules: bool = False,
    earlier_reading: bool = False,
) -> NightFigures:
    """Work out the figures of a measured night.

    ``events`` are in time order, with the rejected ones; None if nobody has looked for any.
    ``earlier_reading`` says that their suggestions come from an earlier release, of which today's
    test of PTT tells nothing.
    """
    time = counted_time(stages, measurement.recorded, bounds, earlier_rules=earlier_rules)
    short_drawn, listed = _set_apart_short_drawn(events or (), earlier_rules)
    standing = [event for event in listed if event.stands]
    in_ahi = [event for event in time.counted(standing) if event.kind is not EventKind.RERA]
    lost = _unscorable(measurement.airflow_lost, listed)
    drops, usable = find_drops(measurement), usable_spans(measurement)
    indices = night_indices(
        None if events is None else standing,
        stages,
        measurement.recorded,
        drops,
        marks,
        usable=usable,
        bounds=bounds,
        possible_events=possible_events,
        positions=measurement.positions(positions),
        saturation=measurement.saturation,
        airflow_lost=lost,
        short_drawn_events=sum(event.stands for event in short_drawn),
        earlier_rules=earlier_rules,
    )
    unwatched = lost if lost and indices.basis == "recording" else []
    is_whole = events is not None and not possible_events
    survey = SwingSurvey.of(steady_track(measurement))
    rows = drop_rows(
        drops, standing if is_whole else None, time=time, usable=usable, stages=stages, marks=marks
    )
    ptt = replace(
        SecondLook() if events is None else second_look(time.counted(listed)),
        reliability=EARLIER_READING
        if earlier_reading
        else night_reliability(measurement, standing, time.basis, survey=survey),
        respiratory_swing=respiratory_swing(measurement, time.basis, survey=survey),
        arousals=ptt_arousals(rows, time=time, usable=usable, stages=stages, is_scored=is_whole),
    )
    return NightFigures(
        indices=indices,
        sleep=sleep_figures(stages, time, bounds or Bounds()),
        oximetry=oximetry(
            measurement.saturation, time.basis, in_ahi if is_whole else None, unwatched
        ),
        heart_rate=heart_rate(measurement.beats, time.basis),
        periodic_breathing=periodic_breathing(in_ahi, time.basis)
        if is_whole
        else PeriodicBreathing(),
        ptt=ptt,
    )


def night_drops(
    measurement: Measurement,
    events: Sequence[ReadEvent] | None,
    *,
    stages: Sequence[StageRun] = (),
    marks: Sequence[Mark] = (),
    bounds: Bounds | None = None,
    possible_events: int = 0,
    earlier_rules: bool = False,
) -> list[DropRow]:
    """A row for each PTT drop. Those that count add up to what `night_figures` gives for these."""
    _, listed = _set_apart_short_drawn(events or (), earlier_rules)
    is_whole = events is not None and not possible_events
    return drop_rows(
        find_drops(measurement),
        [event for event in listed if event.stands] if is_whole else None,
        time=counted_time(stages, measurement.recorded, bounds, earlier_rules=earlier_rules),
        usable=usable_spans(measurement),
        stages=stages,
        marks=marks,
    )


def headline_figures(
    measurement: Measurement,
    events: Sequence[ReadEvent] | None,
    *,
    stages: Sequence[StageRun],
    bounds: Bounds,
    possible_events: int,
    earlier_rules: bool,
) -> Headline:
    """What `night_figures` gives for these, quickly enough to follow every edit."""
    time = counted_time(stages, measurement.recorded, bounds, earlier_rules=earlier_rules)
    _, listed = _set_apart_short_drawn(events or (), earlier_rules)
    indices = night_indices(
        None if events is None else [event for event in listed if event.stands],
        stages,
        measurement.recorded,
        drops=None,
        marks=(),
        bounds=bounds,
        possible_events=possible_events,
        airflow_lost=_unscorable(measurement.airflow_lost, listed),
        earlier_rules=earlier_rules,
    )
    ptt = SecondLook() if events is None else second_look(time.counted(listed))
    is_partial = indices.ahi_at_least is not None
    ahi = indices.ahi_at_least if is_partial else indices.ahi
    return Headline(ahi, indices.basis, is_partial, ptt.central_share, ptt.central_share_with_ptt)


def _set_apart_short_drawn(
    events: Sequence[ReadEvent], earlier_rules: bool
) -> tuple[list[ReadEvent], list[ReadEvent]]:
    short_drawn, others = list[ReadEvent](), list[ReadEvent]()
    for event in events:
        is_void = event.drawn and is_short(event) and not earlier_rules
        (short_drawn if is_void else others).append(event)
    return short_drawn, others


def _unscorable(lost: Sequence[Span] | None, events: Sequence[ReadEvent]) -> list[Span] | None:
    """The spans without airflow, but for those in which a scorer could go by other signals."""
    if lost is None:
        return None
    scored_s = np.array([event.onset_s for event in events if event.stands and not event.drawn])
    return [
        span
        for span in lost
        if not np.any((span.start_s + _EDGE_S < scored_s) & (scored_s < span.end_s - _EDGE_S))
        and not any(_covers(event, span) for event in events if event.stands)
    ]


def _covers(event: ReadEvent, span: Span) -> bool:
    shared_s = min(event.end_s, span.end_s) - max(event.onset_s, span.start_s)
    return shared_s > span.duration_s / 2
