"""The tables of the aortic opening.

The paper calls the time from the opening to the pulse PTT. Here PTT always starts at the R wave,
so that time is the *aortic transit time*, and the paper's PAT is the *arrival time*.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.names import Pulse
from ptt_review.analysis.studies.periods import Period
from ptt_review.analysis.studies.report import (
    PERIOD,
    REASON,
    Parts,
    Row,
    StudyTables,
    TableLayout,
    column,
    detail_layout,
    rows_of,
    statistic_name,
    tables_by_period,
)
from ptt_review.analysis.studies.studied import StudiedRecording, transit_ms
from ptt_review.errors import Notice
from ptt_review.formats.text import listed
from ptt_review.studies import variability
from ptt_review.studies.aortic_opening import (
    OFFSETS_S,
    POSSIBLE_PRE_EJECTION_MS,
    POSSIBLE_TRANSIT_MS,
    Openings,
    median_beat,
)
from ptt_review.studies.measured_beats import measured_beats
from ptt_review.vocabulary import Arrival, ChannelRole, Floats, Span

TIMES = {
    "pre_ejection": "Pre-ejection",
    "aortic_transit": "Aortic transit",
    "arrival_time": "Arrival time",
}
_SERIES = {
    "rr_ms": "RR (ms)",
    **{f"{name}_ms": f"{label} (ms)" for name, label in TIMES.items()},
    "systolic_mmhg": "Systolic (mmHg)",
}
_NOTHING_PAIRED = "No beat has both an aortic opening and a pulse."
_TOO_SHORT = (
    f"The period is too short for a spectrum, which needs {variability.WELCH_WINDOW_S:g} s of "
    "unbroken beats."
)
_BANDS = {"lf": variability.LOW_BAND_HZ, "hf": variability.HIGH_BAND_HZ}

_SUMMARY = TableLayout(
    "summary",
    "Beat-to-beat variability",
    (
        PERIOD,
        column("beats", "Beats", 0),
        column("opening_percent", "Opening found (%)", 0),
        *(
            column(name, label, 1, group)
            for series, group in _SERIES.items()
            for name, label in (
                (statistic_name(series, "mean"), "Mean"),
                (statistic_name(series, "sd"), "SD"),
                (statistic_name(series, "cv", unit="percent"), "CV %"),
            )
        ),
        REASON,
    ),
    "Pre-ejection runs from Q to the opening, aortic transit from the opening to the pulse, and "
    "arrival time from R to the pulse. The last two include the sensor's delay. In the paper's 5 "
    "subjects at rest, aortic transit was 120 ms (SD 6.6) and arrival time was 207 ms (SD 7.7).",
)
_POWER = TableLayout(
    "power",
    "Spectral power (ms²)",
    (
        PERIOD,
        *(
            column(f"{name}_{band}_ms2", band.upper(), 1, label)
            for name, label in TIMES.items()
            for band in _BANDS
        ),
        REASON,
    ),
    "Welch's method with 60 s windows. LF is 0.04–0.14 Hz and HF 0.15–0.4 Hz.",
)
_BEATS = detail_layout(
    "beats",
    "Beats",
    *("period", "q_s", "r_s", "s_s", "minimum_s", "opening_s", *_SERIES),
    *("averaged_aortic_transit_ms", "averaged_arrival_time_ms"),
)
_SPECTRA = detail_layout(
    "spectra", "Spectra", "period", "series", "frequency_hz", "density_ms2_per_hz"
)
_CURVES = ("arrival_time_ms", "linear_ms", "parabolic_ms")
_FITS = detail_layout("fits", "Fitted curves", "period", "averaged", *_CURVES)
_MEDIAN_BEAT = detail_layout(
    "median-beat",
    "Median beat",
    *("period", "from_r_ms", "ecg", "seismocardiogram", "envelope", "in_s1_zone"),
)
# For each time that is checked: its physiological range, and the likely cause if it is outside.
_POSSIBLE = {
    "pre_ejection": (POSSIBLE_PRE_EJECTION_MS, "The opening is probably marked on the wrong wave."),
    "aortic_transit": (
        POSSIBLE_TRANSIT_MS,
        "The opening may be marked on the wrong wave. Or the pulse may be upside down, belong to "
        "another heartbeat, or be delayed by its device.",
    ),
}


def study_aortic_opening(
    recording: StudiedRecording, periods: Sequence[Period], request: StudyRequest
) -> StudyTables:
    """Analyse each period by itself."""
    pressure, unit_notices = None, list[Notice]()
    arterial = recording.montage.get(ChannelRole.ARTERIAL_PRESSURE)
    calibrated = arterial and recording.signals.channel(arterial.index).calibrated
    if calibrated or request.pulse is Pulse.PRESSURE:
        pressure, unit_notices = recording.pressure()
    pulse, notices = _pulse(recording, request.pulse, has_pressure=pressure is not None)

    def study(span: Span) -> Parts:
        found, beats = (
            recording.openings(span),
            measured_beats(recording.measurement, pressure, span),
        )
        times_ms = (beats.rr_ms, found.pre_ejection_ms, *found.times_ms(transit_ms(beats, pulse)))
        series = dict(zip(_SERIES, (*times_ms, beats.systolic_mmhg), strict=True))
        averaged = {
            f"averaged_{name}": variability.moving_average(series[name], request.averaged_beats)
            for name in ("aortic_transit_ms", "arrival_time_ms")
        }
        yield "summary", [_summary(found, series)]
        yield from _spectra(found.r_s, series)
        yield from _agreement(series | averaged, request.averaged_beats)
        yield "beats", rows_of({}, **vars(found), **series, **averaged)
        yield "median-beat", _median_beat(recording, found)

    agreement = _agreement_layout(request.averaged_beats)
    layouts = (_SUMMARY, _POWER, agreement, _BEATS, _SPECTRA, _FITS, _MEDIAN_BEAT)
    tables = tables_by_period(layouts, periods, study)
    return StudyTables(tables, [*notices, *unit_notices, *_impossible(tables[0].rows)])


def _agreement_layout(averaged_beats: int) -> TableLayout:
    return TableLayout(
        "agreement",
        "Aortic transit against arrival time (R²)",
        (
            PERIOD,
            *(
                column(f"{prefix}{shape}_r2", shape.capitalize(), 2, group)
                for prefix, group in (
                    ("", "Every beat"),
                    ("averaged_", f"{averaged_beats}-beat average"),
                )
                for shape in ("linear", "parabolic")
            ),
            REASON,
        ),
        "In the paper, the linear R² at rest was 0.67 for single beats and 0.75 for averages of 31 "
        "beats.",
    )


def _pulse(
    recording: StudiedRecording, asked: Pulse | None, *, has_pressure: bool
) -> tuple[Pulse | None, list[Notice]]:
    if not (asked or has_pressure or ChannelRole.PLETH in recording.montage):
        message = "There is no pleth or pressure, so only the pre-ejection period is given."
        return None, [Notice("no_pleth", message)]
    pulse, notices = recording.timed_pulse(asked)
    arrival = recording.night.settings.arrival
    if pulse is Pulse.PLETH and arrival is not Arrival.FOOT:
        message = (
            f"This analysis times pulses at their {arrival}; the paper uses the foot. "
            "Transit and arrival times are therefore longer than in the paper."
        )
        notices.append(Notice("arrival_not_foot", message))
    return pulse, notices


def _impossible(summary: Sequence[Row]) -> Iterator[Notice]:
    for name, ((least_ms, most_ms), suspicion) in _POSSIBLE.items():
        means_ms = ((row["period"], row[f"{name}_mean_ms"]) for row in summary)
        if odd := {
            at: ms for at, ms in means_ms if ms is not None and not least_ms <= ms <= most_ms
        }:
            message = (
                f"{TIMES[name]} takes {', '.join(f'{ms:.0f}' for ms in odd.values())} ms in "
                f"{listed(odd)}, but the physiological range is {least_ms:g} to {most_ms:g} ms. "
                f"{suspicion} Check the marks in the viewer."
            )
            yield Notice(f"impossible_{name}", message)


def _median_beat(recording: StudiedRecording, found: Openings) -> Iterator[Row]:
    ecg, vibration = map(recording.waveform, (ChannelRole.ECG, ChannelRole.SEISMOCARDIOGRAM))
    if typical := median_beat(ecg, vibration, found):
        beat = typical.scaled()
        yield from rows_of(
            {},
            from_r_ms=1000 * OFFSETS_S,
            ecg=beat.ecg,
            seismocardiogram=beat.vibration,
            envelope=beat.envelope,
            in_s1_zone=beat.in_zone,
        )


def _summary(found: Openings, series: Mapping[str, Floats]) -> Row:
    opened = np.isfinite(found.opening_s)
    row: Row = {
        "beats": len(opened),
        "opening_percent": 100 * opened.mean() if len(opened) else None,
    }
    for name, values in series.items():
        if spread := variability.spread(values):
            row[statistic_name(name, "mean")] = spread.mean
            row[statistic_name(name, "sd")] = spread.sd
            row[statistic_name(name, "cv", unit="percent")] = spread.cv_percent
    if not opened.any():
        row["reason"] = "No aortic opening was found that repeats from beat to beat."
    elif "aortic_transit_mean_ms" not in row:
        row["reason"] = "No usable pulses."
    return row


def _spectra(r_s: Floats, series: Mapping[str, Floats]) -> Parts:
    power: Row = {}
    for name in TIMES:
        if found := variability.spectrum(r_s, series[f"{name}_ms"]):
            power |= {f"{name}_{band}_ms2": found.power_ms2(hz) for band, hz in _BANDS.items()}
            hz, density = found.frequency_hz, found.density_ms2_per_hz
            yield "spectra", rows_of({"series": name}, frequency_hz=hz, density_ms2_per_hz=density)
        elif np.isnan(series[f"{name}_ms"]).all():
            power.setdefault("reason", _NOTHING_PAIRED)
        else:
            power["reason"] = _TOO_SHORT
    yield "power", [power]


def _agreement(series: Mapping[str, Floats], averaged_beats: int) -> Parts:
    row: Row = {"reason": _NOTHING_PAIRED} if np.isnan(series["aortic_transit_ms"]).all() else {}
    for prefix, beats in (("", 0), ("averaged_", averaged_beats)):
        times_ms = series[f"{prefix}arrival_time_ms"], series[f"{prefix}aortic_transit_ms"]
        if (found := variability.agreement(*times_ms, averaged_beats=beats)) is None:
            row.setdefault("reason", f"Too few beats{' to average' if beats else ''}.")
            continue
        row |= {f"{prefix}linear_r2": found.linear_r2, f"{prefix}parabolic_r2": found.parabolic_r2}
        curves = dict(zip(_CURVES, found.curves(), strict=True))
        yield "fits", rows_of({"averaged": bool(beats)}, **curves)
    yield "agreement", [row]
