"""Time the viewer from key press to painted frame, beside an earlier release and a Dash callback.

    python benchmarks/viewer_latency.py [NIGHT.edf] [--release FOLDER] [--presses 20]

Without a file, a synthetic polysomnogram of 8 h with ECG and pleth at 1024 Hz is used. All are
driven in one headless Chromium, in turn, in the night's first and last hour. FOLDER is the source
of the earlier release, as `git worktree add` gives it. It gets the same night, lanes and page
length, and ignores the filters and references that it does not know.

The clock starts at the key event's own time stamp. It stops in the first task after the frame that
holds the whole new page; a page with a tile missing does not count. The Dash callback gets its
signals from the same services as the viewer, already reduced, so that only the drawing differs.
"""

import argparse
import logging
import os
import platform
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
from dash import Dash, Input, Output, dcc, html
from markdown_table import print_row
from playwright.sync_api import Browser, Page
from werkzeug.serving import make_server

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from ptt_review.analysis.traces.scales import ScaleRequest
from ptt_review.analysis.traces.windows import WindowRequest
from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.services.review.events import EventFilter, ReviewedEvent, get_event, list_events
from ptt_review.services.traces.drawing import get_outline, get_scales, get_window
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import Verdict
from ptt_review_frontend.palette import KIND_COLOURS
from tests.support.browser import launch_chromium
from tests.support.labs import PASSWORD
from tests.support.nights import REVIEWER
from tests.support.servers import COMMAND, Server, wait_for
from tests.support.traces import with_electrodes

PLAN = NightPlan(duration_s=8 * 3600, ecg_hz=1024, pleth_hz=1024)
PAGE_S = 120
_SCALP = {"E1": "M2", "E2": "M2", "F4": "M1", "C4": "M1", "O2": "M1"}
_MORE_LANES = [
    *({"id": f"label {name}", "shown": True, "reference": to} for name, to in _SCALP.items()),
    *(
        {"id": f"label {name}", "shown": True, "notch_hz": 60}
        for name in ("Chin", "Leg L", "Leg R")
    ),
]
USUAL, SPLIT = "8 lanes, 2 min", "14 lanes, 30 s over 5 min"
# Each page as the preferences that bring it up.
PAGES: dict[str, dict[str, Any]] = {
    USUAL: {"page_s": PAGE_S, "lanes": None, "montage": None},
    "16 lanes, 30 s": {"page_s": 30, "lanes": _MORE_LANES, "montage": None},
    SPLIT: {"page_s": 30, "lanes": None, "montage": "product Arousal"},
}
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
    const isBusy = document.querySelector(".viewer-stage[aria-busy=true]");
    if (stage.dataset.startS === before || isBusy) return;
    observer.disconnect();
    done();
  });
  for (const each of document.querySelectorAll(".viewer-stage"))
    observer.observe(each, { attributes: true });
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


@dataclass(frozen=True)
class Site:
    """A release's server with the night in it, and a tab that is signed in there."""

    tab: Page
    data_dir: Path

    def call(self, method: str, path: str, **options: Any) -> Any:
        answer = self.tab.request.fetch(f"/api/v1{path}", method=method, **options)
        if not answer.ok:
            raise SystemExit(answer.text())
        return answer.body() and answer.json()

    def events(self) -> list[dict[str, Any]]:
        return list(self.call("GET", "/recordings/1/events")["items"])

    def forget_verdicts(self) -> None:
        for event in self.events():
            if event["verdict"] != Verdict.UNREVIEWED:
                edit = {"version": event["version"], "verdict": Verdict.UNREVIEWED}
                self.call("PATCH", f"/events/{event['id']}", data=edit)


@contextmanager
def open_site(
    browser: Browser, size: str, night: Path, data_dir: Path, source: Path | None = None
) -> Iterator[Site]:
    """Set a lab up through what every release offers: this one, or the one in ``source``."""
    roots = [source / each for each in ("", "app", "frontend")] if source else []
    path = os.pathsep.join(str(root.resolve()) for root in roots)
    environment = {"PYTHONPATH": path} if source else {}

    def run(*arguments: str) -> str:
        command, variables = (
            [*COMMAND, *arguments, "--data-dir", data_dir],
            os.environ | environment,
        )
        return subprocess.check_output(command, input=PASSWORD, env=variables, text=True).strip()

    run("user", "add", "reviewer", "--role", "reviewer")
    token = run("token", "reviewer")
    with Server(data_dir, environment=environment) as server, server.client(token) as client:
        with night.open("rb") as file:
            job = client.post("/recordings", files={"file": file}).raise_for_status().json()
        wait_for(lambda: client.get(f"/jobs/{job['job_id']}").json()["state"] == "done", "the job")
        print(f"Serving ptt-review {client.get('/health').json()['version']}", file=sys.stderr)
        viewport: Any = dict(zip(("width", "height"), map(int, size.split("x")), strict=True))
        site = Site(browser.new_page(viewport=viewport, base_url=server.url), data_dir)
        site.tab.set_default_timeout(120_000)
        site.call("POST", "/sign-in", data={"name": "reviewer", "password": PASSWORD})
        yield site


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


