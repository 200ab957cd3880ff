"""A run of the model, measured as a patient's recording would be.

Finger pressure stands for the pleth and ventricular activation for the R wave. Nothing here shapes
PTT: it is whatever the pulse and series code finds in those two.
"""

from dataclasses import dataclass

import numpy as np

from ptt_review.errors import Notice
from ptt_review.events.features import Features, event_features, why_empty
from ptt_review.model.parameters import Parameters
from ptt_review.model.scenarios import Scenario
from ptt_review.model.solver import Run, UnstableModelError, run_model
from ptt_review.signals.beats import Measurement
from ptt_review.signals.measure import measure_from_r_waves
from ptt_review.signals.series import ptt_series

PERIOD_S = 30.0
_BREATH_S = 5.0
_SMOOTHING_HZ = 4
_LOWEST_CREDIBLE_SAO2_PERCENT = 75.0


@dataclass(frozen=True)
class Simulation:
    """A scenario, what the model did in it, and the PTT that was measured from that."""

    scenario: Scenario
    run: Run
    measurement: Measurement
    features: Features

    @property
    def lowest_sao2_percent(self) -> float:
        return float(self.run.traces["sao2_percent"].min())

    @property
    def ptt_dip_ms(self) -> float | None:
        """How far PTT, averaged over breaths, falls below its earlier mean after the event."""
        before_ms, end_s = self.features["ptt_mean_before_ms"], self.run.event.end_s
        series = ptt_series(
            self.measurement, end_s - _BREATH_S, end_s + PERIOD_S + _BREATH_S, hz=_SMOOTHING_HZ
        )
        # Averaged twice, so that breaths of any length near this one cancel.
        window = np.full(round(_BREATH_S * _SMOOTHING_HZ), 1 / (_BREATH_S * _SMOOTHING_HZ))
        lowest_ms = np.convolve(series.ptt_ms, np.convolve(window, window), mode="valid").min()
        return None if before_ms is None or np.isnan(lowest_ms) else before_ms - float(lowest_ms)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What the user should know before reading the numbers."""
        notices = []
        if reason := why_empty(self.features):
            notices.append(Notice("features_empty", reason))
        if self.lowest_sao2_percent < _LOWEST_CREDIBLE_SAO2_PERCENT:
            message = (
                f"SaO2 falls to {self.lowest_sao2_percent:.0f}%. The model has no arousal, and its "
                "tissues store too much oxygen, so it says little about a person at this depth."
            )
            notices.append(Notice("beyond_physiology", message))
        return tuple(notices)


def simulate(given: Parameters, scenario: Scenario) -> Simulation:
    """Settle the model, put it through the scenario and measure its PTT."""
    return measure_run(scenario, run_model(given, scenario))


def measure_run(scenario: Scenario, run: Run) -> Simulation:
    """Measure a run with the code that measures patients."""
    measurement = measure_from_r_waves(run.r_s, run.waveform("finger_mmhg"))
    # Unlike a patient's, this pleth is known to be upright and to have no oximeter's delay.
    beats = measurement.beats
    overtaken = beats.arrival_s[:-1] > beats.r_s[1:]
    if measurement.pleth_inverted or overtaken.mean() > 0.5:
        raise UnstableModelError(
            "With these parameters the finger pulse is too damped or too late to be matched with "
            "its heartbeat. Move the parameters back towards their calibrated values.",
            code="pulse_unreadable",
        )
    features = event_features(measurement, run.event, before_s=PERIOD_S, after_s=PERIOD_S)
    return Simulation(scenario, run, measurement, features)
