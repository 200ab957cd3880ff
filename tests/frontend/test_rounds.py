import re

import pytest
from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR, Actor
from ptt_review.services.rounds.calls import (
    Call,
    RoundEventFilter,
    finish_round,
    list_unlabelled,
    make_call,
)
from ptt_review.services.rounds.catalogue import (
    NewRound,
    RoundFilter,
    get_round,
    list_rounds,
    start_round,
)
from ptt_review.vocabulary import UserRole
from tests.support.browser import agree
from tests.support.viewer import COLLEAGUE


@pytest.fixture
def reader(view, night_file):
    """A reviewer who has not opened the night."""
    return view(night_file)


def new_round(reader, **options):
    new = NewRound(recording_id=[reader.recording_id], **options)
    return start_round(reader.lab, OPERATOR, new).id


def score(lab, actor, round_id, kind, count=2):
    for event in list_unlabelled(lab, actor, round_id, RoundEventFilter()).items[:count]:
        make_call(lab, actor, round_id, event.id, Call(version=0, verdict="confirmed", kind=kind))


def test_a_night_is_scored_unseen_compared_and_settled(reader):
    tab = reader.tab
    tab.goto(f"/recordings/{reader.recording_id}/rounds")
    tab.get_by_label("Name of a new round").fill("<b>Audit")
    tab.get_by_role("button", name="Start a round").click()
    expect(tab.get_by_role("heading", name="<b>Audit")).to_be_visible()

    asked = []
    tab.on("request", lambda request: asked.append(request.url.partition("/api/v1")[2]))
    tab.get_by_role("link", name="Begin scoring").click()
    viewer = tab.locator(".widget-viewer")
    expect(viewer).to_contain_text("0 of 7 reviewed")
    assert "Airflow" in reader.lanes()
    assert not {"PTT", "ΔPTT"} & {*reader.lanes(), *reader.press("Alt+3").lanes()}
    for key in ("b", "n", "h", "x", "z", "2", "2", "1", "1", "2", "u", "1"):
        tab.keyboard.press(key)
    expect(viewer).to_contain_text("7 of 7 reviewed")
    expect(viewer).to_contain_text("back to the round to submit")
    expect(viewer).to_contain_text("All saved")
    expect(viewer).not_to_contain_text(re.compile("suggest|No PTT"))
    assert not [
        path for path in asked if re.match(r"/events|/recordings/\d+($|/events|/find)", path)
    ]

    def verdicts():
        return [event.verdict for event in reader.events()]

    tab.get_by_role("link", name="Back to the round").click()
    tab.get_by_role("button", name="Submit my scores").click()
    agree(tab, "Submit")
    expect(tab.get_by_text("Agreed on 5 of 6.").first).to_be_visible()
    expect(tab.get_by_text("not blind")).to_have_count(0)
    queue = tab.locator(".card", has_text="Disagreements")
    expect(queue).to_contain_text("0 of 1 settled")
    assert verdicts() == ["unreviewed"] * 7

    queue.get_by_role("button", name="Central apnea").click()
    expect(queue).to_contain_text("1 of 1 settled")
    expect(queue.locator("tbody tr")).to_have_text(re.compile(r"23:12:30.*SettledCentral apnea"))
    assert verdicts() == ["confirmed", *["unreviewed"] * 6]


def test_a_reader_is_asked_before_opening_the_night_and_is_then_not_blind(reader):
    tab, round_id = reader.tab, new_round(reader, hides_ptt=False)
    scoring = f"/rounds/{round_id}/recordings/{reader.recording_id}"
    tab.goto(scoring)
    assert "PTT" in reader.lanes()
    reader.press("1").saved()

    tab.goto(reader.path)
    expect(tab.get_by_text("You are scoring this night blind")).to_be_visible()
    tab.get_by_role("button", name="Open it anyway").click()
    expect(reader.card).to_contain_text("Obstructive apnea")

    tab.goto(scoring)
    reader.settle().press("2", "1").saved()
    tab.get_by_role("link", name="Back to the round").click()
    for answer in ("Cancel", "Submit"):
        tab.get_by_role("button", name="Submit my scores, leaving 4 events").dblclick()
        expect(tab.get_by_role("dialog")).to_contain_text("You have not scored 4 of 7 events")
        assert get_round(reader.lab, OPERATOR, round_id).readers[0].finished_at is None
        agree(tab, answer)
    expect(tab.get_by_text(f"Not blind: 2 scores by {tab.user_name}.")).to_be_visible()
    tab.get_by_role("link", name="Count blind scores only").click()
    expect(tab.get_by_text("Agreed on 1 of 1.").first).to_be_visible()


