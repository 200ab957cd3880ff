"""The tables and EDF+ files that leave the server. Every export is entered in the audit log."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple
from datetime import time
from itertools import batched, chain
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.exports.drops_table import DROP_COLUMNS, drop_rows
from ptt_review.analysis.exports.edf import write_reviewed_edf
from ptt_review.analysis.exports.events_table import REVIEWED_EVENT_COLUMNS, time_columns
from ptt_review.analysis.exports.nights_table import NIGHT_COLUMNS, night_row
from ptt_review.analysis.model.export import ExportRequest, write_simulation_edf
from ptt_review.errors import NotFoundError, Notice
from ptt_review.events.comparison import Group, SummaryCell
from ptt_review.events.within_patients import WithinPatients
from ptt_review.formats.edf.opening import identification
from ptt_review.formats.result_columns import BEAT_COLUMNS, beat_rows
from ptt_review.formats.tables import column_lines, csv_lines
from ptt_review.services import audit
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.comparison.compare import Comparison, ComparisonRequest, compare
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.comparison.split import Split
from ptt_review.services.identity import decide_identity, night_name_column, shows_identity
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.event_columns import load_event_columns, load_first_stages
from ptt_review.services.nights.figures import IS_FRESH, store_findings
from ptt_review.services.nights.files import open_signals, unless_deleted
from ptt_review.services.nights.parts import load_night
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.services.recordings.catalogue import load_summaries
from ptt_review.services.variables.definitions import Definition, all_variables
from ptt_review.services.variables.lookup import value_table
from ptt_review.store.files import Scratch
from ptt_review.store.tables.recordings import FiguresRow, RecordingRow
from ptt_review.store.tables.reports import SignedReportRow

COMPARISON_COLUMNS = ("feature", "group", "statistic", "value", "low", "high", "note")

_NIGHT_COLUMNS = ("recording_id", "recording_name", "patient_code", "origin")
_NIGHTS_AT_ONCE = 500
_NIGHTS_OF_EVENTS_AT_ONCE = 10


class CohortTable(NamedTuple):
    """The lines of a table of many nights, and a warning if some nights were left out."""

    lines: Iterator[str]
    warnings: list[Notice]


def export_beats(lab: Lab, actor: Actor, recording_id: int) -> Iterator[str]:
    """The lines of a night's ``beats.csv``."""
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EXPORT, "beats")
        return csv_lines(BEAT_COLUMNS, beat_rows(load_night(lab, session, row).measurement.beats))


def export_events(lab: Lab, actor: Actor, recording_id: int) -> Iterator[str]:
    """The lines of a night's ``events.csv``, rejected events included and marked."""
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EXPORT, "events")
        events = _event_columns(session, row.id, row.start_time, with_notes=shows_identity(session))
    return chain(csv_lines(REVIEWED_EVENT_COLUMNS, ()), column_lines(events))


def export_drops(lab: Lab, actor: Actor, recording_id: int) -> Iterator[str]:
    """The lines of a night's ``drops.csv``."""
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.EXPORT, "drops")
        return csv_lines(DROP_COLUMNS, drop_rows(load_snapshot(lab, session, row)))


def export_cohort(lab: Lab, actor: Actor, nights: Nights) -> CohortTable:
    """One table with the events of many nights, and with the variables of each night."""
    with lab.database.reading() as session:
        listed = nights.listed(session, actor, Purpose.EXPORT_COHORT_EVENTS, "cohort table")
        query = select(
            RecordingRow.id,
            night_name_column(session),
            RecordingRow.patient_code,
            RecordingRow.origin,
            RecordingRow.start_time,
        ).order_by(RecordingRow.id)
        recordings = session.execute(query.where(listed.condition)).all()
        with_notes = shows_identity(session)
        variables = all_variables(session)
        values = value_table(session, variables, listed.condition)

    def parts() -> Iterator[Iterator[str]]:
        header = (*_NIGHT_COLUMNS, *REVIEWED_EVENT_COLUMNS, *(each.column for each in variables))
        yield csv_lines(header, ())
        # Each transaction ends before its lines are sent: a slow download must not hold one open.
        for some in batched(recordings, _NIGHTS_OF_EVENTS_AT_ONCE, strict=False):
            with lab.database.reading() as session:
                lines = [
                    column_lines(
                        _event_columns(session, night, start_time, with_notes=with_notes),
                        before=(night, name, code, origin),
                        after=values[night],
                    )
                    for night, name, code, origin, start_time in some
                ]
            yield from lines

    return CohortTable(chain.from_iterable(parts()), listed.warnings)


