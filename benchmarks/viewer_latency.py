"""Time the viewer from key press to painted frame, beside a Dash callback that draws the same page.

    python benchmarks/viewer_latency.py [NIGHT.edf] [--presses 20] [--size 1366x768]

Without a file, a synthetic night of 8 h with ECG and pleth at 1024 Hz is used. Both are driven in
one headless Chromium, in turn, on pages of two minutes in the night's first and last hour.

The clock starts at the key event's own time stamp. It stops in the first task after the frame that
holds the whole new page; a page with a tile missing does not count. The peer gets its signals from
the same services as the viewer, already reduced, so that only the way of drawing them differs.
"""

import argparse
import logging
import os
import platform
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
from dash import Dash, Input, Output, dcc, html
from markdown_table import print_row
from playwright.sync_api import Page
from werkzeug.serving import make_server

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.services.recordings.details import get_recording
from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.services.review.events import EventFilter, ReviewedEvent, get_event, list_events
from ptt_review.services.traces.outline import get_outline
from ptt_review.services.traces.scales import ScaleRequest, get_scales
from ptt_review.services.traces.windows import WindowRequest, get_window
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Verdict
from ptt_review_frontend.palette import KIND_COLOURS
from tests.support.browser import launch_chromium
from tests.support.labs import PASSWORD, add_account
from tests.support.nights import REVIEWER, store_night
from tests.support.servers import Server

PLAN = NightPlan(duration_s=8 * 3600, ecg_hz=1024, pleth_hz=1024)
PAGE_S = 120
KEYS = {"next page": "ArrowRight", "next event": "ArrowDown", "confirm": "c"}
# A quick reviewer's time between keys. Without a pause, fetching ahead has no time to help.
PAUSE_MS = 300

# Each page says how to wait for its next picture. Both then wait for that frame to be painted.
STOPWATCH = """(untilDrawn) => {
  const afterPaint = () => new Promise((done) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => done(performance.now());
    port2.postMessage(null);
  });
  addEventListener("keydown", ({ timeStamp }) => {
    window.latency = untilDrawn().then(afterPaint).then((now) => now - timeStamp);
  }, true);
}"""
VIEWER_DRAWN = """() => new Promise((done) => {
  const stage = document.querySelector(".viewer-stage");
  const before = stage.dataset.startS;
  const observer = new MutationObserver(() => {
    if (stage.dataset.startS === before || stage.ariaBusy === "true") return;
    observer.disconnect();
    done();
  });
  observer.observe(stage, { attributes: true });
})"""
PEER_DRAWN = """() => new Promise((done) => {
  const plot = document.querySelector(".js-plotly-plot");
  plot.once("plotly_afterplot", () => requestAnimationFrame(done));
})"""
PEER_KEYS = """() => addEventListener("keydown", ({ key, timeStamp }) => {
  dash_clientside.set_props("key", { data: [key, timeStamp] });
})"""


@dataclass(frozen=True)
class Night:
    """A stored night."""

    lab: Lab
    id: int

    def events(self) -> list[ReviewedEvent]:
        return list_events(self.lab, REVIEWER, self.id, EventFilter()).items

    def judge(self, event_id: int, verdict: Verdict) -> None:
        version = get_event(self.lab, REVIEWER, event_id).version
        edit_event(self.lab, REVIEWER, event_id, EventEdit(version=version, verdict=verdict))

    def forget_verdicts(self) -> None:
        for event in self.events():
            if event.verdict is not Verdict.UNREVIEWED:
                self.judge(event.id, Verdict.UNREVIEWED)


