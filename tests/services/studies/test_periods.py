import pytest

from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.periods import Period, choose_periods
from ptt_review.errors import InputError, LimitError
from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.services.review.events import EventFilter, list_events
from ptt_review.services.review.regions import NewRegion, mark_region, remove_region
from ptt_review.services.studies.offer import offer_studies
from tests.support.nights import EVENTS, REVIEWER


def offered(source, *labels):
    return [
        Period(key=f"{source}:{n}", label=label, source=source, start_s=100 * n, end_s=100 * n + 60)
        for n, label in enumerate(labels, start=1)
    ]


MARKED = offered("annotation", "Load 1", "Load 10", "Download", "Rest", "Rest", "Rest (2)")


def labels(wanted, periods=MARKED, study=Study.LOAD_RESPONSE, duration_s=30_000):
    return [period.label for period in choose_periods(wanted, periods, study, duration_s)[0]]


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        (["annotation:3"], ["Download"]),
        (["load"], ["Load 1", "Load 10"]),
        (["Load 1"], ["Load 1"]),
        (["Load 1", "annotation:1"], ["Load 1"]),
        (["12.5-60", "100 – 200.0"], ["12.5–60 s", "100–200 s"]),
        (["rest"], ["Rest", "Rest (2)", "Rest (2) (2)"]),
    ],
)
def test_periods_are_found_by_key_first_words_or_times(wanted, found):
    assert labels(wanted) == found


@pytest.mark.parametrize(
    "text", ["", "Loa", ".*", "event:9", "60-30", "5-5", "29990-40000", "-5-9"]
)
def test_what_names_no_period_is_refused(text):
    with pytest.raises(InputError, match="period"):
        labels([text])


def test_more_than_the_limits_is_refused():
    with pytest.raises(LimitError, match="1 period, 2 h 01 min in all"):
        labels(["0-7260"])
    with pytest.raises(LimitError, match="41 periods"):
        labels(["Apnea"], offered("event", *["Apnea"] * 41))


def test_unasked_a_study_takes_its_protocol_then_drawn_periods_then_the_start():
    drawn = offered("drawn", "Supine")
    assert labels([], [*drawn, *MARKED]) == ["Load 1", "Load 10"]
    assert labels([], [*drawn, *MARKED], Study.PLETH_PRESSURE) == ["Supine"]
    assert labels([], [], duration_s=480) == ["0–480 s"]
    assert labels([], []) == ["0–300 s", "300–600 s", "600–900 s", "900–1200 s"]
    periods, [notice] = choose_periods([], [], Study.PLETH_PRESSURE, 300)
    assert [period.key for period in periods] == ["0-60", "60-120", "120-180", "180-240", "240-300"]
    assert "all of the recording" in notice.message


def test_drawn_periods_and_standing_events_are_offered_and_scoring_texts_are_not(lab, recording_id):
    def draw(purpose, label):
        new = NewRegion(purpose=purpose, label=label, start_s=10, end_s=70)
        return mark_region(lab, REVIEWER, recording_id, new).region.id

    draw("period", "Supine")
    draw("artefact", "Cough")
    remove_region(lab, REVIEWER, recording_id, draw("period", "Mistake"))
    first = list_events(lab, REVIEWER, recording_id, EventFilter()).items[0]
    edit_event(lab, REVIEWER, first.id, EventEdit(version=0, verdict="rejected"))
    supine, *events = offer_studies(lab, REVIEWER, recording_id).periods
    assert (supine.label, supine.source, supine.span) == ("Supine", "drawn", (10, 70))
    assert [period.span for period in events] == [event.span for event in EVENTS[1:]]
