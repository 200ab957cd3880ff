"""Shared by all commands: options, output, and opening the lab."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
lazy from rich.console import Console
lazy from rich.progress import track

from ptt_review.errors import InputError
lazy from ptt_review.analysis.settings import AnalysisSettings, parse_settings
lazy from ptt_review.services.config import load_config
lazy from ptt_review.services.lab import Lab
lazy from ptt_review.shapes import read_assignments
lazy from ptt_review.store.files import MARK_FILE

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The folder of stored data.",
        show_default="PTT_REVIEW_DATA_DIR, else ptt-review-data",
        metavar="DIR",
    ),
]
RecordingNumber = Annotated[
    int,
    typer.Argument(
        help="The recording's number, as in the address of its page.", min=1, max=2**31 - 1
    ),
]
SeparateFiles = Annotated[
    bool,
    typer.Option(
        "--separate-files",
        help="Treat each file as a separate night, even if it continues another file.",
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", help="An analysis setting, such as isolation_s=20.", metavar="NAME=VALUE"
    ),
]


def complain(message: str) -> None:
    """Print an error."""
    typer.secho(f"Error: {message}", err=True, fg=typer.colors.RED)


def with_progress[Item](items: Iterable[Item], *, total: int, description: str) -> Iterable[Item]:
    """Show a progress bar while the items arrive, if the output is a terminal."""
    if not sys.stderr.isatty():
        return items

    return track(items, description, total, console=Console(stderr=True), transient=True)


def open_lab(data_dir: Path | None, *, create: bool = False) -> Lab:
    """Open the data folder and the database that the environment names.

    Without ``create``, a mistyped folder is refused: an empty lab could be mistaken for the real
    one.
    """
    config = load_config(data_dir=data_dir)
    if not (create or (config.data_dir / MARK_FILE).is_file()):
        raise InputError(
            f"There is no lab in {config.data_dir.resolve()}. Name its folder with --data-dir."
        )
    return Lab(config)


def read_settings(assignments: list[str] | None, **values: object) -> AnalysisSettings:
    """Make analysis settings from ``--set`` options and those values that are not None."""
    given = {name: value for name, value in values.items() if value is not None}
    return parse_settings(given | read_assignments(assignments or ()))
