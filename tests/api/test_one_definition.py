"""A night's figures, disputes, epochs and roles are the same wherever they are shown."""

import re

import pytest

import ptt_review
from ptt_review.analysis.figure_table import FIGURES, Figure, Section
from ptt_review.events.epochs import epoch_at, first_epoch_start_s
from ptt_review.services.lab import OPERATOR
from ptt_review.services.nights import figures
from ptt_review.services.recordings.findings import get_findings
from ptt_review.vocabulary import ChannelRole, Stage, StageRun
from ptt_review_frontend.pages.overview.findings import oximetry_card
from tests.support.calls import download_table, edit, events_of, recording_of, succeed
from tests.support.nights import store_night
from tests.support.reports import download_report, pages_of


def test_a_stored_night_and_its_files_give_the_same_figures_and_report(
    client, recording_id, night_file, tmp_path
):
    results = ptt_review.analyze(night_file)
    findings = succeed(client.get(f"/recordings/{recording_id}/findings"))
    shared = findings.keys() & results.summary.keys()
    assert {"indices", "sleep", "oximetry", "ptt", "disputes", "funnel"} <= shared
    assert {name: findings[name] for name in shared} == {
        name: results.summary[name] for name in shared
    }

    results.write_report(tmp_path / "report.pdf", appendix=True)
    pdfs = (
        download_report(client, recording_id, appendix=True),
        (tmp_path / "report.pdf").read_bytes(),
    )
    stored, unstored = (
        [re.sub(r"Draft of .*?Page", "", page) for page in pages_of(pdf)] for pdf in pdfs
    )
    assert stored == unstored


def test_one_more_row_puts_a_figure_on_the_overview_and_in_the_pdf(
    lab, client, recording_id, monkeypatch
):
    new = Figure("funnel_count", "funnel.scored", "Apneas at first", "items", 2, Section.HEART)
    monkeypatch.setitem(FIGURES, new.name, new)
    assert "Apneas at first 6.00 items" in pages_of(download_report(client, recording_id))[1]
    card = str(oximetry_card(get_findings(lab, OPERATOR, recording_id)))
    assert re.search("Apneas at first.*6.00 items", card, re.DOTALL)


def test_every_figure_has_a_column_that_holds_its_value(lab, client, recording_id):
    [row], findings = (
        download_table(client, "/nights.csv"),
        get_findings(lab, OPERATOR, recording_id),
    )
    fixed = [name for name in row if not name.startswith("var_")]
    assert fixed[-len(FIGURES) :] == list(FIGURES)
    for name, figure in FIGURES.items():
        value = figure.value(findings)
        assert row[name] == (
            "" if value is None else str(round(value, 4) if isinstance(value, float) else value)
        )


def test_stored_figures_serve_the_table_until_the_night_changes(client, recording_id, monkeypatch):
    loads, load_snapshot = [], figures.load_snapshot
    monkeypatch.setattr(
        figures, "load_snapshot", lambda *a, **k: loads.append(1) or load_snapshot(*a, **k)
    )

    def apneas():
        return download_table(client, "/nights.csv")[0]["obstructive_apnea_count"], len(loads)

    assert apneas() == ("4", 0)
    edit(client, events_of(client, recording_id)[0], verdict="rejected")
    assert [apneas(), apneas()] == [("3", 1)] * 2


def test_the_viewers_disputes_are_those_of_the_pdf(client, recording_id):
    def disputes():
        found = succeed(client.get(f"/recordings/{recording_id}/findings"))["disputes"]
        marked = [
            event["onset_s"] for event in events_of(client, recording_id) if event["disputed"]
        ]
        assert [each["onset_s"] for each in found["events"] if not each["settled"]] == marked
        return marked, " ".join(pages_of(download_report(client, recording_id)))

    first = events_of(client, recording_id)[0]
    assert (first["suggestion"], disputes()[0]) == ("obstructive", [])
    retyped = edit(client, first, verdict="confirmed", kind="central_apnea")["event"]
    marked, text = disputes()
    assert marked == [150]
    assert "do not all agree on 1 event" in text
    assert "23:12:30, 20 s Obstructive apnea Obstructive Obstructive Retyped: central apnea" in text
    assert "central_apnea" in retyped["disputed_kinds"]
    assert "obstructive_apnea" not in retyped["disputed_kinds"]


@pytest.mark.parametrize(
    ("onsets_s", "epochs"),
    [
        ([], [1, 1, 2, 2]),
        ([0, 90], [1, 1, 2, 2]),
        ([20, 80], [0, 1, 1, 2]),  # the scoring begins after the recording
        ([0, 50], [1, 2, 2, 3]),  # or before it
    ],
)
def test_epochs_are_in_step_with_the_stages(onsets_s, epochs):
    first_s = first_epoch_start_s([StageRun(onset_s, 30, Stage.N2) for onset_s in onsets_s])
    assert [epoch_at(time_s, first_s) for time_s in (19, 20, 49, 50)] == epochs


def test_the_table_of_events_has_the_viewers_epochs_beside_the_released_ones(
    lab, client, unscored_file, tmp_path
):
    scoring = tmp_path / "scoring.csv"
    scoring.write_text("onset_s,duration_s,kind\n20,600,N2\n35,12,Hypopnea\n55,12,Hypopnea\n")
    night = store_night(lab, unscored_file, scoring)
    assert recording_of(client, night)["first_epoch_start_s"] == 20
    rows = download_table(client, f"/recordings/{night}/events.csv")
    assert [(row["epoch"], row["scoring_epoch"]) for row in rows] == [("2", "1"), ("2", "2")]
    assert ptt_review.analyze(unscored_file, scoring).events.scoring_epoch.tolist() == [1, 2]


def test_every_role_is_described_and_has_a_lane_in_a_shipped_montage(client):
    roles = {each["role"] for each in succeed(client.get("/channel-roles"))["items"]}
    montages = succeed(client.get("/viewer-montages"))["items"]
    assert roles == set(ChannelRole)
    assert roles <= {lane["id"] for montage in montages for lane in montage["lanes"]}
