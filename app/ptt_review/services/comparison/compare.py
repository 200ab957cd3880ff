"""The comparison itself: Table 1, the test of one feature, mean curves and agreement."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from sqlalchemy import Row, Text, cast, func, select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import Notice
from ptt_review.events import comparison
from ptt_review.events.features import ALIGNMENTS, CURVE_TIME_S, FEATURE_NAMES, SIGNALS
from ptt_review.events.selection import Exclusion
from ptt_review.formats.recording import Origin
from ptt_review.services.access import NightList, Purpose, blind_nights
from ptt_review.services.comparison.blocks import read_events
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.queueing.superseded import superseded_warnings
from ptt_review.services.review.segments import CURVE_DTYPE
from ptt_review.shapes import View, one_of
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.vocabulary import EventSource, Floats, Integers, Mechanism, Verdict

# More points than this cannot be told apart, let alone clicked.
_MAX_POINTS = 4000
_CURVES_AT_ONCE = 1000
_TABLE_FEATURES = tuple(name for name in FEATURE_NAMES if "_mean_" in name)
_TALLIED = (
    *(EventRow.source, EventRow.verdict, EventRow.blind, EventRow.kind),
    *(SegmentRow.suggestion, EventRow.accepted_suggestion),
)

# The number of events with each combination of `_TALLIED`.
type _Tallies = Counter[tuple[Any, ...]]


class ComparisonRequest(Scope):
    """What to compare."""

    feature: Annotated[str, one_of(FEATURE_NAMES)] = "dptt_mean_during_ms"
    """The feature that is tested and given event by event."""


class Point(View):
    """One event's value of the compared feature."""

    event_id: int
    recording_id: int
    mechanism: Mechanism
    value_ms: float


class Comparison(View):
    """Obstructive events against central ones."""

    nights: int
    patients: int
    """Nights without a patient code count as one patient each."""
    table: list[comparison.SummaryCell]
    """Table 1 of Ben-Tolila et al. for both groups, then that paper's own patient values."""
    contrast: comparison.Contrast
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


class MeanCurves(View):
    """Mean PTT and ΔPTT around onsets and ends, with 95% confidence bands."""

    obstructive: list[comparison.MeanCurve]
    central: list[comparison.MeanCurve]
    warnings: list[Notice] = []  # noqa: RUF012


@dataclass(frozen=True)
class _Cohort:
    """The nights in scope, in order of id, with a number for each one's patient."""

    rows: Sequence[Row[*tuple[Any, ...]]]
    recording_ids: Integers
    patients: Integers

    def patients_of(self, recording_ids: Integers) -> Integers:
        return self.patients[np.searchsorted(self.recording_ids, recording_ids)]


def compare(lab: Lab, actor: Actor, request: ComparisonRequest) -> Comparison:
    """Compare the events in scope as they stand now."""
    names = list(dict.fromkeys((*_TABLE_FEATURES, request.feature)))
    with lab.database.reading() as session:
        nights = request.listed(session, actor, Purpose.COHORT)
        cohort = _load_cohort(session, nights)
        columns, tallies, by_reason = _gather(session, request, cohort, names)
        warnings = [
            *nights.warnings,
            *superseded_warnings(session, nights, request.batch_id),
            *_warnings(session, nights, cohort),
            *_unconfirmed(request, tallies),
            *_accepted(tallies),
        ]
    event_ids, recording_ids = columns["id"], columns["recording_id"]
    table = comparison.EventTable(
        cohort.patients_of(recording_ids), columns["central"], {n: columns[n] for n in names}
    )
    return Comparison(
        nights=len(cohort.rows),
        patients=len(set(cohort.patients.tolist())),
        table=[*comparison.summary_table(table), *comparison.PUBLISHED],
        contrast=comparison.contrast(table, request.feature),
        points=_points(event_ids, recording_ids, table, table.features[request.feature]),
        agreement_open=_agreement(tallies, blind=False),
        agreement_blind=_agreement(tallies, blind=True),
        warnings=warnings,
        selected=by_reason.pop("", 0),
        not_selected={Exclusion(reason): count for reason, count in by_reason.items()},
    )


