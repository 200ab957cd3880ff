"""All the figures of a night, worked out from what is stored and without reading a signal."""

from collections.abc import Sequence
from dataclasses import dataclass

from ptt_review.events.counted_time import counted_time
from ptt_review.events.heart_rate import HeartRate, heart_rate
from ptt_review.events.indices import Indices, night_indices
from ptt_review.events.oximetry import Oximetry
from ptt_review.events.periodic import PeriodicBreathing
from ptt_review.events.second_look import ReadEvent, SecondLook, second_look
from ptt_review.events.sleep import Sleep, sleep_figures
from ptt_review.signals.beats import Measurement
from ptt_review.signals.drops import find_drops
from ptt_review.signals.series import usable_spans
from ptt_review.vocabulary import Bounds, Mark, PositionRun, StageRun


@dataclass(frozen=True)
class NightFigures:
    """What a report states. What cannot be worked out is None, never 0."""

    indices: Indices
    sleep: Sleep
    oximetry: Oximetry
    heart_rate: HeartRate
    periodic_breathing: PeriodicBreathing
    ptt: SecondLook


def night_figures(
    measurement: Measurement,
    events: Sequence[ReadEvent] | None,
    *,
    stages: Sequence[StageRun] = (),
    positions: Sequence[PositionRun] = (),
    marks: Sequence[Mark] = (),
    bounds: Bounds | None = None,
    possible_events: int = 0,
) -> NightFigures:
    """Work out the figures of a measured night.

    ``events`` are in time order, with the rejected ones; None if nobody has looked for any.
    """
    time = counted_time(stages, measurement.recorded, bounds)
    standing = None if events is None else [event for event in events if event.stands]
    return NightFigures(
        indices=night_indices(
            standing,
            stages,
            measurement.recorded,
            find_drops(measurement),
            marks,
            usable=usable_spans(measurement),
            bounds=bounds,
            possible_events=possible_events,
        ),
        sleep=sleep_figures(stages, time, bounds or Bounds()),
        oximetry=Oximetry(),
        heart_rate=heart_rate(measurement.beats, time.sleep or time.recording),
        periodic_breathing=PeriodicBreathing(),
        ptt=SecondLook() if events is None else second_look(events),
    )
