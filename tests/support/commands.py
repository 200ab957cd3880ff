"""The command line within this process, which spares the imports of `servers.run_command`."""

import sys
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from ptt_review.cli import main


def call_command(*arguments, environment=None, typed=None):
    """End as ``ptt-review`` would: with an exit status, and a message for an error of its own."""
    words = ["ptt-review", *map(str, arguments)]
    with (
        patch.object(sys, "argv", words),
        patch.object(sys, "excepthook", sys.excepthook),  # Typer sets its own
        CliRunner().isolation(typed, environment) as (stdout, stderr, _),
    ):
        with pytest.raises(SystemExit) as ended:
            main.run()
        sys.stdout.flush()
        sys.stderr.flush()
        printed = [each.getvalue().decode().replace("\r\n", "\n") for each in (stdout, stderr)]
    return CompletedProcess(words, ended.value.code or 0, *printed)
