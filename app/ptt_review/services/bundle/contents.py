"""Writing a bundle from one read of the database, so that its tables agree with each other."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import batched
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.analysis.exports.segments import sample_segments
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ConflictError
from ptt_review.events.features import unit_of
from ptt_review.events.night import reject_marked
from ptt_review.formats.recording import Origin
from ptt_review.formats.table_archive import Archive, ArchiveTable, Chunk, writing_archive
from ptt_review.services.access import NightList
from ptt_review.services.bundle import dictionary
from ptt_review.services.bundle.methods import Provenance, methods_text
from ptt_review.services.comparison.cohort import Cohort, load_cohort, without_age
from ptt_review.services.comparison.compare import Comparison, ComparisonRequest, compare_cohort
from ptt_review.services.comparison.curves import MeanCurves, cohort_curves
from ptt_review.services.comparison.selection import Selection, select_events
from ptt_review.services.exports import comparison_rows, night_records
from ptt_review.services.lab import Lab
from ptt_review.services.nights.event_columns import load_event_columns
from ptt_review.services.nights.parts import load_artefacts, load_measurement
from ptt_review.services.variables.definitions import Definition, Value, all_variables
from ptt_review.services.variables.lookup import value_table
from ptt_review.store.files import Scratch
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.store.tables.variables import VariableLevel
from ptt_review.vocabulary import Integers, Mechanism, Span
lazy from ptt_review.analysis.exports.comparison_figures import FigureData, draw_figures

_STORED = tuple(column.name for column in dictionary.STORED_EVENT_COLUMNS)
_COMPARED = tuple(column.name for column in dictionary.COMPARED_EVENT_COLUMNS)
_NIGHTS_AT_ONCE = 20
# The share of the work that is done when each long table begins, and when the last one ends.
_NIGHTS_FROM, _EVENTS_FROM, _SEGMENTS_FROM, _SEGMENTS_UNTIL = 0.02, 0.08, 0.15, 0.85


class BundleRequest(ComparisonRequest):
    """A comparison, and how finely its segments are sampled."""

    segment_hz: int = Field(default=4, ge=0, le=16)
    """The samples per second in `segments.csv`. With 0, that table is left empty."""


class _Night(NamedTuple):
    id: int
    patient: str
    origin: str
    analysis_id: int
    version: str
    settings: AnalysisSettings
    # The positions of the night's compared events in the `Selection`.
    rows: Integers


@dataclass(frozen=True)
class _Source:
    """What the tables are made from."""

    session: Session
    nights: Sequence[_Night]
    selection: Selection
    variables: Sequence[Definition]
    values: Mapping[int, Sequence[Value | None]]
    report: Callable[[float], None]

    def with_events(self, start: float, end: float) -> Iterator[_Night]:
        """Yield the nights that have compared events, and report progress between two shares."""
        done = 0
        for night in self.nights:
            if len(night.rows):
                self.report(start + (end - start) * done / len(self.selection.event_ids))
                yield night
                done += len(night.rows)

    def stored(self, night: _Night, names: tuple[str, ...]) -> dict[str, list[object]]:
        """Some columns of a night's compared events, in the order of the selection."""
        columns = load_event_columns(self.session, night.id, names)
        place_of = {event_id: place for place, event_id in enumerate(columns["event_id"])}
        places = [place_of[each] for each in self.selection.event_ids[night.rows].tolist()]
        return {name: [column[place] for place in places] for name, column in columns.items()}


