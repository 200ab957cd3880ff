"""Run the studies on public recordings, and print the figures of docs/studies.md.

    python benchmarks/studies.py RECORDINGS [--each]

RECORDINGS holds the folders bidmc, challenge2015, senssmarttech and slpdb, with one EDF file per
record, and in slpdb its NAME.events.csv.
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scored_nights import read_events

from ptt_review.formats.montage import find_montage
from ptt_review.formats.recording import open_recording
from ptt_review.signals.beats import Measurement
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Waveform
from ptt_review.studies import variability
from ptt_review.studies.aortic_opening import POSSIBLE_TRANSIT_MS, Openings, find_openings
from ptt_review.studies.load_response import fit_logarithm, measure_load
from ptt_review.studies.measured_beats import MeasuredBeats, measured_beats
from ptt_review.studies.pressure_model import (
    PINNED_LEVEL_SHARE,
    CrossValidation,
    Level,
    beats_the_mean,
    validate_periods,
)
from ptt_review.studies.pressure_surge import measure_surge, predict_rises
from ptt_review.studies.sequences import SequenceAnalysis, analyse_sequences
from ptt_review.studies.surrogates import SIGNIFICANCE
from ptt_review.synthetic.laboratory import LOADS_CMH2O, make_session
from ptt_review.vocabulary import ChannelRole, Floats, Span

ARTERIAL = ChannelRole.ARTERIAL_PRESSURE
SERIES_BEATS = 300
MODEL_PERIODS = 5
PAPER_RMSE_MMHG = 7
UNRELATED_PAIRS = 1000
TESTS = ("sequences, surrogates", "sequences, shuffles", "regression, surrogates", "regression, t")


@dataclass(frozen=True)
class Record:
    """A recording with its channels found and its beats measured, as an upload's would be."""

    name: str
    whole: Span
    signals: dict[ChannelRole, Waveform]
    measurement: Measurement

    @property
    def patient(self) -> str:
        """The name up to the end of its first number."""
        return re.sub(r"(\d+).*", r"\1", self.name)

    @cached_property
    def beats(self) -> MeasuredBeats:
        return measured_beats(self.measurement, self.signals.get(ARTERIAL), self.whole)

    @property
    def series(self) -> tuple[Floats, Floats]:
        """The first 300 beats: from the R wave to the systolic peak, and that peak."""
        return self.beats.r_to_peak_ms[:SERIES_BEATS], self.beats.systolic_mmhg[:SERIES_BEATS]

    def openings(self, reshape: Callable[[Floats], Floats] = np.asarray) -> Openings:
        """Those of the seismocardiogram, or of one that is given another shape."""
        vibration = self.signals[ChannelRole.SEISMOCARDIOGRAM]
        [(_, samples)] = vibration.read(*self.whole)
        reshaped = Waveform.from_array(reshape(samples), vibration.hz)
        ecg, beats = self.signals[ChannelRole.ECG], self.measurement.beats
        return find_openings(ecg, reshaped, beats, self.whole)


def records(folders: Iterable[Path], needed: ChannelRole) -> Iterator[Record]:
    """The recordings that have a channel in this role."""
    for path in (path for folder in folders for path in sorted(folder.glob("*.edf"))):
        recording = open_recording(path, name=path.name)
        used = find_montage(recording).used
        if needed in used:
            signals = {role: recording.waveform(at.index, at.minus) for role, at in used.items()}
            measurement = measure_beats(signals[ChannelRole.ECG], signals.get(ChannelRole.PLETH))
            yield Record(path.stem, Span(0, recording.clock.duration_s), signals, measurement)


def mean_and_sd(values: Sequence[float], decimals: int) -> str:
    """As the papers give them."""
    return f"{np.mean(values):.{decimals}f} ± {np.std(values, ddof=1):.{decimals}f}"


def verdicts(pairs: Iterable[Sequence[Floats]], *, smoothed: bool) -> list[SequenceAnalysis]:
    """Analyse each pair that has enough beats, and print how many each test calls significant."""
    analyses = (
        analyse_sequences(*pair, smoothed=smoothed, seed=at) for at, pair in enumerate(pairs)
    )
    found = [each for each in analyses if each and each.measured.regression]
    p = [
        (each.surrogates.p, each.shuffles.p, each.regression_p, each.measured.regression.p)
        for each in found
    ]
    counts = np.sum(np.array(p) <= SIGNIFICANCE, axis=0)
    shares = (f"{name} {n} ({n / len(found):.1%})" for name, n in zip(TESTS, counts, strict=True))
    print(f"  {'smoothed' if smoothed else 'unsmoothed'}, of {len(found)}: {'; '.join(shares)}")
    return found


