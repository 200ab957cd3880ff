"""How well events are proposed on synthetic nights that carry no scoring.

    python benchmarks/proposals.py [--nights N] [--seed N] [FOLDER...]

Each row is N nights of two hours; each folder of scored nights (see scored_nights.py) adds one.
A true event of 12 s or more is found if a proposal of its class shares half of their joint span.
A proposal that matches a shorter true event of its class counts neither way; any other is false.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from markdown_table import percent, print_row
from scored_nights import ScoredNight, Sources

from ptt_review.events.belts import survey_belts
from ptt_review.events.proposals import propose_events
from ptt_review.synthetic.demo import PERIODIC, SEVERE
from ptt_review.synthetic.night import NightPlan
from ptt_review.vocabulary import Event

SHORTEST_S = 12
# The heart's signals play no part, so they are drawn as cheaply as can be.
_CHEAP = {"duration_s": 7200, "ecg_hz": 4, "pleth_hz": 4}
PLAIN = NightPlan(**_CHEAP)
CONDITIONS = {
    "Plain": PLAIN,
    "Severe: runs 7 to 13 s apart": replace(SEVERE, **_CHEAP),
    "Periodic breathing": replace(PERIODIC, **_CHEAP),
    "9 breaths a minute": replace(PLAIN, breaths_per_min=9),
    "26 breaths a minute": replace(PLAIN, breaths_per_min=26),
    "Sensor noise and drift × 3": replace(PLAIN, sensor_noise=3),
    "Sensor noise and drift × 6": replace(PLAIN, sensor_noise=6),
}


def same(first: Event, second: Event) -> bool:
    """Whether two events share at least half of their joint span."""
    shared_s = min(first.end_s, second.end_s) - max(first.onset_s, second.onset_s)
    return shared_s >= (first.duration_s + second.duration_s - shared_s) / 2


def tally(proposed: Sequence[Event], truths: Sequence[Event]) -> Counter[str]:
    """Count hits, misses, false proposals and right types within one class."""
    counts = Counter(false=sum(not any(same(p, truth) for truth in truths) for p in proposed))
    for truth in truths:
        if truth.duration_s >= SHORTEST_S:
            match = next((each for each in proposed if same(each, truth)), None)
            counts["hits" if match else "misses"] += 1
            if match and truth.kind.mechanism:
                counts.update(typed=1, typed_right=match.kind is truth.kind)
    return counts


def report(name: str, nights: Iterable[ScoredNight]) -> None:
    """Propose events for some nights and print a row."""
    apneas, hypopneas = Counter(), Counter()
    for channels, truths, _ in nights:
        events = propose_events(
            channels.get("Airflow") or channels["Nasal Pressure"],
            spo2=channels["SpO2"],
            belts=survey_belts([channels["Thorax"], channels["Abdomen"]]),
        ).events
        apneas += tally(*([e for e in side if e.kind.is_apnea] for side in (events, truths)))
        hypopneas += tally(*([e for e in side if e.kind.is_hypopnea] for side in (events, truths)))
    print_row(name, f1(apneas), percent(apneas["typed_right"], apneas["typed"]), f1(hypopneas))


def f1(counts: Counter[str]) -> str:
    """F1 and the number of true events."""
    true = counts["hits"] + counts["misses"]
    return f"{2 * counts['hits'] / (true + counts['hits'] + counts['false']):.3f} ({true})"


def main() -> None:
    """Print the table."""
    sources = Sources.from_command_line(__doc__.splitlines()[0])
    columns = ("Apnea F1 (events)", "Apneas typed right", "Hypopnea F1 (events)")
    print_row("Nights", *columns, is_header=True)
    for name, nights in sources.rows(CONDITIONS):
        report(name, nights)


if __name__ == "__main__":
    main()
