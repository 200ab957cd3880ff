"""What each constant of the effort reading earns: the readings with one changed at a time.

    python benchmarks/effort_ablation.py RECORDINGS_FOLDER

The folder holds slpdb/ (see real_apneas.py), and bidmc/, capnobase/ and cheyne_stokes/, with
NAME.edf and, where breathing pauses, NAME.events.csv. Each cell counts events read right / wrong;
the rest are unsure. After the first row, cells give the change and are empty if there is none.

A constant is set so that its rule does nothing or, where the reading needs some value, to another.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from markdown_table import print_row
from scored_nights import measure_file, read_events

from ptt_review.events import effort, event_swings
from ptt_review.events.effort import SwingLimits, read_effort
from ptt_review.events.night import prepare_night
from ptt_review.signals import swings
from ptt_review.signals.arrays import take_rows
from ptt_review.signals.beats import Measurement, Rejection
from ptt_review.signals.measure import measure_beats
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Event, EventKind, Mechanism

CHANGES = (
    (effort, "APNEA_LIMITS", SwingLimits(0.3, 0.45)),
    (effort, "APNEA_LIMITS", SwingLimits(0.45, 0.45)),
    (effort, "APNEA_LIMITS", SwingLimits(0.37, 0.37)),
    (effort, "APNEA_LIMITS", SwingLimits(0.37, 0.6)),
    (effort, "HYPOPNEA_LIMITS", effort.APNEA_LIMITS),
    (effort, "_CHANCE", 0.01),
    (effort, "_CHANCE", 0.5),
    (effort, "_LOOSE_CHANCE", 0.999),
    (effort, "_MOST_NOISE", np.inf),
    (effort, "LEAST_USUAL_MS", 0),
    (effort, "_SHORTEST_EVENT_S", 4),
    (event_swings, "_MARGINS_S", (0, 1.5)),
    (event_swings, "_MARGINS_S", (1, 0)),
    (event_swings, "_ONSET_S", np.inf),
    (event_swings, "_LEAST_MEASURED", 0),
    (swings, "_BELL_S", 1.5),
    (swings, "_BELL_S", 3),
    (swings, "WINDOW_S", 16),
    (swings, "SURROUNDINGS_S", 60),
    (swings, "SURROUNDINGS_S", 300),
    (swings, "_USUAL_QUANTILE", 0.5),
    (swings, "_QUIET_WINDOWS", 0.9),
    (swings, "_QUIET_SPECTRA", 0.5),
    (swings, "_SPECTRUM_BEATS", 24),
    (swings, "_BAND_BINS", 8),
    (swings, "_LOWEST_BAND_BIAS", 1),
    (swings, "_LOWEST_BAND_BIAS", np.inf),
)
GROUPS = (
    *(
        "Obstructive",
        "Central",
        "Central, noise added",
        "Breathing, arterial",
        "Breathing, finger",
        "Breathing as hypopneas",
    ),
    *("Apneas", "Mixed", "Hypopneas", "Noisy", "Dropouts", "No swing"),
)
EFFORT = frozenset({Mechanism.OBSTRUCTIVE, Mechanism.MIXED})
MADE_UP_S = (6, 10, 12, 16, 20, 25)
PLAN = NightPlan(duration_s=7200, ecg_hz=200, pleth_hz=75)


class Case(NamedTuple):
    """An event, the column in which it counts, and the suggestions that are right."""

    group: str
    event: Event
    right: frozenset[Mechanism]


type Trial = tuple[Measurement, list[Case]]


def made_up(end_s: float, scored: Sequence[Event] = ()) -> list[Event]:
    """Apneas of several lengths, where none was scored."""
    events = [
        Event(float(onset_s), MADE_UP_S[index % len(MADE_UP_S)], EventKind.APNEA)
        for index, onset_s in enumerate(np.arange(5, end_s - 25, 25))
    ]
    return [each for each in events if not any(each.span.overlaps(e.span) for e in scored)]


def with_noise(measurement: Measurement, noise_ms: float, rng: np.random.Generator) -> Measurement:
    """A copy whose pulses are timed less exactly."""
    beats = measurement.beats
    arrival_s = beats.arrival_s + rng.normal(0, noise_ms / 1000, len(beats))
    return replace(measurement, beats=replace(beats, arrival_s=arrival_s))


def real_trials(folder: Path) -> Iterator[Trial]:
    """Scored apneas, and the breathing between them."""
    rng = np.random.default_rng(0)
    for name in ("slpdb", "bidmc", "capnobase", "cheyne_stokes"):
        for path in sorted((folder / name).glob("*.edf")):
            measurement = measure_file(path)
            scored = read_events(path) if path.with_suffix(".events.csv").exists() else []
            group = "Breathing, arterial" if name == "slpdb" else "Breathing, finger"
            cases = [
                Case(group, event, frozenset({Mechanism.OBSTRUCTIVE}))
                for event in made_up(measurement.recorded[-1].end_s, scored)
            ]
            cases += [
                Case("Breathing as hypopneas", replace(event, kind=EventKind.HYPOPNEA), right)
                for _, event, right in cases
            ]
            for event in scored:
                if event.kind is EventKind.OBSTRUCTIVE_APNEA:
                    cases.append(Case("Obstructive", event, EFFORT))
                elif event.kind is EventKind.CENTRAL_APNEA or name != "slpdb":
                    cases.append(Case("Central", event, frozenset({Mechanism.CENTRAL})))
            yield measurement, cases
            pauses = [
                c._replace(group="Central, noise added") for c in cases if c.group == "Central"
            ]
            for noise_ms in (1, 1, 2, 2, 3, 3) if pauses else ():
                yield with_noise(measurement, noise_ms, rng), pauses


def synthetic_trials(seed: int) -> Iterator[Trial]:
    """A plain night and a noisy one; both with dropouts; and PTT without breathing."""
    night, rng = make_night(replace(PLAN, seed=seed)), np.random.default_rng(seed)
    channels = {channel.label: channel.waveform for channel in night.channels}
    plain = measure_beats(channels["ECG"], channels["Pleth"])
    beats, cases = plain.beats, []
    for event, truth in zip(night.events, night.mechanisms, strict=True):
        if truth and event.kind is not EventKind.RERA:
            group = "Mixed" if truth is Mechanism.MIXED else "Apneas"
            group = group if event.kind.is_apnea else "Hypopneas"
            cases.append(Case(group, event, frozenset({truth})))
    yield plain, cases

    unmixed = [case._replace(group="Noisy") for case in cases if case.group != "Mixed"]
    noisy = with_noise(plain, 4, rng)
    yield noisy, unmixed

    # In turn, the pleth is lost briefly and often, for minutes, and together with the ECG.
    for run_s, share, with_ecg in ((5, 0.3, False), (70, 0.7, False), (5, 0.3, True)):
        lost = (rng.random(len(beats)) < share)[(beats.r_s // run_s).astype(int)]
        for whole, own in ((beats, cases), (noisy.beats, unmixed)):
            rest = whole.rejecting(lost, Rejection.PLETH_MOTION)
            if with_ecg:
                rest = take_rows(whole, ~lost)
            yield Measurement(rest, plain.recorded), [c._replace(group="Dropouts") for c in own]

    # Noise alone, and the ripple of 1 ms that sampling can leave in the PTT of a paced heart.
    unreadable = [Case("No swing", event, frozenset()) for event in made_up(PLAN.duration_s)]
    for wave_s in (rng.normal(0, 0.004, len(beats)), 0.0005 * np.sin(2 * beats.r_s)):
        flat = replace(beats, arrival_s=beats.r_s + 0.25 + wave_s)
        yield replace(plain, beats=flat), unreadable


def count(trials: Sequence[Trial]) -> Counter[tuple[str, str]]:
    """How many events of each group there are, and how many are read right and wrong."""
    counts = Counter()
    for measurement, cases in trials:
        events = [case.event for case in cases]
        readings = read_effort(prepare_night(measurement), events, apnea_limits=effort.APNEA_LIMITS)
        for case, reading in zip(cases, readings, strict=True):
            counts[case.group, "all"] += 1
            if reading.suggestion is not Mechanism.UNSURE:
                counts[case.group, "right" if reading.suggestion in case.right else "wrong"] += 1
    return counts


def main() -> None:
    """Print the table. Its first six columns are real, and the others synthetic."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    trials = list(real_trials(parser.parse_args().folder))
    trials += [trial for seed in range(100, 106) for trial in synthetic_trials(seed)]
    shipped = count(trials)
    print_row("Right / wrong", *(f"{g} ({shipped[g, 'all']})" for g in GROUPS), is_header=True)
    print_row("As shipped", *(f"{shipped[g, 'right']} / {shipped[g, 'wrong']}" for g in GROUPS))
    for module, name, value in CHANGES:
        with mock.patch.object(module, name, value):
            changed = count(trials)
        changed.subtract(shipped)
        pairs = [(changed[group, "right"], changed[group, "wrong"]) for group in GROUPS]
        shown = tuple(value) if isinstance(value, tuple) else value
        cells = ("{:+} / {:+}".format(*pair) if any(pair) else "" for pair in pairs)
        print_row(f"`{name.strip('_')}` {shown}", *cells)


if __name__ == "__main__":
    main()
