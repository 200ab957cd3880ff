"""Running other programs from tests, so that none outlives the test run."""

import os
import shutil
import socket
import subprocess
import time

import pytest

# This only ends a test that hangs, so it is far more than a busy machine needs. Lower it to see a
# failure sooner.
PATIENCE_S = int(os.environ.get("TEST_PATIENCE_S", "300"))


def missing(what, remedy):
    """Skip a test for lack of a program. In CI, where all must run, fail it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed: {remedy}")


def wait_for(condition, what, *, timeout_s=PATIENCE_S):
    """Return the first true value of ``condition``."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def launch(command, log_path, *, last_signal="TERM", **options):
    """Start a program. On Linux it gets ``last_signal`` if this process dies first."""
    tether = ["setpriv", "--pdeathsig", last_signal] if shutil.which("setpriv") else []
    with log_path.open("w") as log:
        return subprocess.Popen(
            [*tether, *command], stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
        )
