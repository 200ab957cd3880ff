"""The main task, from signing in to a signed report, in Firefox."""

from ptt_review.services.lab import OPERATOR
from ptt_review.services.report.document import report_pdf
from ptt_review.services.review.events import EventFilter, list_events
from tests.support.firefox import ENTER, open_firefox
from tests.support.labs import PASSWORD, add_account
from tests.support.nights import store_night
from tests.support.reports import pages_of

# Traces are drawn with soft edges, so a painted stage has many colours and an empty one has few.
COUNT_COLOURS = """{
  const canvas = document.querySelector(".viewer-stage canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  new Set(new Uint32Array(data.buffer)).size;
}"""


def test_a_night_is_reviewed_and_signed(site, site_lab, night_file, tmp_path):
    night = store_night(site_lab, night_file)
    add_account(site_lab, "fox", "reviewer")
    with open_firefox(tmp_path) as tab:
        assert tab.browser_name == "firefox"
        tab.goto(f"{site.url}/recordings/{night}/review")
        tab.click("input[name=name]")
        tab.type("fox")
        tab.click("input[name=password]")
        tab.type(PASSWORD + ENTER)

        tab.find(".viewer-card", "Obstructive apnea")
        tab.find(".viewer-stage[aria-busy=false]")
        assert tab.evaluate(COUNT_COLOURS)["value"] > 100
        for done, key in enumerate("x1ccccc", start=1):
            tab.type(key)
            tab.find(".widget-viewer", f"{done} of 7 reviewed")
        tab.find(".viewer-saved", "All saved")

        tab.click(".tab-bar a", "Report")
        tab.click("#report-interpretation")
        tab.type("Obstructive throughout.")
        tab.click("button", "Sign…")
        tab.click("button", "Sign and lock")
        tab.find("h2", "Signed by fox")
        assert tab.errors == []

    events = list_events(site_lab, OPERATOR, night, EventFilter()).items
    assert [event.verdict for event in events] == ["rejected", *["confirmed"] * 6]
    assert events[1].kind == "obstructive_apnea"
    text = " ".join(pages_of(report_pdf(site_lab, OPERATOR, night).content))
    assert "Signed by fox" in text
    assert "Obstructive throughout." in text
    assert "7 of 7 events (6 confirmed, 1 rejected)" in text
