import asyncio
import socket
import sys

import pytest
import uvicorn
from anyio.from_thread import start_blocking_portal
from typer.testing import CliRunner

from ptt_review.cli.main import app


@pytest.fixture
def options(tmp_path, monkeypatch):
    """Those with which ``serve`` would run."""
    found = []
    monkeypatch.setattr(uvicorn.Server, "run", lambda server, _: found.append(server.config))
    monkeypatch.setattr("ptt_review.logs.start_logging", lambda: None)
    arguments = ["serve", "--port", "0", "--data-dir", str(tmp_path)]
    CliRunner().invoke(app, arguments, catch_exceptions=False)
    return found[0]


def test_the_loop_that_windows_gets_goes_on_listening_after_a_failed_accept(options, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        make_loop = options.get_loop_factory()
    assert make_loop is asyncio.SelectorEventLoop
    failures = [OSError(64, "The specified network name is no longer available")]

    class Listener(socket.socket):
        def accept(self):
            if failures:
                raise failures.pop()
            return super().accept()

    async def call():
        listener = Listener()
        listener.bind(("127.0.0.1", 0))
        async with await asyncio.start_server(lambda _, writer: writer.close(), sock=listener):
            reader, writer = await asyncio.open_connection(*listener.getsockname())
            assert await asyncio.wait_for(reader.read(), 60) == b""
            writer.close()

    with start_blocking_portal(backend_options={"loop_factory": make_loop}) as portal:
        portal.call(call)
    assert not failures
