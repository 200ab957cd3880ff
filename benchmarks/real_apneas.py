"""The effort reading, the belts, the proposals and Table 1 on real apneas, patient by patient.

    python benchmarks/real_apneas.py SLPDB_FOLDER

The folder holds excerpts of the MIT-BIH Polysomnographic Database as NAME.edf, where the first five
letters name the patient; NAME.events.csv, with the columns onset_s, duration_s and kind; and
NAME.epochs.csv, with onset_s and the scorers' marks for each 30 s. The database has no mixed class,
so a mixed reading counts as effort.

"Left out" reads each patient with the two limits that do best on all the others. The rest of the
design was settled with every patient in view, so that is still somewhat kind to us.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_table import percent, print_row
from scored_nights import read_events

from ptt_review.analysis.night import Instructions, analyse_night
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.events.assessment import Assessment, assess_events
from ptt_review.events.comparison import PUBLISHED
from ptt_review.events.effort import APNEA_LIMITS, SwingLimits, read_effort
from ptt_review.events.night import Night, prepare_night
from ptt_review.formats.limits import DEFAULT_LIMITS
from ptt_review.formats.recording import open_recording
from ptt_review.vocabulary import Event, EventKind, Mechanism

KINDS = (EventKind.OBSTRUCTIVE_APNEA, EventKind.CENTRAL_APNEA)
GRID = [
    SwingLimits(lost / 100, kept / 100)
    for lost, kept in product(range(15, 55, 5), range(30, 85, 5))
    if lost < kept
]
APNEA_MARKS, HYPOPNEA_MARKS = {"OA", "X", "CA", "CAA"}, {"H", "HA"}
# The others have no airflow, or marks that do not fit it (model-labelled).
MARKS_FIT_AIRFLOW = (
    "slp03",
    "slp14",
    "slp16",
    "slp37",
    "slp48",
    "slp59",
    "slp60",
    "slp66",
    "slp67",
)

Tally = dict[tuple[str, EventKind], Counter[Mechanism | None]]


@dataclass(frozen=True)
class Excerpt:
    """A file with its scored events, their assessments, and what is proposed without them."""

    path: Path
    night: Night
    events: Sequence[Event]
    assessments: Sequence[Assessment]
    proposals: Sequence[Event]

    @property
    def patient(self) -> str:
        return self.path.stem[:5]


def load(path: Path) -> Excerpt:
    """Analyse a file as the command would."""
    settings = AnalysisSettings()
    found = analyse_night(open_recording(path), Instructions(settings, DEFAULT_LIMITS), name="")
    night, events = prepare_night(found.measurement), read_events(path)
    return Excerpt(path, night, events, assess_events(night, events, settings), found.events)


def tally(excerpts: Iterable[Excerpt], said: Iterable[Sequence[Mechanism | None]]) -> Tally:
    """Count what was said of each patient's events of each kind."""
    counts: Tally = defaultdict(Counter)
    for excerpt, mechanisms in zip(excerpts, said, strict=True):
        for event, mechanism in zip(excerpt.events, mechanisms, strict=True):
            counts[excerpt.patient, event.kind][mechanism] += 1
    return counts


def read_with(excerpts: Sequence[Excerpt], limits: SwingLimits) -> Tally:
    """The suggestions under other limits."""
    readings = (read_effort(each.night, each.events, apnea_limits=limits) for each in excerpts)
    return tally(excerpts, ([each.suggestion for each in some] for some in readings))


def merit(counts: Tally, left_out: str) -> float:
    """Right less twice wrong, with the same weight on each kind and, within it, each patient."""
    by_kind = defaultdict(list)
    for (patient, kind), said in counts.items():
        if patient != left_out and kind in KINDS:
            effort = said[Mechanism.OBSTRUCTIVE] + said[Mechanism.MIXED]
            right, wrong = (effort, said[Mechanism.CENTRAL])[:: 1 if kind is KINDS[0] else -1]
            by_kind[kind].append((right - 2 * wrong) / said.total())
    return float(sum(np.mean(merits) for merits in by_kind.values()))


