"""Running a study, on one recording or across several, and its CSV files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ptt_review.errors import ConflictError, Notice, PttReviewError
from ptt_review.formats.recording import Origin
from ptt_review.formats.result_files import writing_into
from ptt_review.formats.tables import csv_lines, write_csv
from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.studies.aortic_opening import study_aortic_opening
from ptt_review.services.studies.catalogue import StudyRequest
from ptt_review.services.studies.load_response import study_load_response
from ptt_review.services.studies.names import Study
from ptt_review.services.studies.periods import (
    check_pooled_length,
    choose_periods,
    match_periods,
)
from ptt_review.services.studies.pleth_pressure import study_pleth_pressure
from ptt_review.services.studies.pressure_models import list_pressure_models
from ptt_review.services.studies.pressure_surge import study_pressure_surge
from ptt_review.services.studies.pressure_swings import study_pressure_swings
from ptt_review.services.studies.report import Cell, Findings, StudyReport, Table
from ptt_review.services.studies.sequences import study_sequences
from ptt_review.services.studies.studied import open_studied
from ptt_review.services.studies.subjects import (
    Subject,
    across_subjects,
    attributed,
    unlike_notices,
)
from ptt_review.vocabulary import ChannelRole

# The tables that are also given across subjects. `load-response` has such tables of its own.
_POOLED_TABLES = {
    Study.SEQUENCES: ("summary", "paper-tests"),
    Study.PLETH_PRESSURE: ("model-errors", "validation-errors", "model-rmse", "validation-rmse"),
    Study.AORTIC_OPENING: ("summary", "power", "agreement"),
    Study.PRESSURE_SURGE: ("summary",),
}


def run_study(
    lab: Lab, actor: Actor, recording_id: int, study: Study, request: StudyRequest
) -> StudyReport:
    """Run a study on the current analysis. Nothing is stored, so it follows every edit."""
    recording = open_studied(lab, actor, recording_id, study)
    duration_s = recording.signals.clock.duration_s
    periods, notices = (
        choose_periods(request.period, recording.offered, study, duration_s)
        if study.takes_periods
        else ([], [])
    )
    subjects = [Subject(recording, periods)]
    if study is Study.PRESSURE_SWINGS:
        models = list_pressure_models(lab, actor, recording_id).items
        findings = study_pressure_swings(recording, models, request.model_id)
    else:
        subjects += _further_subjects(lab, actor, subjects[0], study, request)
        if study is Study.LOAD_RESPONSE:
            findings = study_load_response(subjects)
            notices += unlike_notices(subjects, ChannelRole.MASK_PRESSURE)
        else:
            findings, subjects = _study_each(study, subjects, request)
            notices += unlike_notices(subjects, ChannelRole.PLETH)
    doubts = (
        (each.recording.id, notice)
        for each in subjects
        for notice in each.recording.doubts(study, each.periods)
    )
    origins = (each.recording.signals.origin for each in subjects)
    return StudyReport(
        study=study,
        recording_id=recording_id,
        origin=next((each for each in origins if each is not Origin.RECORDED), Origin.RECORDED),
        periods=periods,
        warnings=[*notices, *attributed(doubts, recording_id), *findings.notices],
        tables=findings.tables,
    )


def export_table(lab: Lab, actor: Actor, report: StudyReport, name: str) -> Iterator[str]:
    """The lines of one table as CSV."""
    return csv_lines(*_exported(lab, actor, report, name))


def write_tables(lab: Lab, actor: Actor, report: StudyReport, folder: Path) -> None:
    """Write every table into a folder, as CSV."""
    with writing_into(folder):
        for table in report.tables:
            path = folder / report.file_name(table.name)
            write_csv(path, *_exported(lab, actor, report, table.name))


def _further_subjects(
    lab: Lab, actor: Actor, first: Subject, study: Study, request: StudyRequest
) -> list[Subject]:
    # That study lists every recording in its own tables, so it cannot leave one out.
    required = study if study is Study.LOAD_RESPONSE else None
    others = (
        open_studied(lab, actor, each, required)
        for each in dict.fromkeys(request.other_recording_id)
        if each != first.recording.id
    )
    return [
        Subject(each, match_periods(first.periods, each.offered, each.signals.clock.duration_s))
        for each in others
    ]


def _study_each(
    study: Study, subjects: Sequence[Subject], request: StudyRequest
) -> tuple[Findings, list[Subject]]:
    """The tables of the first recording and those across all; and which could take part."""
    check_pooled_length([period for each in subjects for period in each.periods])
    first, *others = subjects
    own = _study_one(study, first, request)
    notices = [(first.recording.id, notice) for notice in own.notices]
    kept, pooled = [first], [_to_pool(study, own)]
    for subject in others:
        try:
            found = _study_one(study, subject, request)
        except PttReviewError as error:
            notices.append((subject.recording.id, Notice("subject_left_out", f"Left out. {error}")))
            continue
        notices += [(subject.recording.id, notice) for notice in found.notices]
        kept.append(subject)
        pooled.append(_to_pool(study, found))
    tables = list(own.tables)
    for alike in zip(*pooled, strict=True) if len(kept) > 1 else ():
        tables += across_subjects(kept, alike)
    return Findings(tables, attributed(notices, first.recording.id)), kept


def _to_pool(study: Study, findings: Findings) -> list[Table]:
    return [table for table in findings.tables if table.name in _POOLED_TABLES[study]]


def _study_one(study: Study, subject: Subject, request: StudyRequest) -> Findings:
    recording, periods = subject.recording, subject.periods
    if study.takes_periods and not periods:
        raise ConflictError("It has no period with one of these labels. Mark some in the viewer.")
    match study:
        case Study.SEQUENCES:
            return study_sequences(recording, periods, request)
        case Study.PLETH_PRESSURE:
            return study_pleth_pressure(recording, periods)
        case Study.AORTIC_OPENING:
            return study_aortic_opening(recording, periods, request)
        case _:
            return study_pressure_surge(recording, request.pulse)


def _exported(
    lab: Lab, actor: Actor, report: StudyReport, name: str
) -> tuple[list[str], Iterator[list[Cell]]]:
    """A table's header and rows. The column `origin` says whether the signals were synthetic."""
    table = report.table(name)
    audit.record_export(
        lab, actor, f"study {report.study}, {name}", recording_id=report.recording_id
    )
    names = [each.name for each in table.columns]
    names.insert(table.origin_at, "origin")
    rows = (row | {"origin": report.origin.value} for row in table.rows)
    return names, ([row[name] for name in names] for row in rows)
