"""Blood pressure estimated from the peaks and troughs of the pleth.

After Soltan zadi et al., "Mathematical modeling of arterial blood pressure using
photoplethysmography signal in breath-hold maneuver". Departures:

- Orders are chosen, and all errors measured, by running a model freely, without the measured
  pressure. One sample ahead at 100 Hz, any model of a spline looks perfect.
- Fits that are unstable, that ring, or that a constant beats in their own period are rejected.
- Every error stands beside those of a constant, and of a straight line on PTT.
- Signals are taken from their means in the period fitted, since a pleth has no natural zero.
- A model first runs on the pleth of the `LEAD_IN_S` before a period, and after a break in the
  pleth it is not judged for `SETTLING_S`.
- No spline bridges more than a few missing beats.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ptt_review.signals.beats import Measurement
from ptt_review.signals.waveform import Waveform
from ptt_review.studies.arx import ArxModel, fit_arx
from ptt_review.studies.extremes import PulseExtremes, pleth_extremes, pressure_extremes
from ptt_review.studies.heartbeats import steady_ptt_ms
from ptt_review.studies.windows import spline, unbroken_spans, within
from ptt_review.vocabulary import Flags, Floats, Span

MODEL_HZ = 100.0
LEAD_IN_S = 20.0
SETTLING_S = 10.0
# A smaller gain over a constant is within what another choice of periods would change.
LEAST_GAIN_SHARE = 0.1
# A pleth whose level moves less between periods, as a share of a pulse, has been re-centred.
PINNED_LEVEL_SHARE = 0.03
_SHORTEST_RUN_S = 8.0
# Beats are read this far beyond a period, so that the splines reach its edges.
_EDGE_S = 4.0
# The curves are splines through beats, so two points a second draw them.
_CURVE_STEP = round(MODEL_HZ / 2)


class Level(StrEnum):
    """The three pressures of a beat, in the order of the rows of every array here."""

    SYSTOLIC = "systolic"
    DIASTOLIC = "diastolic"
    MEAN = "mean_arterial"

    @property
    def label(self) -> str:
        return self.name.capitalize()


@dataclass(frozen=True)
class PlethRun:
    """Unbroken pleth at `MODEL_HZ`, as rows of peaks and troughs, with its PTT if that was given.

    ``measured_mmhg`` has a row per `Level`. It is NaN while a model settles, and wherever pressure
    was not measured.
    """

    time_s: Floats
    pleth: Floats
    ptt_ms: Floats
    measured_mmhg: Floats

    @property
    def judged(self) -> Flags:
        return np.asarray(np.isfinite(self.measured_mmhg[0]))


@dataclass(frozen=True)
class PressureModel:
    """A model from pleth peaks to systolic pressure, and from pleth troughs to diastolic."""

    systolic: ArxModel
    diastolic: ArxModel

    @property
    def pulse_height(self) -> float:
        """The mean height of the pulses that it was fitted to, in the pleth's unit."""
        return self.systolic.input_mean - self.diastolic.input_mean

    def estimate(self, pleth: Floats) -> Floats:
        """A row of pressure per `Level`, from rows of peaks and troughs."""
        return _levels(self.systolic.run(pleth[0]), self.diastolic.run(pleth[1]))


@dataclass(frozen=True)
class PttLine:
    """Each `Level` as a straight line on PTT, and its mean: the guess without any signal."""

    slopes_mmhg_per_ms: Floats
    mean_ptt_ms: float
    held_mmhg: Floats

    def estimate(self, ptt_ms: Floats) -> Floats:
        """A row of pressure per `Level`."""
        return self.held_mmhg[:, None] + np.outer(
            self.slopes_mmhg_per_ms, ptt_ms - self.mean_ptt_ms
        )


@dataclass(frozen=True)
class Errors:
    """Measured minus estimated pressure, per `Level`, as sums that can be pooled."""

    samples: int
    total: Floats
    squares: Floats
    held_squares: Floats
    line_squares: Floats

    @property
    def mean_mmhg(self) -> Floats:
        return self.total / self.samples

    @property
    def sd_mmhg(self) -> Floats:
        return np.sqrt(np.maximum(self.rmse_mmhg**2 - self.mean_mmhg**2, 0))

    @property
    def rmse_mmhg(self) -> Floats:
        return np.sqrt(self.squares / self.samples)

    @property
    def held_rmse_mmhg(self) -> Floats:
        """The error of a constant estimate: the mean pressure of the fitted period."""
        return np.sqrt(self.held_squares / self.samples)

    @property
    def line_rmse_mmhg(self) -> Floats:
        """The error of the `PttLine` of the period fitted."""
        return np.sqrt(self.line_squares / self.samples)


