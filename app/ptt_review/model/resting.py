"""The model's vital signs before the event, beside the usual ranges of a resting adult."""

from typing import NamedTuple

import numpy as np

from ptt_review.model.solver import Run

_REST_S = 40.0


class VitalSign(NamedTuple):
    """A resting value and its textbook range."""

    label: str
    unit: str
    value: float
    lowest: float
    highest: float

    @property
    def is_usual(self) -> bool:
        return self.lowest <= self.value <= self.highest


def vital_signs(run: Run) -> dict[str, VitalSign]:
    """The vital signs, measured over the whole heartbeats of the 40 s before the event."""
    r_s = run.r_s[(run.r_s >= run.event.start_s - _REST_S) & (run.r_s < run.event.start_s)]
    rest = {name: run.between(name, r_s[0], r_s[-1]) for name in run.traces}
    beat_starts = np.round((r_s[:-1] - r_s[0]) * run.hz("aortic_mmhg")).astype(np.int64)

    def per_beat(extreme: np.ufunc, trace: str) -> float:
        return float(extreme.reduceat(rest[trace], beat_starts).mean())

    def mean(trace: str) -> float:
        return float(rest[trace].mean())

    full_ml, empty_ml = per_beat(np.maximum, "lv_ml"), per_beat(np.minimum, "lv_ml")
    systolic, diastolic = per_beat(np.maximum, "aortic_mmhg"), per_beat(np.minimum, "aortic_mmhg")
    ejecting = np.diff((run.traces["aortic_ml_per_s"] > 0).astype(np.int8)) > 0
    opening_s = (np.flatnonzero(ejecting) + 0.5) / run.hz("aortic_ml_per_s")
    opening_s = opening_s[(opening_s > r_s[0]) & (opening_s < r_s[-1])]
    delay_ms = 1000 * float(np.median(opening_s - r_s[np.searchsorted(r_s, opening_s) - 1]))
    rate_per_min, tidal_l = 60 / float(np.diff(r_s).mean()), float(np.ptp(rest["lung_volume_l"]))
    output_l_per_min, ejected = 0.06 * mean("aortic_ml_per_s"), 100 * (1 - empty_ml / full_ml)
    pulmonary = mean("pulmonary_mmhg")
    return {
        "heart_rate": VitalSign("Heart rate", "/min", rate_per_min, 60, 75),
        "systolic_pressure": VitalSign("Systolic pressure", "mmHg", systolic, 105, 130),
        "diastolic_pressure": VitalSign("Diastolic pressure", "mmHg", diastolic, 65, 85),
        "cardiac_output": VitalSign("Cardiac output", "l/min", output_l_per_min, 4.5, 6),
        "end_diastolic_volume": VitalSign("LV end-diastolic volume", "ml", full_ml, 110, 150),
        "ejection_fraction": VitalSign("Ejection fraction", "%", ejected, 55, 70),
        "pre_ejection": VitalSign("Pre-ejection period", "ms", delay_ms, 60, 110),
        "pulmonary_pressure": VitalSign("Mean pulmonary pressure", "mmHg", pulmonary, 9, 18),
        "la_pressure": VitalSign("Left atrial pressure", "mmHg", mean("la_mmhg"), 4, 12),
        "ra_pressure": VitalSign("Right atrial pressure", "mmHg", mean("ra_mmhg"), 0, 6),
        "tidal_volume": VitalSign("Tidal volume", "l", tidal_l, 0.4, 0.6),
        "pao2": VitalSign("PaO2", "mmHg", mean("pao2_mmhg"), 85, 100),
        "paco2": VitalSign("PaCO2", "mmHg", mean("paco2_mmhg"), 38, 43),
        "sao2": VitalSign("SaO2", "%", mean("sao2_percent"), 96, 98),
    }
