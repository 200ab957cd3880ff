"""Time before the first stage and after the last is not known to be spent in bed."""

import pytest

from ptt_review.events.counted_time import counted_time
from ptt_review.events.sleep import sleep_figures
from ptt_review.vocabulary import Bounds, Span, Stage, StageRun

STAGES = [
    StageRun(120, 60, Stage.WAKE),
    StageRun(180, 840, Stage.N2),
    StageRun(1020, 60, Stage.WAKE),
]


@pytest.mark.parametrize(
    ("bounds", "minutes"),
    [(Bounds(), (16, 1, 1)), (Bounds(60), (17, 2, 1)), (Bounds(60, 1140), (18, 2, 2))],
)
def test_unscored_ends_count_only_within_the_lights(bounds, minutes):
    sleep = sleep_figures(STAGES, counted_time(STAGES, [Span(0, 1200)], bounds), bounds)

    assert (sleep.recording_min, sleep.latency_min, sleep.waso_min) == pytest.approx(minutes)
