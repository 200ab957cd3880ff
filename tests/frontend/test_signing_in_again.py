"""Single sign-on in a browser, and pages that outlive their sign-in."""

import re
import time
from datetime import timedelta

import pytest
from playwright.sync_api import expect
from sqlalchemy import func, select, update

from ptt_review.store.tables.accounts import CredentialRow, UserRow
from ptt_review.store.tables.base import now
from tests.support.browser import HeldRequest, wait_in
from tests.support.identity_provider import BUTTON, IdentityProvider, configure_sign_in
from tests.support.labs import PASSWORD, add_account


@pytest.fixture(scope="module")
def running_provider(site, tmp_path_factory):
    with IdentityProvider(tmp_path_factory.mktemp("provider"), site.url) as provider:
        yield provider


@pytest.fixture(autouse=True)
def _default_settings(site_lab):
    configure_sign_in(site_lab)


@pytest.fixture
def provider(running_provider, site_lab, _default_settings):
    configure_sign_in(site_lab, **running_provider.settings)
    return running_provider


def cover_of(tab):
    return tab.get_by_role("dialog", name="Sign in again")


def move_clock(tab, seconds):
    """Playwright's own clock would stay changed for the next test that uses the context."""
    tab.evaluate("ms => { const now = Date.now; Date.now = () => now() + ms; }", 1000 * seconds)


def change_cookies(lab, **values):
    with lab.database.writing() as session:
        session.execute(update(CredentialRow).filter_by(kind="cookie").values(**values))


def last_activity(lab):
    with lab.database.reading() as session:
        return session.scalar(select(func.max(CredentialRow.active_at)))


def owners_of_token(lab, label):
    with lab.database.reading() as session:
        return session.scalars(
            select(UserRow.name).join(CredentialRow).filter_by(label=label)
        ).all()


def test_a_faulty_or_absent_provider_lets_nobody_in_but_local_accounts(
    provider, open_tab, site, site_lab
):
    tab = open_tab(None)
    alert = tab.get_by_role("alert")

    def expect_refusal(words, cause):
        expect(alert).to_contain_text(words)
        assert cause in site.log.splitlines()[-1]
        assert tab.request.get("/api/v1/me").status == 401
        tab.context.clear_cookies()  # the provider remembers who logged in

    for faults, cause in (
        ({"iss": "http://localhost:1"}, "'iss'"),
        ({"aud": "another-application"}, "'aud'"),
        ({"nonce": "of another attempt"}, "'nonce'"),
        ({"exp": int(time.time()) - 600}, "expired"),
        ({"wrong_key": True}, "bad_signature"),
    ):
        provider.sign_in(tab, "ada", roles=["admin"], faults=faults)
        expect_refusal("failed a check", cause)
    provider.sign_in(tab, "ada")
    expect_refusal("has no role", "'roles'")

    start = tab.request.get("/api/v1/sign-in/provider", max_redirects=0)
    tab.goto(start.headers["location"].replace("state=", "state=x"))
    provider.log_in(tab, "ada", roles=["admin"])
    expect_refusal("not started in this browser", "state")

    tab.get_by_role("link", name=BUTTON).click()
    tab.get_by_role("button", name="Cancel").click()
    expect_refusal("cancelled", "access_denied")

    provider.stop()
    try:
        tab.goto("/account")
        tab.get_by_role("link", name=BUTTON).click()
        expect_refusal("cannot be reached", "ConnectError")
    finally:
        provider.start()
    add_account(site_lab, "emergency", "admin")
    tab.wait_for_load_state()  # the form needs its script
    tab.get_by_label("Name").fill("emergency")
    tab.get_by_label("Password").fill(PASSWORD)
    tab.keyboard.press("Enter")
    expect(tab.get_by_role("heading", name="Your account: emergency")).to_be_visible()


def test_single_sign_on_is_repeated_in_a_second_window_by_the_same_user_only(
    provider, open_tab, site_lab
):
    configure_sign_in(site_lab, **provider.settings, idle_minutes=30, teams_claim="teams")
    tab, ada = open_tab(None), {"roles": ["reviewer"], "teams": ["north"]}
    tab.expected_errors.append("401")
    provider.sign_in(tab, "ada", address="/account", **ada)
    expect(tab.get_by_text("only the nights of these teams: north")).to_be_visible()
    label = tab.get_by_label("What the new token is for")
    label.fill("typed by ada")
    change_cookies(site_lab, expires_at=now())
    tab.get_by_role("button", name="Make a token").dispatch_event("click")

    def sign_in_again(name):
        with tab.expect_popup() as opened:
            cover_of(tab).get_by_role("button", name=BUTTON).click()
        provider.log_in(opened.value, name, **ada)
        wait_in(tab, opened.value.is_closed, "the window to close")

    sign_in_again("bo")
    expect(cover_of(tab).get_by_text("Another user is now signed in")).to_be_visible()
    expect(label).to_be_hidden()
    assert owners_of_token(site_lab, "typed by ada") == []
    sign_in_again("ada")
    expect(tab.locator("#token-secret code")).to_be_visible()
    assert owners_of_token(site_lab, "typed by ada") == ["ada"]


