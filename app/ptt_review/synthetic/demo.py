"""The synthetic patients of the demo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ptt_review.synthetic.laboratory import make_session
from ptt_review.synthetic.night import NightPlan, SyntheticNight, make_night
from ptt_review.synthetic.treatment import PapStep
from ptt_review.vocabulary import EventKind


@dataclass(frozen=True)
class DemoNight:
    """A recording of the demo. Nothing is drawn until ``make`` is called."""

    name: str
    patient_code: str
    make: Callable[[], SyntheticNight]
    # A synthetic file has no birth date, so a child must be analysed with this age.
    age_years: int | None = None


_OBSTRUCTIVE = NightPlan(
    duration_s=7200,
    seed=11,
    heart_rate_bpm=66,
    swing_ms=13,
    event_gap_s=(45, 110),
    cluster_share=0.35,
    event_mix={
        EventKind.OBSTRUCTIVE_APNEA: 0.52,
        EventKind.CENTRAL_APNEA: 0.17,
        EventKind.MIXED_APNEA: 0.06,
        EventKind.OBSTRUCTIVE_HYPOPNEA: 0.15,
        EventKind.HYPOPNEA: 0.05,
        EventKind.RERA: 0.05,
    },
)
_OBSTRUCTIVE_AGAIN = replace(
    _OBSTRUCTIVE, duration_s=5400, seed=12, event_gap_s=(60, 150), cluster_share=0.2
)
_CENTRAL = NightPlan(
    duration_s=5400,
    seed=21,
    heart_rate_bpm=72,
    breaths_per_min=16,
    transit_ms=270,
    swing_ms=11,
    drop_ms=18,
    ectopic_share=0.004,
    event_gap_s=(45, 100),
    cluster_share=0.35,
    event_mix={
        EventKind.CENTRAL_APNEA: 0.55,
        EventKind.CENTRAL_HYPOPNEA: 0.18,
        EventKind.OBSTRUCTIVE_APNEA: 0.2,
        EventKind.MIXED_APNEA: 0.07,
    },
)
_MIXED_AND_NOISY = NightPlan(
    duration_s=7200,
    seed=31,
    heart_rate_bpm=60,
    breaths_per_min=14,
    oximeter_delay_ms=120,
    beat_noise_ms=2.2,
    sensor_noise=2.5,
    ectopic_share=0.008,
    artefacts_per_hour=14,
    event_gap_s=(45, 100),
    misscored_share=0.15,
)
# This night is modelled on patients of the MIT-BIH Polysomnographic Database: a few gasps between
# one apnea and the next, three beats to a breath, and swings that grow from 2 ms to 10.
SEVERE = NightPlan(
    duration_s=3600,
    seed=41,
    heart_rate_bpm=63,
    breaths_per_min=20,
    swing_ms=4.5,
    drop_ms=14,
    beat_noise_ms=0.6,
    onset_effort=0.35,
    cluster_share=0.94,
    cluster_gap_s=(7, 13),
    event_mix={
        EventKind.OBSTRUCTIVE_APNEA: 0.7,
        EventKind.MIXED_APNEA: 0.1,
        EventKind.OBSTRUCTIVE_HYPOPNEA: 0.2,
    },
)
PERIODIC = NightPlan(
    duration_s=3600,
    seed=51,
    heart_rate_bpm=78,
    breaths_per_min=19,
    transit_ms=285,
    swing_ms=8,
    drop_ms=12,
    beat_noise_ms=1.2,
    cluster_share=0.95,
    cluster_gap_s=(31, 38),
    periodic=True,
    event_mix={EventKind.CENTRAL_APNEA: 0.85, EventKind.CENTRAL_HYPOPNEA: 0.15},
)
# Just over the two hours of sleep that a severity needs, at rates that are quick to draw.
BEFORE_CPAP = NightPlan(
    duration_s=8100,
    seed=61,
    ecg_hz=128,
    pleth_hz=64,
    breathing_hz=16,
    heart_rate_bpm=70,
    event_gap_s=(35, 70),
    cluster_share=0.45,
    event_mix={
        EventKind.OBSTRUCTIVE_APNEA: 0.65,
        EventKind.MIXED_APNEA: 0.05,
        EventKind.OBSTRUCTIVE_HYPOPNEA: 0.3,
    },
)
ON_CPAP = replace(
    BEFORE_CPAP, duration_s=5400, seed=62, heart_rate_bpm=63, pap=(PapStep(0, 9, 0.04, 0.02),)
)
# Obstruction gives way at 9 cmH2O, and central apneas come at 11.
SPLIT = replace(
    BEFORE_CPAP,
    duration_s=12_600,
    seed=71,
    pap=(
        PapStep(8100, 5, 0.6),
        PapStep(9000, 7, 0.3),
        PapStep(9900, 9, 0.02),
        PapStep(11_400, 11, 0, 0.25),
    ),
)
CHILD = replace(
    BEFORE_CPAP,
    seed=81,
    heart_rate_bpm=92,
    breaths_per_min=24,
    transit_ms=190,
    event_gap_s=(200, 480),
    cluster_share=0.2,
    event_length_share=0.45,
    event_mix={EventKind.OBSTRUCTIVE_APNEA: 0.7, EventKind.OBSTRUCTIVE_HYPOPNEA: 0.3},
)

DEMO_NIGHTS: tuple[DemoNight, ...] = (
    DemoNight("Synthetic OSA 1", "DEMO-01", partial(make_night, _OBSTRUCTIVE)),
    DemoNight("Synthetic OSA 2", "DEMO-01", partial(make_night, _OBSTRUCTIVE_AGAIN)),
    DemoNight("Synthetic central", "DEMO-02", partial(make_night, _CENTRAL)),
    DemoNight("Synthetic noisy", "DEMO-03", partial(make_night, _MIXED_AND_NOISY)),
    # This belongs to the first patient, so that a pressure model fitted here can be applied to
    # nights.
    DemoNight("Synthetic laboratory", "DEMO-01", lambda: make_session().night),
    DemoNight("Synthetic severe OSA", "DEMO-04", partial(make_night, SEVERE)),
    DemoNight("Synthetic periodic breathing", "DEMO-05", partial(make_night, PERIODIC)),
    DemoNight("Synthetic split night", "DEMO-06", partial(make_night, SPLIT)),
    DemoNight("Synthetic child", "DEMO-07", partial(make_night, CHILD), age_years=6),
    # The nights are stored in reverse order, so the night before treatment is the earlier one.
    DemoNight("Synthetic on CPAP", "DEMO-08", partial(make_night, ON_CPAP)),
    DemoNight("Synthetic before CPAP", "DEMO-08", partial(make_night, BEFORE_CPAP)),
)
