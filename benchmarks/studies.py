"""Run the four studies on public recordings, and print the figures of docs/studies.md.

    python benchmarks/studies.py RECORDINGS [--each]

RECORDINGS holds the folders bidmc, challenge2015 and senssmarttech, with one EDF file per record.
"""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from ptt_review.formats.montage import find_montage
from ptt_review.formats.recording import open_recording
from ptt_review.signals.beats import Measurement
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.waveform import Waveform
from ptt_review.studies import variability
from ptt_review.studies.aortic_opening import find_openings
from ptt_review.studies.extremes import pleth_extremes, pressure_extremes
from ptt_review.studies.load_response import fit_logarithm, measure_load
from ptt_review.studies.pressure_model import Errors, Level, cross_validate, spline_runs
from ptt_review.studies.sequences import SIGNIFICANCE, analyse_sequences
from ptt_review.synthetic.laboratory import LOADS_CMH2O, make_session
from ptt_review.vocabulary import ChannelRole, Span

SERIES_BEATS = 300
MODEL_PERIODS = 5
PAPER_RMSE_MMHG = 7
NOISE_TRIALS = 4000


@dataclass(frozen=True)
class Record:
    """A recording with its channels found and its beats measured, as an upload's would be."""

    name: str
    whole: Span
    signals: dict[ChannelRole, Waveform]
    measurement: Measurement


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


def report_sequences(arterial: Sequence[Record]) -> None:
    """The first 300 beats of each record, from the R wave to the systolic peak."""
    series = []
    for record in arterial:
        line = record.signals[ChannelRole.ARTERIAL_PRESSURE]
        pulses = pressure_extremes(line, record.measurement.beats, record.whole)
        series.append((pulses.r_to_peak_ms[:SERIES_BEATS], pulses.peak[:SERIES_BEATS]))
    pulsatile = sum(np.isfinite(systolic).any() for _, systolic in series)
    print(f"\nSequences: {len(series)} records, {pulsatile} with pressure pulses")
    rng = np.random.default_rng(0)
    for smoothed in (True, False):
        found = [each for pair in series if (each := analyse_sequences(*pair, smoothed=smoothed))]
        sequences = [each.measured.sequences for each in found]
        slopes = [each.slopes_mmhg_per_s.mean() for each in sequences if each.share]
        lines = [each.measured.regression for each in found if each.measured.regression]
        noise = [
            analyse_sequences(*rng.normal(0, 5, (2, SERIES_BEATS)), smoothed=smoothed, seed=seed)
            for seed in range(NOISE_TRIALS)
        ]
        print(
            f"  {'smoothed' if smoothed else 'unsmoothed'}, {len(found)} with enough beats:\n"
            f"    sequences significant in {sum(each.significant for each in found)}, "
            f"share {mean_and_sd([100 * each.share for each in sequences], 1)} %, "
            f"slope {mean_and_sd(slopes, 0)} mmHg/s\n"
            f"    regression significant in {sum(each.p < SIGNIFICANCE for each in lines)}, "
            f"r {mean_and_sd([each.r for each in lines], 2)}, "
            f"slope {mean_and_sd([each.slope_mmhg_per_s for each in lines], 0)} mmHg/s\n"
            "    independent noise called significant: "
            f"sequences {np.mean([each.significant for each in noise]):.1%}, regression "
            f"{np.mean([each.measured.regression.p < SIGNIFICANCE for each in noise]):.1%}"
        )


def validate(record: Record) -> tuple[Errors, float] | None:
    """Validation errors over five equal periods, and the mean systolic RMSE of the fits."""
    if ChannelRole.PLETH not in record.signals:
        return None
    beats, inverted = record.measurement.beats, record.measurement.pleth_inverted
    line = pressure_extremes(record.signals[ChannelRole.ARTERIAL_PRESSURE], beats, record.whole)
    pleth = pleth_extremes(
        record.signals[ChannelRole.PLETH], beats, record.whole, inverted=inverted
    )
    edges_s = np.linspace(*record.whole, MODEL_PERIODS + 1)
    found = cross_validate([spline_runs(pleth, line, Span(*each)) for each in pairwise(edges_s)])
    own = [each.rmse_mmhg[0] for (fitted, tested), each in found.errors.items() if fitted == tested]
    return (overall, float(np.mean(own))) if (overall := found.overall()) else None


