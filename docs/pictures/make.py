"""Make the manual's pictures anew, from synthetic nights and the pages as they are now.

python -m docs.pictures.make

It needs the dev extra and Chromium, and for the pages' own typeface, Inter (Debian's fonts-inter).
Look at each picture before you commit it.
"""

from html import escape
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import plotly.graph_objects as go
from PIL import Image
from playwright.sync_api import Page, expect
from plotly.offline import get_plotlyjs

from ptt_review.analysis.excerpts import EventTraces, event_traces, excerpt
from ptt_review.events.effort import EffortReading, read_effort
from ptt_review.events.night import prepare_night
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.signals.beats import Measurement
from ptt_review.signals.measure import measure_beats
from ptt_review.signals.series import ptt_series
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.artefacts import Artefact, ArtefactKind, spoil_pleth
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import ChannelRole, Event, EventKind, Mechanism, Span
from ptt_review_frontend.figures.canvas import blank_figure
from ptt_review_frontend.figures.event import event_figure
from ptt_review_frontend.palette import ACCENT, MECHANISM_COLOURS, NEUTRAL, translucent
from tests.support.browser import LAPTOP, launch_chromium
from tests.support.labs import PASSWORD, add_account
from tests.support.servers import Server
from tests.support.viewer import Viewer

FOLDER = Path(__file__).parent

_EVENTS = (
    Event(150, 24, EventKind.OBSTRUCTIVE_APNEA),
    Event(330, 24, EventKind.CENTRAL_APNEA),
    Event(510, 24, EventKind.APNEA),
)
_MOVING_HAND = Artefact(513, 24, ArtefactKind.MOTION)
_PLAN = NightPlan(
    duration_s=700, seed=3, events=_EVENTS, beat_noise_ms=1, ectopic_share=0, artefacts_per_hour=0
)
_HEADINGS = {
    Mechanism.OBSTRUCTIVE: "Obstructive",
    Mechanism.CENTRAL: "Central",
    Mechanism.UNSURE: "Unreadable",
}
_FEW_BEATS = Span(60, 62.6)
_FEW_BREATHS = Span(60, 76)
_INK = "#1f2328"
_SHEET = f"""<style>
body {{ margin: 0; font: 14px/1.4 Inter, system-ui, sans-serif; color: {_INK} }}
main {{ display: grid; grid-auto-flow: column; grid-auto-columns: 1fr; gap: 20px; padding: 14px }}
section {{ min-width: 0 }} h2 {{ margin: 0; font-size: 17px }} p {{ margin: 4px 0 }}
</style>"""

Lanes = dict[ChannelRole, Waveform]


def teaching_night() -> tuple[Waveform, Lanes, Measurement]:
    """Three apneas, in the last of which the hand moves: the ECG, the other lanes, the beats."""
    night = make_night(_PLAN)
    ecg, clean = night.waveform("ECG"), night.waveform("Pleth")
    ((_, samples),) = clean.read(0, night.duration_s)
    spoil_pleth(np.random.default_rng(1), samples := samples.copy(), clean.hz, [_MOVING_HAND])
    lanes = {
        ChannelRole.AIRFLOW: night.waveform("Airflow"),
        ChannelRole.THORAX: night.waveform("Thorax"),
        ChannelRole.PLETH: Waveform.from_array(samples, clean.hz),
    }
    return ecg, lanes, measure_beats(ecg, lanes[ChannelRole.PLETH])


