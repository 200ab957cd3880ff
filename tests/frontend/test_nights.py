from ptt_review_frontend import nights
from ptt_review_frontend.visit import Visit
from tests.support.nights import REVIEWER, store_night, write_night


def test_a_lab_with_more_nights_than_a_page_holds_offers_each_by_its_own_label(
    lab, tmp_path, monkeypatch
):
    for seed in range(3):
        path = write_night(tmp_path / "night.edf", seed=seed, duration_s=60, events=())
        store_night(lab, path, analyse=False)
    monkeypatch.setattr(nights, "MAX_PAGE_ITEMS", 2)
    choices = nights.night_choices(nights.all_nights(Visit(lab, REVIEWER)))
    assert [each["label"] for each in choices] == [f"night.edf · #{n}" for n in (3, 2, 1)]
