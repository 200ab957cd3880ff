import re

import pytest
from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR
from ptt_review.services.rounds.calls import (
    Call,
    RoundEventFilter,
    finish_round,
    list_unlabelled,
    make_call,
)
from ptt_review.services.rounds.catalogue import NewRound, start_round
from tests.support.viewer import COLLEAGUE


@pytest.fixture
def reader(view, night_file):
    """A reviewer who has not opened the night."""
    return view(night_file)


def new_round(reader, **options):
    new = NewRound(recording_id=[reader.recording_id], **options)
    return start_round(reader.lab, OPERATOR, new).id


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
    tab.get_by_role("button", name="Submit my scores, leaving 4 events").click()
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
