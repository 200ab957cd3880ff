import csv
import json
import re
from functools import cache

import edfio
import pytest
from playwright.sync_api import expect

from ptt_review.analysis.model import fit as fit_service
from ptt_review.analysis.model.rankings import reference_rankings
from ptt_review.analysis.model.simulation import SimulationRequest, summarise
from ptt_review.model import morris
from ptt_review.model.parameters import CATALOGUE
from ptt_review.services.review.events import EventFilter, list_events
from tests.support.browser import wait_in
from tests.support.model_patients import TRUTH, store_patient
from tests.support.nights import REVIEWER, store_night, write_night
from tests.support.sites import hold_back


def expect_means(tab, **asked):
    features = summarise(SimulationRequest(**asked)).features
    means = [f"{features[f'dptt_mean_{when}_ms']:.1f}" for when in ("before", "during", "after")]
    expect(tab.locator("#model-results tr", has_text="ΔPTT").locator("td")).to_have_text(
        ["ΔPTT", *means]
    )


def drawn(tab):
    return tab.locator("#model-figure .js-plotly-plot").evaluate(
        "plot => plot.data.map(trace => trace.name).filter(Boolean)"
    )


def test_every_control_simulates_again_and_the_export_follows(open_tab):
    tab = open_tab("viewer")
    tab.goto("/model")
    expect_means(tab)
    expect(tab.locator("#model-figure .scatterlayer .trace")).to_have_count(6)
    assert drawn(tab) == ["Airflow", "Pleural", "SaO₂", "Finger", "PTT", "ΔPTT"]

    tab.get_by_text("Central", exact=True).click()
    tab.get_by_label("Duration (s)").fill("35")
    tab.get_by_placeholder("Add any other parameter").fill("Body O")
    tab.get_by_role("option", name="Body O₂ use").click()
    tab.get_by_role("slider", name="Body O₂ use").press("End")
    changes = {"body_o2_use": CATALOGUE["body_o2_use"].highest}
    expect_means(tab, apnea="central", duration_s=35, parameters=changes)
    expect(tab.get_by_text("369.3 (+50%)")).to_be_visible()

    with tab.expect_download() as download:
        tab.get_by_text("Export EDF+").click()
    annotations = edfio.read_edf(download.value.path()).annotations
    assert [each.text for each in annotations] == ["Comment|body_o2_use=369.3", "Central apnea"]

    address = "/model?apnea=central&duration_s=35.0&set=body_o2_use%3D369.3"
    expect(tab).to_have_url(address)
    # This link leads to the address with which the page was opened.
    tab.get_by_role("link", name="Simulate", exact=True).click()
    expect_means(tab)
    tab.go_back()
    expect_means(tab, apnea="central", duration_s=35, parameters=changes)
    tab.reload()
    expect(tab.get_by_text("369.3 (+50%)")).to_be_visible()
    expect_means(tab, apnea="central", duration_s=35, parameters=changes)
    expect(tab).to_have_url(address)

    tab.get_by_role("button", name="Reset").click()
    expect_means(tab, apnea="central", duration_s=35)


def test_an_empty_duration_leaves_no_earlier_result_on_show(tab):
    tab.goto("/model")
    expect_means(tab)
    tab.get_by_label("Duration (s)").fill("")
    expect(tab.locator("#model-notices")).to_have_text("Give a duration of 1 to 600 s.")
    expect(tab.locator("#model-results")).to_be_empty()


def test_a_simulation_is_laid_over_an_average_or_takes_an_events_shape(tab, site_lab, tmp_path):
    recording_id = store_night(site_lab, write_night(tmp_path / "night.edf"))
    tab.goto("/model")
    tab.get_by_placeholder("Choose a recording").click()
    tab.get_by_role("option", name="night").click()
    expect(tab.locator("#model-legend")).to_contain_text("Patient: Mean of 3 obstructive apneas")
    expect(tab.locator("#model-notices")).to_contain_text("close to another event (1 of 3)")
    expect(tab).to_have_url(f"/model?recording={recording_id}")
    tab.reload()
    expect(tab.locator("#model-legend")).to_contain_text("3 of this patient's 4 obstructive apneas")
    expect(tab.locator("#model-legend")).to_contain_text("synthetic")

    tab.get_by_placeholder("The average, or one event").click()
    tab.get_by_role("option", name="Central apnea, 18 s").click()
    expect_means(tab, apnea="central", duration_s=18)
    expect(tab.locator("#model-figure .scatterlayer .trace")).to_have_count(8)
    assert drawn(tab).count("Measured") == 2

    last = list_events(site_lab, REVIEWER, recording_id, EventFilter()).items[-1]
    tab.goto(f"/model?event={last.id}")
    expect_means(tab, duration_s=24)
    tab.get_by_label("Duration (s)").fill("20")
    expect(tab).to_have_url(f"/model?event={last.id}&apnea=obstructive&duration_s=20.0")
    tab.reload()
    expect_means(tab)
    expect(tab.locator("#model-legend")).to_contain_text("Patient: Obstructive apnea, 24 s")


