"""The processor time and the memory that the largest answers cost, in a lab of 10,000 nights.

    python -m benchmarks.server_cost [--recordings 10000] [--data-dir DIR]

The lab is that of `server_load`, on SQLite, so that the database's work is counted too. It takes
0.5 GB for every 1,000 nights; name a folder to keep it for the next run. Each answer is made in a
new process, whose peak memory includes all of the server's code.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from plotly.io.json import to_json_plotly
from sqlalchemy import delete

from benchmarks.markdown_table import print_row
from benchmarks.server_load import fill
from benchmarks.server_support import Site
from ptt_review.analysis.processes import process_pool
from ptt_review.server import create_app
from ptt_review.services.comparison import compare
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.services.comparison.scope import Nights, Scope
from ptt_review.services.config import Config
from ptt_review.services.exports import export_cohort
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.services.recordings.catalogue import RecordingFilter, list_recordings
from ptt_review.services.recordings.names import list_names
from ptt_review.store.tables.events import EventBlockRow
from ptt_review_frontend.pages import recordings
from ptt_review_frontend.visit import Visit

_TABLE_NIGHTS = Nights(recording_id=list(range(1, 1001)))
_COMPARISON = "The comparison"
_ANSWERS: dict[str, Callable[[Lab], object]] = {
    "The home page": lambda lab: to_json_plotly(recordings.layout(Visit(lab, OPERATOR), {})),
    "A search of it": lambda lab: list_recordings(lab, OPERATOR, RecordingFilter(search="7")),
    _COMPARISON: lambda lab: compare.compare(
        lab, OPERATOR, compare.ComparisonRequest()
    ).model_dump_json(),
    "Its mean curves": lambda lab: compare.average_curves(lab, OPERATOR, Scope()).model_dump_json(),
    "`events.csv` of 1,000 nights": lambda lab: sum(
        len(line.encode()) for line in export_cohort(lab, OPERATOR, _TABLE_NIGHTS)
    ),
}


def _measure(data_dir: Path, name: str) -> tuple[float, float]:
    with Lab(Config(data_dir=data_dir)) as lab:
        create_app(lab)
        to_json_plotly({})  # its imports, which a server does once
        started = time.process_time()
        _ANSWERS[name](lab)
        spent_s = time.process_time() - started
    # `getrusage` would give the parent's peak, if that were higher.
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return spent_s, int(status.partition("VmHWM:")[2].split()[0]) / 1000


def _show(data_dir: Path, name: str, remark: str = "") -> None:
    with process_pool(1) as pool:
        spent_s, peak_mb = pool.submit(_measure, data_dir, name).result()
    print_row(name + remark, f"{spent_s:.2f}", f"{peak_mb:.0f}")


def main() -> None:
    """Print a row for each answer."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=10_000)
    parser.add_argument("--data-dir", type=Path)
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Lab(Config(data_dir=arguments.data_dir or Path(folder) / "data")) as lab,
    ):
        if not list_names(lab, OPERATOR):
            fill(Site(lab, Path(folder)), arguments.recordings)
        while renew_blocks(lab):
            pass
        print(f"{len(list_names(lab, OPERATOR)):,} nights\n")
        print_row("", "Processor time, s", "Peak memory, MB", is_header=True)
        for name in _ANSWERS:
            _show(lab.data_dir, name)
        with lab.database.writing() as session:
            session.execute(delete(EventBlockRow))
        _show(lab.data_dir, _COMPARISON, ", without any block")


if __name__ == "__main__":
    main()
