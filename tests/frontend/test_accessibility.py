"""Every page has a title of its own, and nothing that axe-core finds serious."""

import pytest
from playwright.sync_api import expect

from ptt_review.services.rounds.catalogue import NewRound, start_round
from ptt_review_frontend.navigation import PAGES
from tests.support.nights import REVIEWER, store_night
from tests.support.traces import write_polysomnogram
from tests.support.viewer import Viewer

pytest_plugins = ["tests.support.accessibility"]

PATIENT = "P-0042"
THEMES = ("light", "dark")
# What shows last on each page.
READY = {
    "/": ".ag-row",
    "/recordings/{id}": ".js-plotly-plot .main-svg",
    "/recordings/{id}/review": ".viewer-stage[aria-busy=false]",
    "/recordings/{id}/compare": "#compare-pair .main-svg",
    "/recordings/{id}/report": "#report-sign",
    "/compare": "#compare-pair .main-svg",
    "/rounds/{id}/recordings/{id}": ".viewer-stage[aria-busy=false]",
    "/model": ".js-plotly-plot .scatterlayer .trace",
    "/model/sensitivity": ".js-plotly-plot .main-svg",
    "/jobs": ".ag-row",
    "/admin": "#audit-table td",
}


@pytest.fixture(scope="module")
def night(site_lab, tmp_path_factory):
    path = write_polysomnogram(tmp_path_factory.mktemp("night") / f"{PATIENT}.edf")
    night = store_night(site_lab, path, patient_code=PATIENT)
    assert start_round(site_lab, REVIEWER, NewRound()).id == night  # one id then serves for both
    return night


def in_both_themes(tab, serious_faults):
    faults = []
    for theme in THEMES:
        tab.emulate_media(color_scheme=theme)
        expect(tab.locator("html")).to_have_attribute("data-mantine-color-scheme", theme)
        faults += serious_faults(tab, colours_only=theme != THEMES[0])  # a theme changes no more
    return faults


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.path)
def test_a_page_has_its_title_and_no_serious_fault(open_tab, night, serious_faults, page):
    tab = open_tab("admin")
    if page.path.endswith("/compare"):  # it shows no example of a night that one may score blind
        tab.request.get(f"/api/v1/recordings/{night}")
    tab.goto(page.path.replace("{id}", str(night)))
    tab.wait_for_selector(READY.get(page.path, "#page .card"), state="attached")
    expect(tab).to_have_title(f"{page.title.format(night, night)} · ptt-review")
    assert PATIENT not in tab.title()
    assert in_both_themes(tab, serious_faults) == []


def test_titles_differ_and_follow_a_link(tab, night):
    assert len({page.title for page in PAGES}) == len(PAGES)
    tab.goto("/nowhere")
    expect(tab).to_have_title("Not found · ptt-review")
    tab.get_by_role("link", name="Jobs").click()
    expect(tab).to_have_title("Jobs · ptt-review")


def test_signing_in_has_no_serious_fault(open_tab, serious_faults):
    tab = open_tab(None)
    tab.goto("/sign-in")
    assert serious_faults(tab) == []


def test_the_viewers_dialogs_have_no_serious_fault(tab, site_lab, night, serious_faults):
    viewer = Viewer(tab, site_lab, night).open().press("Alt+4")
    faults = serious_faults(tab)
    for keys in (["?"], ["l"], ["f"], ["m"], ["g"], ["h"], ["Delete"], ["d", "Enter"]):
        expect(viewer.press(*keys).dialog).to_be_visible()
        faults += serious_faults(tab)
        viewer.press("Escape")
    assert faults == []


def test_a_dialog_of_the_other_pages_has_no_serious_fault(open_tab, serious_faults):
    tab = open_tab("admin")
    tab.goto("/admin")
    tab.get_by_role("button", name="Change…").first.click()
    expect(tab.get_by_label("New password", exact=True)).to_be_visible()
    assert serious_faults(tab) == []


def test_the_check_notices_a_button_without_a_name(tab, serious_faults):
    tab.goto("/account")
    tab.evaluate("document.body.append(document.createElement('button'))")
    assert any(fault.startswith("button-name") for fault in serious_faults(tab))


def test_the_check_of_colours_notices_faint_text(tab, serious_faults):
    tab.goto("/account")
    tab.locator("#page h2").first.evaluate("(heading) => { heading.style.color = '#ddd'; }")
    faults = serious_faults(tab, colours_only=True)
    assert any(fault.startswith("color-contrast") for fault in faults)


def test_the_list_opens_a_night_by_keyboard(tab, night):
    tab.goto("/")
    expect(tab.locator(".ag-row")).to_contain_text(PATIENT)
    tab.get_by_placeholder("Search by name").focus()
    for _ in range(30):
        tab.keyboard.press("Tab")
        if tab.locator(".ag-header-cell:focus").count():
            break
    for key in ("ArrowDown", "ArrowRight", "Enter"):
        tab.keyboard.press(key)
    expect(tab).to_have_title(f"Overview · Recording {night} · ptt-review")