def write_bundle(
    lab: Lab,
    session: Session,
    request: BundleRequest,
    listed: NightList,
    path: Path,
    scratch: Scratch,
    report: Callable[[float], None] = lambda _: None,
) -> None:
    """Write the bundle of some listed nights. ``report`` is told the progress, from 0 to 1."""
    cohort = _with_pseudonyms(session, load_cohort(session, listed))
    result, curves = (
        compare_cohort(session, request, cohort),
        cohort_curves(session, request, cohort),
    )
    selection = select_events(session, request, cohort, _COMPARED)
    variables = all_variables(session)
    nights = _load_nights(session, cohort, selection)
    values = value_table(session, variables, listed.condition)
    source = _Source(session, nights, selection, variables, values, report)
    provenance = Provenance(
        versions=Counter(night.version for night in nights),
        settings=cohort.settings,
        synthetic_nights=sum(night.origin != Origin.RECORDED for night in nights),
        segment_hz=request.segment_hz,
    )
    short_tables: list[tuple[ArchiveTable, Sequence[Sequence[object]]]] = [
        (dictionary.patients_table(variables, request.feature), _patient_rows(source, result)),
        (dictionary.TABLE_1, [astuple(cell) for cell in result.table]),
        (dictionary.COMPARISON, comparison_rows(result)),
        (dictionary.SELECTION, _selection_rows(result)),
        (dictionary.MEAN_CURVES, _curve_rows(curves)),
    ]
    long_tables = [
        (dictionary.nights_table(variables), _night_chunks(lab, source, [*provenance.settings])),
        (dictionary.events_table(variables), _event_chunks(source)),
        (dictionary.SEGMENTS, _segment_chunks(source, request.segment_hz)),
    ]
    tables = [*(table for table, _ in (*long_tables, *short_tables)), dictionary.DICTIONARY]
    with writing_archive(path, scratch.new_path()) as archive:
        archive.add_text("methods.md", methods_text(request, result, provenance))
        archive.add_rows(dictionary.DICTIONARY, dictionary.dictionary_rows(tables))
        for table, rows in short_tables:
            archive.add_rows(table, rows)
        for table, chunks in long_tables:
            archive.add_table(table, chunks)
        report(_SEGMENTS_UNTIL)
        _add_figures(archive, result, curves, provenance)


def _with_pseudonyms(session: Session, cohort: Cohort) -> Cohort:
    """Replace the patient codes, since a lab may have used names or hospital numbers as codes."""
    query = select(RecordingRow.id, PatientRow.id).where(cohort.nights.condition)
    query = query.join_from(RecordingRow, PatientRow, PatientRow.code == RecordingRow.patient_code)
    records, names = dict(session.execute(query).all()), [""] * len(cohort.patient_names)
    for night, number in zip(cohort.recording_ids.tolist(), cohort.patients.tolist(), strict=True):
        names[number] = f"patient-{records[night]}" if night in records else f"night-{night}"
    return replace(cohort, patient_names=names)


