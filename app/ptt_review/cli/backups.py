"""``ptt-review backup``, ``restore`` and ``verify``."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ptt_review.cli.terminal import DataDir, complain, open_lab, with_progress
from ptt_review.formats.moments import local_moment
lazy from ptt_review.services.backups.backup import back_up
lazy from ptt_review.services.backups.manifest import Contents
lazy from ptt_review.services.backups.restore import restore as restore_lab
lazy from ptt_review.services.backups.verify import verify as verify_lab
lazy from ptt_review.services.lab import OPERATOR

_Folder = Annotated[Path, typer.Argument(help="The backup's folder.", metavar="FOLDER")]


def backup(
    folder: _Folder,
    data_dir: DataDir = None,
    update: Annotated[
        bool, typer.Option("--update", help="Replace the backup in FOLDER; copy only new files.")
    ] = False,
) -> None:
    """Copy all recordings, verdicts and accounts to a folder. The server may keep running."""
    with open_lab(data_dir) as lab:
        contents = back_up(lab, OPERATOR, folder, update=update, track=_track)
    _report(f"Backed up to {folder}", contents)


def restore(folder: _Folder, data_dir: DataDir = None) -> None:
    """Restore a backup into an empty lab, on SQLite or PostgreSQL. Every file is checked."""
    with open_lab(data_dir, create=True) as lab:
        contents = restore_lab(lab, OPERATOR, folder, track=_track)
    _report(f"Restored to {lab.data_dir}", contents)


def verify(data_dir: DataDir = None) -> None:
    """Check the database, every stored file and every analysis. The server may keep running."""
    with open_lab(data_dir) as lab:
        found = verify_lab(lab, OPERATOR, track=partial(_track, description="Checking"))
    typer.echo(
        f"Recordings: {found.recordings}. Files: {found.files}. Faults: {len(found.faults)}."
    )
    for fault in found.faults:
        complain(fault)
    if found.faults:
        raise typer.Exit(1)


def _track(hashes: Sequence[str], description: str = "Copying") -> Iterable[str]:
    return with_progress(hashes, total=len(hashes), description=description)


def _report(deed: str, contents: Contents) -> None:
    typer.echo(
        f"{deed}, as of {local_moment(contents.created_at)}. Recordings: "
        f"{contents.recordings}. Events: {contents.events}. Verdicts: {contents.verdicts}."
    )
    for sha256, recording_id in contents.lost_files.items():
        complain(
            f"The backup lacks files/{sha256} of recording {recording_id}, which was missing or "
            "damaged in the data folder. Upload that night again; its verdicts are kept."
        )
    if contents.lost_files:
        raise typer.Exit(1)
