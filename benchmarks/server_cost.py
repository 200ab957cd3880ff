"""The time and the memory that the largest answers cost, in a lab of 10,000 nights.

    python -m benchmarks.server_cost [--recordings 10000] [--data-dir DIR] [--only PATTERN]
        [--release FOLDER]

The lab is that of `server_load`, on SQLite, so that the database's work is counted too. It takes
0.6 GB for every 1,000 nights; name a folder to keep it for the next run. Each answer is made in a
new process, whose peak memory includes all of the server's code. `--release` names a checkout of
release 0.2.0, which then makes the two tables from a like lab of its own. `--only` keeps the rows
whose names match a regular expression.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from plotly.io.json import to_json_plotly
from pydantic import BaseModel
from sqlalchemy import delete, update

from benchmarks.cost import cost_of
from benchmarks.markdown_table import print_row
from ptt_review.analysis.processes import process_pool
from ptt_review.server import create_app
from ptt_review.services.comparison import compare
from ptt_review.services.comparison.blocks import renew_blocks
from ptt_review.services.comparison.scope import Nights
from ptt_review.services.config import Config
from ptt_review.services.exports import CohortTable, export_cohort, export_nights
from ptt_review.services.lab import OPERATOR, Actor, Lab
from ptt_review.services.recordings.catalogue import RecordingFilter, list_recordings
from ptt_review.services.recordings.names import list_names
from ptt_review.store.tables.events import EventBlockRow
from ptt_review.store.tables.recordings import FiguresRow, RecordingRow
from ptt_review_frontend.pages import recordings
from ptt_review_frontend.visit import Visit

# These bring in the libraries of the tests, which must not count as the server's memory.
lazy from benchmarks.server_load import fill
lazy from benchmarks.server_support import Site

_EVENTS_OF, _FIGURES_OF = 1000, 2000
_COMPARISON = "The comparison"
_NO_FIGURES, _NO_BLOCKS = ", before their figures are stored", ", without any block"
_NIGHTS_TABLE = f"`nights.csv` of up to {_FIGURES_OF:,} nights"


def _compared(service: Callable[..., BaseModel], **filters: object) -> Callable[[Lab], str]:
    request = compare.ComparisonRequest.model_validate(filters)
    return lambda lab: service(lab, OPERATOR, request).model_dump_json()


_ANSWERS: dict[str, Callable[[Lab], object]] = {
    "The home page": lambda lab: to_json_plotly(recordings.layout(Visit(lab, OPERATOR), {})),
    "A search of it": lambda lab: list_recordings(lab, OPERATOR, RecordingFilter(search="7")),
    _COMPARISON: _compared(compare.compare),
    "The comparison with another isolation, split by a variable": _compared(
        compare.compare, isolation_s=10, split_by="bmi"
    ),
    "Its mean curves": _compared(compare.average_curves),
    "Its mean curves of one sleep stage": _compared(compare.average_curves, stage=["N2"]),
    f"`events.csv` of up to {_EVENTS_OF:,} nights": lambda lab: _download(
        lab, export_cohort, _EVENTS_OF
    ),
    _NIGHTS_TABLE: lambda lab: _download(lab, export_nights, _FIGURES_OF),
}


def _download(lab: Lab, export: Callable[[Lab, Actor, Nights], CohortTable], count: int) -> int:
    table = export(lab, OPERATOR, Nights(recording_id=list(range(1, count + 1))))
    return sum(len(line.encode()) for line in table.lines)


def _describe_nights(lab: Lab) -> None:
    """Give the nights different weights, so that there is a variable to split them by."""
    with lab.database.writing() as session:
        weights = update(RecordingRow).values(height_cm=175, weight_kg=60 + RecordingRow.id % 50)
        session.execute(weights)


def _measure(data_dir: Path, name: str) -> tuple[str, str, str]:
    with Lab(Config(data_dir=data_dir)) as lab:
        create_app(lab)
        to_json_plotly({})  # its imports, which a server does once
        return cost_of(lambda: _ANSWERS[name](lab))


def _show(data_dir: Path, name: str, remark: str = "") -> None:
    with process_pool(1) as pool:
        print_row(name + remark, *pool.submit(_measure, data_dir, name).result())


def _show_release(release: Path, data_dir: Path, recordings: int) -> None:
    roots = os.pathsep.join(str(release / root) for root in ("app", "frontend", ""))
    for table, count in (("events.csv", _EVENTS_OF), ("nights.csv", _FIGURES_OF)):
        asked = (data_dir, min(recordings, _FIGURES_OF), table, count)
        subprocess.run(
            [sys.executable, Path(__file__).with_name("peer_release.py"), *map(str, asked)],
            env=os.environ | {"PYTHONPATH": roots},
            check=True,
        )


def main() -> None:
    """Print a row for each answer."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=10_000)
    parser.add_argument("--data-dir", type=Path)
    parser.add_argument("--only", type=re.compile, default="")
    parser.add_argument("--release", type=Path)
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Lab(Config(data_dir=arguments.data_dir or Path(folder) / "data")) as lab,
    ):
        if not list_names(lab, OPERATOR):
            fill(Site(lab, Path(folder)), arguments.recordings)
        _describe_nights(lab)
        while renew_blocks(lab):
            pass
        print(f"{len(list_names(lab, OPERATOR)):,} nights\n")
        print_row("", "Wall time, s", "Processor time, s", "Peak memory, MB", is_header=True)
        is_wanted = arguments.only.search
        if is_wanted(_NIGHTS_TABLE + _NO_FIGURES):
            with lab.database.writing() as session:
                session.execute(delete(FiguresRow))
            _show(lab.data_dir, _NIGHTS_TABLE, _NO_FIGURES)
        for name in filter(is_wanted, _ANSWERS):
            _show(lab.data_dir, name)
        if arguments.release:
            _show_release(arguments.release, Path(folder) / "release", arguments.recordings)
        if is_wanted(_COMPARISON + _NO_BLOCKS):
            with lab.database.writing() as session:
                session.execute(delete(EventBlockRow))
            _show(lab.data_dir, _COMPARISON, _NO_BLOCKS)


if __name__ == "__main__":
    main()
