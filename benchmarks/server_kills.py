"""Killing a server and its workers at random while two clients write, and counting what is lost.

    python -m benchmarks.server_kills [--cluster] [--kills 30] [--seed 1]

One client gives verdicts as fast as it can. The other uploads synthetic nights, has them analysed,
and deletes some, which also empties SQLite's log. The seed fixes who is killed and after how long;
what that interrupts is up to the machine. Exits with 1 if anything that was acknowledged is lost.
"""

import argparse
import os
import random
import re
import signal
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import httpx2
from sqlalchemy import select

from benchmarks.markdown_table import print_row
from benchmarks.server_support import Site, new_site, write_copies
from ptt_review.services.backups.verify import verify
from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings.stored_files import sweep
from ptt_review.store.tables.events import VerdictRow
from ptt_review.store.tables.jobs import UNFINISHED, JobRow, JobState
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from tests.support.calls import events_of, upload
from tests.support.faults import stray_files
from tests.support.labs import add_account
from tests.support.nights import store_night, write_night
from tests.support.programs import wait_for
from tests.support.servers import Server, Worker, environment_of

_LIFE_S = (1, 5)
_PAUSE_S = 0.1
_UPLOAD_PAUSE_S = 1.5


@dataclass
class _Acknowledged:
    notes: set[str] = field(default_factory=set)
    kept: set[int] = field(default_factory=set)
    deleted: set[int] = field(default_factory=set)


def _review(client: httpx2.Client, done: threading.Event, told: _Acknowledged) -> None:
    numbers = count()
    while not done.is_set():
        try:
            for event in events_of(client, 1):
                note = f"note {next(numbers)}"
                change = {"version": event["version"], "verdict": "confirmed", "note": note}
                client.patch(f"/events/{event['id']}", json=change).raise_for_status()
                told.notes.add(note)
        except httpx2.TransportError:
            time.sleep(_PAUSE_S)


def _upload(client: httpx2.Client, night: Path, done: threading.Event, told: _Acknowledged) -> None:
    for number in count():
        if done.wait(_UPLOAD_PAUSE_S):
            return
        (path,) = write_copies(night, night.with_name(f"n{number}-"), 1)
        with suppress(httpx2.TransportError):
            recording_id = upload(client, path).raise_for_status().json()["id"]
            if number % 3:
                told.kept.add(recording_id)
            else:
                client.delete(f"/recordings/{recording_id}").raise_for_status()
                told.deleted.add(recording_id)
        path.unlink()


def _kill(whom: str, server: Server, worker: Worker | None) -> None:
    if whom == "server":
        server.kill()
        server.start()
    elif whom == "everything":
        for each in filter(None, (server, worker)):
            os.killpg(each.process.pid, signal.SIGKILL)
            each.process.wait()
            each.start()
    else:
        started = r"is started by \S+:(\d+),"
        found = wait_for(lambda: re.findall(started, (worker or server).log), "a job to start")
        with suppress(ProcessLookupError):
            if os.getpgid(int(found[-1])) == (worker or server).process.pid:
                os.kill(int(found[-1]), signal.SIGKILL)


def _count_faults(site: Site, told: _Acknowledged) -> dict[str, int]:
    def is_idle() -> bool:
        with site.lab.database.reading() as session:
            return not session.scalar(select(JobRow.id).where(JobRow.state.in_(UNFINISHED)))

    wait_for(is_idle, "the jobs to end", timeout_s=900)
    time.sleep(1)
    sweep(site.lab)
    with site.lab.database.reading() as session:
        notes = set(session.scalars(select(VerdictRow.note)))
        nights = set(session.scalars(select(RecordingRow.id)))
        analyses = Counter(session.scalars(select(AnalysisRow.recording_id)))
        failed = session.scalars(select(JobRow.id).where(JobRow.state != JobState.DONE)).all()
    return {
        "Verdicts lost": len(told.notes - notes),
        "Nights lost": len(told.kept - nights),
        "Deleted nights that came back": len(told.deleted & nights),
        "Nights not analysed exactly once": sum(analyses[night] != 1 for night in nights),
        "Jobs failed": len(failed),
        "Stray files": len(stray_files(site.lab)),
        "Faults that `verify` finds": len(verify(site.lab, OPERATOR).faults),
    }


def main() -> None:
    """Print what was acknowledged and what was lost."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cluster", action="store_true", help="PostgreSQL and Celery")
    parser.add_argument("--kills", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    chance, told, done = random.Random(arguments.seed), _Acknowledged(), threading.Event()  # noqa: S311
    with ExitStack() as stack:
        enter = stack.enter_context
        site = enter(new_site(cluster=arguments.cluster))
        night, token = write_night(site.folder / "night.edf"), add_account(site.lab, "ada", "admin")
        store_night(site.lab, night)
        # No job is given up for having met too many of the kills.
        environment = environment_of(site.lab.config, job_attempts=arguments.kills + 1)
        worker = enter(Worker("worker", site.folder, environment)) if arguments.cluster else None
        server = enter(Server(site.lab.data_dir, environment=environment))
        pool = enter(ThreadPoolExecutor(2))
        stack.callback(done.set)
        clients = [
            pool.submit(_review, enter(server.client(token)), done, told),
            pool.submit(_upload, enter(server.client(token)), night, done, told),
        ]
        for _ in range(arguments.kills):
            time.sleep(chance.uniform(*_LIFE_S))
            _kill(chance.choice(("server", "worker", "everything")), server, worker)
        done.set()
        for client in clients:
            client.result()
        faults = _count_faults(site, told)
    print_row(f"{arguments.kills} kills, seed {arguments.seed}", "", is_header=True)
    print_row("Verdicts acknowledged", len(told.notes))
    print_row("Uploads acknowledged", len(told.kept) + len(told.deleted))
    for fault, number in faults.items():
        print_row(fault, number)
    sys.exit(any(faults.values()) or not (told.notes and told.kept))


if __name__ == "__main__":
    main()
