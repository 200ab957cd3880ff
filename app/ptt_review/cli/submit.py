"""``ptt-review submit``."""

from pathlib import Path
from typing import Annotated

import typer

from ptt_review.cli.terminal import Assignments, complain, read_settings, with_progress
from ptt_review.errors import InputError


def submit(
    folder: Annotated[Path, typer.Argument(help="Recordings and scorings.", metavar="FOLDER")],
    server: Annotated[
        str, typer.Option(help="The server's address.", envvar="PTT_REVIEW_SERVER", metavar="URL")
    ],
    token: Annotated[str, typer.Option(help="A reviewer's API token.", envvar="PTT_REVIEW_TOKEN")],
    out: Annotated[
        Path | None, typer.Option(help="Save the cohort's events here, as CSV.", metavar="FILE")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The batch's name.", show_default="the folder's path")
    ] = None,
    patient_from_subfolder: Annotated[
        bool, typer.Option("--patient-from-subfolder", help="Each subfolder is one patient.")
    ] = False,
    assignments: Assignments = None,
    wait: Annotated[bool, typer.Option(help="Wait until all is analysed.")] = True,
) -> None:
    """Send a folder of nights to a server as one batch. Run it again to go on or to add nights.

    Scorings are paired with recordings by name. Goes on past a bad file, then exits with 1.
    """
    from ptt_review.cli.client import Client
    from ptt_review.cli.submission import Submission
    from ptt_review.formats.night_files import (
        list_folder,
        shown_name,
        sort_into_nights,
        why_without_night,
    )

    if out and not (wait and out.parent.is_dir()):
        raise InputError("--out needs a folder that exists, and cannot go with --no-wait.")
    # The table of an earlier run is no scoring.
    table = out and out.resolve()
    files = {key: path for key, path in list_folder(folder).items() if path.resolve() != table}
    sorted_files = sort_into_nights(files)
    if not sorted_files.nights:
        raise InputError(f"There is no recording in {folder} or below it. Check the path.")
    request = {
        "name": name or shown_name(str(folder.resolve())),
        "settings": read_settings(assignments).model_dump(mode="json"),
        "patient_from_subfolder": patient_from_subfolder,
    }
    with Client(server, token) as client:
        submission = Submission(client, files, request)
        total = len(sorted_files.nights)
        for night in with_progress(sorted_files.nights, total=total, description="Sending"):
            submission.send(night)
        typer.echo(f"Batch {submission.batch_id}: sent {submission.sent_count} of {total} nights.")
        if wait:
            endings, unfinished = submission.endings()
            for _ in with_progress(endings, total=unfinished, description="Analysing"):
                pass
        failures = submission.failures() | {
            key: why_without_night(key) for key in sorted_files.unpaired
        }
        warnings = submission.warnings()
        if out:
            client.download("/events.csv", out, batch_id=submission.batch_id)
    sound = sum(night.recording not in failures for night in sorted_files.nights)
    typer.echo(f"{sound} of {total} nights are {'analysed' if wait else 'on the server'}.")
    for file, message in warnings:
        typer.echo(f"{file}: warning: {message}")
    for file, reason in sorted(failures.items()):
        complain(reason if reason.startswith(file) else f"{file}: {reason}")
    if failures:
        raise typer.Exit(1)
