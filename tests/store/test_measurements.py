import io
from dataclasses import asdict, fields

import numpy as np

from ptt_review.signals.beats import Beats, BeltMovement, Measurement, Rejection
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.pap import PapUse, PressureRun
from ptt_review.signals.position import HeldValue, PositionTrack
from ptt_review.signals.scoring_rules import AgeSource, RuleSet, ScoringRules
from ptt_review.store.measurements import pack_measurement, unpack_measurement
from ptt_review.vocabulary import ChannelRole, Position, PositionRun, Span


def test_all_of_a_measurement_but_its_notices_is_stored_exactly():
    parts = {
        "beats": Beats(
            np.array([0.1, 28_800.123456789]),
            np.array([0.35, np.nan]),
            np.array([Rejection.NONE, Rejection.NO_PULSE], dtype=np.uint8),
            np.array([False, True]),
        ),
        "recorded": (Span(0, 10), Span(20, 28_801)),
        "fibrillation": (Span(30, 90),),
        "resets_s": np.array([100.0]),
        "steps_s": np.array([200.0]),
        "device_ms": np.array([1.5, -2.5]),
        "belt_breaths_s": np.array([4.0, 8.0]),
        "pleth_inverted": True,
        "belts": BeltMovement(np.float16([[0.5, np.nan]]), np.int8([1, -1]), 0.625),
        "saturation": Saturation(np.array([95.3, np.nan])),
        "position": PositionTrack((PositionRun(0, 60, Position.LEFT),), (HeldValue(2, 60),)),
        "airflow_lost": (Span(40, 400),),
        "airflow_falls": (Span(500, 520),),
        "breathing": {ChannelRole.THORAX: np.float16([[1, -1], [0.5, 0]])},
        "pulse_s": np.array([0.5, np.nan]),
        "rules": ScoringRules(RuleSet.PAEDIATRIC, 6, AgeSource.HEADER, measured_breath_s=2.5),
        "pap": PapUse((Span(100, 900),), (PressureRun(100, 800, 7.5),)),
    }
    assert {*parts, "notices"} == {field.name for field in fields(Measurement)}
    measurement = Measurement(**parts)
    again = unpack_measurement(pack_measurement(measurement))
    np.testing.assert_equal(asdict(again), asdict(measurement))


def test_an_archive_of_an_earlier_release_has_no_breathing():
    empty, archive = np.empty(0), io.BytesIO()
    names = "r_s arrival_s rejection ectopic recorded fibrillation resets_s steps_s device_ms"
    np.savez(
        archive, **dict.fromkeys(names.split(), empty), belt_breaths_s=empty, pleth_inverted=False
    )
    assert unpack_measurement(archive.getvalue()).breathing == {}


def test_the_stored_numbers_of_rejections_keep_their_meanings():
    stored = [
        "none",
        "no_pleth",
        "no_pulse",
        "ecg_noise",
        "pleth_flat",
        "pleth_clipped",
        "pleth_motion",
        "ectopic",
        "rr_outlier",
        "ptt_outlier",
        "pulse_interval_outlier",
        "marked_artefact",
    ]
    assert [Rejection(number).name.lower() for number in range(len(stored))] == stored
