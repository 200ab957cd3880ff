from dataclasses import replace
from datetime import date, time

import pytest

from ptt_review.errors import InputError
from tests.support.edf_files import codes, tal
from tests.support.scoring_files import CLOCK, EVENTS, NIGHT, annotation_file, plain, scored

DAY_S = 86_400
DATED = ["EDF+ annotations", "Philips RML", "RemLogic text", "DOMINO text", "Noxturnal table"]
THREE_DAYS = replace(CLOCK, duration_s=3 * DAY_S)


def apneas(*times):
    return "Start,Duration,Event\n" + "".join(f"{each},10,Apnea\n" for each in times)


def onsets(scoring):
    return [each.onset_s for each in scoring.events]


def test_clock_times_need_not_be_in_order(tmp_path):
    scoring = scored(tmp_path, apneas("01:00:00", "23:00:00", "00:30:00", "22:50:00"))

    assert (onsets(scoring), scoring.notices) == ([600, 1200, 6600, 8400], ())


def test_an_event_just_before_the_start_does_not_move_to_the_next_evening(tmp_path):
    assert onsets(scored(tmp_path, apneas("22:39:55"))) == [-5]


def test_a_recording_may_start_after_midnight_and_within_a_second(tmp_path):
    clock = replace(CLOCK, start_date=date(2020, 2, 4), start_time=time(0, 30, 0, 250_000))

    scoring = scored(tmp_path, NIGHT["RemLogic text"], clock)

    assert (onsets(scoring), codes(scoring)) == ([1799.75], ["scoring_outside"])


@pytest.mark.parametrize("day", [date(2020, 2, 4), date(2021, 7, 19)])
@pytest.mark.parametrize("name", DATED)
def test_another_nights_scoring_is_matched_by_time_of_day_and_called_out(tmp_path, name, day):
    scoring = scored(tmp_path, NIGHT[name], replace(CLOCK, start_date=day))

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["scoring_other_night"])


@pytest.mark.parametrize("name", DATED)
def test_an_anonymised_recording_is_matched_by_time_of_day(tmp_path, name):
    scoring = scored(tmp_path, NIGHT[name], replace(CLOCK, start_date=None))

    assert (plain(scoring.events), scoring.notices) == (EVENTS, ())


def test_an_nsrr_file_for_another_start_time_is_called_out_but_not_moved(tmp_path):
    scoring = scored(tmp_path, NIGHT["NSRR XML"], replace(CLOCK, start_time=time(21)))

    assert (plain(scoring.events), codes(scoring)) == (EVENTS, ["scoring_other_night"])


def test_an_annotation_file_is_moved_by_its_own_start(tmp_path):
    fields = {"date": "04.02.20", "time": "00.10.00", "recording": ""}

    scoring = scored(tmp_path, annotation_file([tal(5, 10, "Apnea")], **fields))

    assert (onsets(scoring), codes(scoring)) == ([5405], ["scoring_shifted"])


def test_a_start_that_was_blanked_to_midnight_moves_nothing(tmp_path):
    fields = {"date": "01.01.85", "time": "00.00.00", "recording": "Startdate X X X X"}
    blanked = replace(CLOCK, start_date=None, start_time=time(0))

    assert onsets(scored(tmp_path, annotation_file([tal(5, 10, "Apnea")], **fields))) == [5]
    assert plain(scored(tmp_path, NIGHT["EDF+ annotations"], blanked).events) == EVENTS


def test_events_outside_are_left_out_and_one_over_the_end_is_kept_whole(tmp_path):
    scoring = scored(tmp_path, apneas(-50, 100, 28795, 30000))

    assert plain(scoring.events) == [(100, 10, "apnea"), (28795, 10, "apnea")]
    assert "2 breathing events" in scoring.notices[0].message


@pytest.mark.parametrize(
    ("times", "message"), [((30000, 31000), "30,000 s to 31,000 s"), (("13:00:00",), "13:00:00")]
)
def test_a_scoring_of_which_nothing_fits_is_refused(tmp_path, times, message):
    with pytest.raises(InputError, match=f"Nothing in events.txt.*{message}"):
        scored(tmp_path, apneas(*times))


def test_a_refusal_without_dates_tells_the_nearest_day(tmp_path):
    ten_hours_late = annotation_file([tal(5, 10, "Apnea")], time="08.40.00")

    with pytest.raises(InputError, match="36,005 s"):
        scored(tmp_path, ten_hours_late, replace(CLOCK, start_date=None))


def test_dates_place_events_in_a_recording_of_several_days(tmp_path):
    text = apneas("05/02/2020 23:40:00", "04/02/2020 23:40:00")

    assert onsets(scored(tmp_path, text, THREE_DAYS)) == [DAY_S + 3600, 2 * DAY_S + 3600]


def test_without_dates_several_days_need_rows_in_order(tmp_path):
    scoring = scored(tmp_path, apneas("23:40:00", "03:40:00", "23:40:00"), THREE_DAYS)

    assert (onsets(scoring), codes(scoring)) == ([3600, 18000, 90000], ["scoring_days_assumed"])
    with pytest.raises(InputError, match="with dates"):
        scored(tmp_path, apneas(*["03:40:00", "23:40:00"] * 5), THREE_DAYS)


def test_clock_times_need_a_start_to_count_from(tmp_path):
    clock = replace(CLOCK, start_time=None)

    assert plain(scored(tmp_path, NIGHT["DOMINO text"], clock).events) == EVENTS
    with pytest.raises(InputError, match="start time is not known"):
        scored(tmp_path, apneas("23:00:00"), clock)


@pytest.mark.parametrize(
    ("times", "notice"),
    [
        (("00:10:00", "03:00:00"), "scoring_clock_assumed"),
        (("2020-02-03T23:00:00Z",), "scoring_time_zone"),
        ((100, 100), "repeated_events"),
    ],
)
def test_a_doubt_is_said(tmp_path, times, notice):
    assert codes(scored(tmp_path, apneas(*times))) == [notice]
