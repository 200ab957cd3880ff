"""A full lab: how long its answers take, and whether ten reviewers lose anything beside a batch.

    python -m benchmarks.server_load [--cluster] [--recordings 1000] [--seconds 30]

One synthetic 8 h night with 200 apneas is analysed, and its rows are copied, with the features
varied. All of the events are isolated apneas, which is the most work for the comparison. Copies
share one file of signals, which therefore stays in the system's cache.
"""

import argparse
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from typing import Any

import httpx2
from sqlalchemy import Connection, Text, cast, func, insert, select, text

from benchmarks.markdown_table import print_row
from benchmarks.server_support import Site, new_site, serving
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.store.schema import METADATA
from ptt_review.store.tables.events import VerdictRow
from ptt_review.vocabulary import Event, EventKind
from tests.support.labs import add_account
from tests.support.nights import store_night, write_night
from tests.support.servers import Server

EVENTS_PER_NIGHT = 200
REVIEWERS = 10
BATCH_NIGHTS = 100
# A reviewer turns three pages and gives a verdict each second, far faster than any person.
PAGES_PER_VERDICT, PAUSE_S = 3, 0.25
REPEATS = 5

_COPIED = ("recordings", "files", "channels", "stages", "marks", "analyses", "jobs", "events")
_POINTS_TO = {"recording_id": "recordings", "job_id": "jobs", "analysis_id": "analyses"}
_TRACES = [*map(str, range(6)), "ptt", "dptt"]


