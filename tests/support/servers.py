"""The real ``ptt-review`` commands as processes of their own, on free ports of this machine."""

import os
import re
import signal
import subprocess
import sys

import httpx2

from tests.support.programs import PATIENCE_S, launch, wait_for

COMMAND = (sys.executable, "-m", "ptt_review")
# Workers that gave way would starve while other tests keep the machine busy.
_DEFAULTS = {"PTT_REVIEW_WORKERS": "1", "PTT_REVIEW_WORKER_NICENESS": "0"}


def environment_of(config, **settings):
    """The variables that point a command at the lab of this configuration, and any more."""
    secrets = {name: getattr(config, name) for name in ("database_url", "broker_url")}
    values = {name: value.get_secret_value() for name, value in secrets.items() if value}
    values |= {"data_dir": config.data_dir} | settings
    return {f"PTT_REVIEW_{name.upper()}": str(value) for name, value in values.items()}


def run_command(*arguments, environment=None, **options):
    return subprocess.run(
        [*COMMAND, *arguments],
        env=os.environ | (environment or {}),
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE_S,
        **options,
    )


class Worker:
    """``ptt-review worker`` with one process. Start it with ``with``."""

    def __init__(self, name, log_dir, environment):
        self.log_path = log_dir / f"{name}.log"
        self._command = [*COMMAND, "worker", "--name", name, "--processes", "1"]
        self._environment = os.environ | _DEFAULTS | environment

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self.log_path.read_text(encoding="utf-8")

    def start(self):
        self.process = launch(self._command, self.log_path, env=self._environment, process_group=0)

    def kill(self):
        self.process.kill()
        self.process.wait(PATIENCE_S)


class Reachable:
    """What listens on `port` of this machine."""

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def client(self, token):
        return httpx2.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            timeout=PATIENCE_S,
            trust_env=False,
        )


class Server(Reachable):
    """Start it with ``with``. After `stop` or `kill`, `start` brings it back on the same port."""

    def __init__(self, data_dir, *arguments, environment=None, wrapper=()):
        self.data_dir = data_dir
        self.log_path = data_dir.with_suffix(".log")
        self.port = 0
        self.process = None
        self._arguments = arguments
        self._wrapper = wrapper
        self._environment = os.environ | _DEFAULTS | (environment or {})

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
    def log(self):
        return self.log_path.read_text(encoding="utf-8")

    def start(self):
        options = ("--data-dir", self.data_dir, "--port", str(self.port), *self._arguments)
        self.process = launch(
            [*self._wrapper, *COMMAND, "serve", *options],
            self.log_path,
            env=self._environment,
            process_group=0,
        )
        self.port = int(wait_for(self._announced_port, "the server to start")[1])
        httpx2.get(
            f"{self.url}/api/v1/health", timeout=PATIENCE_S, trust_env=False
        ).raise_for_status()

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def kill(self):
        self.process.kill()
        self.process.wait(PATIENCE_S)

    def stop_group(self):
        """Signal its workers too, as systemd does."""
        os.killpg(self.process.pid, signal.SIGTERM)
        self.process.wait(PATIENCE_S)

    def _announced_port(self):
        assert self.process.poll() is None, self.log
        return re.search(r"is at http://\S+:(\d+) ", self.log)
