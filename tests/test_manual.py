"""The manual's links lead somewhere, also when it is served, and its pictures can still be made."""

import re
from pathlib import Path
from urllib.parse import unquote, urljoin

import pytest
from playwright.sync_api import expect
from starlette.testclient import TestClient

from docs.pictures import make
from ptt_review_frontend import navigation
from ptt_review_frontend.manual import documents
from tests.support.labs import add_account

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


@pytest.fixture
def database_url():
    """The manual is the same on both databases."""


@pytest.fixture
def reader(lab, app):
    headers = {"Authorization": f"Bearer {add_account(lab, 'reader', 'researcher')}"}
    return TestClient(app, "http://127.0.0.1", headers=headers)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links_of(page)
        if not file.is_file() or (anchor and anchor not in anchors_of(file))
    ]
    assert broken == []


def test_the_index_leads_to_every_page_and_every_picture_is_shown():
    index = ROOT / "docs" / "README.md"
    assert set(PAGES) - {file for file, _ in links_of(index)} == {index, ROOT / "README.md"}
    assert set(make.FOLDER.glob("*.png")) <= {file for page in PAGES for file, _ in links_of(page)}


def test_every_served_link_and_every_help_link_leads_to_a_page_and_a_heading(reader):
    answers = {}
    wanted = {"/help/", *(page.help_address for page in navigation.PAGES)}
    while wanted:
        address, _, anchor = wanted.pop().partition("#")
        if address not in answers:
            answers[address] = answer = reader.get(address)
            assert answer.status_code == 200, address
            if not address.endswith(".png"):
                assert "script-src 'self'" in answer.headers["content-security-policy"]
                targets = re.findall(r'(?:href|src)="(?!https?:|/assets/|/")([^"]+)', answer.text)
                wanted |= {urljoin(address, target) for target in targets}
        assert not anchor or f'id="{unquote(anchor)}"' in answers[address].text, (address, anchor)

    pictures = {answer.content for address, answer in answers.items() if address.endswith(".png")}
    assert pictures == {file.read_bytes() for file in make.FOLDER.glob("*.png")}
    assert len(answers) - len(pictures) == len(PAGES) - 1  # The project's README is not served.


def test_only_the_manual_is_served_and_only_to_users(app, reader):
    for path in ("nothing", "pictures/make.py", "..%2Fpyproject.toml", "%00", "%3Cb%3Ebold"):
        answer = reader.get(f"/help/{path}")
        assert answer.status_code == 404
        assert 'href="/help/guide"' in answer.text
        assert "<b>" not in answer.text
    assert reader.get("/help").url.path == "/help/"
    assert TestClient(app, "http://127.0.0.1").get("/help/guide").status_code == 401


def test_headings_and_links_are_translated_as_github_reads_them(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "_ROOT", tmp_path)
    page = tmp_path / "docs" / "methods" / "a.md"
    page.parent.mkdir(parents=True)
    page.write_text(
        "# A\n## `ptt`: what's ΔPTT?\n## Twice\n## Twice\n"
        "[log](../../CHANGELOG.md#new) [code](../../app/a.py) [web](https://example.org/a.md)",
        encoding="utf-8",
    )
    document = documents.read_document(page)
    assert [each.heading.address for each in document.sections] == [
        "#ptt-whats-δptt",
        "#twice",
        "#twice-1",
    ]
    assert (
        '<a href="/help/changelog#new">log</a> <a>code</a> <a href="https://example.org/a.md">'
    ) in document.html


def test_help_opens_the_section_of_the_page_in_the_chosen_theme(open_tab):
    tab = open_tab("admin")
    tab.goto("/")
    tab.get_by_label("Switch between light and dark").click()
    tab.locator("#top-bar").get_by_role("link", name="Admin", exact=True).click()
    expect(tab).to_have_title("Admin · ptt-review")
    with tab.expect_popup() as opened:
        tab.get_by_role("link", name="Help", exact=True).click()
    expect(opened.value.get_by_role("heading", name="Accounts and security")).to_be_in_viewport()
    expect(opened.value.locator("[aria-current]")).to_be_in_viewport()
    opened.value.close()

    tab.goto("/help/")  # This tab fails the test on any error or blocked resource.
    expect(tab.locator("html")).to_have_attribute("data-mantine-color-scheme", "dark")
    tab.get_by_label("Contents").get_by_role("link", name="Guide", exact=True).click()
    expect(tab.locator("main img").first).not_to_have_js_property("naturalWidth", 0)


def test_the_guides_three_apneas_are_read_as_it_says():
    ecg, lanes, measurement = make.teaching_night()
    obstructive, central, unreadable = make.event_panels(lanes, measurement)
    assert "Effort continues" in obstructive
    assert "Effort is absent" in central
    assert "usable PTT" in unreadable
    assert "ΔPTT" in make.ptt_panels(ecg, lanes, measurement)[1]
