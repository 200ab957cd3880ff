"""What the server's benchmarks share: a private installation on loopback, in either way to run."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.backends import PostgreSQL, Redis
from tests.support.servers import Server, Worker, environment_of

_PATIENT_FIELD = slice(8, 88)


class _DurablePostgreSQL(PostgreSQL):
    """Waits for the disk as a real one does, which that of the tests does not."""

    fsync = "on"


@dataclass(frozen=True)
class Site:
    """A lab, and a folder beside it for anything else."""

    lab: Lab
    folder: Path


@contextmanager
def new_site(*, cluster: bool) -> Iterator[Site]:
    """An empty lab on SQLite or, as a ``cluster``, on PostgreSQL with Redis."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        config = Config(
            data_dir=folder / "data",
            database_url=stack.enter_context(_DurablePostgreSQL()).url() if cluster else None,
            broker_url=stack.enter_context(Redis()).url if cluster else None,
        )
        yield Site(stack.enter_context(Lab(config)), folder)


@contextmanager
def serving(site: Site, *, workers: int, give_way: bool = True) -> Iterator[Server]:
    """The real server and its workers."""
    config = site.lab.config
    niceness = config.worker_niceness if give_way else 0
    environment = environment_of(config, workers=workers, worker_niceness=niceness)
    with ExitStack() as stack:
        for number in range(workers if config.broker_url else 0):
            stack.enter_context(Worker(f"worker{number}", site.folder, environment))
        yield stack.enter_context(Server(config.data_dir, environment=environment))


def write_copies(night: Path, folder: Path, count: int) -> list[Path]:
    """Copies of an EDF file that differ in the patient field, so that each is a new night."""
    folder.mkdir()
    content = bytearray(night.read_bytes())
    paths = [folder / f"{folder.name}{number}.edf" for number in range(count)]
    for path in paths:
        content[_PATIENT_FIELD] = f"{path.stem} X X X".ljust(80).encode()
        path.write_bytes(content)
    return paths
