"""``ptt-review study``."""

import io
from pathlib import Path
from typing import Annotated

import typer
lazy from rich.console import Console
lazy from rich.table import Table as Grid

from ptt_review.analysis.studies.names import PAPER_AVERAGED_BEATS, Pulse, Study, Transit
from ptt_review.cli.terminal import DataDir, RecordingNumber, open_lab
from ptt_review.errors import Notice
lazy from ptt_review.analysis.studies.catalogue import StudyRequest
lazy from ptt_review.analysis.studies.pressure_models import NewPressureModel
lazy from ptt_review.analysis.studies.report import Table
lazy from ptt_review.services.lab import OPERATOR
lazy from ptt_review.services.studies.offer import offer_studies
lazy from ptt_review.services.studies.pressure_models import save_pressure_model
lazy from ptt_review.services.studies.run import run_study, write_tables
lazy from ptt_review.shapes import parse

study_commands = typer.Typer(
    help="Study pressure, aortic opening or breathing load.",
    no_args_is_help=True,
)

_Periods = Annotated[
    list[str] | None,
    typer.Option(
        "--period",
        metavar="PERIOD",
        help="A period to study: its key, START-END in seconds, or the first words of the labels "
        "of several periods.",
    ),
]


@study_commands.command("list")
def list_studies(recording: RecordingNumber, data_dir: DataDir = None) -> None:
    """Show the studies and periods that a recording offers."""
    with open_lab(data_dir) as lab:
        offer = offer_studies(lab, OPERATOR, recording)
    for each in offer.studies:
        state = f"needs {' and '.join(each.missing) or 'a saved model'}"
        typer.echo(f"{each.study:<16} {each.title}: {'has its channels' if each.ready else state}")
        if not each.ready:
            typer.echo(f"{'':<16}   {each.needs}")
        for other in each.alternatives:
            typer.echo(
                f"{'':<16}   Try: study run {other.study} {other.recording_id}  ({other.name})"
            )
    typer.echo("\nPeriods:" if offer.periods else "\nNo periods are marked.")
    for period in offer.periods:
        typer.echo(
            f"{period.key:<16} {period.start_s:>8.1f} to {period.end_s:>8.1f} s  {period.label}"
        )


@study_commands.command()
def run(
    study: Annotated[Study, typer.Argument(help="The study.")],
    recording: RecordingNumber,
    periods: _Periods = None,
    out: Annotated[
        Path | None, typer.Option(help="Write each table here as CSV.", metavar="DIR")
    ] = None,
    transit: Annotated[
        Transit, typer.Option(help="sequences: R wave to systolic peak, or PTT.")
    ] = Transit.SYSTOLIC_PEAK,
    smoothed: Annotated[
        bool, typer.Option("--smoothed/--unsmoothed", help="sequences: average 3 beats first.")
    ] = True,
    model: Annotated[
        int | None, typer.Option(help="pressure-swings: a saved model.", show_default="the newest")
    ] = None,
    other_recordings: Annotated[
        list[int] | None,
        typer.Option(
            "--other-recording",
            metavar="NUMBER",
            help="Another subject's recording, for group tables.",
        ),
    ] = None,
    data_dir: DataDir = None,
    pulse: Annotated[
        Pulse | None,
        typer.Option(
            help="aortic-opening, pressure-surge: time the pleth, or the foot of the pressure.",
            show_default="the pleth, if there is one",
        ),
    ] = None,
    averaged_beats: Annotated[
        int, typer.Option(help="aortic-opening: the length of the moving average, an odd number.")
    ] = PAPER_AVERAGED_BEATS,
) -> None:
    """Run a study and print its tables."""
    request = parse(
        StudyRequest,
        period=periods or [],
        transit=transit,
        smoothed=smoothed,
        model_id=model,
        other_recording_id=other_recordings or [],
        pulse=pulse,
        averaged_beats=averaged_beats,
    )
    with open_lab(data_dir) as lab:
        report = run_study(lab, OPERATOR, recording, study, request)
        if out is not None:
            write_tables(lab, OPERATOR, report, out)
    if report.origin != "recorded":
        typer.echo(f"These signals are {report.origin}.\n")
    for table in report.tables:
        if not table.detail:
            typer.echo(_as_text(table))
    _warn(report.warnings)


@study_commands.command()
def save_model(
    recording: RecordingNumber,
    fitted_on: Annotated[str, typer.Option(help="The label of the period whose model to keep.")],
    periods: _Periods = None,
    data_dir: DataDir = None,
) -> None:
    """Save a model from the study pleth-pressure, for use in the study pressure-swings."""
    new = parse(NewPressureModel, period=periods or [], fitted_on=fitted_on)
    with open_lab(data_dir) as lab:
        saved = save_pressure_model(lab, OPERATOR, recording, new)
    typer.echo(
        f"Saved model {saved.id}. In the other periods its systolic RMSE is "
        f"{saved.systolic_rmse_mmhg:.1f} mmHg; a constant mean value gives "
        f"{saved.systolic_held_rmse_mmhg:.1f}."
    )
    _warn(saved.warnings)


def _warn(warnings: list[Notice]) -> None:
    for warning in warnings:
        typer.secho(f"Warning: {warning.message}", err=True, fg=typer.colors.YELLOW)


def _as_text(table: Table) -> str:
    """Print a table transposed, because it has many measures and few periods."""
    grid = Grid(box=None, show_header=False, pad_edge=False)
    grid.add_column()
    rows = table.shown_rows
    for _ in rows:
        grid.add_column(justify="right")
    for at, column in enumerate(table.measured_columns):
        grid.add_row(column.full_label, *(row[at] for row in rows))
    text = io.StringIO()
    # Labels are users' text, and no figure may be cut short to fit a terminal.
    Console(file=text, markup=False, emoji=False, highlight=False, width=10_000).print(grid)
    return "\n".join([table.title, text.getvalue().rstrip(), *table.remarks, table.note, ""])