class Peer:
    """The usual way with Dash: a key goes to a callback, which returns a new figure."""

    def __init__(self, night: Night) -> None:
        self.night = night
        self.events = night.events()
        traces = get_outline(night.lab, REVIEWER, night.id).traces
        self.traces = [trace for trace in traces if trace.role or not trace.key[0].isdigit()]
        self.keys = [trace.key for trace in self.traces]
        self.scales = get_scales(night.lab, REVIEWER, night.id, ScaleRequest(trace=self.keys))
        self.turn_to(0)

    def turn_to(self, index: int) -> None:
        self.index, event = index, self.events[index]
        self.start_s = max(event.onset_s + (event.duration_s - PAGE_S) / 2, 0)

    def on_key(self, pressed: tuple[str, float] | None) -> go.Figure:
        key = pressed and pressed[0]
        if key == KEYS["next page"]:
            self.start_s += PAGE_S
        if key == KEYS["confirm"]:
            self.night.judge(self.events[self.index].id, Verdict.CONFIRMED)
        if key in (KEYS["confirm"], KEYS["next event"]):
            self.turn_to(self.index + 1)
        return self.figure()

    def figure(self) -> go.Figure:
        end_s = self.start_s + PAGE_S
        wanted = WindowRequest(trace=self.keys, start_s=self.start_s, end_s=end_s)
        window = get_window(self.night.lab, REVIEWER, self.night.id, wanted)
        data, axes = [], {}
        for row, trace in enumerate(self.traces, start=1):
            extremes, scale = window.traces[trace.key], self.scales[trace.key]
            y = np.array([extremes.low, extremes.high], dtype=float).T.ravel()
            x = window.start_s + window.step_s * (np.arange(len(y)) // 2)
            data.append(go.Scatter(x=x, y=y, yaxis=f"y{row}", mode="lines", line={"width": 1}))
            if trace.key == "ptt" and (beats := window.beats):
                data.append(
                    go.Scatter(x=beats.r_s, y=beats.ptt_ms, yaxis=f"y{row}", mode="markers")
                )
            axes[f"yaxis{row}"] = {
                "domain": [1 - row / len(self.traces), 1 - (row - 1) / len(self.traces)],
                "range": [scale.low, scale.high],
                "title": trace.label,
            }
        spans = [
            {"x0": event.onset_s, "x1": event.onset_s + event.duration_s, "y0": 0, "y1": 1}
            | {"yref": "paper", "fillcolor": KIND_COLOURS[event.kind], "opacity": 0.15}
            for event in self.events
            if self.start_s - event.duration_s < event.onset_s < end_s
        ]
        layout = {"xaxis": {"range": [self.start_s, end_s]}, "shapes": spans, "showlegend": False}
        return go.Figure(data, layout | axes)

    @contextmanager
    def serving(self) -> Iterator[str]:
        app = Dash(__name__, update_title=None)
        size = {"width": "74vw", "height": "72vh"}  # that of the viewer's traces
        app.layout = html.Div([dcc.Store(id="key"), dcc.Graph(id="page", style=size)])
        app.callback(Output("page", "figure"), Input("key", "data"))(self.on_key)
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = make_server("127.0.0.1", 0, app.server, threaded=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.port}"
        finally:
            server.shutdown()


def time_presses(tab: Page, drawn: str, key: str, presses: int, pause_ms: int) -> list[float]:
    """Press a key again and again, each time once the last has been painted."""
    tab.evaluate(f"({STOPWATCH})({drawn})")
    tab.wait_for_timeout(1000)
    latencies_ms = []
    for _ in range(presses):
        tab.keyboard.press(key)
        latencies_ms.append(tab.evaluate("window.latency"))
        tab.wait_for_timeout(pause_ms)
    return latencies_ms


def time_viewer(tab: Page, url: str, key: str, presses: int, pause_ms: int) -> list[float]:
    """Time the viewer, from a page that has just been opened."""
    tab.goto(url)
    tab.wait_for_selector(".viewer-stage[aria-busy=false]")
    latencies_ms = time_presses(tab, VIEWER_DRAWN, key, presses, pause_ms)
    tab.get_by_text("All saved").wait_for()
    return latencies_ms


def time_peer(tab: Page, url: str, key: str, presses: int) -> list[float]:
    """Time the peer, likewise."""
    tab.goto(url)
    tab.wait_for_selector(".scatterlayer .trace", state="attached")
    tab.evaluate(PEER_KEYS)
    return time_presses(tab, PEER_DRAWN, key, presses, PAUSE_MS)


def compare(night: Night, tab: Page, site_url: str, presses: int) -> None:
    """Print a row for each key in the first and in the last hour."""
    hours = round(get_recording(night.lab, REVIEWER, night.id).duration_s / 3600)
    peer = Peer(night)
    print(f"Median (and 90th percentile) of {presses} presses, in ms\n")
    columns = ("Viewer", "Viewer, no pause", "Dash callback", "Times faster")
    print_row("Key", "Hour", *columns, is_header=True)
    with peer.serving() as peer_url:
        for name, key in KEYS.items():
            for hour in (1, hours):
                first = sum(event.onset_s < (hour - 1) * 3600 for event in peer.events)
                url = f"{site_url}/recordings/{night.id}/review?event={peer.events[first].id}"
                series = []
                for pause_ms in (PAUSE_MS, 0):
                    series.append(time_viewer(tab, url, key, presses, pause_ms))
                    night.forget_verdicts()
                peer.turn_to(first)
                series.append(time_peer(tab, peer_url, key, presses))
                night.forget_verdicts()
                cells = [f"{np.median(each):.0f} ({np.quantile(each, 0.9):.0f})" for each in series]
                ratio = np.median(series[-1]) / np.median(series[0])
                print_row(name, hour, *cells, f"{ratio:.1f}")


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("night", nargs="?", type=Path, help="an EDF file with its scoring inside")
    parser.add_argument("--presses", type=int, default=20, help="at most 25, to stay in the hour")
    parser.add_argument("--size", default="1366x768", help="of the browser's window")
    arguments = parser.parse_args()
    # The night goes into a lab of its own, never into one that this shell names.
    for name in ("PTT_REVIEW_DATABASE_URL", "PTT_REVIEW_BROKER_URL"):
        os.environ.pop(name, None)
    viewport = dict(zip(("width", "height"), map(int, arguments.size.split("x")), strict=True))
    with (
        tempfile.TemporaryDirectory() as folder,
        Lab(Config(data_dir=Path(folder, "data"))) as lab,
    ):
        path = arguments.night or Path(folder, "night.edf")
        if not arguments.night:
            write_synthetic_night(path, make_night(PLAN))
        night = Night(lab, store_night(lab, path))
        add_account(lab, "reviewer", "reviewer")
        with Server(lab.data_dir) as site, launch_chromium() as browser:
            print(f"{platform.machine()}, {os.cpu_count()} cores, Chromium {browser.version}")
            tab = browser.new_page(viewport=viewport)
            tab.set_default_timeout(120_000)
            credentials = {"name": "reviewer", "password": PASSWORD}
            tab.request.post(f"{site.url}/api/v1/sign-in", data=credentials)
            compare(night, tab, site.url, arguments.presses)


if __name__ == "__main__":
    main()
