import re

import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from ptt_review.store.tables.recordings import RecordingRow
from tests.support.browser import pick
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
    hover = tab.locator("#compare-distribution .hovertext")
    expect(hover).to_contain_text(re.compile(r"msnight-0\.edf, \+?\d\d:\d\d:\d\d"))
    tab.mouse.click(x, y)


def test_the_filters_change_the_figures_and_the_address(tab):
    tab.goto("/compare")
    test = tab.locator("#compare-test")
    expect(test).to_contain_text("Obstructive (n = 10, 5 patients)")
    expect(test).to_contain_text("they resample whole patients")
    expect(tab.locator("#compare-within tbody tr")).to_have_count(5)
    expect(tab.locator("#compare-within")).to_contain_text("Only 5 patients have both types")
    expect(tab.locator("#compare-influence .point")).to_have_count(5)
    expect(tab.locator("#compare-within .point")).to_have_count(10)
    with tab.expect_download() as arrived:
        tab.get_by_role("button", name="Download SVG of Each patient").click()
    assert arrived.value.suggested_filename == "each-patient-mean-dptt-during.svg"
    assert "(includes synthetic data)" in arrived.value.path().read_text(encoding="utf-8")
    expect(tab.locator(".compare-download")).to_have_count(8)
    expect(tab.locator("#compare-results .js-plotly-plot")).to_have_count(8)
    expect(tab.locator("#compare-notes")).to_contain_text("Download the bundle")
    expect(tab.locator("#compare-table")).to_contain_text("255 ± 16")
    expect(tab.locator("#compare-curves")).to_contain_text("Seconds from onset")
    expect(tab.get_by_text("no clinical validation")).to_be_visible()
    expect(tab.get_by_role("link", name="model-labelled")).to_have_attribute(
        "href", "/help/accuracy#model-labelled-data"
    )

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


def test_a_point_is_shown_beside_another_or_opened_and_back_keeps_the_place(tab):
    tab.goto("/recordings/1/compare")
    titles = tab.locator("#compare-pair h2")
    expect(titles).to_have_text([re.compile("Obstructive"), "Central apnea, 18 s"])
    expect(tab.locator("#compare-pair .card").last).to_contain_text("PTT suggests central.")
    expect(tab.locator("#compare-distribution .ytick").first).to_have_text("0")
    tab.get_by_text("Shows it below, left").click()
    click_point(tab, points(tab, 1).first)
    expect(titles).to_have_text(["Central apnea, 18 s"] * 2)

    tab.get_by_text("On end").click()
    expect(tab.locator("#compare-curves")).to_contain_text("Seconds from end")
    tab.get_by_text("Opens the viewer").click()
    points(tab, 0).first.scroll_into_view_if_needed()
    scrolled = tab.evaluate("scrollY")
    click_point(tab, points(tab, 0).first)
    expect(tab).to_have_url(re.compile(r"/recordings/1/review\?.*event=1\b"))

    assert scrolled > 300
    for return_to_it in (tab.go_back, tab.reload):
        return_to_it()
        expect(titles).to_have_text(["Central apnea, 18 s"] * 2)
        expect(tab.locator("#compare-curves")).to_contain_text("Seconds from end")
        tab.wait_for_function("y => Math.abs(scrollY - y) < 2", arg=scrolled)
    tab.get_by_role("button", name="Show the typical events").click()
    expect(titles.first).to_contain_text("Obstructive")
    expect(tab).not_to_have_url(re.compile("left="))


def test_synthetic_nights_are_left_out_once_there_is_a_recorded_one(tab, site_lab):
    def set_origin(origin):
        with site_lab.database.writing() as session:
            session.execute(update(RecordingRow).filter_by(id=5).values(origin=origin))

    set_origin("recorded")
    try:
        tab.goto("/compare?left=9999")
        expect(tab.get_by_text("1 night of 1 patient.")).to_be_visible()
        expect(tab.locator("#compare-pair")).to_contain_text("The chosen event cannot be shown")
        tab.get_by_label("No synthetic nights").uncheck()
        expect(tab).to_have_url(re.compile("recorded_only=False"))
        tab.reload()
        expect(tab.get_by_text("5 nights of 5 patients")).to_be_visible()
    finally:
        set_origin("synthetic")
    tab.get_by_label("No synthetic nights").check()
    expect(tab.get_by_text("No analysed night meets these filters")).to_be_visible()


def test_the_rule_is_varied_and_a_variable_filters_and_splits(tab, site_lab):
    with site_lab.database.writing() as session:
        weights = update(RecordingRow).values(height_cm=200, weight_kg=80 + 8 * RecordingRow.id)
        session.execute(weights)
    tab.goto("/compare")
    notes, split = tab.locator("#compare-notes"), tab.locator("#compare-split")
    expect(notes).to_contain_text("Eligible: 15 of 30 events")
    expect(tab.locator("#compare-steps tr").nth(6)).to_have_text("Isolated1051025")
    tab.get_by_label("Isolation (s)").fill("999")
    expect(notes).to_contain_text("“Isolation (s)” should be less than or equal to 300")
    expect(tab.locator("#compare-results")).to_be_hidden()
    tab.get_by_label("Isolation (s)").fill("15")
    expect(notes).to_contain_text("Eligible: 25 of 30 events")

    pick(tab, "Split by", "bmi")
    expect(split).to_contain_text("under 26 vs. 26 or more")
    tab.get_by_label("Cut at").fill("29")
    expect(split).to_contain_text("4 vs. 1")
    tab.get_by_placeholder("Choose, or type").fill("bmi>=24")
    tab.keyboard.press("Enter")
    expect(split).to_contain_text("3 vs. 1")
    tab.reload()
    expect(split).to_contain_text("3 vs. 1")

    tab.get_by_label("Confirmed only").check()
    expect(notes).to_contain_text("has been confirmed. Confirm some in the viewer, or untick")
    expect(notes).not_to_contain_text("With proposals")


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
