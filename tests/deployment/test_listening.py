import asyncio
import socket
import sys

import pytest
import uvicorn
from anyio.from_thread import start_blocking_portal
from typer.testing import CliRunner
from uvicorn.server import ServerState

from ptt_review.cli.main import app
from tests.support.programs import PATIENCE_S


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


def test_an_address_may_name_ten_thousand_nights_although_httptools_is_installed(options):
    import httptools  # noqa: F401 - Uvicorn would choose it by itself

    query = "&".join(f"recording_id={number}" for number in range(1, 10_001))
    head = (
        f"GET /api/v1/nights.csv?{query} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
    )

    async def call():
        options.load()
        own, server = socket.socketpair()
        await asyncio.get_running_loop().connect_accepted_socket(
            lambda: options.http_protocol_class(options, ServerState(), {}), server
        )
        reader, writer = await asyncio.open_connection(sock=own)
        writer.write(head.encode())
        status = await asyncio.wait_for(reader.readline(), PATIENCE_S)
        await reader.read()
        writer.close()
        return status

    with start_blocking_portal() as portal:
        # The parser would answer 400. This is the gate, which asks for a token.
        assert portal.call(call) == b"HTTP/1.1 401 Unauthorized\r\n"
