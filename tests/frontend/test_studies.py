import csv
import re

import pytest
from playwright.sync_api import expect

from ptt_review.services.review.regions import NewRegion, mark_region
from tests.support.browser import agree, pick
from tests.support.nights import REVIEWER, store_night
from tests.support.studies import column, store_session, study


@pytest.fixture(scope="module")
def session_id(site_lab, tmp_path_factory):
    return store_session(site_lab, tmp_path_factory.mktemp("session"), patient_code="A")


@pytest.fixture(scope="module")
def night_id(site_lab, night_file):
    return store_night(site_lab, night_file, patient_code="A")


def open_study(tab, title):
    tab.locator(".study-tabs").get_by_role("link", name=title).click()


def expect_figures(tab, count):
    expect(tab.locator(".js-plotly-plot:has(.trace path)")).to_have_count(count)


def test_each_tab_shows_its_figures_and_the_figures_of_its_report(open_tab, site_lab, session_id):
    tab = open_tab("viewer")
    tab.goto(f"/recordings/{session_id}/studies")
    for title, name, table, measure, decimals, figures in (
        (
            "Pressure from the pleth",
            "pleth-pressure",
            "validation-rmse",
            "mean_arterial_rmse_mmhg",
            2,
            2,
        ),
        ("Aortic opening", "aortic-opening", "summary", "aortic_transit_mean_ms", 1, 4),
        ("Breathing load", "load-response", "loads", "dptt_mean_ms", 1, 2),
        ("PTT and the surge", "pressure-surge", "summary", "rise_mmhg", 1, 2),
        ("PTT and pressure", "sequences", "summary", "sequence_percent", 1, 3),
    ):
        open_study(tab, title)
        expected = column(study(site_lab, session_id, name), table, measure)
        rows = tab.locator(f"#study-table-{table} tbody tr")
        expect(rows).to_contain_text([f"{value:.{decimals}f}" for value in expected])
        expect_figures(tab, figures)
        expect(tab.get_by_role("button", name="Save this model")).to_have_count(0)


def test_picked_periods_survive_a_reload_and_reach_the_export(tab, site_lab, session_id):
    drawn = NewRegion(purpose="period", label="<b>Supine</b>", start_s=1000, end_s=1200)
    mark_region(site_lab, REVIEWER, session_id, drawn)
    tab.goto(f"/recordings/{session_id}/studies?study=aortic-opening")
    pick(tab, "Periods", "<b>Supine</b>")
    tab.keyboard.press("Escape")
    tab.get_by_label("Add from (s)").fill("20")
    tab.get_by_role("button", name="Run").click()
    expect(tab.get_by_text("needs both its start and its end")).to_be_visible()
    tab.get_by_label("to (s)").fill("50")
    tab.get_by_role("button", name="Run").click()
    expect(tab).to_have_url(re.compile("period=20-50"))
    tab.reload()
    labels = ["<b>Supine</b>", "20–50 s"]
    expect(tab.locator("#study-table-summary tbody td:first-child")).to_have_text(labels)
    expect_figures(tab, 4)
    expect(tab.locator("#study-figures .annotation-text", has_text="31-beat")).to_have_count(1)
    pick(tab, "Figures of", "20–50 s")
    expect(tab.get_by_text("too short for spectra")).to_be_visible()
    expect(tab.locator("#study-figures .annotation-text", has_text="31-beat")).to_have_count(0)
    with tab.expect_download() as download:
        tab.locator("#study-table-summary").get_by_role("link", name="CSV").click()
    lines = download.value.path().read_text(encoding="utf-8-sig").splitlines()
    assert [row["period"] for row in csv.DictReader(lines)] == labels


def test_the_options_of_the_sequence_study_change_its_table(tab, site_lab, session_id):
    tab.goto(f"/recordings/{session_id}/studies?study=sequences&period=Rest")
    pick(tab, "Transit time", "PTT")
    pick(tab, "Smoothing", "None")
    tab.get_by_role("button", name="Run").click()
    report = study(
        site_lab, session_id, "sequences", period=["Rest"], transit="ptt", smoothed=False
    )
    cells = tab.locator("#study-table-summary tbody td")
    expect(cells.nth(3)).to_have_text(f"{column(report, 'summary', 'transit_mean_ms')[0]:.0f}")
    expect(cells.nth(5)).to_have_text(str(column(report, "summary", "sequences")[0]))


def test_a_further_subject_adds_the_table_across_subjects(tab, site_lab, session_id, tmp_path):
    other_id = store_session(site_lab, tmp_path, seed=1, end_s=1200, without=["SCG"])
    tab.goto(f"/recordings/{session_id}/studies?study=load-response")
    pick(tab, "Further subjects", f"#{other_id}")
    tab.keyboard.press("Escape")
    tab.get_by_role("button", name="Run").click()
    subjects = tab.locator("#study-table-group tbody td:nth-child(2)")
    expect(subjects).to_have_text(["2", "1", "1", "1"])
    expect_figures(tab, 2)
    expect(tab.locator("#study-table-between-loads tbody tr")).to_have_count(5)


