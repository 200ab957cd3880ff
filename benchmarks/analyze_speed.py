"""Time `ptt-review analyze` beside an MNE and NeuroKit2 script, as whole processes, in turn.

    python benchmarks/analyze_speed.py [NIGHT.edf] [--runs 3] [--scaling]

Without a file, a synthetic night of 8 h with ECG and pleth at 1024 Hz is used. `--scaling` also
analyses that synthetic night once and ten times over, for which it needs 1.5 GB of scratch space.
"""

import argparse
import contextlib
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import psutil
from markdown_table import print_row

from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.signals.waveform import Samples, Stretch, Waveform
from ptt_review.synthetic.night import NightPlan, SyntheticNight, make_night

PLAN = NightPlan(duration_s=8 * 3600, ecg_hz=1024, pleth_hz=1024)
PEER = Path(__file__).with_name("peer_neurokit.py")
POLL_S = 0.01


@dataclass(frozen=True)
class Cost:
    """What one run took. Processor time and memory are sampled every `POLL_S`."""

    wall_s: float
    processor_s: float
    peak_mb: float


@dataclass(frozen=True)
class Repeated:
    """Samples played several times over, without the memory for it."""

    samples: Samples
    times: int

    def __len__(self) -> int:
        return self.times * len(self.samples)

    def __getitem__(self, part: slice) -> np.ndarray:
        return self.samples[:][np.arange(*part.indices(len(self))) % len(self.samples)]


def repeat(night: SyntheticNight, times: int) -> SyntheticNight:
    """The night's signals and scoring, several times in a row."""

    def again(items: tuple) -> tuple:
        starts_s = night.duration_s * np.arange(times)
        return tuple(
            replace(i, onset_s=i.onset_s + float(at_s)) for at_s in starts_s for i in items
        )

    def longer(waveform: Waveform) -> Waveform:
        return Waveform(waveform.hz, (Stretch(0, Repeated(waveform.stretches[0].samples, times)),))

    return replace(
        night,
        duration_s=times * night.duration_s,
        channels=tuple(replace(each, waveform=longer(each.waveform)) for each in night.channels),
        events=again(night.events),
        stages=again(night.stages),
        marks=again(night.marks),
    )


def run(command: list[str | Path]) -> Cost:
    """Run a command to its end."""
    start = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    processor_s = peak = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
            processor_s = sum(process.cpu_times()[:2])
        time.sleep(POLL_S)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed.")
    return Cost(time.perf_counter() - start, processor_s, peak / 1e6)


def compare(commands: dict[str, list[str | Path]], runs: int) -> None:
    """Run two commands in turn, and print each one's medians and the second's over the first's."""
    costs = {name: [] for name in commands}
    for _ in range(runs):
        for name, command in commands.items():
            costs[name].append(run(command))
    medians = {
        name: np.array([statistics.median(getattr(c, f) for c in each) for f in vars(each[0])])
        for name, each in costs.items()
    }
    first, second = medians.values()
    print()
    print_row("", "Wall time, s", "Processor time, s", "Peak memory, MB", is_header=True)
    for name, (wall_s, processor_s, peak_mb) in medians.items():
        print_row(name, f"{wall_s:.1f}", f"{processor_s:.1f}", f"{peak_mb:.0f}")
    print_row("Ratio", *(f"{ratio:.1f}" for ratio in second / first))


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("night", type=Path, nargs="?")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scaling", action="store_true")
    arguments = parser.parse_args()
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    program = shutil.which("ptt-review", path=search_path) or sys.exit("Install ptt-review first.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f}")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        short, long = folder / "short.edf", folder / "long.edf"
        if arguments.scaling or not arguments.night:
            synthetic = make_night(PLAN)
            write_synthetic_night(short, synthetic)
            if arguments.scaling:
                write_synthetic_night(long, repeat(synthetic, 10))

        night = arguments.night or short
        analyze = [program, "analyze", "--out", folder]
        peer = [sys.executable, PEER, night, folder / "peer.csv"]
        compare({"ptt-review": [*analyze, night], "MNE and NeuroKit2": peer}, arguments.runs)
        if arguments.scaling:
            compare({"8 h": [*analyze, short], "80 h": [*analyze, long]}, arguments.runs)


if __name__ == "__main__":
    main()