def _load_nights(session: Session, cohort: Cohort, selection: Selection) -> list[_Night]:
    query = (
        select(RecordingRow.id, RecordingRow.origin, AnalysisRow.id, AnalysisRow.version)
        .add_columns(AnalysisRow.settings)
        .join_from(RecordingRow, AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
        .where(cohort.nights.condition)
        .order_by(RecordingRow.id)
    )
    order = np.argsort(selection.recording_ids, kind="stable")
    ends = np.searchsorted(selection.recording_ids[order], cohort.recording_ids, side="right")
    found = zip(session.execute(query), cohort.patients, np.split(order, ends), strict=False)
    return [
        _Night(
            *(night, cohort.patient_names[patient], origin, analysis_id, version),
            *(AnalysisSettings.model_validate(settings), rows),
        )
        for (night, origin, analysis_id, version, settings), patient, rows in found
    ]


def _night_chunks(
    lab: Lab, source: _Source, settings: Sequence[AnalysisSettings]
) -> Iterator[Chunk]:
    for count, some in enumerate(batched(source.nights, _NIGHTS_AT_ONCE, strict=False)):
        done = count * _NIGHTS_AT_ONCE / len(source.nights)
        source.report(_NIGHTS_FROM + (_EVENTS_FROM - _NIGHTS_FROM) * done)
        records = [*night_records(lab, [night.id for night in some], (), identified=False)]
        if len(records) < len(some):
            raise ConflictError(
                "A night was deleted while the bundle was made. Request the bundle again."
            )
        rows = []
        for night, record in zip(some, records, strict=True):
            central = int(np.count_nonzero(source.selection.table.central[night.rows]))
            row = (
                *(night.id, night.patient, len(night.rows) - central, central, night.version),
                settings.index(without_age(night.settings)) + 1,
                *(record[column.name] for column in dictionary.LISTED_NIGHT_COLUMNS),
                *source.values[night.id],
            )
            rows.append(row)
        yield [*zip(*rows, strict=True)]


def _event_chunks(source: _Source) -> Iterator[Chunk]:
    table = source.selection.table
    for night in source.with_events(_EVENTS_FROM, _SEGMENTS_FROM):
        event_ids, *stored = source.stored(night, _STORED).values()
        compared = [table.features[name][night.rows] for name in _COMPARED]
        yield [
            event_ids,
            *([value] * len(event_ids) for value in (night.id, night.patient, night.origin)),
            np.where(table.central[night.rows], "central", "obstructive").tolist(),
            *stored,
            *(np.where(np.isfinite(column), column, np.nan).tolist() for column in compared),
            *([value] * len(event_ids) for value in source.values[night.id]),
        ]


def _segment_chunks(source: _Source, hz: int) -> Iterator[Chunk]:
    for night in source.with_events(_SEGMENTS_FROM, _SEGMENTS_UNTIL) if hz else ():
        stored = source.stored(night, ("event_id", "onset_s", "duration_s"))
        event_ids, onsets_s, durations_s = map(np.array, stored.values())
        spans = [*map(Span, onsets_s.tolist(), (onsets_s + durations_s).tolist(), strict=True)]
        measurement = load_measurement(source.session, night.analysis_id)
        measurement = reject_marked(measurement, load_artefacts(source.session, night.id))
        event, *samples = sample_segments(measurement, spans, night.settings, hz)
        yield [column.tolist() for column in (event_ids[event], *samples)]


def _patient_rows(source: _Source, result: Comparison) -> list[Sequence[object]]:
    figures = {each.patient: astuple(each)[1:] for each in result.by_patient}
    without_events = (0, 0, None, None, None, None)
    own = [i for i, each in enumerate(source.variables) if each.level is VariableLevel.PATIENT]
    values = {night.patient: source.values[night.id] for night in source.nights}
    return [
        (patient, count, *figures.get(patient, without_events), *(values[patient][i] for i in own))
        for patient, count in Counter(night.patient for night in source.nights).items()
    ]


def _selection_rows(result: Comparison) -> list[Sequence[object]]:
    return [
        (each.step, each.step.label, each.obstructive, each.central, each.without_it)
        for each in result.steps
    ]


def _curve_rows(curves: MeanCurves) -> list[Sequence[object]]:
    return [
        (mechanism, curve.alignment, curve.signal, *point, curve.band_basis)
        for mechanism, own in (("obstructive", curves.obstructive), ("central", curves.central))
        for curve in own
        for point in zip(
            curve.time_s, curve.n, curve.mean_ms, curve.low_ms, curve.high_ms, strict=True
        )
    ]


def _add_figures(
    archive: Archive, result: Comparison, curves: MeanCurves, provenance: Provenance
) -> None:
    feature, groups = result.contrast.feature, (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL)
    phrase = dictionary.feature_phrase(feature)
    data = FigureData(
        label=f"{phrase[0].upper()}{phrase[1:]} ({unit_of(feature)})",
        contrast=result.contrast,
        within=result.within_patients,
        patients=result.by_patient,
        values={
            group: [point.value_ms for point in result.points if point.mechanism is group]
            for group in groups
        },
        curves={group: getattr(curves, group) for group in groups},
        strata=result.split.strata if result.split else (),
        remark="Includes synthetic or simulated nights" if provenance.synthetic_nights else "",
    )
    for name, svg in draw_figures(data).items():
        archive.add_text(f"figures/{name}.svg", svg)
