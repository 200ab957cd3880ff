import base64
import re

import pytest
from playwright.sync_api import expect

from tests.support.nights import EVENTS, cut_night, write_night, write_scoring
from tests.support.servers import Server
from tests.support.shared import SHARED_DATA, needs_shared_data

DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, content] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(content), c => c.charCodeAt(0))], name));
  }
  document.dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def site(site_lab):
    """The real command, with its own worker process."""
    with Server(site_lab.data_dir) as server:
        yield server


def choose(tab, *paths):
    tab.locator(".dropzone input[type=file]").set_input_files(paths)


def row(tab, name):
    return tab.locator(".ag-row", has=tab.get_by_role("link", name=name, exact=True))


def test_dropped_nights_find_their_scorings_and_become_ready(tab, tmp_path):
    files = [write_night(tmp_path / f"bed{n}.edf", scored=False, seed=n) for n in (1, 2)]
    files.append(write_scoring(tmp_path / "bed2-events.csv", EVENTS))
    files.append(write_scoring(tmp_path / "bed9.csv", EVENTS))
    tab.goto("/")
    tab.get_by_label("Patient code").fill("P-7")
    tab.evaluate(
        DROP, [[file.name, base64.b64encode(file.read_bytes()).decode()] for file in files]
    )

    expect(tab.get_by_role("group", name="Left out")).to_contain_text("bed9.csv")
    tab.get_by_role("button", name=re.compile("Assign to this patient|Upload 2 nights")).click()
    expect(row(tab, "bed1.edf")).to_contain_text(re.compile("P-7.*Ready.*proposed"))
    expect(row(tab, "bed2.edf")).to_contain_text("Ready")
    expect(row(tab, "bed2.edf").locator("[col-id=Events]")).to_have_text("7")
    expect(row(tab, "bed2.edf").locator("[col-id=AHI]")).to_have_text("REI28.0")

    tab.get_by_role("columnheader", name="Recording").click()
    expect(tab.locator(".ag-row[row-index='0']")).to_contain_text("bed1.edf")
    tab.get_by_placeholder("Search").fill("bed2")
    expect(tab.locator(".ag-row")).to_have_count(1)
    row(tab, "bed2.edf").get_by_role("checkbox").check()
    tab.get_by_role("link", name="Compare 1 night").click()
    expect(tab.get_by_text("1 night of 1 patient")).to_be_visible()


def test_consecutive_files_go_in_as_one_night_whose_partial_ahi_is_marked(tab, tmp_path):
    pieces = cut_night(write_night(tmp_path / "cut.edf", scored=False, seed=5), 160, 480)
    scoring = write_scoring(tmp_path / "events.csv", EVENTS)
    scoring.write_text(scoring.read_text() + "820,15,Unsure\n60,12,Hypopnea (auto)\n")
    tab.goto("/")
    tab.get_by_label("One night in several files").check()
    choose(tab, *pieces, scoring)

    expect(row(tab, "cut-1.edf")).to_contain_text("Ready")
    expect(row(tab, "cut-2.edf")).to_have_count(0)
    tab.get_by_role("link", name="cut-1.edf").click()
    ahi = tab.locator(".figures > div", has_text="REI")
    expect(ahi).to_contain_text(re.compile(r"REI \(partial\)≥ 32\.0"))
    expect(tab.get_by_text("Scored automatically, and not confirmed: 1")).to_be_visible()


def test_a_refused_night_says_why_and_can_go_in_without_its_scoring(tab, tmp_path):
    tab.expected_errors.append("422")
    tab.goto("/")
    (header := tmp_path / "slp01.hea").write_text("slp01 1 250\nslp01.dat 212 200/mV\n")
    choose(tab, header)
    expect(tab.locator(".transfer-error")).to_contain_text("WFDB")
    tab.get_by_role("button", name="Dismiss").click()

    (broken := tmp_path / "third.xml").write_text("<PSGAnnotation>")
    choose(tab, write_night(tmp_path / "third.edf", seed=3), broken)
    tab.get_by_role("button", name="Upload without scorings").click()
    expect(row(tab, "third.edf")).to_contain_text("Ready")


def test_a_file_name_is_shown_as_text(tab, tmp_path):
    name = '<img src=x onerror="console.error(1)">.edf'
    content = write_night(tmp_path / "plain.edf", seed=4).read_bytes()
    tab.goto("/")
    choose(tab, {"name": name, "mimeType": "application/octet-stream", "buffer": content})
    tab.get_by_role("link", name="<img src=x").click()
    expect(tab.locator(".tab-bar h1")).to_contain_text("<img src=x onerror=")


def test_a_viewer_sees_the_list_but_no_upload(open_tab):
    tab = open_tab("viewer")
    tab.goto("/")
    expect(tab.get_by_role("columnheader", name="Status")).to_be_visible()
    expect(tab.locator(".dropzone")).to_have_count(0)


@needs_shared_data
def test_a_real_nox_night_shows_its_ptt_and_keeps_it_over_a_restart(open_tab, site):
    tab = open_tab()
    tab.goto("/")
    choose(tab, SHARED_DATA / "recordings" / "sleep" / "nox_a1.edf")
    tab.get_by_role("link", name="nox_a1.edf").click()
    swing = tab.get_by_role("row", name="Respiratory swing")
    expect(swing).to_contain_text(re.compile(r"\d\.\d ms"))
    shown, address = swing.inner_text(), tab.url
    beats = tab.request.get(
        address.replace("/recordings", "/api/v1/recordings") + "/beats.csv"
    ).text()
    assert beats.count(",1,") >= 128

    tab.goto("about:blank")
    site.stop()
    site.start()
    tab.goto(address)
    expect(swing).to_have_text(shown, use_inner_text=True)
    assert (
        tab.request.get(address.replace("/recordings", "/api/v1/recordings") + "/beats.csv").text()
        == beats
    )
