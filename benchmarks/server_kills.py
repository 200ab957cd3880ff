"""Killing a server and its workers at random while it is in use, and counting what is lost.

    python -m benchmarks.server_kills [--cluster] [--kills 30] [--seed 1]

One client gives verdicts as fast as it can. The other uploads synthetic nights, has them analysed,
and deletes some, which also empties SQLite's log. Further nights are copied into the inbox in two
halves, each with a scoring that comes later. A third client signs a report again and again, and a
receiver takes the files out of the outbox. The seed fixes who is killed and after how long; what
that interrupts is up to the machine. Exits with 1 if anything is lost, repeated or partial.
"""

import argparse
import base64
import hashlib
import json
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
from sqlalchemy import func, select

from benchmarks.markdown_table import print_row
from benchmarks.server_support import Site, new_site, write_copies
from ptt_review.services.backups.verify import verify
from ptt_review.services.inbox.files import INBOX
from ptt_review.services.lab import OPERATOR
from ptt_review.services.recordings.stored_files import sweep
from ptt_review.store.tables.events import VerdictRow
from ptt_review.store.tables.folders import DeliveryRow, InboxFileRow
from ptt_review.store.tables.jobs import UNFINISHED, JobRow, JobState
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.store.tables.reports import SignedReportRow
from tests.support.calls import events_of, upload
from tests.support.faults import stray_files
from tests.support.labs import add_account
from tests.support.nights import EVENTS, PLAN, store_night, write_night, write_scoring
from tests.support.programs import wait_for
from tests.support.servers import Server, Worker, environment_of

_LIFE_S = (1, 5)
_PAUSE_S = 0.1
_UPLOAD_PAUSE_S = 1.5
# A copy stalls for longer than the inbox waits, so only its content shows that it is unfinished.
_QUIET_S, _STALL_S = 0.5, 3
_SETTLING_S = 300
_SIGNED_NIGHT = 2


@dataclass
class _Acknowledged:
    notes: set[str] = field(default_factory=set)
    kept: set[int] = field(default_factory=set)
    deleted: set[int] = field(default_factory=set)
    # The names of the nights in the inbox, and the name and content of each file from the outbox.
    copied: set[str] = field(default_factory=set)
    received: list[tuple[str, bytes]] = field(default_factory=list)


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


