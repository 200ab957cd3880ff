"""Nights on disk whose events are known, for the benchmarks of effort and of proposals.

A folder holds NAME.edf, with channels labelled ECG, Pleth, Nasal Pressure, Thorax, Abdomen and
SpO2, and NAME.events.csv, with the columns onset_s, duration_s and kind.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

from ptt_review.formats.recording import open_recording
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Event, EventKind


def read_channels(path: Path) -> dict[str, Waveform]:
    """The signals of a recording, by label."""
    recording = open_recording(path, name=path.name)
    return {channel.label: recording.waveform(channel.index) for channel in recording.channels}


def read_nights(folder: Path) -> Iterator[tuple[dict[str, Waveform], list[Event]]]:
    """The signals and the true events of each night in a folder."""
    for path in sorted(folder.glob("*.edf")):
        with path.with_suffix(".events.csv").open(encoding="utf-8", newline="") as file:
            events = [
                Event(float(row["onset_s"]), float(row["duration_s"]), EventKind(row["kind"]))
                for row in csv.DictReader(file)
            ]
        yield read_channels(path), events


def percent(count: float, total: float) -> str:
    """A share as a cell of a table."""
    return f"{100 * count / total:.1f}%" if total else "–"


def print_row(*cells: object, is_header: bool = False) -> None:
    """Print a line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if is_header:
        print("|---" * len(cells) + "|")
