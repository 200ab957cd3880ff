"""The comparison itself: within patients, of the pooled events, and of PTT's suggestions."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.events import comparison
from ptt_review.events import within_patients as within
from ptt_review.events.features import (
    COMPARABLE_FEATURES,
    LEAST_USUAL_MS,
    RELATIVE_FEATURES,
    counterpart_before,
    unit_of,
)
from ptt_review.events.ranks import RankTest
from ptt_review.events.selection import Exclusion
from ptt_review.services.access import Purpose
from ptt_review.services.comparison.cohort import Cohort, load_cohort
from ptt_review.services.comparison.curves import MeanCurves as MeanCurves
from ptt_review.services.comparison.curves import cohort_curves
from ptt_review.services.comparison.event_array import CHOICES
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.comparison.selection import Review, Selection, StepCount, select_events
from ptt_review.services.comparison.split import Split, split_comparison
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.earlier_releases import HAS_USABLE_READING
from ptt_review.services.queueing.superseded import superseded_warnings
from ptt_review.shapes import ShortText, View, one_of
from ptt_review.store.tables.events import SegmentRow
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import EventSource, Mechanism, Verdict

# More points than this cannot be told apart, let alone clicked.
_MAX_POINTS = 4000


class ComparisonRequest(Scope):
    """What to compare."""

    feature: Annotated[str, one_of(COMPARABLE_FEATURES)] = "dptt_mean_during_ms"
    """The feature that is tested and given event by event."""
    split_by: ShortText | None = None
    """A variable to split the comparison by, or `pap-part` for events without PAP and on it."""
    split_at: float | None = Field(default=None, title="Cut at")
    """Where a variable that holds numbers is cut in two. By default it is the nights' median."""


class Point(View):
    """One event's value of the compared feature."""

    event_id: int
    recording_id: int
    mechanism: Mechanism
    value_ms: float
    suggestion: Mechanism
    """The type that PTT suggests for it."""


class Comparison(View):
    """Obstructive events against central ones."""

    nights: int
    patients: int
    """Nights without a patient code count as one patient each."""
    table: list[comparison.SummaryCell]
    """Table 1 of Ben-Tolila et al. for both groups, then that paper's own patient values."""
    contrast: comparison.Contrast
    """The test of the pooled events, which is the method of the papers."""
    points: list[Point]
    """Every event that has the feature or, beyond 4,000, a seeded sample of that many."""
    agreement_open: comparison.Agreement
    """Suggestions against the events that were confirmed with label and suggestion in view.

    Events whose suggestion was simply accepted are left out.
    """
    agreement_blind: comparison.Agreement
    """The same for verdicts given blind."""
    warnings: list[Notice]
    selected: int
    """How many of the events in scope meet the selection rule."""
    not_selected: dict[Exclusion, int]
    """How many do not, by their reason, the commonest first. `selected_only` leaves these out."""
    unit: str
    """The feature's unit. It also holds for the fields of `contrast` and `points` ending in _ms."""
    within_patients: within.WithinPatients
    """The comparison in which each patient is their own control."""
    by_patient: list[within.PatientFigures]
    """Every patient who has an event with the feature."""
    most_influential: within.Influence | None
    """The pooled test without the patient whose absence moves its AUC the most."""
    pooled_cautions: list[Notice]
    """Reasons to distrust the pooled figures: `dominant_patient` and `differ_before`."""
    steps: list[StepCount]
    """How many events each step of the selection leaves."""
    split: Split | None
    """The strata of `split_by`."""


def compare(lab: Lab, actor: Actor, request: ComparisonRequest) -> Comparison:
    """Compare the events in scope as they stand now."""
    with lab.database.reading() as session:
        cohort = load_cohort(session, request.listed(session, actor, Purpose.COHORT))
        return compare_cohort(session, request, cohort)


def average_curves(lab: Lab, actor: Actor, scope: Scope) -> MeanCurves:
    """Average the curves of the events in scope."""
    with lab.database.reading() as session:
        cohort = load_cohort(session, scope.listed(session, actor, Purpose.COHORT))
        return cohort_curves(session, scope, cohort)


def compare_cohort(session: Session, request: ComparisonRequest, cohort: Cohort) -> Comparison:
    """Do what `compare` does, for a caller that has listed the nights and reads more of them."""
    table, before_cautions, described = _select(session, request, cohort)
    ranking, names = comparison.Ranking.of(table, request.feature), cohort.patient_names
    return Comparison(
        nights=len(cohort.recording_ids),
        patients=len(names),
        unit=unit_of(request.feature),
        contrast=comparison.pooled_contrast(ranking),
        within_patients=within.within_patients(ranking),
        by_patient=within.patient_figures(ranking, names),
        most_influential=within.most_influential(ranking, names),
        pooled_cautions=[*within.dominance_cautions(ranking, names), *before_cautions],
        **described,
    )


