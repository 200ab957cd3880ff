"""Fixtures: a lab that the tests of a module share, served on a port of this machine."""

import logging
import socket
import threading
from io import StringIO

import pytest
import uvicorn
from starlette.datastructures import MutableHeaders

from ptt_review.cli.serve import HTTP_PARSER, MAX_HEAD_BYTES
from ptt_review.jobs.background import repeating
from ptt_review.jobs.runner import outliving_faults, run_next_job
from ptt_review.logs import logger
from ptt_review.server import create_app
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.programs import PATIENCE_S, wait_for
from tests.support.remembered import remembering, remembering_scales
from tests.support.servers import Reachable


class Site(Reachable):
    """The application under Uvicorn in a thread, which spares the imports of a new `Server`."""

    def __init__(self, app, listener):
        self.port = listener.getsockname()[1]
        options = uvicorn.Config(
            app, log_config=None, http=HTTP_PARSER, h11_max_incomplete_event_size=MAX_HEAD_BYTES
        )
        self._server = uvicorn.Server(options)
        self._thread = threading.Thread(target=self._server.run, args=([listener.dup()],))
        self._log = logging.StreamHandler(StringIO())

    def __enter__(self):
        logger.addHandler(self._log)
        self._thread.start()
        wait_for(lambda: self._server.started or not self._thread.is_alive(), "the site to start")
        assert self._server.started
        return self

    def __exit__(self, *_):
        self._server.should_exit = True
        self._thread.join()
        logger.removeHandler(self._log)

    @property
    def log(self):
        return self._log.stream.getvalue()


def hold_back(monkeypatch, module, name):
    """Makes a function of the site wait until the event that this returns is set."""
    released, function = threading.Event(), getattr(module, name)

    def once_released(*arguments, **options):
        released.wait(PATIENCE_S)
        return function(*arguments, **options)

    monkeypatch.setattr(module, name, once_released)
    return released


def _with_lasting_assets(app):
    """They do not change during a run, so no page need ask again about each of some eighty."""

    async def serve(scope, receive, send):
        async def send_lasting(message):
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Cache-Control"] = "max-age=3600"
            await send(message)

        is_asset = scope.get("path", "").startswith("/assets/")
        await app(scope, receive, send_lasting if is_asset else send)

    return serve


@pytest.fixture(scope="session")
def listener():
    """Every site has the same address, so a browser can keep the scripts that it has compiled."""
    # Naming the protocol turns off Nagle's delay, as in `serve`.
    with socket.socket(proto=socket.IPPROTO_TCP) as listener:
        listener.bind(("127.0.0.1", 0))
        yield listener


@pytest.fixture(scope="module")
def site_lab(tmp_path_factory):
    """The lab behind `site`, for setting a scene and for checking what a page has stored."""
    config = Config(data_dir=tmp_path_factory.mktemp("site") / "data", workers=0)
    with Lab(config) as lab, remembering(), remembering_scales():
        yield lab


@pytest.fixture(scope="module")
def site_worker(site_lab):
    """Runs the site's jobs as they come."""

    def work():
        with outliving_faults():
            run_next_job(site_lab)

    with repeating(work, pause_s=0.25):
        yield


@pytest.fixture(scope="module")
def site(site_lab, site_worker, listener):
    with Site(_with_lasting_assets(create_app(site_lab)), listener) as site:
        yield site
