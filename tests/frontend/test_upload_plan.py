"""Checking and correcting which dropped files make which night."""

import base64

from playwright.sync_api import expect

from ptt_review.vocabulary import Event, EventKind
from tests.frontend.test_recordings import DROP
from tests.support.nights import EVENTS, cut_night, write_night, write_scoring

SHORT = {"scored": False, "duration_s": 330, "events": EVENTS[:2]}


def drop(tab, files):
    expect(tab.locator(".dropzone")).to_be_visible()
    named = files.items() if isinstance(files, dict) else ((file.name, file) for file in files)
    tab.evaluate(DROP, [[n, base64.b64encode(file.read_bytes()).decode()] for n, file in named])


def stored(tab, search):
    answer = tab.request.get("/api/v1/recordings", params={"search": search}).json()
    return {night["name"]: night["id"] for night in answer["items"]}


def onsets_s(tab, night):
    events = tab.request.get(f"/api/v1/recordings/{night}/events").json()["items"]
    return [event["onset_s"] for event in events if event["source"] == "scoring"]


def apnea_at(path, onset_s):
    return write_scoring(path, [Event(onset_s, 18, EventKind.CENTRAL_APNEA)])


def test_the_plan_can_be_cancelled_corrected_and_sent_after_an_outage(tab, tmp_path):
    tab.expected_errors.append("ERR_INTERNET_DISCONNECTED")
    files = cut_night(write_night(tmp_path / "plan.edf", seed=11, **SHORT), 200)
    files += [write_night(tmp_path / "plan-other.edf", seed=12, without=["SpO2"], **SHORT)]
    files += [apnea_at(tmp_path / "plan-1.csv", 150), apnea_at(tmp_path / "late.csv", 60)]
    tab.goto("/")
    drop(tab, files)
    expect(tab.get_by_role("group", name="Night 1")).to_contain_text("Joined from 2 files")
    tab.get_by_label("Use of plan-2.edf").select_option(label="A separate night")
    expect(tab.get_by_role("button", name="Upload 3 nights")).to_be_visible()
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.locator(".plan, .transfer")).to_have_count(0)
    assert stored(tab, "plan") == {}

    tab.context.set_offline(True)
    drop(tab, files)
    expect(tab.locator(".transfer-error")).to_contain_text("does not answer")
    tab.context.set_offline(False)
    tab.get_by_role("button", name="Try again").click()
    tab.get_by_label("Use of late.csv").select_option(label="Scoring that starts with plan-2.edf")
    tab.context.set_offline(True)
    tab.get_by_role("button", name="Upload 2 nights").dblclick()
    expect(tab.locator(".transfer-error")).to_have_count(2)
    tab.context.set_offline(False)
    for name in ("plan-other.edf", "plan-1.edf"):
        line = tab.locator(".transfer", has_text=name)
        line.get_by_role("button", name="Try again").click()
        expect(line).to_contain_text("Uploaded")

    expect(line).to_contain_text("as one night of 2 files")
    nights = stored(tab, "plan")
    assert sorted(nights) == ["plan-1.edf", "plan-other.edf"]
    assert onsets_s(tab, nights["plan-1.edf"]) == [150, 260]


def test_notes_do_not_stop_a_night_and_a_corrected_scoring_is_told(tab, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("The patient slept badly.\n")
    files = [write_night(tmp_path / "one.edf", seed=13, **SHORT), notes]
    tab.goto("/")
    drop(tab, [*files, apnea_at(tmp_path / "one.csv", 150)])
    expect(tab.get_by_text("Uploaded with one.csv")).to_be_visible()
    expect(tab.locator(".transfer", has_text="notes.txt")).to_contain_text("Left out")

    drop(tab, [*files, apnea_at(tmp_path / "one.csv", 260)])
    expect(tab.locator(".transfer-error")).to_contain_text("set the earlier one aside")


def test_nights_of_one_name_keep_their_folders(tab, tmp_path):
    paths = [write_night(tmp_path / f"{seed}.edf", seed=seed, **SHORT) for seed in (14, 15)]
    files = dict(zip(["p/twin.edf", "q/twin.edf"], paths, strict=True))
    tab.goto("/")
    drop(tab, files)
    tab.get_by_role("button", name="Upload 2 nights").click()
    expect(tab.get_by_text("Uploaded", exact=True).and_(tab.locator(".muted"))).to_have_count(2)
    assert sorted(stored(tab, "twin")) == [*files]