def print_confusion(excerpts: Sequence[Excerpt]) -> None:
    """As shipped, with each patient left out, and by the belts."""
    shipped = read_with(excerpts, APNEA_LIMITS)
    tried = {limits: read_with(excerpts, limits) for limits in GRID}
    belts = tally(excerpts, ([each.belts for each in e.assessments] for e in excerpts))

    def cell(said: Counter[Mechanism | None]) -> str:
        order = (Mechanism.OBSTRUCTIVE, Mechanism.MIXED, Mechanism.CENTRAL)
        counts = [said[mechanism] for mechanism in order]
        return " / ".join(map(str, [*counts, said.total() - sum(counts)]))

    print("Obstructive / mixed / central / no answer\n")
    print_row(
        "Scored", "Patient", "n", "PTT", "PTT, left out", "Its limits", "Belt", is_header=True
    )
    for kind in (*KINDS, EventKind.HYPOPNEA):
        for key in sorted(key for key in shipped if key[1] is kind):
            merits = {limits: round(merit(counts, key[0]), 9) for limits, counts in tried.items()}
            best = [limits for limits, value in merits.items() if value == max(merits.values())]
            limits = best[len(best) // 2]
            left_out = (cell(tried[limits][key]), "{:g}, {:g}".format(*limits))
            has_belt = set(belts[key]) != {None}
            print_row(
                *(kind.label, key[0], shipped[key].total(), cell(shipped[key])),
                *(left_out if kind in KINDS else ("", "")),
                cell(belts[key]) if has_belt else "",
            )


def print_table_one(excerpts: Sequence[Excerpt]) -> None:
    """Mean ± SD over events, beside Ben-Tolila et al."""
    assessed = [pair for e in excerpts for pair in zip(e.events, e.assessments, strict=True)]
    names = [f"{cell.signal}_mean_{cell.period}_ms" for cell in PUBLISHED]
    titles = [f"{'ΔPTT' if c.signal == 'dptt' else 'PTT'} {c.period}" for c in PUBLISHED]
    print_row("ms", "n", *titles, is_header=True)
    print_row("Published", PUBLISHED[0].n, *(f"{c.mean_ms:.0f} ± {c.sd_ms:.0f}" for c in PUBLISHED))
    for kind, only_selected in product(KINDS, (True, False)):
        table = pd.DataFrame(
            [
                found.features
                for event, found in assessed
                if event.kind is kind and not (only_selected and found.exclusion)
            ],
            columns=names,
            dtype=float,
        )
        cells = (f"{column.mean():.0f} ± {column.std():.0f}" for _, column in table.items())
        if len(table) > 1:
            print_row(f"{kind.label}, {'selected' if only_selected else 'all'}", len(table), *cells)


def print_proposals(excerpts: Sequence[Excerpt]) -> None:
    """The share of 30 s epochs that a proposal touches for 3 s, by the scorers' mark."""
    touched = defaultdict(list)
    for excerpt in excerpts:
        if excerpt.patient in MARKS_FIT_AIRFLOW:
            epochs = pd.read_csv(excerpt.path.with_suffix(".epochs.csv"), dtype={"marks": str})
            for onset_s, text in zip(epochs.onset_s, epochs.marks.fillna(""), strict=True):
                marks = set(text.split())
                mark = 0 if marks & APNEA_MARKS else 1 if marks & HYPOPNEA_MARKS else 2
                hit = any(
                    min(each.end_s, onset_s + 30) - max(each.onset_s, onset_s) >= 3
                    for each in excerpt.proposals
                )
                for patient in (excerpt.patient, "All"):
                    touched[patient, mark].append(hit)
    print_row("With a proposal (epochs)", "Apnea", "Hypopnea", "No mark", is_header=True)
    for patient in sorted({patient for patient, _ in touched}):
        columns = (touched[patient, mark] for mark in range(3))
        print_row(patient, *(f"{percent(sum(hits), len(hits))} ({len(hits)})" for hits in columns))


def main() -> None:
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    excerpts = [load(path) for path in sorted(parser.parse_args().folder.glob("*.edf"))]
    for print_table in (print_confusion, print_table_one, print_proposals):
        print_table(excerpts)
        print()


if __name__ == "__main__":
    main()
