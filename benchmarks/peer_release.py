"""The peer of `server_cost`, which runs it: a table of many nights, made by release 0.2.0.

    peer_release.py DATA_DIR RECORDINGS TABLE NIGHTS

That release's checkout must be on the path. An empty lab is first filled by its own benchmark.
"""

import sys
from pathlib import Path

from cost import cost_of
from markdown_table import print_row
from ptt_review.services.nights_table import export_nights

from benchmarks.server_load import fill
from benchmarks.server_support import Site
from ptt_review import __version__
from ptt_review.analysis.processes import process_pool
from ptt_review.server import create_app
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.config import Config
from ptt_review.services.exports import export_cohort
from ptt_review.services.lab import OPERATOR, Lab

_EXPORTS = {"events.csv": export_cohort, "nights.csv": export_nights}


def _measure(data_dir: Path, table: str, count: int) -> tuple[str, str, str]:
    nights = Nights(recording_id=list(range(1, count + 1)))
    with Lab(Config(data_dir=data_dir)) as lab:
        create_app(lab)
        return cost_of(
            lambda: sum(len(line.encode()) for line in _EXPORTS[table](lab, OPERATOR, nights))
        )


def main(folder: str, recordings: str, table: str, count: str) -> None:
    """Print the table's row."""
    data_dir = Path(folder)
    if not data_dir.exists():
        with Lab(Config(data_dir=data_dir)) as lab:
            fill(Site(lab, data_dir.parent), int(recordings))
    with process_pool(1) as pool:
        cost = pool.submit(_measure, data_dir, table, int(count)).result()
    print_row(f"`{table}` by release {__version__}", *cost)


if __name__ == "__main__":
    main(*sys.argv[1:])
