import re

from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR
from ptt_review.services.review.events import EventFilter, list_events
from tests.support.nights import store_night, write_night


def test_a_night_is_scored_unseen_compared_and_settled(tab, site_lab, tmp_path):
    night = store_night(site_lab, write_night(tmp_path / "night.edf", seed=77), analyse=False)
    tab.goto(f"/recordings/{night}")
    expect(tab.get_by_role("link", name="Review", exact=True).last).to_be_visible()
    expect(tab.locator("#overview-progress")).to_have_count(0, timeout=60_000)
    tab.goto(f"/recordings/{night}/rounds")
    tab.get_by_label("Name of a new round").fill("<b>Audit")
    tab.get_by_role("button", name="Start a round").click()
    expect(tab.get_by_role("heading", name="<b>Audit")).to_be_visible()

    asked = []
    tab.on("request", lambda request: asked.append(request.url.partition("/api/v1")[2]))
    tab.get_by_role("link", name="Begin scoring").click()
    viewer = tab.locator(".widget-viewer")
    expect(viewer).to_contain_text("0 of 7 reviewed")
    for key in ("b", "n", "h", "x", "z", "2", "2", "1", "1", "2", "u", "1"):
        tab.keyboard.press(key)
    expect(viewer).to_contain_text("7 of 7 reviewed")
    expect(viewer).to_contain_text("All saved")
    expect(viewer).not_to_contain_text("suggest")
    assert not [
        path for path in asked if re.match(r"/events|/recordings/\d+($|/events|/find)", path)
    ]

    def verdicts():
        return [
            event.verdict for event in list_events(site_lab, OPERATOR, night, EventFilter()).items
        ]

    tab.get_by_role("link", name="Back to the round").click()
    tab.get_by_role("button", name="Finish for good").click()
    expect(tab.get_by_text("Agreed on 5 of 6.").first).to_be_visible()
    queue = tab.locator(".card", has_text="Disagreements")
    expect(queue).to_contain_text("0 of 1 settled")
    assert verdicts() == ["unreviewed"] * 7

    queue.get_by_role("button", name="Central apnea").click()
    expect(queue).to_contain_text("1 of 1 settled")
    assert verdicts() == ["confirmed", *["unreviewed"] * 6]
