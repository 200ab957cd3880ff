"""All that a report says: a night's snapshot, and what people have added to it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Self

import numpy as np

from ptt_review.analysis.chart import Chart
from ptt_review.analysis.excerpts import EventTraces, Excerpt, event_traces
from ptt_review.analysis.findings import Findings, findings_of
from ptt_review.analysis.snapshot import NightEvent, NightSnapshot
from ptt_review.formats.wording import clock
from ptt_review.signals.beats import Measurement
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, EventSource, Verdict

MOST_EXAMPLES = 3


class Paper(StrEnum):
    """The size of a report's pages."""

    A4 = "A4"
    LETTER = "Letter"


@dataclass(frozen=True)
class Letterhead:
    """The letterhead of the lab that issues the report."""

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


@dataclass(frozen=True)
class Example:
    """An event that the reviewer picked, with the signals around it."""

    event: NightEvent
    traces: EventTraces
    spo2_percent: Excerpt | None

    @classmethod
    def cut(
        cls, event: NightEvent, breathing: Mapping[ChannelRole, Waveform], measurement: Measurement
    ) -> Self:
        traces = event_traces(event, breathing, measurement)
        if measurement.saturation is None:
            return cls(event, traces, None)
        seconds = np.unique(traces.series.time_s.astype(np.int64))
        seconds = seconds[(seconds >= 0) & (seconds < len(measurement.saturation.percent))]
        percent = measurement.saturation.percent[seconds].astype(np.float64)
        return cls(event, traces, Excerpt(seconds.astype(np.float64) + 0.5, percent))


@dataclass(frozen=True)
class ReportContent:
    """A night with its report's own parts. Without a ``signature`` the report is a draft.

    ``provenance`` identifies the data, as a recording's number and hash do. ``earlier`` is a
    night of the same patient to set beside this one.
    """

    night: NightSnapshot
    letterhead: Letterhead = Letterhead()
    interpretation: str = ""
    examples: Sequence[Example] = ()
    signature: Signature | None = None
    provenance: str = ""
    chart: Chart = field(default_factory=Chart)
    earlier: NightSnapshot | None = None

    @cached_property
    def findings(self) -> Findings:
        return findings_of(self.night)

    @property
    def reviewed_by(self) -> dict[str, int]:
        """For each reviewer, the number of events whose current verdict they gave."""
        return Counter(sorted(event.reviewer for event in self.night.events if event.reviewer))

    @property
    def unconfirmed_proposals(self) -> int:
        proposed = (event for event in self.night.standing if event.source is EventSource.PROPOSAL)
        return sum(event.verdict is not Verdict.CONFIRMED for event in proposed)

    def clock(self, time_s: float) -> str:
        """The clock time of a moment of the night, to the second."""
        return clock(self.night.clock.start_time, time_s)
