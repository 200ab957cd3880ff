"""A snapshot of a night, whether it was read from files or from a lab's database.

Figures, the report, exports and studies are pure functions of it. It holds no open file, so a
function that needs waveforms takes the `Recording` beside it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ptt_review.analysis.pipeline import UsedChannels, is_left_to_proposals
from ptt_review.analysis.rules import CHILD
from ptt_review.analysis.settings import AnalysisSettings, RuleChoice
from ptt_review.errors import Notice
from ptt_review.events.disputes import Disputes, find_disputes
from ptt_review.events.features import Features
from ptt_review.events.figures import (
    SPLIT_NIGHT,
    NightFigures,
    figure_notices,
    night_drops,
    night_figures,
    night_unexplained,
)
from ptt_review.events.night import spo2_artefacts, without_spo2
from ptt_review.events.oximetry import Oximetry
from ptt_review.events.ptt_arousals import DropRow
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.selection import Exclusion, funnel
from ptt_review.events.split_night import PapStart
from ptt_review.events.trends import Trends, night_trends
from ptt_review.formats.recording import Clock, Origin
from ptt_review.signals.beats import Measurement
from ptt_review.signals.desaturations import Desaturation
from ptt_review.signals.scoring_rules import ADULT_RULES, ADULT_YEARS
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

AGE_NEEDED = "age_needed"
OTHER_RULES = Notice(
    "other_rules",
    "According to the birth date in the patient's record, this night needs different scoring rules "
    "from the rules that were used.",
)


@dataclass(frozen=True, kw_only=True)
class NightEvent(ReadEvent):
    """An event in its current state, with its measurements and the reviewer's verdict.

    For a night that is not stored in a lab, ``id`` is the event's position in the list.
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
    # Who gave its verdict.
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
        The beats, with those inside ``artefacts`` rejected, and SpO2 without what ``marks`` call an
        artefact.
    warnings
        The warnings from the files and the analysis. Show `all_warnings` to users.
    scored, proposed
        Whether a scoring covers breathing and, if not, whether events were proposed.
    events
        The events in time order. Rejected events are among them, and duplicates are not.
    possible_events
        How many entries of the scorings are not understood and may be breathing events.
    identity_withheld
        Whether its date, file names and free text were left out for the person who asked.
    reviewers
        Everyone who has changed an event.
    pap_start
        The start of PAP as a reviewer set it: a time, ``"none"``, or None to use the signals.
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
    identity_withheld: bool = False
    artefacts: Sequence[Span] = ()
    periods: Sequence[DrawnPeriod] = ()
    reviewers: Sequence[str] = ()
    pap_start: PapStart = None
    recorded_age_years: int | None = None
    earlier_rules: bool = False
    earlier_reading: bool = False
    oximetry_missing: str = ""

    def __post_init__(self) -> None:
        measurement = without_spo2(self.measurement, spo2_artefacts(self.marks))
        object.__setattr__(self, "measurement", measurement)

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
            proposing=is_left_to_proposals(
                self.settings, self.used, scored=self.scored, proposed=self.proposed
            ),
            pap_start=self.pap_start,
            severity_withheld=self._why_no_severity,
        )
        if self.oximetry_missing:
            return replace(figures, oximetry=Oximetry(reason=self.oximetry_missing))
        return figures

    @cached_property
    def all_warnings(self) -> list[Notice]:
        """The stored warnings, plus those that depend on the figures and change with edits."""
        # Release 0.2.0 stored a warning of a split night, which a reviewer's setting replaces.
        kept = (w for w in self.warnings if w.code != SPLIT_NIGHT or self.pap_start is None)
        pap, in_doubt = self.figures.pap, self.figures.proposals_in_doubt
        derived = figure_notices(
            pap.extent, pap.start_s, self.figures.coverage, proposals_in_doubt=in_doubt
        )
        return [*kept, *derived, *[OTHER_RULES] * self._needs_other_rules]

    @property
    def age_years(self) -> int | None:
        """The age in the settings, in the patient's record as it now is, or in the header."""
        if self.settings.age_years is None and self.recorded_age_years is not None:
            return self.recorded_age_years
        return self.measurement.rules.age_years

    @cached_property
    def unexplained_desaturations(self) -> list[Desaturation]:
        """The desaturations of the ODI 3% that no unrejected event explains, in time order."""
        return night_unexplained(
            self.measurement, self.events, stages=self.stages, bounds=self.bounds
        )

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

    @property
    def _needs_other_rules(self) -> bool:
        is_set = self.settings.rules is not RuleChoice.BY_AGE or self.settings.age_years is not None
        if is_set or self.recorded_age_years is None:
            return False
        return (self.recorded_age_years < ADULT_YEARS) != self.measurement.rules.is_paediatric

    @property
    def _why_no_severity(self) -> str:
        codes = {warning.code for warning in self.warnings}
        if self._needs_other_rules or AGE_NEEDED in codes:
            return "The night was not analysed with the patient's age."
        # Release 0.2.0 only warned of a child or of PAP, and counted as if there were neither.
        if CHILD in codes and self.measurement.rules == ADULT_RULES:
            return "An earlier version counted this child's night by the adult rules."
        if SPLIT_NIGHT in codes and self.pap_start is None:
            return "An earlier version counted the time with and without PAP together."
        return ""
