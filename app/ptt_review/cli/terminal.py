"""What commands share: options, output, and opening the lab."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from ptt_review.errors import InputError

if TYPE_CHECKING:
    from ptt_review.analysis.settings import AnalysisSettings
    from ptt_review.services.lab import Lab

_Item = TypeVar("_Item")

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The folder of stored data.",
        show_default="PTT_REVIEW_DATA_DIR, else ptt-review-data",
        metavar="DIR",
    ),
]
RecordingNumber = Annotated[
    int, typer.Argument(help="The recording's number, as in its address.", min=1, max=2**31 - 1)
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


def open_lab(data_dir: Path | None, *, create: bool = False) -> "Lab":
    """Open the data folder and the database that the environment names.

    Without ``create``, a mistyped folder is refused: an empty lab could pass for the real one.
    """
    from ptt_review.services.config import load_config
    from ptt_review.services.lab import Lab
    from ptt_review.store.files import MARK_FILE

    config = load_config(data_dir=data_dir)
    if not (create or (config.data_dir / MARK_FILE).is_file()):
        raise InputError(
            f"There is no lab in {config.data_dir.resolve()}. Name its folder with --data-dir."
        )
    return Lab(config)


def read_settings(assignments: list[str] | None, **values: object) -> "AnalysisSettings":
    """Make analysis settings from ``--set`` options and those values that are not None."""
    from ptt_review.analysis.settings import parse_settings
    from ptt_review.shapes import read_assignments

    given = {name: value for name, value in values.items() if value is not None}
    return parse_settings(given | read_assignments(assignments or ()))