def test_an_idle_page_is_covered_though_it_polls_and_keeps_what_was_typed(tab, site_lab):
    configure_sign_in(site_lab, idle_minutes=10)
    tab.expected_errors.append("401")
    with tab.expect_response("**/me/activity"):  # opening a page is activity
        tab.goto("/jobs")
    tab.get_by_role("button", name="New batch…").click()
    name = tab.get_by_role("dialog").get_by_label("Name").first
    name.fill("half a na")
    before = last_activity(site_lab)
    move_clock(tab, 60)
    with tab.expect_response("**/me/activity"):
        tab.keyboard.type("m")
    assert last_activity(site_lab) > before

    change_cookies(site_lab, active_at=(earlier := now() - timedelta(minutes=2)))
    for _ in range(2):
        with tab.expect_response(lambda answer: "jobs-poll" in (answer.request.post_data or "")):
            pass
    assert last_activity(site_lab) == earlier
    change_cookies(site_lab, active_at=now() - timedelta(minutes=10))
    expect(cover_of(tab)).to_be_visible()
    tab.keyboard.press("Escape")
    tab.keyboard.press("Escape")
    expect(tab.get_by_role("heading")).to_have_text(["Sign in again"])
    tab.keyboard.type("not the password\n")
    expect(cover_of(tab).get_by_role("alert")).to_contain_text("wrong")
    tab.keyboard.type(f"{PASSWORD}\n")
    expect(cover_of(tab)).to_have_count(0)
    tab.keyboard.type("e")
    expect(name).to_have_value("half a name")


def test_an_idle_page_is_covered_without_the_server_too(tab, site_lab):
    configure_sign_in(site_lab, idle_minutes=10)
    tab.expected_errors.append("ERR_FAILED")
    with tab.expect_response("**/me/activity"):
        tab.goto("/account")
    expect(tab.get_by_role("heading", name="Access")).to_be_visible()
    tab.route("**/api/v1/**", lambda route: route.abort())
    move_clock(tab, 598)
    tab.evaluate("document.dispatchEvent(new Event('visibilitychange'))")  # plans the next check
    expect(cover_of(tab)).to_be_visible()


def test_a_verdict_waits_for_its_own_reviewer_and_a_password_is_no_shortcut(viewer, site_lab):
    tab, untouched = viewer.tab, viewer.events()
    tab.expected_errors.append("401")
    # Another user signs in with the same browser, and the page is not told. A poll would tell it.
    poll = HeldRequest(tab, re.compile(r"/events\?limit=1$"))
    poll.wait()
    add_account(site_lab, "next-user", "reviewer")
    assert tab.request.post("/api/v1/sign-in", data={"name": "next-user", "password": PASSWORD}).ok
    tab.keyboard.press("c")
    expect(cover_of(tab).get_by_text("Another user is now signed in")).to_be_visible()
    poll.release()
    expect(viewer.canvas).to_be_hidden()
    cover_of(tab).get_by_role("heading").click()
    tab.keyboard.press("x")
    assert viewer.events() == untouched
    cover_of(tab).get_by_label("Password").click()
    tab.keyboard.type(f"{PASSWORD}\n")
    first, *others = viewer.saved()
    assert (first.verdict, first.version, others) == ("confirmed", 1, untouched[1:])
    history = tab.request.get(f"/api/v1/events/{first.id}/history").text()
    assert tab.user_name in history
    assert "next-user" not in history


def test_signing_out_covers_the_other_tabs_and_an_upload_waits(tab, site_lab, night_file):
    tab.expected_errors.append("401")
    tab.goto("/")
    expect(tab.locator(".dropzone")).to_be_visible()
    other = tab.context.new_page()
    other.goto("/account")
    other.get_by_role("button", name="Sign out").click()
    expect(cover_of(tab)).to_be_visible()
    tab.locator("input[type=file]").first.set_input_files(night_file)
    other.wait_for_url("**/sign-in")
    other.get_by_label("Name").fill(tab.user_name)
    other.get_by_label("Password", exact=True).fill(PASSWORD)
    other.keyboard.press("Enter")
    expect(tab.get_by_role("grid").get_by_text("night.edf")).to_be_visible()

    tab.context.clear_cookies()
    cover_of(tab).get_by_role("button", name="Leave and discard").click()
    expect(tab.get_by_role("heading", name="Sign in", exact=True)).to_be_visible()