def test_the_aortic_opening_takes_the_pulse_the_average_and_further_subjects(
    tab, site_lab, session_id, tmp_path
):
    other_id = store_session(site_lab, tmp_path, seed=2, end_s=310)
    tab.goto(f"/recordings/{session_id}/studies?study=aortic-opening&period=Rest")
    pick(tab, "Pulse", "Foot of the pressure")
    tab.get_by_label("Averaged beats").fill("10")
    tab.get_by_role("button", name="Run").click()
    expect(tab.get_by_text("must be odd")).to_be_visible()
    tab.get_by_label("Averaged beats").fill("11")
    pick(tab, "Further subjects", f"#{other_id}")
    tab.keyboard.press("Escape")
    tab.get_by_role("button", name="Run").click()
    row = tab.locator("#study-table-group-summary tr", has_text="Aortic transit (ms): Mean")
    expect(row).to_contain_text(re.compile(r"12\d\.\d ± \d\.\d \(n = 2\)"))
    expect(tab.locator("#study-figures .annotation-text", has_text="11-beat")).to_have_count(1)


def test_a_model_is_saved_applied_to_another_night_and_deleted(tab, session_id, night_id):
    tab.goto(f"/recordings/{session_id}/studies?study=pleth-pressure")
    pick(tab, "Model fitted on", "Breath-hold 3")
    tab.get_by_role("button", name="Save this model").click()
    expect(tab.get_by_text("Saved as model")).to_be_visible()
    tab.goto(f"/recordings/{night_id}/studies")
    expect(tab.get_by_role("note")).to_contain_text(re.compile("not measured.*Breath-hold 3"))
    expect_figures(tab, 2)
    tab.get_by_role("button", name="Delete this model").click()
    agree(tab, "Delete permanently")
    expect(tab.get_by_text("was deleted.")).to_be_visible()
    open_study(tab, "Pressure around apneas")
    expect(tab.get_by_role("heading", name="No pressure model yet")).to_be_visible()
    tab.locator("#study-elsewhere").get_by_role("link").click()
    expect(tab).to_have_url(re.compile(f"/{session_id}/studies.study=pleth-pressure"))


def test_research_leads_to_the_model_and_to_a_study_that_a_night_can_run(tab, site_lab, tmp_path):
    # Its seismocardiogram is too slow for the aortic opening, which would come first.
    recording_id = store_session(site_lab, tmp_path, end_s=60, without=["ABP"], thinned={"SCG": 10})
    tab.goto(f"/recordings/{recording_id}")
    tab.locator(".tab-bar").get_by_role("link", name="Research").click()
    expect(tab.locator(".study-tabs .active")).to_have_text("Breathing load")
    open_study(tab, "Aortic opening")
    expect(tab.locator("#study-needs h2")).to_contain_text("no seismocardiogram at 100 Hz or more")

    tab.locator(".top-bar").get_by_role("link", name="Research").click()
    expect(tab.get_by_role("link", name="Simulate")).to_have_attribute("href", "/model")
    tab.locator("tr", has_text="Breathing load").get_by_role("link").first.click()
    expect(tab).to_have_url(re.compile(f"/{recording_id}/studies.study=load-response"))


def test_a_refused_period_does_not_join_the_list(tab, session_id):
    tab.goto(f"/recordings/{session_id}/studies?study=pleth-pressure&period=10-70")
    chosen = tab.locator(".mantine-MultiSelect-pill")
    for start, end, refusal in (("90", "80", "must end after"), ("60", "120", "overlap, so")):
        tab.get_by_label("Add from (s)").fill(start)
        tab.get_by_label("to (s)").fill(end)
        tab.get_by_role("button", name="Run").click()
        expect(tab.get_by_role("alert").filter(has_text=refusal)).to_be_visible()
        expect(chosen).to_have_text(["10-70"])
    tab.get_by_label("Add from (s)").fill("75")
    tab.get_by_role("button", name="Run").click()
    expect(chosen).to_have_text(["10-70", "75-120"])
    expect(tab.locator(".mantine-Notification-root")).to_have_count(0)


def test_a_table_without_a_result_says_so(tab, session_id):
    tab.goto(f"/recordings/{session_id}/studies?study=pleth-pressure&period=Rest")
    expect(tab.locator("#study-table-validation-rmse")).to_contain_text("No result.")


def test_a_tab_says_what_it_needs_and_leads_to_what_can_be_done(tab, session_id, night_id):
    tab.goto(f"/recordings/{night_id}/studies")
    expect(tab.get_by_role("heading", name="No study can be run on this night")).to_be_visible()
    for title, channel in (
        ("PTT and pressure", "arterial pressure"),
        ("Aortic opening", "seismocardiogram"),
        ("Pressure from the pleth", "arterial pressure"),
        ("Breathing load", "mask pressure or oesophageal pressure"),
    ):
        open_study(tab, title)
        expect(tab.locator("#study-needs h2")).to_have_text(f"This recording has no {channel}")
    expect(tab.locator("#study-needs")).to_contain_text("sealed mask")
    tab.get_by_role("link", name="Compare ΔPTT").click()
    expect(tab).to_have_url(re.compile(f"/{night_id}/compare"))
    tab.go_back()
    tab.locator("#study-elsewhere li", has_text="same patient").get_by_role("link").click()
    expect(tab).to_have_url(re.compile(f"/{session_id}/studies.study=load-response"))
    expect_figures(tab, 2)


def test_a_period_that_is_gone_is_named_and_an_empty_one_breaks_no_tab(tab, session_id):
    tab.goto(f"/recordings/{session_id}/studies?study=sequences&period=drawn:999")
    expect(tab.locator(".empty")).to_contain_text('no period "drawn:999"')
    expect(tab.locator(".mantine-MultiSelect-pill")).to_have_count(0)
    for name in ("sequences", "pleth-pressure", "aortic-opening", "load-response"):
        tab.goto(f"/recordings/{session_id}/studies?study={name}&period=0-0.1")
        expect(tab.locator(".study-blank").first).to_be_visible()
        expect_figures(tab, 0)
