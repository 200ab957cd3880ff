"""Running a study on stored nights, and exporting its tables."""

from collections.abc import Iterator
from pathlib import Path

from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.opening_marks import MarkWindow, OpeningMarks, opening_marks
from ptt_review.analysis.studies.periods import choose_periods
from ptt_review.analysis.studies.pleth_pressure import require_apart
from ptt_review.analysis.studies.report import Cell, StudyReport
from ptt_review.analysis.studies.run import study_recordings
from ptt_review.formats.result_files import writing_into
from ptt_review.formats.tables import csv_lines, write_csv
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.studies.opening import open_further, open_studied
from ptt_review.services.studies.pressure_models import list_pressure_models


def run_study(
    lab: Lab, actor: Actor, recording_id: int, study: Study, request: StudyRequest
) -> StudyReport:
    """Run a study on the current analysis. Nothing is stored, so it follows every edit."""
    recording = open_studied(lab, actor, recording_id)
    if study is Study.PRESSURE_SWINGS:
        models = list_pressure_models(lab, actor, recording_id).items
        return study_recordings(study, request, recording, models=models)
    further = [each for each in dict.fromkeys(request.other_recording_id) if each != recording_id]
    others, left_out = open_further(lab, actor, further)
    report = study_recordings(study, request, recording, others)
    return report.model_copy(update={"warnings": [*left_out, *report.warnings]})


def check_periods(
    lab: Lab, actor: Actor, recording_id: int, study: Study, request: StudyRequest
) -> None:
    """Refuse the periods that `run_study` would refuse, without running the study."""
    if not (study.takes_periods and request.period):
        return
    recording = open_studied(lab, actor, recording_id)
    duration_s = recording.signals.clock.duration_s
    periods, _ = choose_periods(request.period, recording.offered, study, duration_s)
    if study is Study.PLETH_PRESSURE:
        require_apart(periods)


def get_opening_marks(
    lab: Lab, actor: Actor, recording_id: int, window: MarkWindow
) -> OpeningMarks:
    """The marks of the aortic opening in a window. They say nothing of the night's events."""
    return opening_marks(open_studied(lab, actor, recording_id, Purpose.SIGNALS), window)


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
) -> tuple[list[str], list[list[Cell]]]:
    with lab.database.reading() as session:
        detail = f"study {report.study}, {name}"
        open_night(session, actor, report.recording_id, Purpose.EXPORT, detail)
        return report.csv_table(name)
