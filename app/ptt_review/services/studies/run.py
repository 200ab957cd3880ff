"""What a user can ask of the studies: which ones a recording allows, their reports, CSV files."""

from collections.abc import Iterator
from pathlib import Path

from ptt_review.formats.recording import Origin
from ptt_review.formats.result_files import writing_into
from ptt_review.formats.tables import csv_lines, write_csv
from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.studies.aortic_opening import study_aortic_opening
from ptt_review.services.studies.catalogue import DESCRIPTIONS, StudyRequest
from ptt_review.services.studies.load_response import study_load_response
from ptt_review.services.studies.names import Study
from ptt_review.services.studies.periods import Period, choose_periods
from ptt_review.services.studies.pleth_pressure import study_pleth_pressure
from ptt_review.services.studies.pressure_models import list_pressure_models
from ptt_review.services.studies.pressure_swings import study_pressure_swings
from ptt_review.services.studies.report import Cell, StudyReport
from ptt_review.services.studies.sequences import study_sequences
from ptt_review.services.studies.studied import open_studied
from ptt_review.shapes import View


class OfferedStudy(View):
    """A study, and whether a recording has its channels."""

    study: Study
    title: str
    question: str
    source: str
    missing: list[str]
    """The channels that it needs and the recording lacks; empty if it can be run."""


class StudyOffer(View):
    """What can be studied in a recording."""

    studies: list[OfferedStudy]
    periods: list[Period]
    """Periods drawn in the viewer, the file's own annotations, and the events."""


def offer_studies(lab: Lab, actor: Actor, recording_id: int) -> StudyOffer:
    """List the studies, each with any channel that it lacks, and the periods to choose from."""
    recording = open_studied(lab, actor, recording_id)
    studies = [
        OfferedStudy(
            study=study,
            title=each.title,
            question=each.question,
            source=each.source,
            missing=each.missing(recording.montage),
        )
        for study, each in DESCRIPTIONS.items()
    ]
    return StudyOffer(studies=studies, periods=recording.offered)


def run_study(
    lab: Lab, actor: Actor, recording_id: int, study: Study, request: StudyRequest
) -> StudyReport:
    """Run a study on the current analysis. Nothing is stored, so it follows every edit."""
    recording = open_studied(lab, actor, recording_id, study)
    duration_s = recording.signals.clock.duration_s
    periods, notices = (
        ([], [])
        if study is Study.PRESSURE_SWINGS
        else choose_periods(request.period, recording.offered, study, duration_s)
    )
    others = []
    match study:
        case Study.SEQUENCES:
            findings = study_sequences(recording, periods, request)
        case Study.PLETH_PRESSURE:
            findings = study_pleth_pressure(recording, periods)
        case Study.PRESSURE_SWINGS:
            models = list_pressure_models(lab, actor, recording_id).items
            findings = study_pressure_swings(recording, models, request.model_id)
        case Study.AORTIC_OPENING:
            findings = study_aortic_opening(recording, periods)
        case Study.LOAD_RESPONSE:
            others = [
                open_studied(lab, actor, each, study)
                for each in dict.fromkeys(request.other_recording_id)
                if each != recording_id
            ]
            findings = study_load_response(recording, periods, others)
    origins = (each.signals.origin for each in (recording, *others))
    return StudyReport(
        study=study,
        recording_id=recording_id,
        origin=next((each for each in origins if each is not Origin.RECORDED), Origin.RECORDED),
        periods=periods,
        warnings=[*notices, *recording.rhythm_notices(periods), *findings.notices],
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


def _exported(
    lab: Lab, actor: Actor, report: StudyReport, name: str
) -> tuple[list[str], Iterator[list[Cell]]]:
    """A table's header and rows. A last column says whether the signals were synthetic."""
    table = report.table(name)
    audit.record_export(
        lab, actor, f"study {report.study}, {name}", recording_id=report.recording_id
    )
    header = [*(each.name for each in table.columns), "origin"]
    return header, ([*row.values(), report.origin.value] for row in table.rows)
