import re

import pytest
from playwright.sync_api import expect

from tests.support.nights import store_night, write_night


@pytest.fixture(scope="module", autouse=True)
def _five_patients(site_lab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("patients")
    for seed in range(5):
        path = write_night(folder / f"night-{seed}.edf", seed=seed)
        store_night(site_lab, path, patient_code=f"P{seed}")


def points(tab, group):
    return tab.locator("#compare-distribution .scatterlayer .trace").nth(group).locator(".point")


def click_point(tab, point):
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    tab.mouse.move(x, y)
    expect(tab.locator("#compare-distribution .hovertext")).to_be_visible()
    tab.mouse.click(x, y)


def test_the_filters_change_the_figures_and_the_address(tab):
    tab.goto("/compare")
    test = tab.locator("#compare-test")
    expect(test).to_contain_text("Obstructive (n = 10, 5 patients)")
    expect(test).to_contain_text("the intervals resample patients")
    expect(tab.locator("#compare-table")).to_contain_text("255 ± 16")
    expect(tab.locator("#compare-curves")).to_contain_text("Seconds from onset")
    expect(tab.get_by_text("no clinical validation")).to_be_visible()

    expect(tab.locator("#compare-curves .js-fill")).to_have_count(4)

    tab.get_by_text("On end").click()
    expect(tab.locator("#compare-curves")).to_contain_text("Seconds from end")
    tab.locator("#compare-selection").get_by_text("All").click()
    expect(points(tab, 0)).to_have_count(20)
    tab.get_by_role("combobox", name="Patients").click()
    tab.get_by_role("option", name="P3").click()
    expect(test).to_contain_text("Too few events")
    expect(test).not_to_contain_text("p, two-sided")
    expect(tab.locator("#compare-curves")).to_contain_text("Central (n = 2)")
    expect(tab.locator("#compare-curves .js-fill")).to_have_count(0)

    expect(tab).to_have_url(re.compile("patient_code=P3"))
    tab.reload()
    expect(test).to_contain_text("Central (n = 2, 1 patient)")
    with tab.expect_download() as arrived:
        tab.get_by_role("link", name="Download the comparison").click()
    assert "dptt_mean_during_ms,central,n,2," in arrived.value.path().read_text(encoding="utf-8")


def test_a_point_is_shown_beside_another_or_opened_in_the_viewer(tab):
    tab.goto("/recordings/1/compare")
    titles = tab.locator("#compare-pair h2")
    expect(titles).to_have_text([re.compile("Obstructive"), "Central apnea, 18 s"])
    expect(tab.locator("#compare-pair .card").last).to_contain_text("PTT suggests central.")
    expect(tab.locator("#compare-distribution .ytick").first).to_have_text("0")
    tab.get_by_text("Shows it below, left").click()
    click_point(tab, points(tab, 1).first)
    expect(titles).to_have_text(["Central apnea, 18 s"] * 2)

    tab.get_by_text("Opens the viewer").click()
    click_point(tab, points(tab, 0).first)
    expect(tab).to_have_url(re.compile(r"/recordings/1/review\?.*event=1\b"))


def test_synthetic_nights_can_be_left_out(tab):
    tab.goto("/compare")
    expect(tab.get_by_text("5 nights of 5 patients")).to_be_visible()
    tab.get_by_label("No synthetic nights").check()
    expect(tab.get_by_text("No analysed night meets these filters")).to_be_visible()
    expect(tab).to_have_url(re.compile("recorded_only=True"))


def test_it_says_why_events_are_left_out_and_takes_all_in_at_a_click(tab):
    tab.goto("/recordings/1/compare")
    notes = tab.locator("#compare-notes")
    expect(notes).to_contain_text(
        "3 of 6 events. Left out: 2 too close to another event, 1 too short"
    )
    expect(tab.locator("#compare-table")).to_contain_text("ΔPTT is the swing of PTT")
    tab.get_by_role("button", name="Compare all 6").click()
    expect(points(tab, 0)).to_have_count(4)
    expect(notes).not_to_contain_text("Left out")
    expect(tab).to_have_url(re.compile("selected_only=False"))
