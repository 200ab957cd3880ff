"""How long a verdict waits while another night, of very many events, is scored and analysed.

    python -m benchmarks.server_lock [--cluster] [--events 5000]

Exits with 1 if one waits for over a second. The nights are synthetic.
"""

import argparse
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import httpx2

from benchmarks.markdown_table import print_row
from benchmarks.server_support import new_site, serving
from ptt_review.vocabulary import Event, EventKind
from tests.support.calls import add_scoring, edit, events_of, succeed
from tests.support.faults import ended
from tests.support.labs import add_account
from tests.support.nights import store_night, write_night, write_scoring

_LONGEST_WAIT_S = 1
_PAUSE_S = 0.05
_NIGHT_S = 8 * 3600


def _verdicts_during(client: httpx2.Client, night: int, work: Callable[[], object]) -> list[float]:
    event, waits_s = events_of(client, night)[0], []
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work)
        while not running.done():
            started = time.perf_counter()
            event = edit(client, event, verdict="confirmed", note=str(len(waits_s)))["event"]
            waits_s.append(time.perf_counter() - started)
            time.sleep(_PAUSE_S)
        running.result()
    return waits_s


def main() -> None:
    """Print a row for each kind of work."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cluster", action="store_true", help="PostgreSQL and Celery")
    parser.add_argument("--events", type=int, default=5000)
    arguments = parser.parse_args()
    step_s = (_NIGHT_S - 200) / arguments.events
    events = [
        Event(100 + n * step_s, min(step_s / 2, 20), EventKind.OBSTRUCTIVE_APNEA)
        for n in range(arguments.events)
    ]
    with new_site(cluster=arguments.cluster) as site:
        reviewed = store_night(site.lab, write_night(site.folder / "short.edf"))
        night = write_night(site.folder / "8h.edf", duration_s=_NIGHT_S, events=())
        busy, scoring = store_night(site.lab, night), write_scoring(site.folder / "8h.csv", events)
        token, path = add_account(site.lab, "reviewer", "reviewer"), f"/recordings/{busy}"
        with serving(site, workers=1) as server, server.client(token) as client:
            works: dict[str, Callable[[], object]] = {
                "Nothing": lambda: time.sleep(3),
                "A scoring is added": lambda: succeed(add_scoring(client, busy, scoring)),
                "It is analysed again": lambda: ended(
                    client, succeed(client.post(f"{path}/analyses"))["id"]
                ),
            }
            print_row("Beside the verdicts", "Verdicts", "Longest wait, s", is_header=True)
            longest_s = 0.0
            for name, work in works.items():
                waits_s = _verdicts_during(client, reviewed, work)
                longest_s = max(longest_s, *waits_s)
                print_row(name, len(waits_s), f"{max(waits_s):.2f}")
    sys.exit(longest_s > _LONGEST_WAIT_S)


if __name__ == "__main__":
    main()
