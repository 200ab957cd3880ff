"""Lights, epochs, positions and marks, in the forms that labs give them."""

import pytest

from ptt_review.vocabulary import Bounds
from tests.support.scoring_files import plain, scored

STAGED = "class start stop\nW 0 600\nN2 600 20000\nW 20000 28800\n"
DOMINO = "Signal ID: {}\nStart Time: 03.02.2020 22:40:00\n{}\n\n"


@pytest.mark.parametrize(
    ("rows", "off_s", "on_s"),
    [
        ("lights_off 300 21000", 300, 21000),
        ("lights_off 300 9000\nlights_off 9300 21000", 300, 21000),
        ("lights_off 300 330", 300, None),
        ("lights_on 0 300\nlights_on 21000 28800", 300, 21000),
        ("lights_on 0 300\nlights_on 19000 19300", 300, 19000),
        ("L 0 30\nL 21000 21030", 30, 21000),
        ("Beginning_of_time_in_bed 300 300\nEnd_of_time_in_bed|LIGHTS-ON 21000 21000", 300, 21000),
    ],
)
def test_lights_may_be_periods(tmp_path, rows, off_s, on_s):
    text = STAGED + rows
    if "19000" in rows:  # a break, with sleep after it
        text, on_s = text.replace("N2 600 20000", "N2 600 19000\nN2 19300 20000"), None

    assert scored(tmp_path, text).bounds == Bounds(off_s, on_s)


def test_lunas_stage_l_is_lights_on_and_a_break_ends_no_night(tmp_path):
    epochs = ["L"] * 4 + ["W"] + ["N2"] * 300 + ["L"] + ["N2"] * 300 + ["L"] * 2

    assert scored(tmp_path, "\n".join(epochs)).bounds == Bounds(120, 606 * 30)


def test_l_beside_no_light_stage_is_left_to_the_lab(tmp_path):
    scoring = scored(tmp_path, "Epoch,Stage\n1,W\n2,L\n3,REM\n")

    assert (scoring.unknown_labels, scoring.bounds) == ({"L": 1}, Bounds())


@pytest.mark.parametrize("heading", ["Time", ""])
@pytest.mark.parametrize("epoch_s", [1, 5, 20, 30, 60, 120])
def test_timed_epochs_last_as_long_as_their_step(tmp_path, heading, epoch_s):
    rows = (
        f"23:{at_s // 60:02}:{at_s % 60:02},{'W' if at_s < 240 else 'N2'}\n"
        for at_s in range(0, 1200, epoch_s)
    )
    scoring = scored(tmp_path, f"{heading},Stage\n{''.join(rows)}")

    assert plain(scoring.stages) == [(1200, 240, "W"), (1440, 960, "N2")]


@pytest.mark.parametrize("rate", ["", "Rate: 30 s"])
def test_a_change_of_position_lasts_until_the_next(tmp_path, rate):
    rows = "22:40:00,000; Supine\n23:40:00,000; Pos X\n00:40:00,000; Left\n"
    scoring = scored(tmp_path, DOMINO.format("Lage", rate) + rows)

    assert plain(scoring.positions) == [(0, 3600, "supine"), (7200, 21600, "left")]
    assert scoring.unknown_labels == {"Position Pos X": 1}


def test_an_unknown_position_is_listed_and_can_be_given_a_meaning(tmp_path):
    text = "Start,Duration,Event,Position\n0,20,N2,B\n20,20,N2,Left\n40,20,N2,-\n5,12,Apnea,B\n"
    unknown = scored(tmp_path, text)
    mapped = scored(tmp_path, text, label_map={"Position B": "supine"})

    assert (unknown.unknown_labels, unknown.possible_events) == ({"Position B": 1}, {})
    assert plain(mapped.positions) == [(0, 20, "supine"), (20, 20, "left")]


@pytest.mark.parametrize(
    ("signal", "label", "kind"),
    [
        ("KorrelationMA\\MAK", "Arousal (Autonom)", "autonomic_arousal"),
        ("KorrelationMA\\MAK", "Kardio Arousal (EEG)", "arousal"),
        ("AutonomArousal", "Arousal", "autonomic_arousal"),
        ("SpO2\\spo2ev", "Artefakt", "spo2_artefact"),
    ],
)
def test_a_mark_goes_by_the_signal_in_which_it_was_seen(tmp_path, signal, label, kind):
    text = DOMINO.format(signal, "") + f"22:41:00,000-22:41:06,000; 6;{label}\n"

    assert plain(scored(tmp_path, text).marks) == [(60, 6, kind)]
