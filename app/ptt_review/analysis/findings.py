"""An analysed night in figures, as the API, the overview and a signed report hold them."""

from collections import Counter

import numpy as np

from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.events.coverage import Coverage
from ptt_review.events.disputes import Disputes
from ptt_review.events.heart_rate import HeartRate
from ptt_review.events.indices import Indices
from ptt_review.events.oximetry import Oximetry
from ptt_review.events.parts import NightPart, Pap
from ptt_review.events.periodic import PeriodicBreathing
from ptt_review.events.reliability import Trust
from ptt_review.events.second_look import SecondLook
from ptt_review.events.sleep import Sleep
from ptt_review.shapes import View
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.signals.scoring_rules import ScoringRules
from ptt_review.vocabulary import EventSource, Verdict


class Findings(View):
    """The figures of an analysed night. Rejected events count only in `events_by_verdict`."""

    indices: Indices
    sleep: Sleep
    oximetry: Oximetry
    heart_rate: HeartRate
    periodic_breathing: PeriodicBreathing
    ptt: SecondLook
    rules: ScoringRules
    parts: list[NightPart]
    """The diagnostic part and the PAP part.

    It is empty if an earlier release analysed the night.
    """
    pap: Pap
    proposals_in_doubt: bool
    """Whether proposed events explain under half of the desaturations."""
    coverage: Coverage = Coverage()
    """The time that the figures are based on, and whether the scoring fits the signals."""
    disputes: Disputes
    """The events whose type, PTT and belts name different mechanisms."""
    funnel: dict[str, int]
    """How many apneas are left after each step of the selection."""
    beats_by_reason: dict[str, int]
    """How many beats were rejected for each reason."""
    events_by_verdict: dict[Verdict, int]
    events_by_source: dict[EventSource, int]
    events_by_machine: int
    """How many events the lab's software scored that no reviewer has confirmed."""
    events_accepted: int
    """How many events have the type that PTT suggested because a reviewer accepted it."""
    events_accepted_in_bulk: int
    """How many of the accepted suggestions were accepted in bulk and not one by one."""
    reviewers: list[str]
    """Everyone who has changed an event."""

    @property
    def ptt_is_poor(self) -> bool:
        """Whether PTT failed the night's reliability test, so that it supports no conclusion."""
        return self.ptt.reliability.verdict is Trust.POOR


def findings_of(night: NightSnapshot) -> Findings:
    """Gather the figures and the counts of a night."""
    verdicts = Counter(event.verdict for event in night.events)
    sources = Counter(event.source for event in night.standing)
    return Findings(
        **vars(night.figures),
        disputes=night.disputes,
        funnel=night.funnel,
        beats_by_reason=_count_rejections(night.measurement.beats),
        events_by_verdict={verdict: verdicts[verdict] for verdict in Verdict},
        events_by_source={source: sources[source] for source in EventSource},
        events_by_machine=sum(event.is_unchecked for event in night.standing),
        events_accepted=sum(event.accepted_suggestion for event in night.standing),
        events_accepted_in_bulk=sum(event.bulk_step is not None for event in night.standing),
        reviewers=list(night.reviewers),
    )


def _count_rejections(beats: Beats) -> dict[str, int]:
    counts = np.bincount(beats.rejection).tolist()
    return {Rejection(code).reason: count for code, count in enumerate(counts) if code and count}
