"""``ptt-review submit``."""

from collections.abc import Iterable
from functools import partial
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
from ptt_review.shapes import read_assignments
lazy from ptt_review.cli.submission import Submission
lazy from ptt_review.client import Client
lazy from ptt_review.formats.folders import Listing, list_folder
lazy from ptt_review.formats.night_files import (
    SortedFiles,
    shown_name,
    sort_into_nights,
    why_without_night,
)
lazy from ptt_review.store.files import holds_stored_files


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
        bool,
        typer.Option("--patient-from-subfolder", help="Use the first subfolder as patient code."),
    ] = False,
    assignments: Assignments = None,
    wait: Annotated[bool, typer.Option(help="Wait until every night is analysed.")] = True,
    separate_files: SeparateFiles = False,
    bundle: Annotated[
        Path | None,
        typer.Option(
            help="Save the bundle of the batch's comparison here, as zip.", metavar="FILE"
        ),
    ] = None,
    filters: Annotated[
        list[str] | None,
        typer.Option(
            "--filter",
            help="A filter of the bundle, such as selected_only=false. Repeat it for several.",
            metavar="NAME=VALUE",
        ),
    ] = None,
) -> None:
    """Send a folder of nights to a server as one batch. Run it again to go on or to add nights.

    Consecutive files are one night, and scorings are paired with recordings by name.
    Goes on past a bad file, then exits with 1.
    """
    results = _result_files({"--out": out, "--bundle": bundle}, wait=wait)
    query = _read_filters(filters or [], bundle)
    listing, sorted_files = _survey(folder, results, join=not separate_files)
    request: dict[str, object] = {
        "name": name or shown_name(str(folder.resolve())),
        "settings": read_settings(assignments).model_dump(mode="json"),
        "patient_from_subfolder": patient_from_subfolder,
    }
    if separate_files:  # a server of an earlier release does not know this field
        request["separate_files"] = True
    with Client(server, token) as client:
        submission = Submission(client, listing.files, request)
        total = len(sorted_files.nights)
        for night in with_progress(sorted_files.nights, total=total, description="Sending"):
            submission.send(night)
        typer.echo(f"Batch {submission.batch_id}: sent {submission.sent_count} of {total} nights.")
        if wait:
            endings, unfinished = submission.endings()
            _follow(endings, unfinished, "Analysing")
        failures = submission.failures() | listing.unreadable
        failures |= {key: why_without_night(key) for key in sorted_files.unpaired}
        warnings = submission.warnings()
        if out:
            client.download("/events.csv", out, batch_id=submission.batch_id)
        if bundle:
            steps = client.download_bundle(bundle, query | {"batch_id": [submission.batch_id]})
            _follow(steps, 100, "Making the bundle")
    sound = sum(night.recording not in failures for night in sorted_files.nights)
    doubt = ", but not all of the folder could be read" if listing.unreadable else ""
    typer.echo(f"{sound} of {total} nights are {'analysed' if wait else 'on the server'}{doubt}.")
    for file, message in warnings:
        typer.echo(f"{file}: warning: {message}")
    for file, reason in sorted(failures.items()):
        complain(reason if reason.startswith(file) else f"{file}: {reason}")
    if failures:
        raise typer.Exit(1)


def _follow(steps: Iterable[None], total: int, description: str) -> None:
    for _ in with_progress(steps, total=total, description=description):
        pass


def _result_files(options: dict[str, Path | None], *, wait: bool) -> set[Path]:
    for option, path in options.items():
        if path and not (wait and path.parent.is_dir()):
            raise InputError(f"{option} needs a folder that exists, and cannot go with --no-wait.")
    return {path.resolve() for path in options.values() if path}


def _read_filters(filters: list[str], bundle: Path | None) -> dict[str, list[Any]]:
    if filters and not bundle:
        raise InputError("--filter chooses what goes into a bundle. Give --bundle FILE with it.")
    query: dict[str, list[Any]] = {}
    for text in filters:
        for name, value in read_assignments([text]).items():
            query.setdefault(name, []).append(value)
    return query


def _survey(folder: Path, results: set[Path], *, join: bool) -> tuple[Listing, SortedFiles]:
    """Find the nights of a folder, and name all else that is in it."""
    listing = list_folder(folder, partial(_objection, results=results))
    files = listing.files
    sorted_files = sort_into_nights(files, join=join)
    for night in sorted_files.nights:
        if night.continuations:
            names = ", ".join(map(shown_name, (night.recording, *night.continuations)))
            typer.echo(f"{names} are consecutive, and are sent as one night.")
    used = {name for night in sorted_files.nights for name in night.names}
    others = files.keys() - used - set(sorted_files.unpaired)
    passed_over = listing.passed_over | dict.fromkeys(others, "it is not a recording or a scoring")
    for file, reason in sorted(passed_over.items()):
        typer.echo(f"{shown_name(file)} is skipped: {reason}.")
    if not sorted_files.nights:
        hint = " ".join(listing.unreadable.values()) or "Check the path."
        raise InputError(f"There is no recording in {folder} or below it. {hint}")
    return listing, sorted_files


def _objection(path: Path, results: set[Path]) -> str | None:
    if path.resolve() in results:
        return "it is a result of an earlier run"
    return "it is a lab's data folder or backup" if holds_stored_files(path) else None
