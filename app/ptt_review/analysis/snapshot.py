"""One picture of a night, whether it was read from files or from a lab's database.

Figures, the report, exports and studies are pure functions of it. It holds no open file, so a
function that needs waveforms takes the `Recording` beside it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ptt_review.analysis.pipeline import UsedChannels
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import Notice
from ptt_review.events.disputes import Disputes, find_disputes
from ptt_review.events.features import Features
from ptt_review.events.figures import NightFigures, night_drops, night_figures
from ptt_review.events.oximetry import Oximetry
from ptt_review.events.ptt_arousals import DropRow
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.selection import Exclusion, funnel
from ptt_review.events.trends import Trends, night_trends
from ptt_review.formats.recording import Clock, Origin
from ptt_review.signals.beats import Measurement
from ptt_review.vocabulary import (
    Bounds,
    ChannelRole,
    EventSource,
    Mark,
    Mechanism,
    Position,
    PositionRun,
    Span,
    Stage,
    StageRun,
    Verdict,
)


@dataclass(frozen=True, kw_only=True)
class NightEvent(ReadEvent):
    """An event as it stands, with what was measured around it and what a reviewer made of it.

    In a night that no lab holds, its ``id`` is its place among the events.
    """

    id: int
    source: EventSource
    imported_onset_s: float
    imported_duration_s: float
    stage: Stage | None
    position: Position | None
    selected: bool
    reason: str
    features: Features
    features_reason: str
    evidence: str
    desaturation_percent: float | None
    spo2_nadir_percent: float | None
    note: str = ""
    blind: bool = False
    verdict_suggestion: Mechanism | None = None
    accepted_suggestion: bool = False
    bulk_step: int | None = None
    # Who last changed it, if it has a verdict.
    reviewer: str | None = None

    @property
    def is_unchecked(self) -> bool:
        """Whether the lab's software scored it, and no person has confirmed it."""
        return self.by_machine and self.verdict is not Verdict.CONFIRMED


@dataclass(frozen=True)
class DrawnPeriod:
    """A period that a reviewer marked for a study."""

    id: int
    label: str
    span: Span


@dataclass(frozen=True, kw_only=True, eq=False)
class NightSnapshot:
    """An analysed night at one moment.

    Attributes
    ----------
    measurement
        The beats, with those inside ``artefacts`` rejected.
    scored, proposed
        Whether a scoring covers breathing and, if not, whether events were proposed.
    events
        In time order. Rejected events are among them, and duplicates are not.
    possible_events
        How many entries of the scorings are not understood and may be breathing events.
    reviewers
        Everyone who has changed an event.
    earlier_rules, earlier_reading, oximetry_missing
        For a night that an earlier release analysed: whether it is counted as in that release,
        whether its suggestions are that release's, and why it has no oximetry.
    """

    name: str
    origin: Origin
    clock: Clock
    settings: AnalysisSettings
    used: UsedChannels
    channel_labels: Mapping[ChannelRole, str]
    measurement: Measurement
    warnings: Sequence[Notice]

    scoring_names: Sequence[str]
    scored: bool
    proposed: bool
    events: Sequence[NightEvent]
    stages: Sequence[StageRun]
    positions: Sequence[PositionRun]
    marks: Sequence[Mark]
    bounds: Bounds
    possible_events: int

    patient_code: str = ""
    artefacts: Sequence[Span] = ()
    periods: Sequence[DrawnPeriod] = ()
    reviewers: Sequence[str] = ()
    earlier_rules: bool = False
    earlier_reading: bool = False
    oximetry_missing: str = ""

    @property
    def is_surveyed(self) -> bool:
        """Whether the whole night was searched for events. A few drawn ones do not count."""
        return self.scored or self.proposed

    @property
    def usable_beat_share(self) -> float | None:
        valid = self.measurement.beats.valid
        return float(valid.mean()) if len(valid) else None

    @cached_property
    def standing(self) -> list[NightEvent]:
        """The events that are not rejected."""
        return [event for event in self.events if event.stands]

    @cached_property
    def figures(self) -> NightFigures:
        figures = night_figures(
            self.measurement,
            self.events if self.is_surveyed else None,
            stages=self.stages,
            positions=self.positions,
            marks=self.marks,
            bounds=self.bounds,
            possible_events=self.possible_events,
            earlier_rules=self.earlier_rules,
            earlier_reading=self.earlier_reading,
        )
        if self.oximetry_missing:
            return replace(figures, oximetry=Oximetry(reason=self.oximetry_missing))
        return figures

    @cached_property
    def drops(self) -> list[DropRow]:
        return night_drops(
            self.measurement,
            self.events if self.is_surveyed else None,
            stages=self.stages,
            marks=self.marks,
            bounds=self.bounds,
            possible_events=self.possible_events,
            earlier_rules=self.earlier_rules,
        )

    @cached_property
    def disputes(self) -> Disputes:
        return find_disputes(self.events)

    @cached_property
    def funnel(self) -> dict[str, int]:
        """How many apneas are left after each step of the selection."""
        return funnel(Exclusion(event.reason) if event.reason else None for event in self.standing)

    @cached_property
    def trends(self) -> Trends:
        return night_trends(self.measurement, self.positions)