def average_curves(lab: Lab, actor: Actor, scope: Scope) -> MeanCurves:
    """Average the curves of the events in scope."""
    query = select(scope.is_central(), EventRow.recording_id, SegmentRow.curves).join(SegmentRow)
    query = query.execution_options(binary_rows=True, stream_results=True)
    shape = (-1, len(ALIGNMENTS), len(SIGNALS), len(CURVE_TIME_S))
    with lab.database.reading() as session:
        nights = scope.listed(session, actor, Purpose.COHORT)
        cohort, query = _load_cohort(session, nights), query.where(*scope.compared(nights))
        obstructive, central = (comparison.CurveTotals(len(cohort.rows)) for _ in range(2))
        for rows in session.connection().execute(query).partitions(_CURVES_AT_ONCE):
            kinds, recording_ids, packed = zip(*rows, strict=True)
            curves = np.frombuffer(b"".join(packed), CURVE_DTYPE).reshape(shape)
            patients, is_central = cohort.patients_of(np.array(recording_ids)), np.array(kinds)
            obstructive.add(curves[~is_central], patients[~is_central])
            central.add(curves[is_central], patients[is_central])
    return MeanCurves(
        obstructive=list(obstructive.means()),
        central=list(central.means()),
        warnings=nights.warnings,
    )