def _select(
    session: Session, request: ComparisonRequest, cohort: Cohort
) -> tuple[comparison.EventTable, list[Notice], dict[str, Any]]:
    """Select the events, and work out all that needs more of them than the feature.

    The other columns of a large cohort are thus out of memory before the feature is ranked.
    """
    feature, before = request.feature, counterpart_before(request.feature)
    selection = select_events(session, request, cohort, list(dict.fromkeys((feature, before))))
    patient, central = selection.table.patient, selection.table.central
    columns = selection.table.features
    cautions = []
    if before != feature:
        cautions = within.baseline_cautions(RankTest.of(columns[before], ~central))
    split = None
    if request.split_by:
        by, at = request.split_by, request.split_at
        split = split_comparison(session, cohort, selection, feature, by=by, at=at)
    commonest = sorted(selection.reasons.items(), key=lambda item: (-item[1], item[0]))
    described = {
        "table": [*selection.summary, *comparison.PUBLISHED],
        "points": _points(selection, feature),
        "agreement_open": _agreement(selection.reviews, blind=False),
        "agreement_blind": _agreement(selection.reviews, blind=True),
        "warnings": [
            *cohort.warnings,
            *superseded_warnings(session, cohort.nights, request.batch_id),
            *_unconfirmed(request, selection.reviews),
            *_accepted(selection.reviews),
            *_without_usual_swing(session, cohort, selection, feature),
        ],
        "selected": selection.reasons[""],
        "not_selected": {Exclusion(reason): count for reason, count in commonest if reason},
        "steps": selection.steps,
        "split": split,
    }
    return comparison.EventTable(patient, central, {feature: columns[feature]}), cautions, described


def _points(selection: Selection, feature: str) -> list[Point]:
    values = selection.table.features[feature]
    shown = np.flatnonzero(np.isfinite(values))
    if len(shown) > _MAX_POINTS:
        shown = np.sort(np.random.default_rng(0).choice(shown, _MAX_POINTS, replace=False))
    return [
        Point(
            event_id=int(selection.event_ids[row]),
            recording_id=int(selection.recording_ids[row]),
            mechanism=Mechanism.CENTRAL if selection.table.central[row] else Mechanism.OBSTRUCTIVE,
            value_ms=float(values[row]),
            suggestion=CHOICES[SegmentRow.suggestion][selection.suggestions[row]],
        )
        for row in shown
    ]


def _agreement(reviews: Counter[Review], *, blind: bool) -> comparison.Agreement:
    labels: list[Mechanism | None] = []
    suggestions: list[Mechanism] = []
    for review, count in reviews.items():
        is_evidence = review.verdict is Verdict.CONFIRMED and not review.accepted_suggestion
        if is_evidence and review.blind == blind:
            labels += [review.kind.mechanism] * count
            suggestions += [review.suggestion] * count
    return comparison.agreement(labels, suggestions)


def _unconfirmed(scope: Scope, reviews: Counter[Review]) -> Iterator[Notice]:
    if count := sum(
        count
        for review, count in reviews.items()
        if review.source is EventSource.PROPOSAL
        and review.verdict in (Verdict.UNREVIEWED, Verdict.UNSURE)
    ):
        are = "are" if scope.with_proposals and not scope.confirmed_only else "are not"
        yield Notice(
            "proposals",
            f"Proposals that nobody has confirmed {are} included: {count}.",
        )


def _accepted(reviews: Counter[Review]) -> Iterator[Notice]:
    if count := sum(count for review, count in reviews.items() if review.accepted_suggestion):
        yield Notice(
            "accepted_suggestions",
            f"Events whose type is an accepted suggestion of PTT: {count:,}. They are left out of "
            "the agreement with PTT. In the comparison they make the groups look more distinct.",
        )


def _without_usual_swing(
    session: Session, cohort: Cohort, selection: Selection, feature: str
) -> Iterator[Notice]:
    """Say why some events lack a feature that is relative to the usual swing."""
    if feature not in RELATIVE_FEATURES:
        return
    nights = selection.recording_ids[np.isnan(selection.table.features[feature])]
    earliest = select(RecordingRow.id).where(cohort.nights.condition, ~HAS_USABLE_READING)
    if outdated := np.count_nonzero(np.isin(nights, session.scalars(earliest).all())):
        yield Notice(
            "no_usual_swing",
            f"Events that lack this feature because release 0.1.0 analysed their night: "
            f"{outdated:,}. It did not measure the usual swing. Analyse these nights again.",
        )
    if unmeasured := len(nights) - outdated:
        yield Notice(
            "feature_not_measured",
            f"Events that lack this feature: {unmeasured:,}. Either ΔPTT was not measured, effort "
            f"could not be read, or the usual swing is under {LEAST_USUAL_MS:g} ms.",
        )
