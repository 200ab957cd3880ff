"""Nights per hour through the server, beside plain ``ptt-review analyze`` on the same files.

    python -m benchmarks.server_throughput [--night FILE.edf] [--nights 6]

Each figure is the wall time of one whole command. For the server that is ``ptt-review submit``,
so it includes hashing, uploading and storing. Without a file, a synthetic 8 h night is used.
"""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.markdown_table import print_row
from benchmarks.server_support import new_site, serving, write_copies
from tests.support.labs import add_account
from tests.support.nights import write_night
from tests.support.servers import run_command


def _time_command(*arguments: object) -> float:
    started = time.perf_counter()
    result = run_command(*map(str, arguments))
    if result.returncode:
        raise SystemExit(result.stderr)
    return time.perf_counter() - started


def _time_server(cohort: Path, warm_up: Path, *, workers: int, cluster: bool) -> float:
    # At the priority that ``analyze`` has, in case the machine is doing anything else.
    with (
        new_site(cluster=cluster) as site,
        serving(site, workers=workers, give_way=False) as server,
    ):
        options = ("--server", server.url, "--token", add_account(site.lab, "bench", "reviewer"))
        _time_command("submit", warm_up, *options)
        return _time_command("submit", cohort, *options)


def main() -> None:
    """Print a row for each way to run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--night", type=Path)
    parser.add_argument("--nights", type=int, default=6)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        night = arguments.night or write_night(folder / "8h.edf", duration_s=8 * 3600, events=None)
        files = write_copies(night, folder / "cohort", arguments.nights)
        # Short nights first, so that no figure includes compiling or a worker's start.
        short = write_copies(write_night(folder / "short.edf"), folder / "warm", 2)
        _time_command("analyze", short[0], "--out", folder / "out")
        print(f"{len(files)} nights of {night.stat().st_size / 1e6:.0f} MB\n")
        print_row("Nights per hour", "One process", "Two processes", is_header=True)

        def show(way: str, times_s: list[float]) -> None:
            print_row(way, *(f"{len(files) * 3600 / s:.0f}" for s in times_s))

        analyze = ("analyze", *files, "--out", folder / "out", "--processes")
        show("`ptt-review analyze`", [_time_command(*analyze, count) for count in (1, 2)])
        for way, cluster in (("SQLite, local workers", False), ("PostgreSQL, Celery", True)):
            folders = (folder / "cohort", folder / "warm")
            show(way, [_time_server(*folders, workers=n, cluster=cluster) for n in (1, 2)])


if __name__ == "__main__":
    main()