def ptt_panels(ecg: Waveform, lanes: Lanes, measurement: Measurement) -> list[str]:
    """What is measured in a beat, and in a breath."""
    beats = measurement.beats

    by_beat = _two_lanes(("ECG", ecg), "Pleth", _FEW_BEATS)
    pleth = excerpt(lanes[ChannelRole.PLETH], _FEW_BEATS)
    by_beat.add_scatter(x=pleth.time_s, y=pleth.values, yaxis="y2", line_color=NEUTRAL)
    for i in np.flatnonzero(
        (beats.r_s > _FEW_BEATS.start_s) & (beats.arrival_s < _FEW_BEATS.end_s)
    ):
        edges = {"x0": beats.r_s[i], "x1": beats.arrival_s[i], "y0": 0, "y1": 0.93}
        by_beat.add_shape(yref="paper", fillcolor=translucent(ACCENT, 0.16), line_width=0, **edges)
        middle_s = (beats.r_s[i] + beats.arrival_s[i]) / 2
        _label(by_beat, f"PTT {beats.ptt_ms[i]:.0f} ms", x=middle_s, y=1, yref="paper")

    by_breath = _two_lanes(("Thorax", lanes[ChannelRole.THORAX]), "PTT (ms)", _FEW_BREATHS)
    series = ptt_series(measurement, *_FEW_BREATHS)
    shown = slice(*beats.arrival_s.searchsorted(_FEW_BREATHS))
    blue = {"yaxis": "y2", "line_color": ACCENT, "marker_color": ACCENT}
    by_breath.add_scatter(x=series.time_s, y=series.ptt_ms, mode="lines", **blue)
    by_breath.add_scatter(x=beats.arrival_s[shown], y=beats.ptt_ms[shown], mode="markers", **blue)
    by_breath.update_layout(yaxis2_showticklabels=True)
    slope = np.sign(np.diff(series.ptt_ms))
    top, bottom = 1 + np.flatnonzero(np.diff(slope))[int(slope[0] < 0) :][2:4]
    (top_s, at_s), (high_ms, low_ms) = series.time_s[[top, bottom]], series.ptt_ms[[top, bottom]]
    ruler = {"color": _INK, "width": 1.5}
    xs, ys = [top_s, at_s, at_s], [high_ms, high_ms, low_ms]
    by_breath.add_scatter(x=xs, y=ys, yaxis="y2", mode="lines", line=ruler)
    _label(
        by_breath,
        f"ΔPTT {high_ms - low_ms:.0f} ms",
        x=at_s,
        y=high_ms,
        yref="y2",
        xshift=-30,
        yshift=14,
    )

    return [
        _panel("PTT: from the R wave to the pulse at the finger", "Synthetic signals.", by_beat),
        _panel("ΔPTT: how far PTT swings in a breath", "Synthetic, a dot a beat.", by_breath),
    ]


def event_panels(lanes: Lanes, measurement: Measurement) -> list[str]:
    """The three apneas on one scale, each under the product's own words on it."""
    traces = [event_traces(event, lanes, measurement) for event in _EVENTS]
    readings = read_effort(prepare_night(measurement), _EVENTS)
    if [reading.suggestion for reading in readings] != list(_HEADINGS):
        raise SystemExit(f"The events are no longer read as the guide says: {readings}")
    return [_event_panel(*pair, traces) for pair in zip(traces, readings, strict=True)]


def _event_panel(shown: EventTraces, reading: EffortReading, beside: list[EventTraces]) -> str:
    colour = MECHANISM_COLOURS[reading.suggestion]
    heading = f"<span style='color: {colour}'>{_HEADINGS[reading.suggestion]}</span> (synthetic)"
    words = f"<span style='display: block; height: 7em'>“{escape(reading.evidence)}”</span>"
    return _panel(heading, words, event_figure(shown, beside).update_layout(height=470))


def _two_lanes(upper: tuple[str, Waveform], lower_title: str, span: Span) -> go.Figure:
    title, waveform = upper
    bare = {"showticklabels": False, "showgrid": False}
    figure = blank_figure(
        height=290,
        showlegend=False,
        xaxis={"title": "Seconds", "anchor": "y2", "range": span, "showgrid": False},
        yaxis={"title": title, "domain": [0.58, 0.92], **bare},
        yaxis2={"title": lower_title, "domain": [0, 0.52], **bare},
    )
    trace = excerpt(waveform, span)
    return figure.add_scatter(x=trace.time_s, y=trace.values, line_color=NEUTRAL)


