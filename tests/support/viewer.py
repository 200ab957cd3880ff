"""Driving the review page, and reading back what it shows and what it has stored."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ptt_review.services.lab import OPERATOR, Actor
from ptt_review.services.recordings.catalogue import delete_recording
from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.services.review.events import EventFilter, list_events
from ptt_review.services.review.regions import RegionFilter, list_regions
from ptt_review.vocabulary import UserRole
from tests.support.nights import store_night
from tests.support.programs import wait_for

COLLEAGUE = Actor("colleague", UserRole.REVIEWER)

# Keeps the texts of each canvas's latest picture, which begins by filling it from its corner.
_NOTE_TEXTS = """
const { fillRect, fillText } = CanvasRenderingContext2D.prototype;
Object.assign(CanvasRenderingContext2D.prototype, {
  fillRect(x, y, ...rest) {
    if (x === 0 && y === 0) Object.assign(this.canvas, { texts: [], ends: {} });
    fillRect.call(this, x, y, ...rest);
  },
  fillText(text, x, ...rest) {
    this.canvas.texts.push(text);
    this.canvas.ends[text] = (x + this.measureText(text).width) / this.canvas.clientWidth;
    fillText.call(this, text, x, ...rest);
  },
});
"""
_INK = """(canvas, box) => {
  const { data } = canvas.getContext("2d").getImageData(...box);
  return Array.from({ length: data.length / 4 }, (_, pixel) => data[4 * pixel] < 170);
}"""
_TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def lose_answer(route):
    """Let a request reach the server, but tell the page that it failed."""
    route.fetch()
    route.abort()


class Viewer:
    """The review page of one night in one tab."""

    def __init__(self, tab, lab, recording_id):
        self.tab = tab
        self.lab = lab
        self.recording_id = recording_id
        self.path = f"/recordings/{recording_id}/review"
        self.stage, self.lower = (tab.locator(".viewer-stage").nth(index) for index in (0, 1))
        self.canvas = self.stage.locator("canvas")
        self.card = tab.get_by_label("Current event")
        self.rows = tab.get_by_role("listbox", name="Events").get_by_role("option")
        self.alerts = tab.locator(".viewer-alerts")
        self.toast = tab.locator(".viewer-toast")
        self.dialog = tab.get_by_role("dialog")
        tab.add_init_script(_NOTE_TEXTS)

    def open(self, query=""):
        self.tab.goto(f"{self.path}?{query}")
        return self.settle()

    def reload(self):
        self.tab.reload()
        return self.settle()

    def settle(self):
        """Wait until the page is painted in full."""
        self.tab.evaluate(_TWO_FRAMES)
        expect(self.stage).to_have_attribute("aria-busy", "false")
        expect(self.tab.locator(".viewer-stage[aria-busy=true]")).to_have_count(0)
        return self

    def press(self, *keys):
        for key in keys:
            self.tab.keyboard.press(key)
        return self.settle()

    def saved(self):
        """Wait until all is saved, and give the events as the database has them."""
        self.settle()
        expect(self.tab.locator(".viewer-saved")).to_have_text("All saved")
        return self.events()

    def events(self):
        return list_events(self.lab, OPERATOR, self.recording_id, EventFilter()).items

    def verdicts(self):
        return [event.verdict.value for event in self.saved()]

    def regions(self):
        self.saved()
        return list_regions(self.lab, OPERATOR, self.recording_id, RegionFilter()).items

    def colleague_edits(self, index, **fields):
        event = self.events()[index]
        edit_event(self.lab, COLLEAGUE, event.id, EventEdit(version=event.version, **fields))

    def unfold_card(self):
        self.card.get_by_text("Eligibility and PTT features").click()
        return self.settle()

    def expect_current(self, index):
        expect(self.card).to_have_attribute("data-id", str(self.events()[index].id))

    def expect_address(self, part):
        expect(self.tab).to_have_url(re.compile(rf"[?&]{part}(&|$)"))

    def page(self):
        """The start and the length of the page, in seconds."""
        self.settle()
        return tuple(
            float(self.stage.get_attribute(f"data-{name}-s")) for name in ("start", "page")
        )

    def texts(self):
        """All that is written on the stage."""
        return self.settle().canvas.evaluate("(canvas) => canvas.texts")

    def whole_texts(self):
        """Those of the texts that end before the stage does."""
        ends = self.settle().canvas.evaluate("(canvas) => canvas.ends")
        return [text for text, share in ends.items() if share <= 1]

    def expect_text(self, text):
        wait_for(lambda: text in self.texts(), f"{text!r} on the stage")

    def lanes(self):
        return self.settle().tab.locator(".viewer-lane > b").all_inner_texts()

    def header(self, name):
        """The header of a lane or of a row."""
        headers = self.tab.locator(".viewer-lane, .viewer-row")
        return headers.filter(has_text=re.compile(f"^{re.escape(name)}"))

    def point(self, time_s, lane="PTT"):
        """Where a moment of a lane is in the window."""
        start_s, page_s = self.page()
        stage, header = self.stage.bounding_box(), self.header(lane).bounding_box()
        gutter = self.stage.evaluate(
            "(node) => parseFloat(getComputedStyle(node).getPropertyValue('--gutter'))"
        )
        x = stage["x"] + gutter + (time_s - start_s) / page_s * (stage["width"] - gutter)
        return x, header["y"] + header["height"] / 2

    def drag(self, from_s, to_s, lane="PTT"):
        start, end = self.point(from_s, lane), self.point(to_s, lane)
        self.tab.mouse.move(*start)
        self.tab.mouse.down()
        self.tab.mouse.move(*end, steps=3)
        self.tab.mouse.up()
        return self.settle()

    def ink(self, lane, from_s, to_s):
        """Which pixels of a lane are dark between two moments, row by row."""
        (left, _), (right, _) = self.point(from_s, lane), self.point(to_s, lane)
        stage, header = self.stage.bounding_box(), self.header(lane).bounding_box()
        box = np.int_([left - stage["x"], header["y"] - stage["y"], right - left, header["height"]])
        return np.reshape(self.canvas.evaluate(_INK, box.tolist()), (box[3], box[2]))

    def trace_height_px(self, lane, from_s, to_s):
        """How high a trace stands between two moments."""
        return int(np.ptp(np.flatnonzero(self.ink(lane, from_s, to_s).any(axis=1))))


@pytest.fixture
def view(site, site_lab, open_tab):
    """Makes a `Viewer` of a night: a file, which is stored and analysed, or a recording's id."""
    viewers = []

    def view(night, role="reviewer"):
        recording_id = night if isinstance(night, int) else store_night(site_lab, night)
        viewers.append(Viewer(open_tab(role), site_lab, recording_id))
        return viewers[-1]

    yield view
    for viewer in viewers:
        viewer.tab.close()
    for recording_id in {viewer.recording_id for viewer in viewers}:
        delete_recording(site_lab, OPERATOR, recording_id)


@pytest.fixture
def viewer(view, night_file):
    """A reviewer at the first event of a night that nobody has touched."""
    return view(night_file).open()
