"""A run of the model, measured as a patient's recording would be.

Finger pressure stands for the pleth and ventricular activation for the R wave. Nothing here shapes
PTT: it is whatever the pulse and series code finds in those two.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ptt_review.errors import Notice
from ptt_review.events.features import Features, event_features, why_empty
from ptt_review.model.parameters import Parameters
from ptt_review.model.scenarios import Scenario
from ptt_review.model.solver import Run, UnstableModelError, run_model
from ptt_review.signals.beats import Measurement
from ptt_review.signals.measure import measure_from_r_waves
from ptt_review.signals.series import ptt_series
from ptt_review.vocabulary import Floats

PERIOD_S = 30.0
_BREATH_S = 5.0
_SMOOTHING_HZ = 4
_LOWEST_CREDIBLE_SAO2_PERCENT = 75.0


class Aftermath(NamedTuple):
    """The 30 s after the event against the 30 s before it, averaged over breaths.

    Attributes
    ----------
    dip_ms, dip_after_s
        How far PTT falls below its earlier mean, and how long after the end it is lowest.
    surge_mmhg
        How far systolic pressure has risen at that moment.
    rebound_ms
        How far PTT then rises above its earlier mean.
    """

    dip_ms: float
    dip_after_s: float
    surge_mmhg: float
    rebound_ms: float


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

    @cached_property
    def aftermath(self) -> Aftermath | None:
        """What follows the event, unless PTT could not be measured there."""
        before_ms, (onset_s, end_s) = self.features["ptt_mean_before_ms"], self.run.event
        series = ptt_series(
            self.measurement, end_s - _BREATH_S, end_s + PERIOD_S + _BREATH_S, hz=_SMOOTHING_HZ
        )
        ptt_ms = _over_breaths(series.ptt_ms)
        if before_ms is None or np.isnan(ptt_ms).any():
            return None
        r_s, systolic_mmhg = self.run.r_s[:-1], self.run.systolic_mmhg()
        before_mmhg = systolic_mmhg[(r_s >= onset_s - PERIOD_S) & (r_s < onset_s)].mean()
        after_mmhg = _over_breaths(np.interp(series.time_s, r_s, systolic_mmhg))
        lowest = int(ptt_ms.argmin())
        return Aftermath(
            dip_ms=before_ms - float(ptt_ms[lowest]),
            dip_after_s=float(_over_breaths(series.time_s)[lowest]) - end_s,
            surge_mmhg=float(after_mmhg[lowest] - before_mmhg),
            rebound_ms=float(ptt_ms[lowest:].max()) - before_ms,
        )

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What the user should know before reading the numbers."""
        notices = []
        if reason := why_empty(self.features):
            notices.append(Notice("features_empty", reason))
        if self.lowest_sao2_percent < _LOWEST_CREDIBLE_SAO2_PERCENT:
            message = (
                f"SaO2 falls to {self.lowest_sao2_percent:.0f}%. The model has no spontaneous "
                "arousal, and its tissues store too much oxygen, so it says little about a person "
                "at such a low saturation."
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


def _over_breaths(values: Floats) -> Floats:
    """Average over breaths. This is done twice, to cancel breaths of any near-normal length."""
    window = np.full(round(_BREATH_S * _SMOOTHING_HZ), 1 / (_BREATH_S * _SMOOTHING_HZ))
    return np.convolve(values, np.convolve(window, window), mode="valid")
