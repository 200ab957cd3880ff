"""Loading the snapshot of a night that has been opened, from one read of the database."""

from dataclasses import fields
from typing import Any

from sqlalchemy import bindparam, case, false, func, select
from sqlalchemy.orm import Session

from ptt_review.analysis.snapshot import DrawnPeriod, NightEvent, NightSnapshot
from ptt_review.errors import Notice
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.events.night import reject_marked
from ptt_review.formats.recording import Clock, Origin
from ptt_review.services.identity import night_name, period_label, scoring_name, shows_identity
from ptt_review.services.lab import Lab
from ptt_review.services.nights import earlier_releases, parts, state
from ptt_review.services.nights.choices import choice_labels, load_montage
from ptt_review.services.nights.filing import UNDATED_CHILD, is_undated_child, recorded_age_years
from ptt_review.services.nights.warnings import FROM_FIGURES, warnings_in_force
from ptt_review.store.tables.events import (
    IS_LISTED,
    EventRow,
    RegionPurpose,
    RegionRow,
    SegmentRow,
    VerdictRow,
)
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import EventSource, Span, Verdict

NOT_ANALYSED = Notice("not_analysed", "The recording has not been analysed yet.")

EVENT_FIELDS: dict[str, Any] = {
    **{each.key: each for each in (*EventRow.__table__.c, *SegmentRow.__table__.c)},
    "drawn": EventRow.source == EventSource.REVIEWER,
    "reviewer": case((EventRow.verdict != Verdict.UNREVIEWED, EventRow.judged_by)),
    # An event has no segment until its night is analysed.
    "selected": func.coalesce(SegmentRow.selected, false()),
    "reason": func.coalesce(SegmentRow.reason, NOT_ANALYSED.code),
    "features_reason": func.coalesce(SegmentRow.features_reason, NOT_ANALYSED.message),
    "evidence": func.coalesce(SegmentRow.evidence, ""),
}
_NAMES = [each.name for each in fields(NightEvent) if each.name != "features"]
_EVENTS = (
    select(*(EVENT_FIELDS[name] for name in (*_NAMES, *FEATURE_NAMES)))
    .outerjoin_from(EventRow, SegmentRow)
    .where(EventRow.recording_id == bindparam("night"), IS_LISTED)
    .order_by(EventRow.onset_s, EventRow.id)
)


def load_snapshot(
    lab: Lab, session: Session, row: RecordingRow, *, in_passing: bool = False
) -> NightSnapshot:
    """The snapshot of an analysed night.

    A night that is read ``in_passing``, as one of many, does not evict a reviewer's night from the
    cache.
    """
    analysis, artefacts = state.analysis_in_use(session, row), parts.load_artefacts(session, row.id)
    if in_passing:
        measurement = reject_marked(parts.load_measurement(session, analysis.id), artefacts)
    else:
        measurement = parts.load_night(lab, session, row).measurement
    used, labels = load_montage(analysis.montage), parts.load_channel_labels(session, row.id)
    # A snapshot calculates the warnings that follow from its figures itself.
    derived = [Notice(**each) for each in row.notices.get(FROM_FIGURES, ())]
    warnings = [each for each in warnings_in_force(session, row) if each not in derived]
    if is_undated_child(session, row) and not measurement.rules.age_source:
        warnings.append(UNDATED_CHILD)
    if earlier_releases.is_of_first_release(row):
        warnings.append(earlier_releases.EARLIER_VERSION)
    is_identified = shows_identity(session)
    return NightSnapshot(
        name=night_name(session, row),
        identity_withheld=not is_identified,
        patient_code=row.patient_code,
        origin=Origin(row.origin),
        clock=Clock(row.start_date if is_identified else None, row.start_time, row.duration_s),
        settings=state.settings_in_force(session, row),
        used=used,
        channel_labels={role: choice_labels(choice, labels) for role, choice in used.items()},
        measurement=measurement,
        warnings=warnings,
        scoring_names=[
            scoring_name(session, each) for each in parts.load_scorings(session, row.id)
        ],
        scored=row.scored,
        proposed=state.is_proposed(session, row),
        events=_load_events(session, row.id),
        stages=parts.load_stages(session, row.id),
        positions=parts.load_positions(session, row.id),
        marks=parts.load_marks(session, row.id),
        bounds=parts.load_bounds(row),
        possible_events=earlier_releases.possible_events(session, row),
        artefacts=artefacts,
        pap_start=parts.load_pap_start(row),
        recorded_age_years=recorded_age_years(session, row),
        periods=_load_periods(lab, session, row.id),
        reviewers=_load_reviewers(session, row.id),
        earlier_rules=earlier_releases.is_of_first_release(row),
        earlier_reading=earlier_releases.has_earlier_reading(row),
        oximetry_missing=earlier_releases.why_no_oximetry(measurement, used),
    )


def _load_events(session: Session, recording_id: int) -> list[NightEvent]:
    withheld: dict[str, Any] = {} if shows_identity(session) else {"note": ""}
    return [
        NightEvent(
            **dict(zip(_NAMES, row, strict=False)) | withheld,
            features=dict(zip(FEATURE_NAMES, row[len(_NAMES) :], strict=True)),
        )
        for row in session.connection().execute(_EVENTS, {"night": recording_id}).all()
    ]


def _load_periods(lab: Lab, session: Session, recording_id: int) -> list[DrawnPeriod]:
    drawn = select(RegionRow).filter_by(
        recording_id=recording_id, purpose=RegionPurpose.PERIOD, removed_at=None
    )
    rows = session.scalars(drawn.order_by(RegionRow.start_s, RegionRow.id))
    return [
        DrawnPeriod(row.id, period_label(lab, session, row.label), Span(row.start_s, row.end_s))
        for row in rows
    ]


def _load_reviewers(session: Session, recording_id: int) -> list[str]:
    names = select(VerdictRow.user_name).join(EventRow).where(EventRow.recording_id == recording_id)
    return sorted(session.scalars(names.distinct()))
