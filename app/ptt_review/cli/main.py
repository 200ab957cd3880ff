"""The list of commands, and how their errors reach the terminal.

Every command imports its services when it runs, so that no command loads the libraries of another.
"""

import sys
from typing import Annotated

import typer

from ptt_review import __version__
from ptt_review.cli import (
    accounts,
    analyze,
    backups,
    inspect,
    model,
    serve,
    studies,
    submit,
    worker,
)
from ptt_review.cli.terminal import complain
from ptt_review.errors import PttReviewError

app = typer.Typer(
    help="Review sleep apneas by pulse transit time.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # the boxed help shows every flag as if it took a value
)
app.command()(serve.serve)
app.command()(analyze.analyze)
app.command()(inspect.inspect)
app.command()(model.simulate)
app.command()(model.fit)
app.command()(model.sensitivity)
app.add_typer(studies.study_commands, name="study")
app.add_typer(accounts.user_commands, name="user")
app.command()(accounts.token)
app.command()(submit.submit)
app.command()(worker.worker)
app.command()(backups.backup)
app.command()(backups.restore)
app.command()(backups.verify)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"ptt-review {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


def run() -> None:
    """Run a command. A ptt-review error is printed as a message, not as a traceback."""
    for stream in (sys.stdout, sys.stderr):
        # Windows encodes a redirected stream in a code page that has no "Δ".
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app()
    except PttReviewError as error:
        complain(str(error))
        sys.exit(1)
