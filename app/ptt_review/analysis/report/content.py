"""All that a report says, gathered from a lab or from files before anything is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date, datetime, time
from enum import StrEnum
from typing import Any, Self

import numpy as np

from ptt_review.analysis.excerpts import EventTraces, Excerpt, event_traces
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import Notice
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.events.figures import NightFigures
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.trends import Trends
from ptt_review.formats.recording import Origin
from ptt_review.formats.wording import clock
from ptt_review.signals.beats import Measurement
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, EventSource, Mechanism, Stage, StageRun, Verdict

MOST_EXAMPLES = 3


class Paper(StrEnum):
    """The size of a report's pages."""

    A4 = "A4"
    LETTER = "Letter"


@dataclass(frozen=True)
class Letterhead:
    """Whose report it is."""

    lab_name: str = ""
    address: str = ""
    paper: Paper = Paper.A4


@dataclass(frozen=True)
class Signature:
    """Who signed, under which account and when. A later ``edition`` replaces the one before."""

    name: str
    account: str
    at: datetime
    edition: int = 1
    reopening_reason: str = ""


@dataclass(frozen=True, kw_only=True)
class ReportEvent(ReadEvent):
    """An event, with the columns of ``events.csv`` that a report uses."""

    source: EventSource
    selected: bool
    reason: str
    stage: Stage | None
    evidence: str
    belts: Mechanism | None
    features: Mapping[str, float | None]

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        known = {each.name: columns[each.name] for each in fields(cls) if each.name in columns}
        return cls(**known, features={name: columns[name] for name in FEATURE_NAMES})


@dataclass(frozen=True)
class Example:
    """An event that the reviewer picked, with the signals around it."""

    event: ReportEvent
    traces: EventTraces
    spo2_percent: Excerpt | None

    @classmethod
    def cut(
        cls, event: ReportEvent, breathing: Mapping[ChannelRole, Waveform], measurement: Measurement
    ) -> Self:
        traces = event_traces(event, breathing, measurement)
        if measurement.saturation is None:
            return cls(event, traces, None)
        seconds = np.unique(traces.series.time_s.astype(np.int64))
        seconds = seconds[(seconds >= 0) & (seconds < len(measurement.saturation.percent))]
        percent = measurement.saturation.percent[seconds].astype(np.float64)
        return cls(event, traces, Excerpt(seconds.astype(np.float64) + 0.5, percent))


@dataclass(frozen=True, kw_only=True)
class ReportContent:
    """A night at one moment. Without a ``signature`` its report is a draft.

    Attributes
    ----------
    events
        In time order, with the rejected ones.
    reviewed_by
        For each reviewer, the number of reviewed events that they were the last to change.
    provenance
        What identifies the data, such as a recording's number and hash.
    """

    file_name: str
    origin: Origin
    start_date: date | None
    start_time: time | None
    duration_s: float
    figures: NightFigures
    trends: Trends
    stages: Sequence[StageRun]
    events: Sequence[ReportEvent]
    usable_beat_share: float | None
    warnings: Sequence[Notice]
    channels: Mapping[ChannelRole, str]
    scorings: Sequence[str]
    settings: AnalysisSettings

    letterhead: Letterhead = Letterhead()
    patient_code: str = ""
    interpretation: str = ""
    examples: Sequence[Example] = ()
    reviewed_by: Mapping[str, int] = field(default_factory=dict)
    signature: Signature | None = None
    provenance: str = ""

    @property
    def standing(self) -> list[ReportEvent]:
        return [event for event in self.events if event.stands]

    @property
    def unconfirmed_proposals(self) -> int:
        proposed = (event for event in self.standing if event.source is EventSource.PROPOSAL)
        return sum(event.verdict is not Verdict.CONFIRMED for event in proposed)

    def clock(self, time_s: float) -> str:
        """A moment of the night, to the second."""
        return clock(self.start_time, time_s)