def fill(site: Site, recordings: int) -> None:
    """Store one night, and double the lab until it has so many."""
    kinds = cycle([EventKind.OBSTRUCTIVE_APNEA] * 3 + [EventKind.CENTRAL_APNEA])
    events = tuple(Event(200 + 140 * n, 20, next(kinds)) for n in range(EVENTS_PER_NIGHT))
    store_night(site.lab, write_night(site.folder / "8h.edf", duration_s=8 * 3600, events=events))
    present = 1
    while present < recordings:
        count = min(present, recordings - present)
        with site.lab.database.writing() as session:
            _copy_nights(session.connection(), present, count)
        present += count
    if not site.lab.database.is_sqlite:
        with site.lab.database.writing() as session:
            for name in _COPIED:
                session.execute(text(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}"))  # noqa: S608
            session.execute(text("ANALYZE"))


def _copy_nights(connection: Connection, present: int, count: int) -> None:
    """Copy the rows of the first ``count`` nights to follow those of the ``present`` ones."""
    tables = [METADATA.tables[name] for name in (*_COPIED, "segments", "analysis_notes")]
    # Ids are not counts: PostgreSQL leaves a gap after each transaction that is rolled back.
    last = {table.name: connection.scalar(select(func.max(*table.primary_key))) for table in tables}
    for table in tables:
        (key,) = table.primary_key
        rows = connection.execute(select(func.count(key))).scalar_one()
        values: dict[str, Any] = {column.name: column for column in table.columns}
        values[key.name] = new_key = key + (last[table.name] or 0)
        for name in (values.keys() - {key.name}) & _POINTS_TO.keys():
            values[name] += last[_POINTS_TO[name]] or 0
        for name in values.keys() & FEATURE_NAMES:
            values[name] += (new_key % 1009 * 7919 % 1009 - 504) / 1000.0
        if table.name == "recordings":
            values["sha256"] = values["patient_code"] = cast(new_key, Text)
        source = select(*values.values()).order_by(key).limit(rows // present * count)
        connection.execute(insert(table).from_select(list(values), source))


def _timed(client: httpx2.Client, method: str, path: str, **options: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    answer = client.request(method, path, **options).raise_for_status()
    return time.perf_counter() - started, answer.json()


def _window(start_s: float, duration_s: float = 30) -> dict[str, Any]:
    return {"params": {"trace": _TRACES, "start_s": start_s, "end_s": start_s + duration_s}}


def time_reading(client: httpx2.Client, recordings: int) -> None:
    """Print how long each view takes. Every repeat opens a night that nobody has opened yet."""
    viewer = [(f"/recordings/{{}}{part}", {}) for part in ("", "/events", "/regions", "/traces")]
    viewer += [("/recordings/{}/traces/scales", {"params": {"trace": _TRACES}})]
    viewer += [("/recordings/{}/traces/window", _window(3600))]
    views = {
        "List all recordings": [("/recordings", {"params": {"limit": recordings}})],
        "Open a night in the viewer": viewer,
        "Turn a 30 s page": [("/recordings/{}/traces/window", _window(7200))],
        "Compare the cohort": [("/comparison", {})],
        "Its mean curves": [("/comparison/curves", {})],
    }
    print_row("One user", "First, s", "Median, s", is_header=True)
    for name, requests in views.items():
        times_s = [
            sum(_timed(client, "GET", path.format(n + 1), **o)[0] for path, o in requests)
            for n in range(REPEATS)
        ]
        print_row(name, f"{times_s[0]:.2f}", f"{statistics.median(times_s):.2f}")


def _review(client: httpx2.Client, recording_id: int, until: float) -> Iterator[tuple[str, Any]]:
    """Page and give verdicts. Yields each time taken, each error and each acknowledged verdict."""
    path = f"/recordings/{recording_id}"
    for event in client.get(f"{path}/events").raise_for_status().json()["items"]:
        # Every other verdict changes the kind, after which its neighbours are assessed again.
        edit = {"version": 0, "verdict": "confirmed"}
        edit |= {"kind": "mixed_apnea"} if event["id"] % 2 else {}
        try:
            for page in range(PAGES_PER_VERDICT):
                window = _window(event["onset_s"] + 30 * (page - 1))
                yield "Page", _timed(client, "GET", f"{path}/traces/window", **window)[0]
                time.sleep(PAUSE_S)
            yield "Verdict", _timed(client, "PATCH", f"/events/{event['id']}", json=edit)[0]
            yield "acknowledged", event["id"]
        except httpx2.HTTPError as error:
            yield "errors", error
        if time.monotonic() > until:
            return
        time.sleep(PAUSE_S)


def time_reviewing(site: Site, server: Server, recordings: int, seconds: float) -> bool:
    """Let the reviewers work while a batch runs. Return whether nothing went wrong."""
    tokens = [add_account(site.lab, f"reviewer{n}", "reviewer") for n in range(REVIEWERS)]

    def work(number: int) -> list[tuple[str, Any]]:
        with server.client(tokens[number]) as client:
            return list(_review(client, number + 1, until))

    with server.client(tokens[0]) as client, ThreadPoolExecutor(REVIEWERS) as pool:
        # It begins with the very nights that are being reviewed.
        request = {"recording_ids": list(range(1, min(BATCH_NIGHTS, recordings) + 1))}
        batch_id = client.post("/batches", json=request).raise_for_status().json()["id"]
        until = time.monotonic() + seconds
        found: dict[str, list[Any]] = defaultdict(list)
        for results in pool.map(work, range(REVIEWERS)):
            for what, value in results:
                found[what].append(value)
        counts = client.get(f"/batches/{batch_id}").json()["counts"]
    with site.lab.database.reading() as session:
        lost = set(found["acknowledged"]) - set(session.scalars(select(VerdictRow.event_id)))

    print()
    columns = ("Requests", "Median, ms", "95%, ms", "Longest, ms")
    print_row(f"{REVIEWERS} reviewers", *columns, is_header=True)
    for what in ("Page", "Verdict"):
        times_s = found[what]
        cuts = statistics.quantiles(times_s, n=20, method="inclusive")
        shown_s = (cuts[9], cuts[18], max(times_s))
        print_row(what, len(times_s), *(f"{1000 * each:.0f}" for each in shown_s))
    print(f"\nErrors: {len(found['errors'])}. Verdicts lost: {len(lost)}. The batch: {counts}.")
    return counts["done"] > 0 and not (found["errors"] or lost or counts["failed"])


def main() -> None:
    """Print the figures. Exit with 1 on an error, a lost verdict or a batch that stood still."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cluster", action="store_true", help="PostgreSQL and Celery")
    parser.add_argument("--recordings", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=30)
    arguments = parser.parse_args()
    with new_site(cluster=arguments.cluster) as site:
        fill(site, arguments.recordings)
        while renew_blocks(site.lab):  # as the server does, soon after each analysis
            pass
        token = add_account(site.lab, "reader", "viewer")
        with serving(site, workers=1) as server, server.client(token) as client:
            nights = client.get("/recordings?limit=10000").json()["items"]
            events, selected = (
                sum(n[k] for n in nights) for k in ("event_count", "selected_count")
            )
            print(f"{len(nights)} recordings, {events} events, {selected} selected\n")
            time_reading(client, arguments.recordings)
            sound = time_reviewing(site, server, arguments.recordings, arguments.seconds)
    sys.exit(not sound)


if __name__ == "__main__":
    main()
