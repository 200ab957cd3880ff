"""Nights whose events are known, for the benchmarks of effort and of proposals.

They are synthetic, or read from a folder. That holds NAME.edf, with channels labelled ECG, Pleth,
Nasal Pressure, Thorax, Abdomen and SpO2, and NAME.events.csv, with the columns onset_s, duration_s
and kind.
"""

import argparse
import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from ptt_review.analysis.pipeline import work_signals
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.formats.montage import find_montage
from ptt_review.formats.recording import open_recording
from ptt_review.signals.beats import Measurement
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Event, EventKind, Mechanism


class ScoredNight(NamedTuple):
    """The signals by label, the true events, and the mechanism of each where it is known."""

    channels: dict[str, Waveform]
    events: Sequence[Event]
    mechanisms: Sequence[Mechanism | None]


@dataclass(frozen=True)
class Sources:
    """The seeds of the synthetic nights, and the folders of other nights."""

    seeds: range
    folders: list[Path]

    @classmethod
    def from_command_line(cls, description: str) -> Self:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("folders", nargs="*", type=Path)
        parser.add_argument("--nights", type=int, default=6)
        parser.add_argument("--seed", type=int, default=100)
        options = parser.parse_args()
        return cls(range(options.seed, options.seed + options.nights), options.folders)

    def draw(self, plan: NightPlan) -> Iterator[ScoredNight]:
        """A synthetic night for each seed."""
        for seed in self.seeds:
            night = make_night(replace(plan, seed=seed))
            channels = {channel.label: channel.waveform for channel in night.channels}
            yield ScoredNight(channels, night.events, night.mechanisms)

    def rows(self, plans: Mapping[str, NightPlan]) -> list[tuple[str, Iterator[ScoredNight]]]:
        """The name and the nights of each plan, then of each folder."""
        drawn = [(name, self.draw(plan)) for name, plan in plans.items()]
        return drawn + [(folder.name, _read_nights(folder)) for folder in self.folders]


def read_channels(path: Path) -> dict[str, Waveform]:
    """The signals of a recording, by label."""
    recording = open_recording(path)
    return {channel.label: recording.waveform(channel.index) for channel in recording.channels}


def measure_file(path: Path) -> Measurement:
    """The beats of a recording, from the channels that the product would choose."""
    recording = open_recording(path)
    used = find_montage(recording).used
    return work_signals(recording, used, AnalysisSettings(), scored=True, marks=()).measurement


def read_events(path: Path) -> list[Event]:
    """The events in the table beside a recording."""
    with path.with_suffix(".events.csv").open(encoding="utf-8", newline="") as file:
        return [
            Event(float(row["onset_s"]), float(row["duration_s"]), EventKind(row["kind"]))
            for row in csv.DictReader(file)
        ]


def _read_nights(folder: Path) -> Iterator[ScoredNight]:
    for path in sorted(folder.glob("*.edf")):
        events = read_events(path)
        yield ScoredNight(read_channels(path), events, [event.kind.mechanism for event in events])
