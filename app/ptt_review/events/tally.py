"""A night's events and its counted time, from which the figures of any part are calculated."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np

from ptt_review.events.counted_time import CountedTime, counted_time
from ptt_review.events.indices import Indices, is_short, night_indices
from ptt_review.events.oximetry import oximetry
from ptt_review.events.parts import PeriodFigures
from ptt_review.events.respiratory_swing import respiratory_swing
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.severity import lacks_airflow
from ptt_review.events.spans import SpanSet
from ptt_review.events.split_night import Division, PapStart, divide_night
from ptt_review.signals.beats import Measurement
from ptt_review.signals.drops import Drop
from ptt_review.signals.series import steady_track
from ptt_review.signals.swings import SwingSurvey
from ptt_review.vocabulary import Bounds, Mark, Position, PositionRun, Span, Stage, StageRun

# A sensor that comes off or back is often scored as an event.
_EDGE_S = 60.0


@dataclass(frozen=True, eq=False)
class Tally:
    """A night's events with the time in which they count.

    ``events`` are in time order and include the rejected ones. They are None if nobody has looked
    for any.
    """

    measurement: Measurement
    events: Sequence[ReadEvent] | None
    stages: Sequence[StageRun] = ()
    bounds: Bounds | None = None
    possible_events: int = 0
    earlier_rules: bool = False
    positions: Sequence[PositionRun] = field(default=(), kw_only=True)

    @cached_property
    def time(self) -> CountedTime:
        recorded = self.measurement.recorded
        return counted_time(self.stages, recorded, self.bounds, earlier_rules=self.earlier_rules)

    @cached_property
    def listed(self) -> list[ReadEvent]:
        """All events but those that were drawn too short to count."""
        return [event for event in self.events or () if not self._is_void(event)]

    @cached_property
    def standing(self) -> list[ReadEvent]:
        return [event for event in self.listed if event.stands]

    @property
    def is_whole(self) -> bool:
        """Whether all the night's events are known."""
        return self.events is not None and not self.possible_events

    @cached_property
    def unscorable(self) -> list[Span] | None:
        """The spans without airflow, except those in which a scorer could use other signals."""
        if (lost := self.measurement.airflow_lost) is None:
            return None
        scored_s = np.array([event.onset_s for event in self.standing if not event.drawn])
        return [
            span
            for span in lost
            if not np.any((span.start_s + _EDGE_S < scored_s) & (scored_s < span.end_s - _EDGE_S))
            and not any(_covers(event, span) for event in self.standing)
        ]

    @cached_property
    def swings(self) -> SwingSurvey:
        return SwingSurvey.of(steady_track(self.measurement))

    def divisions(self, pap_start: PapStart) -> list[Division]:
        """The diagnostic and PAP parts."""
        recorded = self.measurement.recorded
        whole = Span(0.0, recorded[-1].end_s if recorded else 0.0)
        return divide_night(self.measurement.pap, whole, self.time.basis, pap_start)

    def listed_within(self, part: SpanSet | None) -> list[ReadEvent]:
        """The listed events that lie in the time that counts, in a part or in the whole night."""
        counted = self.time.counted(self.listed)
        if part is None:
            return counted
        return list(compress(counted, part.contains(self.time.moments_s(counted))))

    def indices(
        self,
        within: SpanSet | None = None,
        *,
        drops: Sequence[Drop] | None = None,
        usable: Sequence[Span] | None = None,
        marks: Sequence[Mark] = (),
        judge_hypopneas: bool = False,
    ) -> Indices:
        """The indices of a part or of the whole night, without their severity."""
        measurement = self.measurement
        return night_indices(
            None if self.events is None else self.standing,
            self.stages,
            measurement.recorded,
            drops,
            marks,
            usable=usable,
            bounds=self.bounds,
            possible_events=self.possible_events,
            positions=self.positions,
            saturation=measurement.saturation if judge_hypopneas else None,
            airflow_lost=self.unscorable,
            short_drawn_events=sum(e.stands and self._is_void(e) for e in self.events or ()),
            earlier_rules=self.earlier_rules,
            rules=measurement.rules,
            within=within,
        )

    def period(self, within: SpanSet, indices: Indices) -> PeriodFigures:
        """The figures of a part of the night, given its indices."""
        time = self.time.within(within)
        spo2 = oximetry(self.measurement.saturation, time.basis, None)
        swing = respiratory_swing(self.measurement, time.basis, survey=self.swings)
        supine_rem_min = None
        if time.sleep and self.positions:
            rem = SpanSet.of(run.span for run in self.stages if run.stage is Stage.REM)
            back = SpanSet.of(run.span for run in self.positions if run.position is Position.SUPINE)
            supine_rem_min = time.sleep.intersection(rem).intersection(back).duration_s / 60
        reason = why_no_index(indices)
        return PeriodFigures(
            hours=indices.hours,
            sleep_min=time.sleep.duration_s / 60 if time.sleep else None,
            rem_min=_minutes(indices.rem_hours),
            supine_min=_minutes(indices.supine_hours),
            supine_rem_min=supine_rem_min,
            counts=indices.counts,
            ahi=None if reason else indices.ahi,
            ahi_at_least=indices.ahi_at_least,
            obstructive_ahi=None if reason else indices.obstructive_ahi,
            central_ahi=None if reason else indices.central_ahi,
            odi_3=spo2.odi_3,
            odi_4=spo2.odi_4,
            mean_percent=spo2.mean_percent,
            nadir_percent=spo2.nadir_percent,
            below_90_min=spo2.below_90_min,
            respiratory_swing_ms=swing.mean_ms,
            reason=reason,
        )

    def _is_void(self, event: ReadEvent) -> bool:
        return event.drawn and not self.earlier_rules and is_short(event, self.measurement.rules)


def why_no_index(indices: Indices) -> str:
    """Why a part of a night has no AHI; empty if it has one."""
    if None in indices.counts.values():
        return "Breathing is not scored."
    if indices.possible_events:
        return "Some of the scoring was not understood."
    if indices.basis == "sleep" and not indices.hours:
        return "This time contains no sleep."
    # This happens when the cannula is replaced by a mask whose flow is not recorded.
    if lacks_airflow(indices):
        return "Airflow could not be read for most of this time."
    if indices.hours and indices.ahi is None:
        return "The analysed time is too short for an index."
    return "" if indices.hours else "This time lies outside the analysed time."


def _covers(event: ReadEvent, span: Span) -> bool:
    shared_s = min(event.end_s, span.end_s) - max(event.onset_s, span.start_s)
    return shared_s > span.duration_s / 2


def _minutes(hours: float | None) -> float | None:
    return None if hours is None else 60 * hours
