"""``ptt-review analyze``."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ptt_review.cli.terminal import (
    Assignments,
    SeparateFiles,
    complain,
    read_settings,
    with_progress,
)
from ptt_review.errors import InputError
from ptt_review.vocabulary import Arrival, ChannelRole, Polarity
lazy from ptt_review.analysis.many import FileTask, ReportOptions, analyse_files, assign_scorings
lazy from ptt_review.analysis.night import Instructions
lazy from ptt_review.formats.scoring.labels import check_meanings
lazy from ptt_review.formats.succession import find_nights
lazy from ptt_review.services.config import load_config
lazy from ptt_review.shapes import read_assignments
lazy from ptt_review.signals.position import position_codes

_LABEL_HELP = (
    "The {} channel, if it is not detected automatically. A-B is channel A minus channel B; #3 is "
    "the third channel."
)


def analyze(
    files: Annotated[list[Path], typer.Argument(help="Recordings.", metavar="FILE")],
    out: Annotated[
        Path, typer.Option(help="Where to write a folder of results for each file.", metavar="DIR")
    ],
    scoring: Annotated[
        list[Path] | None,
        typer.Option(
            help="Scored events or stages. Matched to recordings by name.", metavar="FILE"
        ),
    ] = None,
    ecg: Annotated[
        str | None,
        typer.Option(
            help=f"{_LABEL_HELP.format('ECG')} Give 'none' to use no ECG.", metavar="LABEL"
        ),
    ] = None,
    ppg: Annotated[
        str | None, typer.Option(help=_LABEL_HELP.format("pleth"), metavar="LABEL")
    ] = None,
    ppg_polarity: Annotated[
        Polarity | None,
        typer.Option(help="The pleth's polarity.", show_default="detected from its shape"),
    ] = None,
    arrival: Annotated[
        Arrival | None,
        typer.Option(
            help="The point of the pulse wave that counts as its arrival.", show_default="foot"
        ),
    ] = None,
    assignments: Assignments = None,
    label: Annotated[
        list[str] | None,
        typer.Option(
            help="What a scoring's label means, such as OA=obstructive_apnea.",
            metavar="TEXT=MEANING",
        ),
    ] = None,
    processes: Annotated[
        int | None,
        typer.Option(min=1, help="How many files to analyse at once.", show_default="all cores"),
    ] = None,
    one_night: Annotated[
        bool,
        typer.Option(
            "--one-night", help="Join the files into one night, even if they are hours apart."
        ),
    ] = False,
    position: Annotated[
        list[str] | None,
        typer.Option(
            help="What a value of the position channel means, such as 1=supine.",
            metavar="VALUE=POSITION",
        ),
    ] = None,
    report: Annotated[bool, typer.Option("--report", help="Write report.pdf, as a draft.")] = False,
    report_appendix: Annotated[
        bool,
        typer.Option(
            "--report-appendix", help="Write report.pdf with an appendix of research tables."
        ),
    ] = False,
    lab_name: Annotated[
        str, typer.Option(help="The lab's name, for the report.", metavar="TEXT")
    ] = "",
    excel: Annotated[
        bool, typer.Option("--excel", help="Mark the tables as UTF-8, for Excel on Windows.")
    ] = False,
    age: Annotated[
        float | None,
        typer.Option(
            help="The patient's age. Under 18, the paediatric rules apply.",
            show_default="from the file's header",
            metavar="YEARS",
        ),
    ] = None,
    separate_files: SeparateFiles = False,
) -> None:
    """Measure PTT and assess each event, without a server.

    Writes beats.csv, events.csv and summary.json. Consecutive files are joined into one night. If a
    file cannot be analysed, the others still are, and the exit code is 1.
    """
    config = load_config()
    settings, limits = read_settings(assignments, arrival=arrival, age_years=age), config.limits
    options = ReportOptions(lab_name, report_appendix, config.report_font)
    given = {ChannelRole.ECG: ecg, ChannelRole.PLETH: ppg}
    labels = {role: text for role, text in given.items() if text}
    label_map = _read_meanings(label or [])
    codes = position_codes(read_assignments(position or []))
    nights = _nights(files, one_night=one_night, separate_files=separate_files)
    tasks = [
        FileTask(
            night[0],
            out / folder,
            Instructions(settings, limits, tuple(own), labels, label_map, ppg_polarity, codes),
            night[1:],
            report=options if report or report_appendix else None,
            excel=excel,
        )
        for night, own, folder in zip(
            nights, assign_scorings(nights, scoring or []), _folder_names(nights), strict=True
        )
    ]
    outcomes = analyse_files(tasks, processes=processes)
    failures = 0
    for outcome in with_progress(outcomes, total=len(tasks), description="Analysing"):
        if outcome.summary is None:
            failures += 1
            complain(f"{outcome.task.path}: {outcome.error}")
        else:
            _report(outcome.task.folder, outcome.summary)
    if failures:
        complain(f"{failures} of {len(tasks)} files failed.")
        raise typer.Exit(1)


def _nights(
    files: Sequence[Path], *, one_night: bool, separate_files: bool
) -> list[tuple[Path, ...]]:
    if one_night and separate_files:
        raise InputError("--one-night and --separate-files contradict each other. Give only one.")
    if one_night:
        return [tuple(files)]
    named = {file.absolute().as_posix(): file for file in files}
    nights = [(name,) for name in named] if separate_files else find_nights(named)
    return [tuple(named[name] for name in night) for night in nights]


def _folder_names(nights: Sequence[Sequence[Path]]) -> list[str]:
    """Name each night by its first file's stem, with enough parent folders to be unique."""
    paths = [night[0].absolute() for night in nights]
    names = [path.stem for path in paths]
    for depth in range(max(len(path.parents) for path in paths) - 1):
        files = [(name + path.suffix).casefold() for name, path in zip(names, paths, strict=True)]
        counts = Counter(files)
        names = [
            f"{path.parents[depth].name}-{name}"
            if counts[file] > 1 and depth < len(path.parents)
            else name
            for name, file, path in zip(names, files, paths, strict=True)
        ]
    return names


def _read_meanings(assignments: list[str]) -> Mapping[str, str]:

    label_map = {}
    for assignment in assignments:
        text, _, meaning = assignment.rpartition("=")
        if not text:
            raise InputError(f"--label {assignment} cannot be used. Write TEXT=MEANING.")
        label_map[text] = meaning
    return check_meanings(label_map)


def _report(folder: Path, summary: dict[str, Any]) -> None:
    counts = summary["counts"]
    events = "not scored"
    if counts["events"] is not None:
        noun = "events" if summary["scored"] else "proposed events"
        events = f"{counts['selected']} of {counts['events']} {noun} eligible for comparison"
    beats = f"{counts['valid_beats']} of {counts['beats']} beats usable"
    typer.echo(f"{folder}: {beats if 'ecg' in summary['channels'] else 'no ECG'}, {events}")
    for warning in summary["warnings"]:
        typer.echo(f"  warning: {warning['message']}")
