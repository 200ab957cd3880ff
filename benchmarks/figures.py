"""Oximetry beside pobm, and the figures of a hypnogram beside YASA, on real data.

    python benchmarks/figures.py SLPDB_FOLDER NOXTURNAL_CSV...

The folder is that of real_apneas.py; its excerpts that have SpO2 are pooled by patient. Neither
tool is given stages there, since pobm takes none. pobm gets what its detector is made for: its own
resampling to 1 Hz, in whole percents. Ours runs on that too, so that the input explains nothing.
"""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import yasa
from markdown_table import print_row
from pobm.obm.burden import HypoxicBurdenMeasures
from pobm.obm.desat import DesaturationsMeasures
from pobm.prep import resamp_spo2, set_range
from scored_nights import read_channels, read_events

from ptt_review.events.counted_time import counted_time
from ptt_review.events.indices import stage_at
from ptt_review.events.oximetry import oximetry
from ptt_review.events.sleep import sleep_figures
from ptt_review.events.spans import SpanSet
from ptt_review.formats.scoring.read import read_scoring
from ptt_review.signals.saturation import read_saturation
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Event, Floats, Span

# pobm 1.2.0 was written for NumPy 1, and looks for this where it was then.
np.RankWarning = np.exceptions.RankWarning  # noqa: NPY201

EPOCH_S = 30
ROWS = ("Mean, %", "Nadir, %", "Below 90%, min", "ODI 3%", "ODI 4%", "Area, %·min/h")


def ours(spo2: Waveform, events: list[Event]) -> list[float | None]:
    """The hours, then a value for each of `ROWS`."""
    found = oximetry(read_saturation(spo2), SpanSet.of(spo2.spans), events)
    levels = found.mean_percent, found.nadir_percent, found.below_90_min
    return [found.hours, *levels, found.odi_3, found.odi_4, found.hypoxic_burden]


def pobms(percent: Floats) -> list[float]:
    """The same. pobm's module for mean and nadir fails to import, and only calls NumPy for them."""
    three, four = (DesaturationsMeasures(ODI_Threshold=n).compute(percent) for n in (3, 4))
    burden = HypoxicBurdenMeasures(three.begin, three.end).compute(percent)
    levels = np.nanmean(percent), np.nanmin(percent), burden.CT / 100 * len(percent) / 60
    return [len(percent) / 3600, *levels, three.ODI, four.ODI, 60 * burden.AODmax]


def pooled(excerpts: list[list[float | None]]) -> list[float]:
    """`ROWS` over several excerpts."""
    hours, mean, nadir, below, *rates = np.array(excerpts, dtype=np.float64).T
    mean, *rates = (np.average(each, weights=hours) for each in (mean, *rates))
    return [mean, nadir.min(), below.sum(), *rates]


def compare_oximetry(folder: Path) -> None:
    """Print a column for each patient and way of measuring."""
    columns = defaultdict(list)
    falls: Counter[str] = Counter()
    for path in sorted(folder.glob("*.edf")):
        if (spo2 := read_channels(path).get("SpO2")) is None:
            continue
        whole = np.round(resamp_spo2(set_range(spo2.stretches[0].samples[:]), round(spo2.hz)))
        patient, events = path.name[:5], read_events(path)
        columns[f"{patient}: ours"].append(ours(spo2, events))
        columns[f"{patient}: ours, whole %"].append(ours(Waveform.from_array(whole, 1), events))
        columns[f"{patient}: pobm"].append(pobms(whole))
        falls += match_falls(whole)
    print_row("", *columns, is_header=True)
    print_row("Hours", *(f"{sum(row[0] or 0 for row in rows):.2f}" for rows in columns.values()))
    for name, *values in zip(ROWS, *map(pooled, columns.values()), strict=True):
        print_row(name, *(f"{value:.1f}" for value in values))
    print(f"\nFalls of 3 points, in whole percents: {dict(falls)}\n")


def match_falls(percent: Floats) -> Counter[str]:
    """Count the falls that both find, and by depth those that only we find."""
    theirs = DesaturationsMeasures(ODI_Threshold=3).compute(percent)
    spans = list(map(Span, theirs.begin, theirs.end, strict=True))
    own = read_saturation(Waveform.from_array(percent, 1)).desaturations
    counts = Counter(
        "both" if any(map(fall.span.overlaps, spans)) else f"only ours, {fall.depth_percent:g} deep"
        for fall in own
    )
    counts["only pobm's"] = sum(not any(span.overlaps(f.span) for f in own) for span in spans)
    return counts


def compare_sleep(paths: list[Path]) -> None:
    """Print two columns for each scoring. YASA gets its stages as we read them, epoch by epoch."""
    columns = {}
    for path in paths:
        scoring = read_scoring(path, clock=None)
        stages = scoring.stages
        time = counted_time(stages, [Span(0, stages[-1].end_s)], scoring.bounds)
        sleep = sleep_figures(stages, time, scoring.bounds)
        middles_s = np.arange(stages[0].onset_s + EPOCH_S / 2, stages[-1].end_s, EPOCH_S)
        epochs = [str(stage_at(stages, at_s) or "UNS") for at_s in middles_s]
        theirs = yasa.Hypnogram(epochs, freq=f"{EPOCH_S}s").sleep_statistics()
        shares = sleep.stage_percent or {}
        rows = {
            "Recording time, min": (sleep.recording_min, theirs["TIB"]),
            "Total sleep, min": (sleep.total_sleep_min, theirs["TST"]),
            "Efficiency, %": (sleep.efficiency_percent, theirs["SE"]),
            "Latency, min": (sleep.latency_min, theirs["SOL"]),
            "REM latency, min": (sleep.rem_latency_min, theirs["Lat_REM"]),
            "Wake after onset, min": (sleep.waso_min, theirs["WASO"]),
            **{
                f"{stage}, %": (share, theirs["%REM" if stage == "R" else f"%{stage}"])
                for stage, share in shares.items()
            },
            "Wake after the last sleep, min": (None, theirs["TIB"] - theirs["SOL"] - theirs["SPT"]),
        }
        for index, tool in enumerate(("ours", "YASA")):
            columns[f"{path.stem}: {tool}"] = [pair[index] for pair in rows.values()]
    print_row("", *columns, is_header=True)
    for name, *values in zip(rows, *columns.values(), strict=True):
        print_row(name, *("–" if value is None else f"{value:.1f}" for value in values))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("scorings", nargs="+", type=Path)
    options = parser.parse_args()
    compare_oximetry(options.folder)
    compare_sleep(options.scorings)
