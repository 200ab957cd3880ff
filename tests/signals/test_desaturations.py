from itertools import chain

import numpy as np
import pytest

from ptt_review.signals.desaturations import Desaturation, Saturation
from ptt_review.vocabulary import Timed


def line(*corners, length_s=900):
    """SpO2 that starts at 96 and runs straight from each second and percent to the next."""
    time_s, percent = zip((0, 96), *corners, strict=True)
    return np.interp(np.arange(length_s), time_s, percent).round(1)


def depths(percent):
    return [fall.depth_percent for fall in Saturation(percent).desaturations]


def test_a_fall_runs_from_the_level_before_to_its_nadir():
    percent = line((100, 96), (120, 88), (135, 96))
    assert Saturation(percent).desaturations == (Desaturation(100, 20, 8, 88),)


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([(100, 96), (120, 93.1), (130, 96)], []),
        ([(100, 96), (120, 93), (130, 96)], [3]),
        ([(100, 96), (700, 90)], []),
        ([(100, 96), (120, 90)], [6]),
        ([(100, 96), (110, 92), (115, 93), (125, 89), (140, 96)], [7]),
        ([(100, 96), (110, 90), (120, 93), (135, 89), (150, 96)], [6, 4]),
        ([(100, 96), (120, 90), (600, 90), (610, 89), (620, 96)], [6]),
    ],
    ids=["shallow", "just enough", "drift", "stays low", "flicker", "partial recovery", "plateau"],
)
def test_what_counts_as_one_desaturation(corners, expected):
    assert depths(line(*corners)) == expected


def test_an_oximeter_that_flickers_by_a_point_shows_no_fall():
    assert depths(95.0 + np.random.default_rng(0).integers(-1, 2, 3600)) == []


def test_a_fall_is_followed_across_a_few_lost_seconds_but_not_across_a_dropout():
    short, long = line((100, 96), (120, 90)), line((100, 96), (120, 90))
    short[108:111] = long[95:130] = np.nan
    assert (depths(short), depths(long)) == ([6], [])


@pytest.mark.parametrize("lag_s", [0, 10, 25, 40])
def test_an_event_has_its_fall_however_late_the_finger_shows_it(lag_s):
    percent = line((300 + lag_s, 96), (320 + lag_s, 89), (335 + lag_s, 96))
    fall = Saturation(percent).after(Timed(300, 20))
    assert (fall.depth_percent, fall.nadir_percent) == (7, 89)


def test_an_event_takes_neither_the_fall_before_it_nor_the_one_after():
    before = (280, 96), (315, 80), (325, 96)
    own = (328, 96), (340, 94), (350, 96)
    following = (355, 96), (385, 78), (400, 96)
    fall = Saturation(line(*before, *own, *following)).after(Timed(300, 22))
    assert (fall.depth_percent, fall.nadir_percent) == (2, 94)


def test_in_a_quick_run_each_event_has_its_own_fall_and_not_the_deepest():
    falls = {300: 3, 330: 8, 360: 4, 390: 9}
    corners = [((at + 8, 96), (at + 26, 96 - depth), (at + 36, 96)) for at, depth in falls.items()]
    saturation = Saturation(line(*chain(*corners)))
    assert {at: saturation.after(Timed(at, 18)).depth_percent for at in falls} == falls


def test_no_fall_is_zero_but_no_reading_is_unknown():
    percent = line()
    percent[500:] = np.nan
    saturation = Saturation(percent)
    assert saturation.after(Timed(100, 20)).depth_percent == 0
    assert saturation.after(Timed(490, 20)) is saturation.after(Timed(2000, 20)) is None
