"""The comparison itself: Table 1, the test of one feature, mean curves and agreement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from sqlalchemy import Row, Select, func, select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import Notice
from ptt_review.events import comparison
from ptt_review.events.features import ALIGNMENTS, CURVE_TIME_S, FEATURE_NAMES, SIGNALS
from ptt_review.events.selection import Exclusion
from ptt_review.formats.recording import Origin
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.review.segments import CURVE_DTYPE
from ptt_review.shapes import View, one_of
from ptt_review.store.tables.events import EventRow, SegmentRow
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.vocabulary import EventSource, Floats, Integers, Mechanism, Verdict

# More points than this cannot be told apart, let alone clicked.
MAX_POINTS = 4000
_ROWS_AT_ONCE = 500
_TABLE_FEATURES = tuple(name for name in FEATURE_NAMES if "_mean_" in name)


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
    """Suggestions against all events that were confirmed with label and suggestion in view."""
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
    features = (getattr(SegmentRow, name) for name in names)
    columns = (EventRow.id, EventRow.recording_id, request.is_central(), *features)
    query = select(*columns).join(SegmentRow).where(*request.compared())
    with lab.database.reading() as session:
        cohort = _load_cohort(session, request)
        blocks = [np.array(rows, dtype=np.float64) for rows in _plain_rows(session, query)]
        agreements = _agreements(session, request)
        warnings = _warnings(session, request, cohort)
        by_reason = _count_by_reason(session, request)
    values = np.concatenate([np.empty((0, len(columns))), *blocks])
    values = values[np.argsort(values[:, 0])].T
    event_ids, recording_ids = values[:2].astype(np.int64)
    table = comparison.EventTable(
        cohort.patients_of(recording_ids), values[2] > 0, dict(zip(names, values[3:], strict=True))
    )
    return Comparison(
        nights=len(cohort.rows),
        patients=len(set(cohort.patients.tolist())),
        table=[*comparison.summary_table(table), *comparison.PUBLISHED],
        contrast=comparison.contrast(table, request.feature),
        points=_points(event_ids, recording_ids, table, table.features[request.feature]),
        agreement_open=agreements[False],
        agreement_blind=agreements[True],
        warnings=warnings,
        selected=by_reason.pop("", 0),
        not_selected={Exclusion(reason): count for reason, count in by_reason.items()},
    )


def average_curves(lab: Lab, actor: Actor, scope: Scope) -> MeanCurves:
    """Average the curves of the events in scope."""
    query = select(scope.is_central(), EventRow.recording_id, SegmentRow.curves).join(SegmentRow)
    # Both groups in one pass, by whether they are central.
    recording_ids: tuple[list[int], ...] = [], []
    packed = bytearray(), bytearray()
    with lab.database.reading() as session:
        cohort = _load_cohort(session, scope)
        for rows in _plain_rows(session, query.where(*scope.compared())):
            for central, recording_id, curves in rows:
                recording_ids[central].append(recording_id)
                packed[central].extend(curves)
    shape = (-1, len(ALIGNMENTS), len(SIGNALS), len(CURVE_TIME_S))
    obstructive, central = (
        comparison.mean_curves(
            np.frombuffer(curves, CURVE_DTYPE).reshape(shape),
            cohort.patients_of(np.array(ids, dtype=np.int64)),
        )
        for curves, ids in zip(packed, recording_ids, strict=True)
    )
    return MeanCurves(obstructive=list(obstructive), central=list(central))


def _plain_rows(session: Session, query: Select[*tuple[Any, ...]]) -> Iterator[Sequence[Any]]:
    """Blocks of the driver's own tuples. For a cohort, SQLAlchemy's rows would double the time."""
    with session.connection().execute(query.execution_options(binary_rows=True)) as result:
        while rows := result.cursor.fetchmany(_ROWS_AT_ONCE):
            yield rows


def _load_cohort(session: Session, scope: Scope) -> _Cohort:
    rows = session.execute(
        select(
            RecordingRow.id,
            RecordingRow.patient_code,
            RecordingRow.origin,
            RecordingRow.scored,
            AnalysisRow.settings,
        )
        .join(AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
        .where(RecordingRow.id.in_(scope.select_ids()))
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
    if len(shown) > MAX_POINTS:
        shown = np.sort(np.random.default_rng(0).choice(shown, MAX_POINTS, replace=False))
    return [
        Point(
            event_id=int(event_ids[row]),
            recording_id=int(recording_ids[row]),
            mechanism=Mechanism.CENTRAL if table.central[row] else Mechanism.OBSTRUCTIVE,
            value_ms=float(values_ms[row]),
        )
        for row in shown
    ]


def _agreements(session: Session, scope: Scope) -> dict[bool, comparison.Agreement]:
    groups = (EventRow.blind, EventRow.kind, SegmentRow.suggestion)
    tallies = session.execute(
        select(*groups, func.count())
        .join(SegmentRow)
        .where(*scope.where_and_when(), EventRow.verdict == Verdict.CONFIRMED)
        .group_by(*groups)
    ).all()
    agreements = {}
    for wanted in (False, True):
        labels: list[Mechanism | None] = []
        suggestions: list[Mechanism] = []
        for blind, kind, suggestion, count in tallies:
            if blind == wanted:
                labels += [kind.mechanism] * count
                suggestions += [suggestion] * count
        agreements[wanted] = comparison.agreement(labels, suggestions)
    return agreements


def _count_by_reason(session: Session, scope: Scope) -> dict[str, int]:
    conditions = scope.model_copy(update={"selected_only": False}).compared()
    query = select(SegmentRow.reason, func.count()).select_from(EventRow).join(SegmentRow)
    query = query.where(*conditions).group_by(SegmentRow.reason)
    rows = session.execute(query.order_by(func.count().desc(), SegmentRow.reason))
    return {row.reason: row[1] for row in rows}


def _warnings(session: Session, scope: Scope, cohort: _Cohort) -> list[Notice]:
    notices = []
    if invented := sum(row.origin != Origin.RECORDED for row in cohort.rows):
        message = (
            f"{_some_nights_are(invented, cohort)} synthetic or simulated, "
            "and such figures say nothing about patients."
        )
        notices.append(Notice("synthetic", message))
    # As read, not as stored: an earlier version stored fewer settings.
    if len({AnalysisSettings.model_validate(row.settings) for row in cohort.rows}) > 1:
        message = "These nights were analysed with different settings, which can shift PTT."
        notices.append(Notice("mixed_settings", message))
    asked = session.execute(select(func.count()).select_from(scope.select_ids().subquery()))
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
    unconfirmed = select(func.count(EventRow.id)).where(
        *scope.where_and_when(),
        EventRow.source == EventSource.PROPOSAL,
        EventRow.verdict.in_((Verdict.UNREVIEWED, Verdict.UNSURE)),
    )
    if count := session.scalar(unconfirmed):
        counted = scope.with_proposals and not scope.confirmed_only
        message = (
            f"Proposals that nobody has confirmed are {'' if counted else 'not '}included: {count}."
        )
        notices.append(Notice("proposals", message))
    return notices


def _some_nights_are(count: int, cohort: _Cohort) -> str:
    if len(cohort.rows) == 1:
        return "This night is"
    return f"{count:,} of the {len(cohort.rows):,} nights {'is' if count == 1 else 'are'}"
