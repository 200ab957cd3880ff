"""Simulating apneas like a patient's, and averaging them as the patient's are averaged."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ptt_review.model.mean_apnea import Apneas, Signal, Trend, timing_of, trends
from ptt_review.model.parameters import Parameters
from ptt_review.model.scenarios import Apnea, Recurrence, Scenario
from ptt_review.model.solver import Run, UnstableModelError, run_model
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.signals.pulses import detect_pulses
from ptt_review.vocabulary import Floats, Span

_SIMULATED_APNEAS = 6
_RUN_IN_APNEAS = 2


class ModelApneas(NamedTuple):
    """A run of the model through a series of apneas, and those of them that are averaged."""

    run: Run
    trends: Mapping[Signal, Trend]

    @property
    def apneas(self) -> Sequence[Span]:
        return self.run.events[_RUN_IN_APNEAS:-1]

    def seen_like(self, patient: Apneas, spo2_delay_s: float = 0.0) -> Apneas:
        """The apneas on the patient's time axis, with the signals that the patient has."""
        curves = {
            signal: self.trends[signal].around(
                self.apneas, patient.duration_s, delay_s=spo2_delay_s * (signal is Signal.SPO2)
            )
            for signal in patient.signals
        }
        timings = tuple(timing_of(apnea, self.run.events) for apnea in self.apneas)
        seen = Apneas(patient.duration_s, timings, curves)
        if seen.signals != patient.signals:
            raise UnstableModelError(
                "The model gives no readable PTT through apneas like these. Choose another night."
            )
        return seen

    def mean_curves(self, patient: Apneas, spo2_delay_s: float = 0.0) -> dict[Signal, Floats]:
        """The mean of each of those signals, at the patient's level if that is free."""
        seen = self.seen_like(patient, spo2_delay_s)
        means = {signal: seen.mean(signal) for signal in seen.signals}
        return {
            signal: mean + signal.has_offset * (patient.mean(signal) - mean).mean()
            for signal, mean in means.items()
        }


def simulate_like(apneas: Apneas, kind: Apnea, values: Mapping[str, float]) -> ModelApneas:
    """Simulate apneas whose lengths and gaps are distributed like those of a patient's apneas.

    More come before and after those that are averaged, so that each has its neighbours.
    """
    shares = (np.arange(_SIMULATED_APNEAS) + 0.5) / _SIMULATED_APNEAS
    gaps_s, durations_s = np.quantile(apneas.timings, shares, axis=0).T
    # The lengths and gaps are ordered so that neither has a trend and they are not correlated.
    typical = list(
        map(Recurrence, gaps_s[[2, 5, 0, 3, 4, 1]], durations_s[[1, 3, 4, 0, 5, 2]], strict=True)
    )
    first, *others = (*typical[-_RUN_IN_APNEAS:], *typical, typical[0])
    scenario = Scenario(kind, first.duration_s, recurrences=tuple(others))
    run = run_model(Parameters().replaced(values), scenario)
    return ModelApneas(run, trends(_timed(run), run.waveform("sao2_percent")))


def _timed(run: Run) -> Measurement:
    """Each beat with the foot of its pulse, found as a patient's is.

    This pulse is upright, clean and never a beat late. Establishing that, as `measure_run` does,
    would take half of a fit's time.
    """
    foot_s = np.append(detect_pulses(run.waveform("finger_mmhg"), inverted=False).foot_s, np.inf)
    arrival_s = foot_s[np.searchsorted(foot_s, run.r_s)]
    is_own = arrival_s < np.append(run.r_s[1:], run.duration_s)
    rejection = np.where(is_own, Rejection.NONE, Rejection.NO_PULSE).astype(np.uint8)
    beats = Beats(run.r_s, np.where(is_own, arrival_s, np.nan), rejection, np.zeros_like(is_own))
    return Measurement(beats, (Span(0, run.duration_s),))
