"""``ptt-review worker``."""

import socket
from typing import Annotated

import typer

from ptt_review.cli.terminal import DataDir
from ptt_review.errors import InputError
lazy from ptt_review.cli.checks import check_installation
lazy from ptt_review.jobs.broker import worker_answers
lazy from ptt_review.jobs.cluster import run_worker
lazy from ptt_review.logs import start_logging
lazy from ptt_review.services.config import load_config
lazy from ptt_review.services.lab import Lab


def worker(
    data_dir: DataDir = None,
    processes: Annotated[
        int | None,
        typer.Option(
            min=1, help="How many nights to analyse at once.", show_default="PTT_REVIEW_WORKERS"
        ),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(help="A name that no other worker has.", show_default="the host's name"),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only check that the running worker answers.")
    ] = False,
) -> None:
    """Run jobs for a server that has a broker. Start one on each machine."""
    config, name = load_config(data_dir=data_dir, workers=processes), name or socket.gethostname()
    if check:
        with Lab(config) as lab:
            if not worker_answers(lab, name):
                raise InputError(f"Worker {name} does not answer. Start it, or see its log.")
        typer.echo(f"Worker {name} answers.")
        return
    if not config.workers:
        raise InputError("PTT_REVIEW_WORKERS is 0, so no job would run. Give --processes.")
    check_installation(config)
    start_logging()
    raise typer.Exit(run_worker(config, name))
