"""Private PostgreSQL, PgBouncer and Redis servers on free loopback ports, never the system's."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import redis

from tests.support.programs import PATIENCE_S, free_port, launch, missing, wait_for


def postgresql_program(name):
    """Debian keeps these off the path, in a folder for each version."""
    versions = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    newest = max(versions, key=lambda path: float(path.parts[-3]), default=None)
    return newest or shutil.which(name) or missing("PostgreSQL", "'apt-get install postgresql'")


def redis_program(name):
    return shutil.which(name) or missing("Redis", "'apt-get install redis-server'")


class _Backend:
    """Start it with ``with``. After `crash`, `start` brings it back on the same port."""

    def __init__(self):
        self.port = free_port()
        self.process = None

    def __enter__(self):
        # Not under pytest's folder, which only its owner may enter.
        self.folder = Path(tempfile.mkdtemp(prefix="ptt-review-test-"))
        try:
            self._prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process is not None:
            self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        log_path = self.folder / "log"
        self.process = self._launch(log_path)

        def is_up():
            assert self.process.poll() is None, log_path.read_text(encoding="utf-8")
            return self._answers()

        wait_for(is_up, f"{type(self).__name__} to start")

    def crash(self):
        self.process.send_signal(getattr(signal, f"SIG{self._ABRUPT_SIGNAL}"))
        self.process.wait(PATIENCE_S)

    def _prepare(self):
        pass


class PostgreSQL(_Backend):
    # Unlike KILL, this ends its child processes too. The next start must recover all the same.
    _ABRUPT_SIGNAL = "QUIT"
    # Without it, only a crash of the whole machine could lose a commit.
    fsync = "off"

    def __init__(self, user="tester", password=None):
        super().__init__()
        self.user, self.password = user, password or secrets.token_hex(8)
        self._server, self._initdb = map(postgresql_program, ("postgres", "initdb"))
        is_root = os.geteuid() == 0  # as whom it refuses to run
        self.account = {"user": "nobody", "group": 65534, "extra_groups": []} if is_root else {}

    def url(self, database="postgres"):
        return f"postgresql://{self.user}:{self.password}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement, url=None):
        with psycopg.connect(url or self.url(), autocommit=True) as connection:
            connection.execute(statement)

    @contextmanager
    def database(self, template_url="/template0", options=""):
        """The URL of a new database, by default an empty one."""
        name = f"lab_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} TEMPLATE {template_url.rpartition('/')[2]} {options}")
        try:
            yield self.url(name)
        finally:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def _prepare(self):
        if self.account:
            shutil.chown(self.folder, self.account["user"])
        (self.folder / "password").write_text(self.password, encoding="utf-8")
        (self.folder / "password").chmod(0o644)
        options = ["--no-sync", "--encoding=UTF8", "--locale=C.UTF-8"]
        # As in the PostgreSQL image. The socket is in a folder that only its owner may enter.
        options += ["--auth-host=password", "--auth-local=trust"]
        subprocess.run(
            [self._initdb, "data", f"--username={self.user}", "--pwfile=password", *options],
            cwd=self.folder,
            check=True,
            capture_output=True,
            **self.account,
        )

    def _launch(self, log_path):
        options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", self.folder]
        command = [self._server, "-D", "data", *options, f"--fsync={self.fsync}"]
        return launch(command, log_path, last_signal="QUIT", cwd=self.folder, **self.account)

    def _answers(self):
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True


class Redis(_Backend):
    """Keeps nothing on disk, so a crash loses every message."""

    _ABRUPT_SIGNAL = "KILL"

    def __init__(self, command=("redis-server", "--save", "")):
        super().__init__()
        self._command = [redis_program(command[0]), *command[1:]]

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def _launch(self, log_path):
        command = [*self._command, "--bind", "127.0.0.1", "--port", str(self.port)]
        return launch(command, log_path, cwd=self.folder)

    def _answers(self):
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.AuthenticationError:
            return True
        except redis.ConnectionError:
            return False


class PgBouncer(_Backend):
    """A pooler before a `PostgreSQL`. It has few connections, so that clients must share them."""

    _ABRUPT_SIGNAL = "KILL"

    def __init__(self, server, pool_mode="transaction", pool_size=2):
        super().__init__()
        self._server = server
        self._settings = {
            "listen_addr": "127.0.0.1",
            "listen_port": self.port,
            "unix_socket_dir": "",
            "auth_type": "scram-sha-256",
            "auth_file": "users",
            "pool_mode": pool_mode,
            "default_pool_size": pool_size,
            "server_round_robin": 1,
        }
        found = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
        self._program = found or missing("PgBouncer", "'apt-get install pgbouncer'")

    def url(self, direct_url):
        """The URL of the same database through this pooler."""
        return direct_url.replace(f":{self._server.port}/", f":{self.port}/")

    def _prepare(self):
        if self._server.account:
            shutil.chown(self.folder, self._server.account["user"])
        files = {
            "users": [f'"{self._server.user}" "{self._server.password}"'],
            "pgbouncer.ini": [
                "[databases]",
                f"* = host=127.0.0.1 port={self._server.port}",
                "[pgbouncer]",
                *(f"{name} = {value}" for name, value in self._settings.items()),
            ],
        }
        for name, lines in files.items():
            (self.folder / name).write_text("\n".join([*lines, ""]), encoding="utf-8")
            (self.folder / name).chmod(0o644)

    def _launch(self, log_path):
        command = [self._program, "pgbouncer.ini"]
        return launch(command, log_path, cwd=self.folder, **self._server.account)

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