def _copy_in(inbox: Path, night: Path, done: threading.Event, told: _Acknowledged) -> None:
    for number in count():
        if done.is_set():
            return
        (source,) = write_copies(night, night.with_name(f"copy{number}-"), 1)
        content, target = source.read_bytes(), inbox / source.name
        source.unlink()
        with target.open("wb", buffering=0) as file:
            if number % 2:  # some programs make the file at its full size first
                file.truncate(len(content))
            file.write(content[: len(content) // 2])
            time.sleep(_STALL_S)
            file.write(content[len(content) // 2 :])
        told.copied.add(target.name)
        time.sleep(_STALL_S * (number % 3) / 2)
        write_scoring(target.with_suffix(".csv"), EVENTS)


def _sign(client: httpx2.Client, done: threading.Event) -> None:
    path = f"/recordings/{_SIGNED_NIGHT}/report"
    while not done.wait(_UPLOAD_PAUSE_S):
        with suppress(httpx2.TransportError):
            client.post(f"{path}/reopen", json={"reason": "It is signed once more."})
            revision = client.get(path).raise_for_status().json()["revision"]
            sign_off = {"revision": revision, "accept_unreviewed": True}
            client.post(f"{path}/sign", json=sign_off).raise_for_status()


def _receive(outbox: Path, done: threading.Event, told: _Acknowledged) -> None:
    while True:
        is_last = done.wait(_PAUSE_S)
        for path in outbox.glob("[!.]*"):
            told.received.append((path.name, path.read_bytes()))
            path.unlink()
        if is_last:
            return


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


def _wait_for_folders(site: Site, told: _Acknowledged) -> None:
    """Wait until both folders are done. What is still missing after that counts as a fault."""
    for _ in range(round(_SETTLING_S / _PAUSE_S)):
        with site.lab.database.reading() as session:
            taken = session.execute(select(func.count(InboxFileRow.id))).scalar_one()
            if taken >= 2 * len(told.copied) and not session.scalar(select(DeliveryRow.report_id)):
                return
        time.sleep(_PAUSE_S)


def _pdf_in(name: str, content: bytes) -> bytes:
    """The PDF that a file of the outbox is or carries. A bundle that is partial gives none."""
    if name.endswith(".pdf"):
        return content
    try:
        report = json.loads(content)["entry"][1]["resource"]
    except ValueError:
        return b""
    return base64.b64decode(report["presentedForm"][0]["data"])


def _count_folder_faults(site: Site, outbox: Path, told: _Acknowledged) -> dict[str, int]:
    with site.lab.database.reading() as session:
        nights = session.scalars(select(RecordingRow).filter_by(created_by=INBOX.name)).all()
        signed = session.scalars(select(SignedReportRow.sha256)).all()
    due = {(suffix, sha256) for suffix in (".pdf", ".json") for sha256 in signed}
    received = Counter(
        (Path(name).suffix, hashlib.sha256(_pdf_in(name, content)).hexdigest())
        for name, content in told.received
    )
    names = Counter(night.name for night in nights)
    return {
        "Inbox nights not taken exactly once": sum(names[name] != 1 for name in told.copied),
        "Inbox nights that are short": sum(each.duration_s != PLAN.duration_s for each in nights),
        "Inbox nights without their scoring": sum(not each.scored for each in nights),
        "Outbox files lost": len(due - received.keys()),
        "Outbox files repeated": sum(times - 1 for times in received.values()),
        "Outbox files partial": len(received.keys() - due),
        "Files left in the outbox": len(list(outbox.iterdir())),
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
        unscored = write_night(site.folder / "unscored.edf", scored=False)
        for path in (night, *write_copies(night, site.folder / "signed", 1)):
            store_night(site.lab, path)
        inbox, outbox = site.folder / "inbox", site.folder / "outbox"
        inbox.mkdir()
        outbox.mkdir()
        # No job is given up for having met too many of the kills.
        environment = environment_of(
            site.lab.config,
            job_attempts=arguments.kills + 1,
            inbox=inbox,
            inbox_quiet_s=_QUIET_S,
            outbox=outbox,
        )
        worker = enter(Worker("worker", site.folder, environment)) if arguments.cluster else None
        server = enter(Server(site.lab.data_dir, environment=environment))
        pool = enter(ThreadPoolExecutor(5))
        stack.callback(done.set)
        stack.callback((delivered := threading.Event()).set)
        receiver = pool.submit(_receive, outbox, delivered, told)
        clients = [
            pool.submit(_review, enter(server.client(token)), done, told),
            pool.submit(_upload, enter(server.client(token)), night, done, told),
            pool.submit(_copy_in, inbox, unscored, done, told),
            pool.submit(_sign, enter(server.client(token)), done),
        ]
        for _ in range(arguments.kills):
            time.sleep(chance.uniform(*_LIFE_S))
            _kill(chance.choice(("server", "worker", "everything")), server, worker)
        done.set()
        for client in clients:
            client.result()
        _wait_for_folders(site, told)
        faults = _count_faults(site, told)
        delivered.set()
        receiver.result()
        faults |= _count_folder_faults(site, outbox, told)
    print_row(f"{arguments.kills} kills, seed {arguments.seed}", "", is_header=True)
    print_row("Verdicts acknowledged", len(told.notes))
    print_row("Uploads acknowledged", len(told.kept) + len(told.deleted))
    print_row("Nights copied into the inbox", len(told.copied))
    print_row("Files received from the outbox", len(told.received))
    for fault, number in faults.items():
        print_row(fault, number)
    sys.exit(any(faults.values()) or not (told.notes and told.kept and told.received))


if __name__ == "__main__":
    main()