@dataclass(frozen=True)
class PressureCurves:
    """A run of the period ``tested``, by the model of ``fitted``, with a row per `Level`."""

    fitted: int
    tested: int
    time_s: Floats
    measured_mmhg: Floats
    estimated_mmhg: Floats
    line_mmhg: Floats


@dataclass(frozen=True)
class CrossValidation:
    """A model per period, and its errors on every period.

    ``errors`` is keyed by the indices of the period fitted and the period tested. A period without
    usable beats is in no key; one without a model is only ever tested, so that model and line
    are compared on the same pairs. If no period has a model, the line is validated alone.
    """

    periods: Sequence[Sequence[PlethRun]]
    models: tuple[PressureModel | None, ...]
    errors: dict[tuple[int, int], Errors]

    def on_period(self, period: int) -> Errors | None:
        """The errors on one period of the models of all the others, as the paper tabulates them."""
        return _pool(
            [e for (fitted, tested), e in self.errors.items() if fitted != tested == period]
        )

    def overall(self) -> Errors | None:
        """The errors of every model on every period but its own."""
        return _pool([e for (fitted, tested), e in self.errors.items() if fitted != tested])

    def of_model(self, period: int) -> Errors | None:
        """The errors of one period's model on all the others."""
        return _pool(
            [e for (fitted, tested), e in self.errors.items() if tested != fitted == period]
        )

    def usable_s(self, period: int) -> float:
        """How long pressure and pleth are usable together in a period."""
        judged = (run.judged.sum() for run in self.periods[period])
        return float(sum(judged) / MODEL_HZ)

    def level_share(self) -> float | None:
        """The SD of the pleth's level between periods, as a share of a pulse; None with one."""
        means = [
            np.hstack([run.pleth for run in runs]).mean(axis=1) for runs in self.periods if runs
        ]
        if len(means) < 2:
            return None
        peaks, troughs = np.transpose(means)
        return float(np.std((peaks + troughs) / 2, ddof=1) / np.mean(peaks - troughs))

    def curves(self) -> Iterator[PressureCurves]:
        """Each model in its own period and in the next usable one, as the paper draws them."""
        usable = [index for index, runs in enumerate(self.periods) if runs]
        for fitted, following in zip(usable, usable[1:] + usable[:1], strict=True):
            if (model := self.models[fitted]) is None:
                continue
            line = fit_ptt_line(self.periods[fitted])
            for tested in dict.fromkeys((fitted, following)):
                for run in self.periods[tested]:
                    shown = np.flatnonzero(run.judged)[::_CURVE_STEP]
                    estimates = model.estimate(run.pleth), line.estimate(run.ptt_ms)
                    series = (run.time_s, run.measured_mmhg, *estimates)
                    yield PressureCurves(fitted, tested, *(each[..., shown] for each in series))


def validate_periods(
    pleth: Waveform, pressure_mmhg: Waveform, measurement: Measurement, periods: Sequence[Span]
) -> CrossValidation:
    """`cross_validate` on periods of a recording, which must not overlap."""
    beats, ptt_ms, runs = measurement.beats, steady_ptt_ms(measurement), []
    for period in periods:
        wider = Span(period.start_s - LEAD_IN_S - _EDGE_S, period.end_s + _EDGE_S)
        pulses = pleth_extremes(pleth, beats, wider, inverted=measurement.pleth_inverted)
        measured = pressure_extremes(pressure_mmhg, beats, wider)
        runs.append(spline_runs(pulses, measured, period, ptt_ms[within(beats.r_s, wider)]))
    return cross_validate(runs)


def spline_runs(
    pleth: PulseExtremes, pressure: PulseExtremes | None, period: Span, ptt_ms: Floats | None = None
) -> list[PlethRun]:
    """Spline the beats of a period and its lead-in. Given pressure, keep runs that have some.

    ``ptt_ms`` has a value for each row of ``pleth``.
    """
    runs = []
    for span in _unbroken(pleth):
        start_s = max(span.start_s, period.start_s - LEAD_IN_S)
        steps = math.ceil(start_s * MODEL_HZ), math.ceil(min(span.end_s, period.end_s) * MODEL_HZ)
        time_s = np.arange(*steps) / MODEL_HZ
        judged_s = max(period.start_s, start_s + SETTLING_S)
        if np.sum(time_s >= judged_s) < _SHORTEST_RUN_S * MODEL_HZ:
            continue
        measured = np.full((len(Level), len(time_s)), np.nan)
        for part in _unbroken(pressure) if pressure else ():
            shared = within(time_s, Span(max(part.start_s, judged_s), part.end_s))
            if pressure and len(time_s[shared]) >= _SHORTEST_RUN_S * MODEL_HZ:
                measured[:, shared] = _levels(*_spline_extremes(pressure, time_s[shared]))
        if pressure is None or np.isfinite(measured).any():
            ptt = np.full(len(time_s), np.nan)
            if pressure and ptt_ms is not None:
                # PTT is placed at the pressure pulse of its own beat, however late the pleth is.
                at_s = pleth.r_s[pleth.found] + np.nanmedian(pressure.r_to_peak_ms) / 1000
                ptt = spline(at_s, ptt_ms[pleth.found], time_s)
            runs.append(PlethRun(time_s, _spline_extremes(pleth, time_s), ptt, measured))
    return runs