def test_the_page_says_that_it_is_working_until_the_first_simulation_comes(tab):
    held = []

    def hold_the_simulation(route):
        if "model-figure" in route.request.post_data:
            held.append(route)
        else:
            route.continue_()

    tab.route(re.compile("_dash-update-component"), hold_the_simulation)
    tab.goto("/model")
    working = tab.locator(".model-working")
    expect(working).to_be_visible()
    expect(working).to_contain_text("first run after installation")
    wait_in(tab, lambda: held, "the request for the simulation")
    held[0].continue_()
    expect_means(tab)
    expect(working).to_be_hidden()


def test_the_arousal_can_be_turned_off(tab):
    tab.goto("/model")
    tab.get_by_role("slider", name="Arousal size").press("Home")
    expect_means(tab, parameters={"arousal_mmhg": 0})


def test_a_fit_is_drawn_over_the_patient_and_carried_to_the_simulation(
    open_tab, site_lab, tmp_path, monkeypatch
):
    night = store_patient(site_lab, tmp_path)
    seen_waiting = hold_back(monkeypatch, fit_service, "fit_patient")
    tab = open_tab("viewer")
    tab.goto("/model/fit")
    tab.get_by_placeholder("Choose a recording").click()
    tab.get_by_role("option", name="patient-0").click()
    expect(tab.get_by_text("Fitting…")).to_be_visible()
    expect(tab).to_have_url(f"/model/fit?recording={night}")
    seen_waiting.set()
    expect(tab.locator("#fit-figure .scatterlayer .trace")).to_have_count(4 * 4)
    expect(tab.locator("#fit-parameters tr", has_text="Arousal size")).to_contain_text(" to ")
    with tab.expect_download() as download:
        tab.get_by_text("Whole fit (JSON)").click()
    fit = json.loads(download.value.path().read_bytes())
    determined = {each["name"]: each["value"] for each in fit["parameters"] if not each["reason"]}
    assert 3 <= len(determined) < len(TRUTH)
    assert determined == pytest.approx({name: TRUTH[name] for name in determined}, rel=0.15)

    # What is not determined keeps its calibrated value.
    tab.get_by_text("Simulate with these").click()
    expect_means(tab, duration_s=fit["duration_s"], parameters=determined)
    expect(tab.locator(".model-slider b")).to_have_count(len(determined))
    expect(tab.locator("#model-legend")).to_contain_text("Patient: Mean of")
    tab.go_back()
    expect(tab.locator("#fit-parameters")).to_be_visible()

    tab.get_by_text("Central", exact=True).click()
    expect(tab.get_by_role("alert").filter(has_text="needs 4 central apneas")).to_be_visible()
    expect(tab.locator("#fit-figure")).to_have_count(0)
    tab.get_by_label("All the patient's nights").check()
    expect(tab).to_have_url(f"/model/fit?recording={night}&apnea=central&all_nights=true")
    tab.reload()
    expect(tab.get_by_label("All the patient's nights")).to_be_checked()
    expect(tab.get_by_role("alert").filter(has_text="needs 4 central apneas")).to_be_visible()


def test_the_shipped_rankings_are_plotted_for_each_statistic(open_tab):
    tab = open_tab("viewer")
    tab.goto("/model/sensitivity")
    tab.get_by_text("Range", exact=True).click()
    top_ten = reference_rankings().features["dptt_range_after_ms"][:10]
    expect(tab.locator(".card", has_text="Range of ΔPTT after").locator(".ytick")).to_have_text(
        [CATALOGUE[effect.parameter].label for effect in reversed(top_ten)]  # from the bottom up
    )
    expect(tab.get_by_text("--trajectories 300 --seed 1")).to_be_visible()
    expect(tab.get_by_text("New screening")).to_have_count(0)
    expect(tab).to_have_url("/model/sensitivity?statistic=range")
    tab.reload()
    expect(tab.get_by_text("Range of ΔPTT after")).to_be_visible()
    with tab.expect_download() as download:
        tab.get_by_text("Download CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["feature"] == "dptt_range_after_ms"]
    assert [row["parameter"] for row in rows[:10]] == [effect.parameter for effect in top_ten]


def test_a_new_screening_runs_on_the_servers_worker_and_can_be_stopped_and_resumed(
    tab, monkeypatch
):
    first = cache(morris.run_trajectory)  # each takes seconds, so the others repeat it
    monkeypatch.setattr(
        morris, "run_trajectory", lambda seed, _, scenario: first(seed, 0, scenario)
    )
    tab.goto("/model/sensitivity")
    tab.get_by_text("New screening").click()
    tab.get_by_label("Trajectories").fill("500")
    tab.get_by_role("button", name="Start").click()
    expect(tab).to_have_url(re.compile(r"screening=\d+"))
    expect(tab.get_by_text("Mean ΔPTT after")).to_be_visible()
    expect(tab.get_by_text("of the 500 trajectories")).to_be_visible()
    for action in ("Stop", "Resume", "Stop"):
        tab.get_by_role("button", name=action).click()
    expect(tab.get_by_text("Stopped")).to_be_visible()


def test_the_catalogue_gives_every_parameter_with_its_source(tab):
    tab.goto("/model/parameters")
    expect(tab.locator("tbody tr")).to_have_count(len(CATALOGUE))
    expect(tab.locator("tr", has_text="lv_elastance")).to_contain_text("Ursino 1998")