def report_pressure_models(arterial: Sequence[Record], *, each_record: bool) -> None:
    """Fit on each fifth of a record and validate on the other four."""
    results = {record.name: found for record in arterial if (found := validate(record))}
    print(f"\nPressure from the pleth: {len(results)} of {len(arterial)} records validated")
    fitted = np.median([own for _, own in results.values()])
    print(f"  systolic RMSE in the period fitted: median {fitted:.1f}")
    model = np.array([errors.rmse_mmhg for errors, _ in results.values()])
    held = np.array([errors.held_rmse_mmhg for errors, _ in results.values()])
    for level, ours, theirs in zip(Level, model.T, held.T, strict=True):
        for name, rmse in (("model", ours), ("held mean", theirs)):
            print(
                f"  {level} validation RMSE, {name}: median {np.median(rmse):.1f}, range "
                f"{rmse.min():.1f} to {rmse.max():.1f}, under 7 in {np.sum(rmse < PAPER_RMSE_MMHG)}"
            )
        print(f"  {level}: the model is the better in {np.sum(ours < theirs)}")
    for name, ours, theirs in zip(results, model, held, strict=True) if each_record else ():
        print(f"    {name}: model {ours.round(1)}, held {theirs.round(1)}")


def report_openings(subjects: Iterable[Record], *, each_record: bool) -> None:
    """The whole of each record."""
    rows = {}
    for record in subjects:
        beats = record.measurement.beats
        ecg, vibration = (
            record.signals[ChannelRole.ECG],
            record.signals[ChannelRole.SEISMOCARDIOGRAM],
        )
        found = find_openings(ecg, vibration, beats, record.whole)
        transit_ms = np.where(beats.valid, 1000 * (beats.arrival_s - found.opening_s), np.nan)
        arrival_ms = np.where(np.isnan(transit_ms), np.nan, beats.ptt_ms)
        fit = variability.agreement(arrival_ms, transit_ms)
        spreads = map(variability.spread, (found.pre_ejection_ms, transit_ms, arrival_ms))
        rows[record.name] = [
            *(len(beats), np.isfinite(found.opening_s).sum(), fit.linear_r2 if fit else np.nan),
            *(x for each in spreads for x in ((each.mean, each.sd) if each else (np.nan, np.nan))),
        ]
    count, opened, r2, *times = np.array(list(rows.values())).T
    print(
        f"\nAortic opening: {len(rows)} subjects; found in {opened.sum():.0f} of {count.sum():.0f} "
        f"beats ({opened.sum() / count.sum():.1%}), at worst {np.min(opened / count):.0%}\n"
        f"  mean pre-ejection of 50 to 150 ms in {np.sum((times[0] >= 50) & (times[0] <= 150))}; "
        f"range {np.nanmin(times[0]):.0f} to {np.nanmax(times[0]):.0f}"
    )
    names = ("pre-ejection", "aortic transit", "arrival time")
    for name, means, sds in zip(names, times[::2], times[1::2], strict=True):
        print(
            f"  {name}: mean {np.nanmean(means):.0f} ms, SD {np.nanmean(sds):.1f} ms, "
            f"n {np.isfinite(means).sum()}"
        )
    print(f"  linear R² of transit on arrival: mean {np.nanmean(r2):.2f}")
    for name, row in rows.items() if each_record else ():
        print(f"    {name}: {' '.join(f'{value:.4g}' for value in row)}")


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
    opening_s = find_openings(ecg, vibration, beats, Span(0, np.inf)).opening_s
    errors_ms = 1000 * np.abs(opening_s[:, None] - session.opening_s).min(axis=1)
    print(
        f"\nSynthetic session: falls {falls.round(1)} cmH2O "
        f"(planted {list(LOADS_CMH2O.values())}), "
        f"ΔPTT {swings_ms.round(1)} ms, R² {fit_logarithm(falls, swings_ms).r2:.3f}\n"
        f"  largest error of an opening {np.nanmax(errors_ms):.1f} ms, "
        f"in {np.isfinite(errors_ms).sum()} of {len(session.opening_s)} beats"
    )


def main() -> None:
    """Print every figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--each", action="store_true", help="also print a line per record")
    options = parser.parse_args()
    folders = [options.recordings / name for name in ("bidmc", "challenge2015", "senssmarttech")]
    if missing := [folder.name for folder in folders if not folder.is_dir()]:
        parser.error(f"{options.recordings} has no folder {', '.join(missing)}")
    arterial = list(records(folders[:2], ChannelRole.ARTERIAL_PRESSURE))
    report_sequences(arterial)
    report_pressure_models(arterial, each_record=options.each)
    report_openings(records(folders[2:], ChannelRole.SEISMOCARDIOGRAM), each_record=options.each)
    report_synthetic()


if __name__ == "__main__":
    main()