def typical_events(lab: Lab, actor: Actor, result: Comparison) -> dict[Mechanism, int]:
    """For each group, the id of the event with the median value.

    It is never from a night that the actor could still score blind.
    """
    with lab.database.reading() as session:
        withheld = blind_nights(session, actor, any_round=True)
    groups: dict[Mechanism, list[int]] = defaultdict(list)
    for point in sorted(result.points, key=lambda point: point.value_ms):
        if point.recording_id not in withheld:
            groups[point.mechanism].append(point.event_id)
    return {mechanism: ids[len(ids) // 2] for mechanism, ids in groups.items()}


def _gather(
    session: Session, scope: Scope, cohort: _Cohort, features: Sequence[str]
) -> tuple[dict[str, Any], _Tallies, dict[str, int]]:
    """The columns of the compared events, in order of id, and two counts.

    These are the tallies of all events in their stages and, the commonest first, the reasons of
    those that only the selection rule could keep out.
    """
    types: dict[str, Any] = {"id": np.int32, "recording_id": np.int32, "central": np.bool_}
    types |= dict.fromkeys(features, np.float64)
    # Made at the size that they could have, as joining pieces would take twice the memory.
    most, count = sum(row.event_count for row in cohort.rows), 0
    columns = {name: np.empty(most, dtype) for name, dtype in types.items()}
    tallies: _Tallies = Counter()
    reasons: Counter[tuple[Any, ...]] = Counter()
    but_for_the_rule = scope.model_copy(update={"selected_only": False}).event_conditions()
    for events in read_events(session, cohort.recording_ids.tolist()):
        in_stages = events.meet(scope.stage_conditions())
        tallies.update(events.tally(_TALLIED, in_stages))
        reasons.update(events.tally([SegmentRow.reason], in_stages & events.meet(but_for_the_rule)))
        compared = np.flatnonzero(in_stages & events.meet(scope.event_conditions()))
        central = events.have(EventRow.kind, scope.kinds(Mechanism.CENTRAL))
        for name, column in columns.items():
            values = central if name == "central" else events.array[name]
            column[count : count + len(compared)] = values[compared]
        count += len(compared)
    order = np.argsort(columns["id"][:count], kind="stable")
    for name, column in columns.items():
        columns[name] = column[order]
    commonest = sorted(reasons.items(), key=lambda item: (-item[1], item[0]))
    return columns, tallies, {reason: count for (reason,), count in commonest}


def _load_cohort(session: Session, nights: NightList) -> _Cohort:
    rows = session.execute(
        select(
            RecordingRow.id,
            RecordingRow.patient_code,
            RecordingRow.origin,
            RecordingRow.scored,
            RecordingRow.event_count,
            cast(AnalysisRow.settings, Text).label("settings"),
        )
        .join(AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
        .where(nights.condition)
        .order_by(RecordingRow.id)
    ).all()
    numbers: dict[str | int, int] = {}
    patients = [numbers.setdefault(row.patient_code or row.id, len(numbers)) for row in rows]
    ids = np.array([row.id for row in rows], dtype=np.int64)
    return _Cohort(rows, ids, np.array(patients, dtype=np.int64))


def _points(
    event_ids: Integers, recording_ids: Integers, table: comparison.EventTable, values_ms: Floats
) -> list[Point]:
    shown = np.flatnonzero(np.isfinite(values_ms))
    if len(shown) > _MAX_POINTS:
        shown = np.sort(np.random.default_rng(0).choice(shown, _MAX_POINTS, replace=False))
    return [
        Point(
            event_id=int(event_ids[row]),
            recording_id=int(recording_ids[row]),
            mechanism=Mechanism.CENTRAL if table.central[row] else Mechanism.OBSTRUCTIVE,
            value_ms=float(values_ms[row]),
        )
        for row in shown
    ]


def _agreement(tallies: _Tallies, *, blind: bool) -> comparison.Agreement:
    labels: list[Mechanism | None] = []
    suggestions: list[Mechanism] = []
    for (_, verdict, given_blind, kind, suggestion, accepted), count in tallies.items():
        if verdict is Verdict.CONFIRMED and given_blind == blind and not accepted:
            labels += [kind.mechanism] * count
            suggestions += [suggestion] * count
    return comparison.agreement(labels, suggestions)


def _warnings(session: Session, nights: NightList, cohort: _Cohort) -> list[Notice]:
    notices = []
    if invented := sum(row.origin != Origin.RECORDED for row in cohort.rows):
        message = (
            f"{_some_nights_are(invented, cohort)} synthetic or simulated, "
            "and such figures say nothing about patients."
        )
        notices.append(Notice("synthetic", message))
    # As read, not as stored: an earlier version stored fewer settings.
    stored = {row.settings for row in cohort.rows}
    if len({AnalysisSettings.model_validate(json.loads(text)) for text in stored}) > 1:
        message = "These nights were analysed with different settings, which can shift PTT."
        notices.append(Notice("mixed_settings", message))
    asked = session.execute(select(func.count()).select_from(nights.ids.subquery()))
    if waiting := asked.scalar_one() - len(cohort.rows):
        notices.append(
            Notice("not_analysed", f"Nights left out for want of an analysis: {waiting}.")
        )
    if unscored := sum(not row.scored for row in cohort.rows):
        message = (
            f"{_some_nights_are(unscored, cohort)} not scored for breathing, "
            "which leaves only proposed or drawn events."
        )
        notices.append(Notice("not_scored", message))
    if len(cohort.rows) > 1 and (uncoded := sum(not row.patient_code for row in cohort.rows)):
        message = (
            f"Nights without a patient code: {uncoded}. Each counts as a patient of its own, "
            "which makes intervals too narrow if it is not."
        )
        notices.append(Notice("no_patient_code", message))
    return notices


def _unconfirmed(scope: Scope, tallies: _Tallies) -> Iterator[Notice]:
    if count := sum(
        count
        for (source, verdict, *_), count in tallies.items()
        if source is EventSource.PROPOSAL and verdict in (Verdict.UNREVIEWED, Verdict.UNSURE)
    ):
        are = "are" if scope.with_proposals and not scope.confirmed_only else "are not"
        yield Notice(
            "proposals",
            f"Proposals that nobody has confirmed {are} included: {count}.",
        )


def _accepted(tallies: _Tallies) -> Iterator[Notice]:
    if count := sum(count for (*_, accepted), count in tallies.items() if accepted):
        yield Notice(
            "accepted_suggestions",
            f"Events whose type is an accepted suggestion of PTT: {count:,}. They are left out of "
            "the agreement with PTT. In the comparison they make the groups look more distinct.",
        )


def _some_nights_are(count: int, cohort: _Cohort) -> str:
    if len(cohort.rows) == 1:
        return "This night is"
    return f"{count:,} of the {len(cohort.rows):,} nights {'is' if count == 1 else 'are'}"
