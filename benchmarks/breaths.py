"""Breaths from a belt against marked ones, and effort read in real breathing.

    python benchmarks/breaths.py BIDMC_FOLDER

The folder holds NAME.edf, with channels labelled Resp, Pleth and ECG..., and NAME.breaths.csv.

The marks stand at the top of each breath and ours at its start. So each record gets one constant
shift, the best, and then a breath matches a mark within a quarter of the median breath. The row for
chance treats our breaths in the same way, but in reversed time.

These patients never stop breathing for long, so a made-up event should never be read as central.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
from markdown_table import percent, print_row
from scored_nights import read_channels

from ptt_review.events.effort import read_effort
from ptt_review.events.night import prepare_night
from ptt_review.signals.breaths import detect_breaths
from ptt_review.signals.measure import measure_beats
from ptt_review.vocabulary import Event, EventKind, Floats, Mechanism

TOLERANCE_BREATHS = 0.25
EVENT_S = 15


def tally(found_s: Floats, marks_s: Floats) -> tuple[int, int, int]:
    """The numbers of marks matched, of breaths found and of marks."""
    breath_s = np.median(np.diff(marks_s))

    def matched(shift_s: float) -> int:
        nearest = np.searchsorted((marks_s[1:] + marks_s[:-1]) / 2, found_s + shift_s)
        close = np.abs(marks_s[nearest] - found_s - shift_s) <= TOLERANCE_BREATHS * breath_s
        return len(np.unique(nearest[close]))

    return max(map(matched, np.linspace(0, breath_s, 21))), len(found_s), len(marks_s)


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    tallies = {"Respiration channel": [], "The same, reversed in time (chance)": []}
    readings = {kind: Counter() for kind in (EventKind.APNEA, EventKind.HYPOPNEA)}
    for path in sorted(parser.parse_args().folder.glob("*.edf")):
        channels = read_channels(path)
        ecg = next(signal for label, signal in channels.items() if label.startswith("ECG"))
        marks_s = np.loadtxt(path.with_suffix(".breaths.csv"), skiprows=1)
        end_s, found_s = ecg.spans[-1].end_s, detect_breaths(channels["Resp"])
        for rows, times_s in zip(tallies.values(), (found_s, end_s - found_s), strict=True):
            rows.append(tally(times_s, marks_s))
        night = prepare_night(measure_beats(ecg, channels["Pleth"]))
        for kind, counts in readings.items():
            events = [Event(at_s, EVENT_S, kind) for at_s in np.arange(0, end_s - EVENT_S, EVENT_S)]
            counts.update(reading.suggestion for reading in read_effort(night, events))

    columns = ("Sensitivity", "Precision", "F1", "Records with F1 ≥ 0.9")
    print_row("Breaths from", *columns, is_header=True)
    for name, rows in tallies.items():
        hits, found, marks = np.array(rows).T
        good = np.count_nonzero(2 * hits / (found + marks) >= 0.9)
        shares = hits.sum() / marks.sum(), hits.sum() / found.sum()
        f1 = 2 * hits.sum() / (found + marks).sum()
        print_row(name, *(f"{share:.3f}" for share in (*shares, f1)), f"{good} of {len(rows)}")
    print()
    print_row("Made-up events", "n", *(each.capitalize() for each in Mechanism), is_header=True)
    for kind, counts in readings.items():
        total = counts.total()
        print_row(kind.label, total, *(percent(counts[each], total) for each in Mechanism))


if __name__ == "__main__":
    main()
