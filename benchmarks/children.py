"""How the paediatric rules do: on synthetic children, and on real breathing in short stretches.

    python benchmarks/children.py [FOLDER...]

Each synthetic row is three nights of 2.25 h, with events of about 2.4 to 7 breaths. In the EDF
files of each folder, stretches of three breaths of ordinary breathing are read as if they were
apneas, where the rate is 17 a minute or more. Files with an events table are left out.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from markdown_table import percent, print_row
from proposals import same

from ptt_review.analysis.night import Instructions, analyse_night
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.events.effort import read_effort
from ptt_review.events.night import prepare_night
from ptt_review.formats.limits import DEFAULT_LIMITS
from ptt_review.formats.recording import open_recording
from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.synthetic.demo import CHILD
from ptt_review.synthetic.night import make_night
from ptt_review.vocabulary import Event, EventKind, Mechanism

RATES = ((18, 75), (24, 92), (32, 110), (42, 130))
MIX = {
    EventKind.OBSTRUCTIVE_APNEA: 0.4,
    EventKind.CENTRAL_APNEA: 0.3,
    EventKind.OBSTRUCTIVE_HYPOPNEA: 0.3,
}


def analysed(path: Path) -> NightSnapshot:
    """A file by the rules for a child."""
    instructions = Instructions(AnalysisSettings(age_years=6), DEFAULT_LIMITS)
    return analyse_night(open_recording(path), instructions, name=path.name)


def synthetic_row(path: Path, breaths_per_min: float, heart_rate_bpm: float) -> None:
    """Propose and read the events of three nights."""
    counts = Counter[str]()
    plan = replace(CHILD, breaths_per_min=breaths_per_min, heart_rate_bpm=heart_rate_bpm)
    plan = replace(plan, event_mix=MIX, event_length_share=11 / breaths_per_min)
    for seed in range(3):
        drawn = make_night(replace(plan, seed=seed))
        write_synthetic_night(path, drawn, scored=False)
        night = analysed(path)
        counts["false"] += sum(not any(same(p, e) for e in drawn.events) for p in night.events)
        readings = read_effort(prepare_night(night.measurement), drawn.events)
        for truth, reading in zip(drawn.events, readings, strict=True):
            family = "apnea" if truth.kind.is_apnea else "hypopnea"
            found = [each.kind for each in night.events if same(each, truth)]
            counts.update({family: 1, f"{family} found": len(found)})
            if truth.kind.is_apnea:
                counts["typed"] += truth.kind in found
                if reading.suggestion is not Mechanism.UNSURE:
                    counts["right" if reading.suggestion is truth.kind.mechanism else "wrong"] += 1
    print_row(
        f"{breaths_per_min}, {heart_rate_bpm}",
        *(
            f"{percent(counts[f'{f} found'], counts[f])} ({counts[f]})"
            for f in ("apnea", "hypopnea")
        ),
        counts["false"],
        *(percent(counts[name], counts["apnea"]) for name in ("typed", "right", "wrong")),
    )


def real_row(folder: Path) -> None:
    """Read ordinary breathing, in which effort should be seen."""
    counts, files = Counter[Mechanism](), 0
    for path in sorted(folder.glob("*.edf")):
        measurement = analysed(path).measurement
        breath_s = measurement.rules.measured_breath_s
        if breath_s and breath_s <= 60 / 17 and not path.with_suffix(".events.csv").exists():
            onsets_s = np.arange(30, measurement.recorded[-1].end_s - 30, 15).tolist()
            events = [Event(at_s, 3 * breath_s, EventKind.APNEA) for at_s in onsets_s]
            counts.update(r.suggestion for r in read_effort(prepare_night(measurement), events))
            files += 1
    shares = (percent(counts[mechanism], counts.total()) for mechanism in Mechanism)
    print_row(f"{folder.name} ({files} files, {counts.total()} stretches)", *shares)


def main() -> None:
    """Print the tables."""
    proposed = ("Apneas found", "Hypopneas found", "False", "Apneas found and typed right")
    print_row("Breaths, beats a minute", *proposed, "PTT right", "PTT wrong", is_header=True)
    with TemporaryDirectory() as folder:
        for rates in RATES:
            synthetic_row(Path(folder) / "child.edf", *rates)
    print_row("Real breathing, read as", *Mechanism, is_header=True)
    for name in sys.argv[1:]:
        real_row(Path(name))


if __name__ == "__main__":
    main()
