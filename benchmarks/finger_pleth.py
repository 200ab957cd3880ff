"""The effort reading on real finger pleths, and whether a night's test of itself holds.

    python benchmarks/finger_pleth.py RECORDINGS_FOLDER

The folder holds bidmc/, capnobase/ and cheyne_stokes/, with NAME.edf and, where breathing pauses,
NAME.events.csv. In the other records the patient keeps breathing. They are cut into made-up apneas,
which should be read as obstructive.

The second table sets the verdict from one half of each record against the made-up apneas of its
other half, so that no beat is read for both.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
from markdown_table import percent, print_row
from scored_nights import measure_file, read_events

from ptt_review.events.effort import read_effort
from ptt_review.events.night import Night, prepare_night
from ptt_review.events.reliability import Trust, night_reliability
from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import Event, EventKind, Mechanism, Span

EVENT_S = 20
ORDER = (Mechanism.OBSTRUCTIVE, Mechanism.MIXED, Mechanism.CENTRAL, Mechanism.UNSURE)


def suggestions(night: Night, events: Sequence[Event]) -> Counter[Mechanism]:
    """How often each mechanism is suggested."""
    return Counter(reading.suggestion for reading in read_effort(night, events))


def made_up(span: Span) -> list[Event]:
    """Apneas that fill a span."""
    onsets_s = np.arange(span.start_s, span.end_s - EVENT_S + 1, EVENT_S).tolist()
    return [Event(onset_s, EVENT_S, EventKind.APNEA) for onset_s in onsets_s]


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    readings, other_half = defaultdict(Counter), defaultdict(list)
    records, correlations = Counter(), defaultdict(list)
    for name in ("cheyne_stokes", "capnobase", "bidmc"):
        for path in sorted((folder / name).glob("*.edf")):
            night = prepare_night(measure_file(path))
            if path.with_suffix(".events.csv").exists():
                readings[f"Pauses, {path.stem}"] = suggestions(night, read_events(path))
                continue
            whole = Span(0, night.measurement.recorded[-1].end_s)
            readings[f"Breathing, {name}"] += suggestions(night, made_up(whole))
            found = night_reliability(night.measurement, (), SpanSet.of([whole]))
            records[found.verdict] += 1
            if found.correlation is not None:
                correlations[found.verdict].append(found.correlation)
            halves = Span(0, whole.end_s / 2), Span(whole.end_s / 2, whole.end_s)
            for tested, other in (halves, halves[::-1]):
                verdict = night_reliability(night.measurement, (), SpanSet.of([tested])).verdict
                other_half[verdict].append(suggestions(night, made_up(other)))

    print_row("Finger pleth", "n", *(each.capitalize() for each in ORDER), is_header=True)
    for name, counts in sorted(readings.items(), reverse=True):
        print_row(name, counts.total(), *(counts[each] for each in ORDER))
    print()
    columns = ("Records", "Median correlation (records)", "Halves", "Seen in the other half")
    print_row("Verdict", *columns, "Central or mixed there", is_header=True)
    for verdict in filter(other_half.__contains__, Trust):
        counts, known = sum(other_half[verdict], Counter()), correlations[verdict]
        print_row(
            verdict.capitalize(),
            records[verdict],
            f"{median(known):.2f} ({len(known)})" if known else "–",
            len(other_half[verdict]),
            percent(counts[Mechanism.OBSTRUCTIVE], counts.total()),
            percent(counts[Mechanism.CENTRAL] + counts[Mechanism.MIXED], counts.total()),
        )


if __name__ == "__main__":
    main()
