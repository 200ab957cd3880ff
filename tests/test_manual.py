"""The manual's links lead somewhere, and its pictures can still be made."""

import re
from pathlib import Path

import pytest

from docs.pictures import make

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links_of(page):
    """Each link or picture within the repository, as its file and its anchor."""
    for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', prose_of(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors_of(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links_of(page)
        if not file.is_file() or (anchor and anchor not in anchors_of(file))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    readme = ROOT / "README.md"
    assert set(PAGES) - {file for file, _ in links_of(readme)} == {readme}
    assert set(make.FOLDER.glob("*.png")) <= {file for page in PAGES for file, _ in links_of(page)}


def test_the_guides_three_apneas_are_read_as_it_says():
    ecg, lanes, measurement = make.teaching_night()
    obstructive, central, unreadable = make.event_panels(lanes, measurement)
    assert "Effort continues" in obstructive
    assert "Effort is absent" in central
    assert "usable PTT" in unreadable
    assert "ΔPTT" in make.ptt_panels(ecg, lanes, measurement)[1]
