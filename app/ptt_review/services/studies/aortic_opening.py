"""The tables of the aortic opening, and its marks for the viewer.

The paper calls the time from the opening to the pulse PTT. Here PTT always starts at the R wave,
so that time is the *aortic transit time*, and the paper's PAT is the *arrival time*.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from ptt_review.errors import Notice
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.studies.names import Study
from ptt_review.services.studies.periods import Period
from ptt_review.services.studies.report import (
    PERIOD,
    REASON,
    Findings,
    Layout,
    Row,
    column,
    detail_layout,
    rows_of,
    statistic_name,
)
from ptt_review.services.studies.studied import StudiedRecording, open_studied
from ptt_review.shapes import Request, Seconds, View
from ptt_review.studies import variability
from ptt_review.studies.aortic_opening import OFFSETS_S, Openings, find_openings, median_beat
from ptt_review.studies.extremes import pressure_extremes
from ptt_review.studies.heartbeats import sinus_intervals_ms, steady_ptt_ms
from ptt_review.studies.windows import within
from ptt_review.vocabulary import Arrival, ChannelRole, Floats, Span

MAX_MARKED_S = 60.0
# No mark lies further than this from its R wave.
_MARK_REACH_S = 0.5
TIMES = {
    "pre_ejection": "Pre-ejection",
    "aortic_transit": "Aortic transit",
    "arrival_time": "Arrival time",
}
_SERIES = {"rr_ms": "RR (ms)"} | {f"{name}_ms": f"{label} (ms)" for name, label in TIMES.items()}
_SYSTOLIC = "systolic_mmhg"
_NOTHING_PAIRED = "No beat has both an opening and a pulse."
_BANDS = {"lf": variability.LOW_BAND_HZ, "hf": variability.HIGH_BAND_HZ}

_SUMMARY = Layout(
    "summary",
    "Beat-to-beat variability",
    (
        PERIOD,
        column("beats", "Beats", 0),
        column("opening_percent", "Opening found (%)", 0),
        *(
            column(name, label, 1, group)
            for series, group in (_SERIES | {_SYSTOLIC: "Systolic (mmHg)"}).items()
            for name, label in (
                (statistic_name(series, "mean"), "Mean"),
                (statistic_name(series, "sd"), "SD"),
                (statistic_name(series, "cv", unit="percent"), "CV %"),
            )
        ),
        REASON,
    ),
    "Pre-ejection runs from Q to the opening, aortic transit from the opening to the pulse, and "
    "arrival time from R to the pulse. The last two include the oximeter's delay. In the paper, "
    "5 subjects at rest: aortic transit 120 ms (SD 6.6), arrival time 207 ms (SD 7.7).",
)
_POWER = Layout(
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
_AGREEMENT = Layout(
    "agreement",
    "Aortic transit against arrival time (R²)",
    (
        PERIOD,
        *(
            column(f"{prefix}{shape}_r2", shape.capitalize(), 2, group)
            for prefix, group in (("", "Every beat"), ("averaged_", "31-beat average"))
            for shape in ("linear", "parabolic")
        ),
        REASON,
    ),
    "In the paper, linear and at rest: 0.67 for every beat and 0.75 averaged.",
)
_BEATS = detail_layout(
    "beats",
    "Beats",
    *("period", "q_s", "r_s", "s_s", "minimum_s", "opening_s", *_SERIES, _SYSTOLIC),
    *("averaged_aortic_transit_ms", "averaged_arrival_time_ms"),
)
_SPECTRA = detail_layout(
    "spectra", "Spectra", "period", "series", "frequency_hz", "density_ms2_per_hz"
)
_FITS = detail_layout(
    "fits", "Fitted curves", "period", "averaged", "arrival_time_ms", "linear_ms", "parabolic_ms"
)
_MEDIAN_BEAT = detail_layout(
    "median-beat",
    "Median beat",
    *("period", "from_r_ms", "ecg", "seismocardiogram", "envelope", "in_s1_zone"),
)
_LAYOUTS = (_SUMMARY, _POWER, _AGREEMENT, _BEATS, _SPECTRA, _FITS, _MEDIAN_BEAT)


class MarkWindow(Request):
    """The part of a recording that the viewer shows."""

    start_s: Seconds
    end_s: Seconds
    """At most 60 s after `start_s`."""

    @model_validator(mode="after")
    def _is_short(self) -> Self:
        if not 0 < round(self.end_s - self.start_s, 3) <= MAX_MARKED_S:
            raise ValueError(f"end_s must be later than start_s, by at most {MAX_MARKED_S:g} s")
        return self


class PointMarks(View):
    """The times of one kind of mark, and the channel that it belongs on."""

    name: str
    role: ChannelRole
    time_s: list[float]


class OpeningMarks(View):
    """Q and S on the ECG; the minimum (MIN) and the opening (AO) on the seismocardiogram."""

    marks: list[PointMarks]


def opening_marks(lab: Lab, actor: Actor, recording_id: int, window: MarkWindow) -> OpeningMarks:
    """The marks that fall in a window, exactly as the study places them."""
    recording = open_studied(lab, actor, recording_id, Study.AORTIC_OPENING)
    found = _find(recording, Span(window.start_s - _MARK_REACH_S, window.end_s + _MARK_REACH_S))
    kinds = (
        ("Q", ChannelRole.ECG, found.q_s),
        ("S", ChannelRole.ECG, found.s_s),
        ("MIN", ChannelRole.SEISMOCARDIOGRAM, found.minimum_s),
        ("AO", ChannelRole.SEISMOCARDIOGRAM, found.opening_s),
    )
    marks = []
    for name, role, time_s in kinds:
        shown_s = time_s[(time_s >= window.start_s) & (time_s < window.end_s)]
        marks.append(PointMarks(name=name, role=role, time_s=shown_s.round(6).tolist()))
    return OpeningMarks(marks=marks)


def study_aortic_opening(recording: StudiedRecording, periods: Sequence[Period]) -> Findings:
    """Analyse each period by itself."""
    notices = _pulse_notices(recording)
    pressure = None
    arterial = recording.montage.get(ChannelRole.ARTERIAL_PRESSURE)
    if arterial and recording.signals.channel(arterial.index).calibrated:
        pressure, unit_notices = recording.pressure(ChannelRole.ARTERIAL_PRESSURE, "mmHg")
        notices += unit_notices
    rows: defaultdict[str, list[Row]] = defaultdict(list)
    rr_ms, ptt_ms = sinus_intervals_ms(recording.beats), steady_ptt_ms(recording.measurement)
    for period in periods:
        found, part = _find(recording, period.span), within(recording.beats.r_s, period.span)
        times_ms = (rr_ms[part], found.pre_ejection_ms, *found.times_ms(ptt_ms[part]))
        series = dict(zip(_SERIES, times_ms, strict=True))
        if pressure:
            series[_SYSTOLIC] = pressure_extremes(pressure, recording.beats, period.span).peak
        for layout, row in _rows(recording, found, series):
            rows[layout.name].append({"period": period.label} | row)
    return Findings([layout.fill(rows[layout.name]) for layout in _LAYOUTS], notices)


def _find(recording: StudiedRecording, span: Span) -> Openings:
    ecg, vibration = map(recording.waveform, (ChannelRole.ECG, ChannelRole.SEISMOCARDIOGRAM))
    return find_openings(ecg, vibration, recording.beats, span)


def _pulse_notices(recording: StudiedRecording) -> list[Notice]:
    if ChannelRole.PLETH not in recording.montage:
        return [Notice("no_pleth", "There is no pleth, so only the pre-ejection period is given.")]
    notices = recording.steadying_notices
    if recording.arrival is not Arrival.FOOT:
        message = (
            f"This analysis times pulses at their {recording.arrival}; the paper uses the foot. "
            "Transit and arrival times are longer for it."
        )
        notices.append(Notice("arrival_not_foot", message))
    return notices


def _rows(
    recording: StudiedRecording, found: Openings, series: Mapping[str, Floats]
) -> Iterator[tuple[Layout, Row]]:
    averaged = {
        f"averaged_{name}": variability.moving_average(series[name])
        for name in ("aortic_transit_ms", "arrival_time_ms")
    }
    yield _SUMMARY, _summary(found, series)
    yield from _spectra(found.r_s, series)
    yield from _agreement({**series, **averaged})
    yield from ((_BEATS, row) for row in rows_of({}, **vars(found), **series, **averaged))
    ecg, vibration = map(recording.waveform, (ChannelRole.ECG, ChannelRole.SEISMOCARDIOGRAM))
    if typical := median_beat(ecg, vibration, found):
        beat = typical.scaled()
        samples = rows_of(
            {},
            from_r_ms=1000 * OFFSETS_S,
            ecg=beat.ecg,
            seismocardiogram=beat.vibration,
            envelope=beat.envelope,
            in_s1_zone=beat.in_zone,
        )
        yield from ((_MEDIAN_BEAT, row) for row in samples)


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
        row["reason"] = "No opening repeats from beat to beat."
    elif "aortic_transit_mean_ms" not in row:
        row["reason"] = "No usable pulses."
    return row


def _spectra(r_s: Floats, series: Mapping[str, Floats]) -> Iterator[tuple[Layout, Row]]:
    power: Row = {}
    for name in TIMES:
        if found := variability.spectrum(r_s, series[f"{name}_ms"]):
            power |= {f"{name}_{band}_ms2": found.power_ms2(hz) for band, hz in _BANDS.items()}
            density = rows_of(
                {"series": name},
                frequency_hz=found.frequency_hz,
                density_ms2_per_hz=found.density_ms2_per_hz,
            )
            yield from ((_SPECTRA, row) for row in density)
        elif np.isnan(series[f"{name}_ms"]).all():
            power.setdefault("reason", _NOTHING_PAIRED)
        else:
            needed_s = variability.WELCH_WINDOW_S
            power["reason"] = (
                f"Too short for a spectrum: it takes {needed_s:g} s of unbroken beats."
            )
    yield _POWER, power


def _agreement(series: Mapping[str, Floats]) -> Iterator[tuple[Layout, Row]]:
    if np.isnan(series["aortic_transit_ms"]).all():
        yield _AGREEMENT, {"reason": _NOTHING_PAIRED}
        return
    row: Row = {}
    for prefix in ("", "averaged_"):
        arrival_ms = series[f"{prefix}arrival_time_ms"]
        found = variability.agreement(
            arrival_ms, series[f"{prefix}aortic_transit_ms"], averaged=bool(prefix)
        )
        if found is None:
            row.setdefault("reason", f"Too few beats{' to average' if prefix else ''}.")
            continue
        row |= {f"{prefix}linear_r2": found.linear_r2, f"{prefix}parabolic_r2": found.parabolic_r2}
        x_ms, line_ms, parabola_ms = found.curves()
        curves = rows_of(
            {"averaged": bool(prefix)},
            arrival_time_ms=x_ms,
            linear_ms=line_ms,
            parabolic_ms=parabola_ms,
        )
        yield from ((_FITS, each) for each in curves)
    yield _AGREEMENT, row
