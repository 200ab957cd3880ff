import re

import pytest
from playwright.sync_api import expect

from tests.support.labs import PASSWORD, add_account
from tests.support.servers import Server


@pytest.fixture(scope="module")
def site(site_lab):
    """The real command, which prints the set-up link."""
    with Server(site_lab.data_dir) as server:
        yield server


def submit(tab, name, password, repeated=None):
    tab.get_by_label("Name").fill(name)
    tab.get_by_label("Password", exact=True).fill(password)
    if repeated:
        tab.get_by_label("Repeat the password").fill(repeated)
    tab.keyboard.press("Enter")


def test_the_printed_link_sets_up_the_administrator_once(site, open_tab):
    link = re.search(r"http://\S+/setup#\S+", site.log)[0]
    tab = open_tab(None)
    tab.goto("/")
    expect(tab.get_by_text("Nobody has an account yet")).to_be_visible()
    tab.goto(link)
    submit(tab, "Head of lab", PASSWORD, "correct house")
    expect(tab.get_by_role("alert")).to_contain_text("The two passwords differ")
    submit(tab, "Head of lab", PASSWORD, PASSWORD)
    expect(tab.get_by_role("grid").get_by_text("No recordings.")).to_be_visible()
    expect(tab.locator("#top-bar").get_by_role("link", name="Admin")).to_be_visible()

    late = open_tab(None)
    late.expected_errors.append("403")
    late.goto(link)
    submit(late, "latecomer", PASSWORD, PASSWORD)
    expect(late.get_by_role("alert")).to_contain_text("has been used")


def test_signing_in_leads_to_the_page_that_was_asked_for(site_lab, open_tab):
    add_account(site_lab, "nurse", "viewer")
    tab = open_tab(None)
    tab.expected_errors.append("401")
    tab.goto("/compare?confirmed_only=true")
    submit(tab, "nurse", "not the password")
    expect(tab.get_by_role("alert")).to_contain_text("wrong")
    submit(tab, "Nurse", PASSWORD)
    expect(tab.get_by_label("Confirmed only")).to_be_checked()
    expect(tab.get_by_text("Nothing to compare")).to_be_visible()

    tab.get_by_role("button", name="Sign out").click()
    expect(tab.get_by_role("heading", name="Sign in")).to_be_visible()
    assert tab.request.get("/api/v1/me").status == 401


def test_a_wrong_address_and_a_forbidden_page_say_so(tab):
    tab.goto("/recordings/999")
    expect(tab.get_by_text("There is no recording 999")).to_be_visible()
    tab.goto("/admin")
    expect(tab.get_by_text("This needs the admin role")).to_be_visible()


def test_the_chosen_theme_lasts(tab):
    tab.goto("/")
    tab.get_by_label("Switch between light and dark").click()
    tab.reload()
    expect(tab.locator("html")).to_have_attribute("data-mantine-color-scheme", "dark")


def test_a_server_that_does_not_answer_is_shown(tab):
    tab.expected_errors.append("ERR_FAILED")
    tab.goto("/")
    expect(tab.get_by_role("grid").get_by_text("No recordings.")).to_be_visible()
    tab.route("**/_dash-update-component*", lambda route: route.abort())
    expect(tab.get_by_text("The server does not answer")).to_be_visible()
    tab.unroute_all()
    expect(tab.get_by_text("The server does not answer")).to_be_hidden()


def test_the_api_page_works_without_the_internet(tab):
    tab.goto("/docs")
    expect(tab.get_by_text("/api/v1/recordings").first).to_be_visible()
