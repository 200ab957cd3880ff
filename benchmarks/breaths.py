"""Breaths from a belt and from PTT against marked ones, and effort read in real breathing.

    python benchmarks/breaths.py BIDMC_FOLDER

The folder holds NAME.edf, with channels labelled Resp, Pleth and ECG..., and NAME.breaths.csv.

The marks stand at the top of each breath and ours at its start, and PTT may lead or lag the belt.
So each record gets one constant shift, the best, and then a breath matches a mark within a quarter
of the median breath. The row for chance treats our breaths in the same way, but in reversed time.

These patients never stop breathing for long, so a made-up event should never be read as central.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from markdown_table import percent, print_row
from scored_nights import read_channels

from ptt_review.events.effort import read_effort
from ptt_review.events.night import prepare_night
from ptt_review.signals.breaths import breaths_from_ptt, detect_breaths
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.series import steady_track
from ptt_review.vocabulary import Floats, Mechanism, Span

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
    tallies = {"Respiration channel": [], "PTT": [], "PTT, reversed in time (chance)": []}
    readings = {"With the respiration channel": Counter(), "From PTT alone": Counter()}
    for path in sorted(parser.parse_args().folder.glob("*.edf")):
        channels = read_channels(path)
        ecg = next(signal for label, signal in channels.items() if label.startswith("ECG"))
        marks_s = np.loadtxt(path.with_suffix(".breaths.csv"), skiprows=1)
        alone = measure_beats(ecg, channels["Pleth"])
        belted = replace(alone, belt_breaths_s=detect_breaths(channels["Resp"]))
        end_s, from_ptt_s = ecg.spans[-1].end_s, breaths_from_ptt(steady_track(alone))

        sources = (belted.belt_breaths_s, from_ptt_s, end_s - from_ptt_s)
        for rows, found_s in zip(tallies.values(), sources, strict=True):
            rows.append(tally(found_s, marks_s))
        for counts, night in zip(
            readings.values(), map(prepare_night, (belted, alone)), strict=True
        ):
            for start_s in np.arange(0, end_s - EVENT_S, EVENT_S):
                counts[read_effort(night, [Span(start_s, start_s + EVENT_S)])[0].suggestion] += 1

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
    for name, counts in readings.items():
        total = counts.total()
        print_row(name, total, *(percent(counts[each], total) for each in Mechanism))


if __name__ == "__main__":
    main()
