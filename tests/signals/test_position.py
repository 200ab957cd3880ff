import numpy as np
import pytest

from ptt_review.errors import InputError
from ptt_review.signals.position import position_codes, read_position
from ptt_review.signals.waveform import Stretch, Waveform

HZ = 4


def channel(*stays, noise=0.0):
    values = np.concatenate([np.full(HZ * seconds, float(value)) for value, seconds in stays])
    return Waveform.from_array(values + np.random.default_rng(0).normal(0, noise, len(values)), HZ)


def read(waveform, meanings=(), **options):
    track, notices = read_position(waveform, position_codes(dict(meanings)), **options)
    runs = [(run.onset_s, run.end_s, run.position) for run in track.runs]
    return runs, {each.value: each.duration_s for each in track.values}, [n.code for n in notices]


def test_no_code_is_guessed_and_one_without_a_meaning_holds_back_all():
    night = channel((1, 300), (2, 200), (255, 100))
    asked = [], {1: 300, 2: 200, 255: 100}, ["position_unclear"]
    assert read(night) == read(night, {1: "left", 255: "unknown"}) == asked


def test_codes_become_runs_and_turning_over_is_no_run():
    night = channel((0.998, 300), (3, 4), (2.001, 196), (0, 100), (0.998, 100))
    runs, _, codes = read(night, {1: "supine", 2: "left", 3: "prone", 0: "unknown"})
    assert (runs, codes) == ([(0, 304, "supine"), (304, 500, "left"), (600, 700, "supine")], [])


def test_the_answer_for_a_noisy_voltage_serves_another_night():
    _, values, _ = read(channel((0.2, 300), (0.6, 300), (1.0, 300), noise=0.004))
    meanings = zip(values, ["supine", "left", "right"], strict=True)
    runs, *_ = read(channel((1.002, 200), (0.199, 100), noise=0.005), meanings)
    assert runs == [(0, 200, "right"), (200, 300, "supine")]


def test_an_angle_needs_no_question_but_says_how_it_was_read():
    night = channel((-10, 100), (350, 100), (-80, 100), (95, 100), (180, 100), noise=3)
    runs, _, codes = read(night, in_degrees=True)
    assert runs == [(0, 200, "supine"), (200, 400, "side"), (400, 500, "prone")]
    assert codes == ["position_from_angle"]


def test_a_gap_has_no_position():
    night = Waveform(1, (Stretch(0, np.ones(100)), Stretch(200, np.ones(100))))
    assert read(night, {1: "supine"})[0] == [(0, 100, "supine"), (200, 300, "supine")]


@pytest.mark.parametrize("values", [np.linspace(0, 1, 900), np.full(900, np.nan), np.empty(0)])
def test_a_channel_without_levels_gives_nothing_and_says_so(values):
    assert read(Waveform.from_array(values, 1)) == ([], {}, ["position_unreadable"])


@pytest.mark.parametrize("meanings", [{"one": "supine"}, {1: "sideways"}])
def test_a_meaning_that_cannot_be_used_is_refused_with_the_choices(meanings):
    with pytest.raises(InputError, match="supine, prone"):
        position_codes(meanings)
