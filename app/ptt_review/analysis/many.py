"""Analysing many files on all cores, and continuing after any that fail."""

from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ptt_review.analysis.exports.results import write_results
from ptt_review.analysis.night import Instructions, analyse_night
from ptt_review.analysis.opening import opened
from ptt_review.analysis.processes import process_count, process_pool
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.errors import InputError, PttReviewError
from ptt_review.formats.file_names import Namesakes
from ptt_review.logs import log_fault
lazy from ptt_review.analysis.report.content import Letterhead, ReportContent
lazy from ptt_review.analysis.report.pdf import render_report


@dataclass(frozen=True)
class ReportOptions:
    """How a report is to be made."""

    lab_name: str
    appendix: bool
    other_font: Path | None


@dataclass(frozen=True)
class FileTask:
    """A file to analyse, any others of the same night, and the folder for its results."""

    path: Path
    folder: Path
    instructions: Instructions
    continuations: tuple[Path, ...] = ()
    report: ReportOptions | None = None
    excel: bool = False


@dataclass(frozen=True)
class FileOutcome:
    """A file's summary, or why it has none."""

    task: FileTask
    summary: dict[str, Any] | None = None
    error: str | None = None


def assign_scorings(nights: Sequence[Sequence[Path]], scorings: Sequence[Path]) -> list[list[Path]]:
    """Give all scorings to a single night, or each to the night whose name it starts with."""
    names = [[file.as_posix() for file in night] for night in nights]
    places = {name: place for place, night in enumerate(names) for name in night}
    assigned: list[list[Path]] = [[] for _ in nights]
    namesakes = Namesakes(names)
    for scoring in scorings:
        owner = names[0][0] if len(nights) == 1 else namesakes.owner_of(scoring.as_posix())
        if owner is None:
            raise InputError(
                f"It is not clear which recording {scoring} belongs to. Start the scoring's name "
                "with the recording's name, or analyse that recording separately."
            )
        assigned[places[owner]].append(scoring)
    return assigned


def analyse_files(
    tasks: Sequence[FileTask], *, processes: int | None = None
) -> Iterator[FileOutcome]:
    """Yield each file's outcome as soon as it is known."""
    owners: dict[str, FileTask] = {}
    for task in tasks:
        first = owners.setdefault(str(task.folder).casefold(), task)
        if first is not task:
            error = (
                f"Its results would overwrite the results of {first.path}. Give it another --out."
            )
            yield FileOutcome(task, error=error)
    distinct = list(owners.values())
    processes = process_count(processes, len(distinct))
    if processes <= 1:
        yield from map(_attempt, distinct)
    else:
        yield from _in_pool(distinct, processes)


def _in_pool(tasks: Sequence[FileTask], processes: int) -> Iterator[FileOutcome]:
    lost = []
    with process_pool(processes) as pool:
        futures = {pool.submit(_attempt, task): task for task in tasks}
        for future in as_completed(futures):
            if isinstance(future.exception(), BrokenProcessPool):
                lost.append(futures[future])
            else:
                yield future.result()
    # A process that is killed breaks the whole pool. When the tasks run one by one, only the faulty
    # task fails.
    for task in lost:
        if len(tasks) == 1:
            yield FileOutcome(task, error="Its process was killed, perhaps for lack of memory.")
        else:
            yield from _in_pool([task], 1)


def _attempt(task: FileTask) -> FileOutcome:
    try:
        with opened(task.path, task.instructions.limits, task.continuations) as recording:
            night = analyse_night(recording, task.instructions, name=task.path.name)
        report = _draw_report(night, task.report) if task.report else None
        return FileOutcome(task, write_results(task.folder, night, report=report, excel=task.excel))
    except PttReviewError as error:
        return FileOutcome(task, error=str(error))
    except Exception as error:  # noqa: BLE001 - the other files must still get their turn
        log_fault("The analysis", error)
        return FileOutcome(task, error=f"ptt-review failed on it ({error!r}). Please report this.")


def _draw_report(night: NightSnapshot, options: ReportOptions) -> bytes:

    content = ReportContent(night, letterhead=Letterhead(options.lab_name))
    return render_report(content, appendix=options.appendix, other_font=options.other_font)
