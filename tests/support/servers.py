"""The real ``ptt-review serve``, as a process of its own on a free port of this machine."""

import os
import re
import sys

import httpx2

from tests.support.programs import launch, wait_for

COMMAND = (sys.executable, "-m", "ptt_review")


class Server:
    """Start it with ``with``. After `stop` or `kill`, `start` brings it back on the same port."""

    def __init__(self, data_dir, *arguments, environment=None):
        self.data_dir = data_dir
        self.log_path = data_dir.with_suffix(".log")
        self.port = 0
        self.process = None
        self._arguments = arguments
        self._environment = os.environ | {"PTT_REVIEW_WORKERS": "1"} | (environment or {})

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def log(self):
        return self.log_path.read_text(encoding="utf-8")

    def start(self):
        options = ("--data-dir", self.data_dir, "--port", str(self.port), *self._arguments)
        self.process = launch([*COMMAND, "serve", *options], self.log_path, env=self._environment)
        self.port = int(wait_for(self._announced_port, "the server to start")[1])
        httpx2.get(f"{self.url}/api/v1/health", timeout=120, trust_env=False).raise_for_status()

    def stop(self):
        self.process.terminate()
        self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait(60)

    def client(self, token):
        return httpx2.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            timeout=120,
            trust_env=False,
        )

    def _announced_port(self):
        assert self.process.poll() is None, self.log
        return re.search(r"is at http://\S+:(\d+) ", self.log)