def export_nights(lab: Lab, actor: Actor, nights: Nights) -> CohortTable:
    """One table with a row for each night. A signed night has the figures that were signed."""
    with lab.database.reading() as session:
        listed = nights.listed(session, actor, Purpose.EXPORT_COHORT_FIGURES, "table of nights")
        variables = all_variables(session)
        recording_ids = session.scalars(listed.ids.order_by(RecordingRow.id)).all()
        identified = shows_identity(session)
    rows = (
        [*night.values()]
        for night in night_records(lab, recording_ids, variables, identified=identified)
    )
    header = (*NIGHT_COLUMNS, *(each.column for each in variables))
    return CohortTable(csv_lines(header, rows), listed.warnings)


def night_records(
    lab: Lab, recording_ids: Sequence[int], variables: Sequence[Definition], *, identified: bool
) -> Iterator[dict[str, object]]:
    """Yield the rows of ``nights.csv`` by column, for nights that have been listed."""
    in_force = (SignedReportRow.recording_id == RecordingRow.id) & SignedReportRow.reopened_at.is_(
        None
    )
    stored = (
        select(RecordingRow.id, SignedReportRow.findings, FiguresRow.findings)
        .outerjoin_from(RecordingRow, SignedReportRow, in_force)
        .outerjoin(FiguresRow, IS_FRESH)
    )
    header = (*NIGHT_COLUMNS, *(each.column for each in variables))
    for some in batched(recording_ids, _NIGHTS_AT_ONCE, strict=False):
        with lab.database.reading() as session:
            decide_identity(session, is_shown=identified)
            summaries = load_summaries(session, RecordingRow.is_among(some))
            found = session.execute(stored.where(RecordingRow.is_among(some)))
            findings = {each: signed or fresh for each, signed, fresh in found}
        for night in summaries.values():
            if night.analysis_id and not findings[night.id]:
                with suppress(NotFoundError):  # deleted meanwhile
                    findings[night.id] = store_findings(lab, night.id)
        # Some variables are read from the findings, so these are stored first.
        with lab.database.reading() as session:
            values = value_table(session, variables, RecordingRow.is_among(summaries))
        for night_id, own_values in values.items():
            row = (*night_row(vars(summaries[night_id]), findings[night_id] or {}), *own_values)
            yield dict(zip(header, row, strict=True))


def export_comparison(lab: Lab, actor: Actor, request: ComparisonRequest) -> Iterator[str]:
    """The lines of a comparison, with one row for each figure."""
    result = compare(lab, actor, request)
    audit.record_export(lab, actor, f"comparison of {result.nights} nights")
    scope = request.model_dump_json(exclude={"feature"})
    return csv_lines(COMPARISON_COLUMNS, comparison_rows(result, scope))


def comparison_rows(result: Comparison, scope: str = "") -> list[tuple[object, ...]]:
    """The rows of ``comparison.csv``. The ``scope`` gets a row if it is given."""
    width = len(COMPARISON_COLUMNS)
    return [(*row, *[None] * (width - len(row))) for row in _comparison_rows(result, scope)]


def export_edf(
    lab: Lab, actor: Actor, recording_id: int, scratch: Scratch, *, identified: bool = False
) -> Path:
    """Write an EDF+ with the channels in use, PTT, ΔPTT, the hypnogram and the reviewed events."""
    detail = "EDF+ with identifiers" if identified else "EDF+"
    purpose = Purpose.EXPORT_IDENTIFIED if identified else Purpose.EXPORT
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, purpose, detail)
        night, recording = load_snapshot(lab, session, row), open_signals(lab, row, verified=True)
    path = scratch.new_path()
    with unless_deleted(lab, recording_id):
        patient = identification(lab.files.path(row.signals_sha256)) if identified else None
        write_reviewed_edf(path, night, recording, patient)
    return path