def report_sequences(name: str, arterial: Sequence[Record]) -> None:
    """Each record's own transit time and pressure."""
    pulsatile = sum(np.isfinite(record.series[1]).any() for record in arterial)
    print(f"\nSequences, {name}: {len(arterial)} records, {pulsatile} with pressure pulses")
    for smoothed in (True, False):
        found = verdicts((record.series for record in arterial), smoothed=smoothed)
        sequences = [each.measured.sequences for each in found]
        slopes = [each.mean_slope_mmhg_per_s for each in sequences if each.share]
        lines = [each.measured.regression for each in found]
        print(
            f"    share {mean_and_sd([100 * each.share for each in sequences], 1)} %, "
            f"slope {mean_and_sd(slopes, 0)} mmHg/s; "
            f"r {mean_and_sd([each.r for each in lines], 2)}, "
            f"slope {mean_and_sd([each.slope_mmhg_per_s for each in lines], 0)} mmHg/s"
        )


def report_unrelated(sleepers: Sequence[Record]) -> None:
    """One patient's transit time with another's pressure, and independent AR(1) noise."""
    rng = np.random.default_rng(0)
    crossed = [
        (first.series[0], second.series[1])
        for first, second in permutations(sleepers, 2)
        if first.patient != second.patient
    ]
    cases = {"two patients": rng.permutation(crossed)[:UNRELATED_PAIRS]}
    for rho in (0, 0.5, 1):
        steps = rng.normal(0, 5, (UNRELATED_PAIRS, 2, SERIES_BEATS))
        cases[f"noise with rho {rho}"] = lfilter([1], [1, -rho], steps)
    for name, pairs in cases.items():
        print(f"\nUnrelated series, {name}")
        for smoothed in (True, False):
            verdicts(pairs, smoothed=smoothed)


def validate(record: Record) -> CrossValidation:
    """Over five equal periods."""
    pleth, line = (record.signals[role] for role in (ChannelRole.PLETH, ARTERIAL))
    periods = [Span(*each) for each in pairwise(np.linspace(*record.whole, MODEL_PERIODS + 1))]
    return validate_periods(pleth, line, record.measurement, periods)


def report_pressure_models(arterial: Sequence[Record], *, each_record: bool) -> None:
    """Fit on each fifth of a record and validate on the other four."""
    tried = {each.name: validate(each) for each in arterial if ChannelRole.PLETH in each.signals}
    results = {name: each for name, each in tried.items() if any(each.models) and each.overall()}
    usable = sum(bool(runs) for each in results.values() for runs in each.periods)
    own = [
        errors.rmse_mmhg[0]
        for each in results.values()
        for (fitted, tested), errors in each.errors.items()
        if fitted == tested
    ]
    levels = np.array([each.level_share() for each in results.values()])
    print(
        f"\nPressure from the pleth: {len(results)} of {len(arterial)} records validated\n"
        f"  a model in {len(own)} of {usable} periods; its systolic RMSE there: median "
        f"{np.median(own):.1f}\n  SD of the pleth's level between periods: median "
        f"{np.median(levels):.1%} of a pulse, pinned in {np.sum(levels < PINNED_LEVEL_SHARE)}"
    )
    overall = [each.overall() for each in results.values()]
    # By record, estimate and level.
    rmse = np.array([(e.rmse_mmhg, e.line_rmse_mmhg, e.held_rmse_mmhg) for e in overall])
    in_bidmc = np.char.startswith(list(results), "bidmc")
    for level, estimates in zip(Level, rmse.T, strict=True):
        held = estimates[-1]
        for name, ours in zip(("model", "line on PTT", "held mean"), estimates, strict=True):
            print(
                f"  {level}, {name}: median {np.median(ours):.1f}, range {ours.min():.1f} to "
                f"{ours.max():.1f}, under 7 in {np.sum(ours < PAPER_RMSE_MMHG)}; beats the mean in "
                f"{np.sum(ours < held)} ({np.sum(ours < held, where=in_bidmc)} of {in_bidmc.sum()} "
                f"in bidmc), clearly in {sum(map(beats_the_mean, ours, held, strict=True))}"
            )
    for name, row in zip(results, rmse.round(1), strict=True) if each_record else ():
        print(f"    {name}: model {row[0]}, line {row[1]}, held {row[2]}")


def report_surges(sleepers: Sequence[Record], folder: Path) -> None:
    """Every apnea with a scorer's kind, with PTT to the foot of the pressure."""
    surges = defaultdict(list)
    for record in sleepers:
        series = record.beats.r_s, record.beats.systolic_mmhg, record.beats.r_to_foot_ms
        for event in read_events(folder / f"{record.name}.edf"):
            if event.kind.is_apnea and event.kind.mechanism:
                found = measure_surge(*series, event.span)
                for group in (event.kind.value, record.patient):
                    surges[group].append(found)
    print("\nThe surge after an apnea: medians")
    for group, every in sorted(surges.items()):
        found = [each for each in every if each]
        names = ("rise_mmhg", "peak_s", "drop_ms", "nadir_s", "r") if found else ()
        medians = (
            f"{name} {np.median([vars(each)[name] for each in found]):.2f}" for name in names
        )
        print(
            f"  {group}: {len(found)} of {len(every)}; {', '.join(medians)}; "
            f"r below 0 in {sum(each.r < 0 for each in found)}"
        )
        if group.startswith("slp") and (prediction := predict_rises(found)):
            print("   ", ", ".join(f"{name} {x:.2f}" for name, x in vars(prediction).items()))