def time_presses(
    tabs: list[Page], drawn: str, key: str, presses: int, *, pausing: bool
) -> list[list[float]]:
    """Press a key again and again in each tab, each time once the last has been painted.

    The tabs take turns at every pause, so that a machine whose speed drifts favours none.
    """
    for tab in tabs:
        tab.evaluate(f"({STOPWATCH})({drawn})")
    tabs[0].wait_for_timeout(1000)
    latencies_ms: dict[Page, list[float]] = {tab: [] for tab in tabs}
    turns, in_a_row = (presses, 1) if pausing else (1, presses)
    for tab in tabs * turns:
        for _ in range(in_a_row):
            tab.keyboard.press(key)
            latencies_ms[tab].append(tab.evaluate("window.latency"))
        tab.wait_for_timeout(PAUSE_MS)
    return list(latencies_ms.values())


def first_events(site: Site) -> list[tuple[int, int]]:
    """The place and the id of the first event of the first hour, and of the last."""
    hours = round(site.call("GET", "/recordings/1")["duration_s"] / 3600)
    events = site.events()
    places = {0, sum(event["onset_s"] < (hours - 1) * 3600 for event in events)}
    return [(place, events[place]["id"]) for place in sorted(places)]


def time_viewers(
    sites: list[Site], page: str, key: str, presses: int, *, pausing: bool
) -> list[list[float]]:
    """Time each site's viewer, from pages that have just been opened."""
    preferences = {f"viewer_{name}": value for name, value in PAGES[page].items()}
    tabs, hours = [site.tab for site in sites], []
    for firsts in zip(*map(first_events, sites), strict=True):
        for site, (_, event_id) in zip(sites, firsts, strict=True):
            site.call("PATCH", "/me/preferences", data=preferences)
            site.tab.goto(f"/recordings/1/review?event={event_id}")
            site.tab.wait_for_selector(".viewer-stage[aria-busy=false]")
        hours.append(time_presses(tabs, VIEWER_DRAWN, key, presses, pausing=pausing))
        for site in sites:
            site.tab.get_by_text("All saved").wait_for()
            site.tab.goto("about:blank")
            site.forget_verdicts()
    return np.concatenate(hours, axis=1).tolist()


def time_peer(site: Site, peer: Peer, url: str, key: str, presses: int) -> list[float]:
    """Time the peer, likewise."""
    latencies_ms = []
    for place, _ in first_events(site):
        peer.turn_to(place)
        site.tab.goto(url)
        site.tab.wait_for_selector(".scatterlayer .trace", state="attached")
        site.tab.evaluate(PEER_KEYS)
        latencies_ms += time_presses([site.tab], PEER_DRAWN, key, presses, pausing=True)[0]
        site.forget_verdicts()
    return latencies_ms


def compare(site: Site, earlier: Site | None, peer: Peer, presses: int) -> None:
    """Print a row for each page and key."""
    print(f"Median (and 90th percentile) of {presses} presses in each hour, in ms\n")
    columns = ("Viewer", "No pause", "Earlier release", "No pause", "Dash callback")
    print_row("Page", "Key", *columns, is_header=True)
    with peer.serving() as peer_url:
        for page in PAGES:
            for name, key in KEYS.items():
                sites = [site, earlier] if earlier and page != SPLIT else [site]
                paced, hasty = (
                    [*time_viewers(sites, page, key, presses, pausing=pausing), []]
                    for pausing in (True, False)
                )
                series = [paced[0], hasty[0], paced[1], hasty[1]]
                series.append(
                    time_peer(site, peer, peer_url, key, presses) if page == USUAL else []
                )
                cells = (
                    f"{np.median(each):.0f} ({np.quantile(each, 0.9):.0f})" if each else "–"
                    for each in series
                )
                print_row(page, name, *cells)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("night", nargs="?", type=Path, help="an EDF file with its scoring inside")
    parser.add_argument("--release", type=Path, help="the source folder of an earlier release")
    parser.add_argument("--presses", type=int, default=20, help="at most 25, to stay in the hour")
    parser.add_argument("--size", default="1366x768", help="of the browser's window")
    arguments = parser.parse_args()
    # The night goes into a lab of its own, never into one that this shell names.
    for name in ("PTT_REVIEW_DATABASE_URL", "PTT_REVIEW_BROKER_URL"):
        os.environ.pop(name, None)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        path = arguments.night or folder / "night.edf"
        if not arguments.night:
            write_synthetic_night(path, with_electrodes(make_night(PLAN)))
        browser = stack.enter_context(launch_chromium())
        print(f"{platform.machine()}, {os.cpu_count()} cores, Chromium {browser.version}")
        site = stack.enter_context(open_site(browser, arguments.size, path, folder / "now"))
        earlier = arguments.release and stack.enter_context(
            open_site(browser, arguments.size, path, folder / "earlier", arguments.release)
        )
        lab = stack.enter_context(Lab(Config(data_dir=site.data_dir)))
        compare(site, earlier, Peer(Night(lab, 1)), arguments.presses)


if __name__ == "__main__":
    main()