def export_simulation(lab: Lab, actor: Actor, request: ExportRequest, scratch: Scratch) -> Path:
    """Write a simulation as an EDF+."""
    path = scratch.new_path()
    write_simulation_edf(path, request.simulation)
    audit.record_export(lab, actor, "simulation")
    return path


def _event_columns(
    session: Session, recording_id: int, start_time: time | None, *, with_notes: bool
) -> list[Sequence[object]]:
    columns = load_event_columns(session, recording_id, REVIEWED_EVENT_COLUMNS)
    stages = load_first_stages(session, recording_id)
    columns |= time_columns(columns["onset_s"], start_time, stages)
    if not with_notes:
        columns["note"] = [""] * len(columns["note"])
    return [columns[name] for name in REVIEWED_EVENT_COLUMNS]


def _comparison_rows(result: Comparison, scope: str) -> Iterator[tuple[object, ...]]:
    yield "", "", "nights", result.nights
    yield "", "", "patients", result.patients
    if scope:
        yield "", "", "scope", None, None, None, scope
    for warning in result.warnings:
        yield "", "", "warning", None, None, None, warning.message
    test = result.contrast
    groups: dict[tuple[str, str], SummaryCell | Group] = {
        (f"{cell.signal}_mean_{cell.period}_ms", cell.group): cell for cell in result.table
    }
    # The tested feature may be one of the table's, and is then given once.
    tested = {
        (test.feature, "obstructive"): test.obstructive,
        (test.feature, "central"): test.central,
    }
    for key, group in (groups | tested).items():
        yield from ((*key, name, getattr(group, name)) for name in ("n", "mean_ms", "sd_ms"))
    for key, group in tested.items():
        yield from ((*key, name, getattr(group, name)) for name in ("median_ms", "patients"))
    named = (test.feature, "obstructive_against_central")
    yield *named, "mann_whitney_u", test.u
    yield *named, "p", test.p, None, None, test.note
    for statistic, figure, interval in (
        ("auc", test.auc, test.auc_interval),
        ("rank_biserial", test.effect_size, test.effect_size_interval),
        ("difference_ms", test.difference_ms, test.difference_interval_ms),
    ):
        yield *named, statistic, figure, *(astuple(interval) if interval else ())
    yield from _within_rows((test.feature, "within_patients"), result.within_patients)
    for caution in result.pooled_cautions:
        yield *named, "caution", None, None, None, caution.message
    if result.split:
        yield from _split_rows(test.feature, result.split)


def _within_rows(named: tuple[str, str], within: WithinPatients) -> Iterator[tuple[object, ...]]:
    yield *named, "patients_with_both", within.patients
    yield *named, "p", within.p, None, None, within.note
    for statistic, figure, interval in (
        ("auc", within.auc, within.auc_interval),
        ("difference", within.difference, within.difference_interval),
    ):
        yield *named, statistic, figure, *(astuple(interval) if interval else ())


def _split_rows(feature: str, split: Split) -> Iterator[tuple[object, ...]]:
    yield feature, split.variable, "events_without_value", split.events_without_value
    for stratum in split.strata:
        named = (feature, f"{split.variable}: {stratum.label}")
        yield *named, "patients", stratum.patients
        for mechanism, group in (
            ("obstructive", stratum.obstructive),
            ("central", stratum.central),
        ):
            yield *named, f"{mechanism}_n", group.n
            yield *named, f"{mechanism}_mean", group.mean_ms
        yield *named, "pooled_auc", stratum.pooled_auc
        yield from _within_rows(named, stratum.within_patients)
    for test in split.tests:
        method = "Wilcoxon's signed-rank test" if test.paired else "Mann-Whitney test"
        note = f"{method} of {test.patients[1]} and {test.patients[0]} patients."
        note += " These are too few for a test." if test.p is None else ""
        group_name = f"{split.variable}: {test.stratum} against {test.reference}"
        yield feature, group_name, f"p_of_{test.measure}", test.p, None, None, note