def report_openings(subjects: Iterable[Record], *, each_record: bool) -> None:
    """The whole of each record."""
    rows = {}
    for record in subjects:
        found = record.openings()
        transit_ms, arrival_ms = found.times_ms(record.beats.ptt_ms)
        fit = variability.agreement(arrival_ms, transit_ms)
        spreads = map(variability.spread, (found.pre_ejection_ms, transit_ms, arrival_ms))
        rows[record.name] = [
            *(len(found.r_s), np.isfinite(found.opening_s).sum(), fit.linear_r2 if fit else np.nan),
            *(x for each in spreads for x in ((each.mean, each.sd) if each else (np.nan, np.nan))),
        ]
    count, opened, r2, *times = np.array(list(rows.values())).T
    print(
        f"\nAortic opening: {len(rows)} subjects; found in {opened.sum():.0f} of {count.sum():.0f} "
        f"beats ({opened.sum() / count.sum():.1%}), at worst {np.min(opened / count):.0%}\n"
        f"  mean pre-ejection of 50 to 150 ms in {np.sum((times[0] >= 50) & (times[0] <= 150))}; "
        f"range {np.nanmin(times[0]):.0f} to {np.nanmax(times[0]):.0f}"
    )
    least_ms, most_ms = POSSIBLE_TRANSIT_MS
    possible = (times[2] >= least_ms) & (times[2] <= most_ms)
    print(f"  a possible transit time in {possible.sum()}, and in those:")
    names = ("pre-ejection", "aortic transit", "arrival time")
    times = np.where(possible, times, np.nan)
    for name, means, sds in zip(names, times[::2], times[1::2], strict=True):
        print(
            f"  {name}: mean {np.nanmean(means):.0f} ms, SD {np.nanmean(sds):.1f} ms, "
            f"n {np.isfinite(means).sum()}"
        )
    print(f"  linear R² of transit on arrival: mean {np.nanmean(r2[possible]):.2f}")
    for name, row in rows.items() if each_record else ():
        print(f"    {name}: {' '.join(f'{value:.4g}' for value in row)}")


def report_other_shapes(subjects: Sequence[Record]) -> None:
    """The share of beats with an opening, when the same vibrations are given other shapes."""
    shapes = {
        "upside down": np.negative,
        "differentiated": np.gradient,
        "both": lambda samples: -np.gradient(samples),
    }
    for name, reshape in shapes.items():
        shares = [np.isfinite(each.openings(reshape).opening_s).mean() for each in subjects]
        print(
            f"  {name}: found in {np.mean(shares):.1%} of a subject's, at worst {min(shares):.0%}"
        )


def report_synthetic() -> None:
    """The laboratory session of the demo, from its signals alone."""
    session = make_session()
    ecg, pleth, mask, vibration = map(
        session.night.waveform, ("ECG", "Pleth", "Mask Pressure", "SCG")
    )
    beats = measure_beats(ecg, pleth).beats
    responses = [measure_load(mask, beats, load.span) for load in LOADS_CMH2O]
    falls = np.array([each.fall[each.averaged].mean() for each in responses])
    swings_ms = np.array([each.dptt_ms[each.averaged].mean() for each in responses])
    means_ms = np.array([each.ptt_ms[each.averaged].mean() for each in responses])
    opening_s = find_openings(ecg, vibration, beats, Span(0, np.inf)).opening_s
    errors_ms = 1000 * np.abs(opening_s[:, None] - session.opening_s).min(axis=1)
    print(
        f"\nSynthetic session: falls {falls.round(1)} cmH2O "
        f"(planted {list(LOADS_CMH2O.values())}), "
        f"ΔPTT {swings_ms.round(1)} ms, R² {fit_logarithm(falls, swings_ms).r2:.3f}\n"
        f"  mean PTT {means_ms.round(1)} ms\n"
        f"  largest error of an opening {np.nanmax(errors_ms):.1f} ms, "
        f"in {np.isfinite(errors_ms).sum()} of {len(session.opening_s)} beats"
    )


def main() -> None:
    """Print every figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--each", action="store_true", help="also print a line per record")
    options = parser.parse_args()
    names = ("bidmc", "challenge2015", "senssmarttech", "slpdb")
    folders = [options.recordings / name for name in names]
    if missing := [folder.name for folder in folders if not folder.is_dir()]:
        parser.error(f"{options.recordings} has no folder {', '.join(missing)}")
    arterial = list(records(folders[:2], ARTERIAL))
    subjects = list(records(folders[2:3], ChannelRole.SEISMOCARDIOGRAM))
    sleepers = list(records(folders[3:], ARTERIAL))
    report_sequences("intensive care", arterial)
    report_sequences("asleep", sleepers)
    report_pressure_models(arterial, each_record=options.each)
    report_surges(sleepers, folders[3])
    report_openings(subjects, each_record=options.each)
    report_other_shapes(subjects)
    report_synthetic()
    report_unrelated(sleepers)


if __name__ == "__main__":
    main()
