from ptt_review_frontend import nights
from ptt_review_frontend.visit import Visit
from tests.support.nights import REVIEWER, store_night, write_night


def test_nights_of_one_name_are_each_offered_by_a_label_of_their_own(lab, tmp_path):
    for seed in range(3):
        path = write_night(tmp_path / "night.edf", seed=seed, duration_s=60, events=())
        store_night(lab, path, analyse=False)
    choices = nights.night_choices(nights.all_nights(Visit(lab, REVIEWER)))
    assert [each["label"] for each in choices] == [f"night.edf · #{n}" for n in (3, 2, 1)]