def test_results_are_held_back_from_whoever_could_still_score_blind(reader):
    tab, lab, round_id = reader.tab, reader.lab, new_round(reader)
    first = list_unlabelled(lab, COLLEAGUE, round_id, RoundEventFilter()).items[0]
    make_call(lab, COLLEAGUE, round_id, first.id, Call(version=0, verdict="rejected"))
    finish_round(lab, COLLEAGUE, round_id)

    for path in ("/rounds", f"/recordings/{reader.recording_id}/rounds", f"/rounds/{round_id}"):
        tab.goto(path)
        expect(tab.get_by_text("The results are hidden")).to_be_visible()
        expect(tab.get_by_text("not blind", exact=True)).to_have_count(0)
    tab.get_by_role("button", name="Show the results").click()
    expect(tab.get_by_text("colleague: No event")).to_be_visible()
    expect(tab.get_by_text("not blind", exact=True)).to_be_visible()


def test_the_default_round_of_synthetic_nights_is_started_once(reader):
    tab = reader.tab
    tab.expected_errors.append("ERR_FAILED")

    def count_rounds():
        return list_rounds(reader.lab, OPERATOR, RoundFilter()).total

    before = count_rounds()
    tab.goto("/rounds")
    expect(tab.get_by_placeholder("All nights, synthetic ones too")).to_be_visible()
    tab.get_by_label("Random sample").fill("3")
    # The first answer is lost, so the reader presses again.
    tab.route("**/_dash-update-component*", lambda route: (route.fetch(), route.abort()), times=1)
    tab.get_by_role("button", name="Start a round").dblclick()
    expect(tab.locator("#offline")).to_be_visible()
    assert count_rounds() == before + 1
    tab.get_by_role("button", name="Start a round").dblclick()
    expect(tab.get_by_role("link", name="Begin scoring")).to_be_visible()
    assert count_rounds() == before + 1

    tab.get_by_role("button", name="Remove the round").click()
    agree(tab, "Remove")
    expect(tab.get_by_role("heading", name="Second scoring")).to_be_visible()
    assert count_rounds() == before


def test_a_settlement_outlasts_a_late_reader_and_a_later_round(reader, view):
    lab, round_id, late = reader.lab, new_round(reader), view(reader.recording_id)
    score(lab, Actor(late.tab.user_name, UserRole.REVIEWER), round_id, "mixed_apnea")
    score(lab, COLLEAGUE, round_id, "mixed_apnea")
    finish_round(lab, COLLEAGUE, round_id)

    def expect_one_settlement(tab):
        expect(tab.locator("#disagreements")).to_contain_text("1 of 2 settled")
        expect(tab.get_by_role("heading", name="colleague vs. Scoring")).to_be_visible()
        expect(tab.get_by_role("heading", name=re.compile(r"vs\. Review"))).to_have_count(0)

    reader.tab.goto(f"/rounds/{round_id}")
    reader.tab.get_by_role("button", name="Show the results").click()
    reader.tab.get_by_role("button", name="Mixed apnea").first.dblclick()
    expect_one_settlement(reader.tab)

    late.tab.goto(f"/rounds/{round_id}")
    late.tab.get_by_role("button", name="Submit my scores").click()
    agree(late.tab, "Submit")
    expect_one_settlement(late.tab)

    later_id = new_round(reader)
    score(lab, COLLEAGUE, later_id, "mixed_apnea")
    finish_round(lab, COLLEAGUE, later_id)
    for path in (f"/rounds/{later_id}", "/rounds"):
        reader.tab.goto(path)
        expect_one_settlement(reader.tab)
