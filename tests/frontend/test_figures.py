from playwright.sync_api import expect

from tests.support.browser import pick
from tests.support.known_night import SCORING, write_known_night
from tests.support.nights import store_night


def test_the_overview_gives_the_figures_and_asks_what_positions_mean(tab, site_lab, tmp_path):
    (tmp_path / "scoring.csv").write_text(SCORING)
    night = store_night(site_lab, write_known_night(tmp_path / "a.edf"), tmp_path / "scoring.csv")
    tab.goto(f"/recordings/{night}")

    def row(name):
        return tab.locator("tr", has=tab.get_by_role("cell", name=name, exact=True))

    figures = {"Hypopnea rule: 4%": "9.0", "Lowest SpO2": "88%", "REM latency": "15.0 min"}
    for name, value in figures.items():
        expect(row(name)).to_contain_text(value)
    expect(tab.get_by_text("Events outside sleep, not counted: 1.")).to_be_visible()

    axes = tab.locator("#overview-night .js-plotly-plot")
    expect(axes.locator(".y2tick")).to_have_text(["80", "100"])  # whole tens around 88 to 96%

    question = tab.get_by_role("heading", name="What do the position channel's values mean?")
    pick(tab, "Value 1", "Supine")
    tab.get_by_role("button", name="Use these meanings").click()
    expect(tab.get_by_text("Choose a meaning for each value")).to_be_visible()
    pick(tab, "Value 2", "Left")
    tab.get_by_role("button", name="Use these meanings").click()
    expect(row("AHI not supine")).to_contain_text("10 min12.0")
    expect(question).to_have_count(0)

    tab.goto(f"/recordings/{night}/review")
    expect(tab.locator(".viewer-card header")).to_contain_text("supine · SpO2 stays at 96%")
