"""Patients who are the model itself, so that their parameters are known."""

from dataclasses import replace

import numpy as np

from ptt_review.analysis.model.export import write_run
from ptt_review.model.mean_apnea import PatientNight
from ptt_review.model.parameters import Parameters
from ptt_review.model.scenarios import Apnea, Recurrence, Scenario
from ptt_review.model.simulation import simulate
from ptt_review.signals.waveform import Waveform
from tests.support.nights import store_night

TRUTH = {
    "muscle_pressure": 8.5,
    "heart_rate": 68.0,
    "alveolar_volume_l": 1.7,
    "constriction_gain": 2.4,
    "arousal_mmhg": 28.0,
}


def simulate_patient(values, rng, *, apneas=20, kind=Apnea.OBSTRUCTIVE):
    """A run through apneas whose lengths and gaps vary about a random habit."""
    gaps_s = rng.uniform(15, 60) * rng.uniform(0.6, 1.4, apneas - 1)
    first_s, *durations_s = rng.uniform(15, 30) * rng.uniform(0.7, 1.3, apneas)
    scenario = Scenario(
        kind, first_s, recurrences=tuple(map(Recurrence, gaps_s, durations_s, strict=True))
    )
    return simulate(Parameters().replaced(values), scenario)


def through_oximeter(result, rng):
    """With 2 ms of noise and a lag in PTT; and SpO2 biased, late or early, and in whole percent."""
    beats, run = result.measurement.beats, result.run
    arrival_s = beats.arrival_s + rng.uniform(0, 0.1) + rng.normal(0, 0.002, len(beats))
    measurement = replace(result.measurement, beats=replace(beats, arrival_s=arrival_s))
    percent = np.round(run.traces["sao2_percent"] + rng.uniform(-2, 2))
    spo2 = Waveform.from_array(percent, run.hz("sao2_percent"), start_s=rng.uniform(-6, 6))
    return PatientNight(measurement, spo2, run.events, run.events)


def store_patient(lab, folder, *, seed=0, apneas=8, patient_code=""):
    """Store and analyse a night of the patient `TRUTH`, and return its id."""
    path = folder / f"patient-{seed}.edf"
    write_run(path, simulate_patient(TRUTH, np.random.default_rng(seed), apneas=apneas))
    return store_night(lab, path, patient_code=patient_code)