def _label(figure: go.Figure, text: str, **place: object) -> None:
    figure.add_annotation(text=f"<b>{text}</b>", showarrow=False, font_color=_INK, **place)


def _panel(heading: str, remark: str, figure: go.Figure) -> str:
    figure.update_layout(font_color=_INK).update_yaxes(gridcolor=translucent(NEUTRAL, 0.2))
    plot = figure.to_html(full_html=False, include_plotlyjs=False, config={"staticPlot": True})
    return f"<section><h2>{heading}</h2><p>{remark}</p>{plot}</section>"


def draw_panels(tab: Page, name: str, panels: list[str]) -> None:
    """Set panels side by side."""
    tab.set_viewport_size({"width": 1200, "height": 700})
    tab.set_content(f"{_SHEET}<script>{get_plotlyjs()}</script><main>{''.join(panels)}</main>")
    # The first plots were drawn before their neighbours had taken their share of the width.
    tab.evaluate(
        "Promise.all([...document.querySelectorAll('.js-plotly-plot')].map(Plotly.Plots.resize))"
    )
    _save(name, tab.locator("main").screenshot())


def photograph_pages(tab: Page, lab: Lab) -> None:
    """Take the demo's first night from the list to its report."""
    add_account(lab, "ada", "reviewer")
    tab.request.post("/api/v1/sign-in", data={"name": "ada", "password": PASSWORD})
    night = tab.request.get("/api/v1/recordings").json()["items"][0]["id"]

    viewer = Viewer(tab, lab, night).open()
    for _ in range(4):
        viewer.press("c")
    viewer.saved()
    viewer.reload()  # without the message about the last verdict
    _save("viewer", tab.screenshot())

    for name, path, sign, height in (
        ("recordings", "/", ".ag-row", 340),
        ("overview", f"/recordings/{night}", ".js-plotly-plot", 700),
        ("report", f"/recordings/{night}/report", "#report-preview", 600),
    ):
        tab.goto(path, wait_until="networkidle")
        expect(tab.locator(sign).first).to_be_visible()
        tab.wait_for_timeout(5000)  # Chromium's PDF viewer gives no sign that it has drawn
        _save(name, tab.screenshot(clip=LAPTOP | {"x": 0, "y": 0, "height": height}))


def _save(name: str, screenshot: bytes) -> None:
    """With 256 colours, for a small file. Pillow's own palettes lose the pale greys."""
    pixels = np.asarray(Image.open(BytesIO(screenshot)).convert("RGB"))
    colours, which, counts = np.unique(
        pixels.reshape(-1, 3), axis=0, return_inverse=True, return_counts=True
    )
    palette, distances, error = [], [], np.full(len(colours), 1e6)
    for _ in range(256):
        palette.append(colours[np.argmax(counts * error)])  # the one that is missed most
        distances.append(np.square(colours.astype(int) - palette[-1]).sum(axis=1))
        error = np.minimum(error, distances[-1])
    nearest = np.argmin(distances, axis=0).astype(np.uint8)
    picture = Image.fromarray(nearest[which].reshape(pixels.shape[:2]))
    picture.putpalette(np.ravel(palette).tobytes())
    picture.save(FOLDER / f"{name}.png", optimize=True)


def main() -> None:
    """Write every picture beside this file."""
    expect.set_options(timeout=60_000)
    ecg, lanes, measurement = teaching_night()
    with launch_chromium() as browser, TemporaryDirectory() as folder:
        draw_panels(browser.new_page(), "ptt", ptt_panels(ecg, lanes, measurement))
        draw_panels(browser.new_page(), "events", event_panels(lanes, measurement))
        data_dir = Path(folder) / "data"
        with Server(data_dir, "--demo") as server, Lab(Config(data_dir=data_dir)) as lab:
            photograph_pages(browser.new_page(base_url=server.url, viewport=LAPTOP), lab)


if __name__ == "__main__":
    main()
