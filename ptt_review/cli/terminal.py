"""What commands share: options, output, and opening the lab."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

if TYPE_CHECKING:
    from ptt_review.services.lab import Lab
    from ptt_review.services.settings import AnalysisSettings

_Item = TypeVar("_Item")

DataDir = Annotated[
    Path | None,
    typer.Option(help="The folder of stored data.", show_default="ptt-review-data", metavar="DIR"),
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


def with_progress(items: Iterable[_Item], *, total: int, description: str) -> Iterable[_Item]:
    """Show a progress bar while the items arrive, if a person is there to see it."""
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, description, total, console=Console(stderr=True), transient=True)


def open_lab(data_dir: Path | None) -> "Lab":
    """Open the data folder and the database that the environment names."""
    from ptt_review.services.config import load_config
    from ptt_review.services.lab import Lab

    return Lab(load_config(data_dir=data_dir))


def read_settings(assignments: list[str] | None, **values: object) -> "AnalysisSettings":
    """Make analysis settings from ``--set`` options and those values that are not None."""
    from ptt_review.services.settings import parse_settings
    from ptt_review.services.shapes import read_assignments

    given = {name: value for name, value in values.items() if value is not None}
    return parse_settings(given | read_assignments(assignments or ()))
