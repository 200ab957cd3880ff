"""How often the effort reading is right on synthetic nights, and how that decays.

    python benchmarks/effort.py [--nights N] [--seed N] [FOLDER...]

Each row is N nights of two hours, measured from their waveforms, artefacts and ectopic beats
included. Each folder of scored nights (see scored_nights.py) adds a row. "Right" is among the
events for which there was a suggestion.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from markdown_table import percent, print_row
from scored_nights import ScoredNight, Sources

from ptt_review.events.comparison import agreement
from ptt_review.events.effort import read_effort
from ptt_review.events.night import prepare_night
from ptt_review.signals.measure import measure_beats
from ptt_review.synthetic.demo import PERIODIC, SEVERE
from ptt_review.synthetic.night import NightPlan
from ptt_review.vocabulary import Event, EventKind, Mechanism, Span

SHORTEST_S = 10
PLAIN = NightPlan(duration_s=7200, ecg_hz=200, pleth_hz=75)
CONDITIONS = {
    "Swing 12 ms, beat noise 1.5 ms": PLAIN,
    **{f"Beat noise {ms} ms": replace(PLAIN, beat_noise_ms=ms) for ms in (2.5, 3.5, 5)},
    **{f"Swing {ms} ms": replace(PLAIN, swing_ms=ms) for ms in (8, 5)},
    "Child: 110 beats, 26 breaths": replace(PLAIN, heart_rate_bpm=110, breaths_per_min=26),
    "Severe: runs, small growing swings": replace(SEVERE, duration_s=7200),
    "Periodic breathing": replace(PERIODIC, duration_s=7200),
}
GROUPS = ("Obstructive apneas", "Central apneas", "Mixed apneas", "Hypopneas")


def report(name: str, nights: Iterable[ScoredNight], *, edge_error_s: float = 0) -> None:
    """Read every event of some nights and print a row."""
    rng = np.random.default_rng(0)
    groups = {key: [] for key in (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL, Mechanism.MIXED, None)}
    for channels, events, truths in nights:
        night = prepare_night(measure_beats(channels["ECG"], channels["Pleth"]))
        spans = [Span(*(event.span + edge_error_s * rng.uniform(-1, 1, 2))) for event in events]
        scored = [
            Event(s.start_s, s.duration_s, e.kind) for s, e in zip(spans, events, strict=True)
        ]
        for event, truth, reading in zip(events, truths, read_effort(night, scored), strict=True):
            if event.duration_s >= SHORTEST_S and truth and event.kind is not EventKind.RERA:
                groups[truth if event.kind.is_apnea else None].append((truth, reading.suggestion))
    print_row(name, *map(cell, groups.values()))


def cell(pairs: Sequence[tuple[Mechanism | None, Mechanism]]) -> str:
    """Share right, share abstaining and number of events."""
    result = agreement([truth for truth, _ in pairs], [suggestion for _, suggestion in pairs])
    right = percent(result.right, result.n - result.abstained)
    return f"{right} / {percent(result.abstained, result.n)} ({result.n})" if result.n else "–"


def main() -> None:
    """Print the table."""
    sources = Sources.from_command_line(__doc__.splitlines()[0])
    print_row("Right / abstaining (events)", *GROUPS, is_header=True)
    for name, nights in sources.rows(CONDITIONS):
        report(name, nights)
    report("Edges scored up to 2 s off", sources.draw(PLAIN), edge_error_s=2)


if __name__ == "__main__":
    main()