def fit_pressure_model(runs: Sequence[PlethRun]) -> PressureModel | None:
    """Fit a model; None without runs, or if `fit_arx` finds none for either pressure."""
    if not runs:
        return None
    systolic, diastolic = (
        fit_arx([(run.pleth[row], run.measured_mmhg[row]) for run in runs]) for row in (0, 1)
    )
    return PressureModel(systolic, diastolic) if systolic and diastolic else None


def fit_ptt_line(runs: Sequence[PlethRun]) -> PttLine:
    """Fit by least squares. The line is level for a constant PTT, and NaN without PTT."""
    ptt_ms = np.hstack([run.ptt_ms[run.judged] for run in runs])
    measured = np.hstack([run.measured_mmhg[:, run.judged] for run in runs])
    change_ms = (ptt_ms - ptt_ms.mean()).round(6)
    slopes = measured @ (change_ms - change_ms.mean()) / (change_ms @ change_ms or np.inf)
    return PttLine(slopes, float(ptt_ms.mean()), measured.mean(axis=1))


def beats_the_mean(rmse_mmhg: float, held_rmse_mmhg: float) -> bool:
    """Whether an estimate's error is clearly smaller than that of a constant."""
    return bool(rmse_mmhg < (1 - LEAST_GAIN_SHARE) * held_rmse_mmhg)


def cross_validate(periods: Sequence[Sequence[PlethRun]]) -> CrossValidation:
    """Fit on each period, and test on that one and on every other."""
    models = tuple(fit_pressure_model(runs) for runs in periods)
    errors: dict[tuple[int, int], Errors] = {}
    for fitted, model in enumerate(models):
        if model or (periods[fitted] and not any(models)):
            line = fit_ptt_line(periods[fitted])
            errors |= {
                (fitted, tested): _errors(model, line, runs)
                for tested, runs in enumerate(periods)
                if runs
            }
    return CrossValidation(periods, models, errors)


def _pool(errors: Sequence[Errors]) -> Errors | None:
    """Pool errors as if they came from one long period."""
    if not errors:
        return None
    sums = np.sum(
        [(each.total, each.squares, each.held_squares, each.line_squares) for each in errors],
        axis=0,
    )
    return Errors(sum(each.samples for each in errors), *sums)


def _errors(model: PressureModel | None, line: PttLine, runs: Sequence[PlethRun]) -> Errors:
    measured = np.hstack([run.measured_mmhg for run in runs])
    judged = np.isfinite(measured[0])
    estimate = np.hstack([model.estimate(run.pleth) for run in runs]) if model else np.nan
    error = (measured - estimate)[:, judged]
    held = (measured - line.held_mmhg[:, None])[:, judged]
    by_line = (measured - line.estimate(np.hstack([run.ptt_ms for run in runs])))[:, judged]
    return Errors(int(judged.sum()), *np.sum([error, error**2, held**2, by_line**2], axis=2))


def _levels(systolic: Floats, diastolic: Floats) -> Floats:
    return np.array([systolic, diastolic, (2 * diastolic + systolic) / 3])


def _unbroken(extremes: PulseExtremes) -> list[Span]:
    """Where peaks and troughs can both be interpolated: from a first peak to a last trough."""
    peaks_s, troughs_s = extremes.peak_s[extremes.found], extremes.trough_s[extremes.found]
    return [
        Span(span.start_s, float(troughs_s[np.searchsorted(peaks_s, span.end_s)]))
        for span in unbroken_spans(peaks_s, shortest_s=_SHORTEST_RUN_S)
    ]


def _spline_extremes(extremes: PulseExtremes, time_s: Floats) -> Floats:
    pairs = (extremes.peak_s, extremes.peak), (extremes.trough_s, extremes.trough)
    found = extremes.found
    return np.array([spline(at_s[found], values[found], time_s) for at_s, values in pairs])
