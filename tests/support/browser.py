"""Fixtures that drive Chromium against a module's `site`."""

import os
import shutil
from collections import defaultdict
from contextlib import contextmanager
from itertools import count

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.labs import PASSWORD, add_account
from tests.support.programs import PATIENCE_S, missing, wait_for

LAPTOP = {"width": 1366, "height": 768}

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# A tab does not live long enough to repay the optimising compilers.
_THRIFTY = [
    "--disable-gpu",
    "--process-per-site",
    "--js-flags=--max-opt=1 --min-semi-space-size=32",
]
_TIMEOUT_MS = 1000 * PATIENCE_S


def find_chromium(*preferred):
    names = (
        os.environ.get("PTT_REVIEW_CHROMIUM", ""),
        *preferred,
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def launch_chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def pick(tab, label, option):
    tab.get_by_role("combobox", name=label, exact=True).click()
    tab.get_by_role("option", name=option).click()


def open_channels(tab):
    """Unfolds the overview's form of channels and settings, which the browser then remembers."""
    tab.get_by_text("the channels and settings").click()


def agree(tab, answer):
    """Goes ahead in the dialog of a button that asks first."""
    tab.get_by_role("dialog").get_by_role("button", name=answer, exact=True).click()


def wait_in(tab, condition, what):
    """Waits for what a handler of the tab does. Playwright runs those only while it is called."""
    wait_for(lambda: tab.evaluate("true") and condition(), what)


class HeldRequest:
    """Keeps a tab's next request to an address from the server, as a slow network would."""

    def __init__(self, tab, pattern):
        self._tab, self._held = tab, []
        tab.route(pattern, lambda route: self._held.append(route), times=1)

    def wait(self):
        wait_in(self._tab, lambda: self._held, "a request to hold back")

    def release(self):
        self.wait()
        self._held[0].continue_()


class HeldAnswers:
    """Keeps the server's answers to some callbacks from a tab, as a slow network would.

    The callbacks are those whose request contains ``asking``, if their answer contains ``saying``.
    """

    def __init__(self, tab, asking, saying=""):
        self._tab, self._held, self._is_holding = tab, [], True
        self.calls = 0

        def handle(route):
            if asking not in route.request.post_data:
                return route.fallback()
            self.calls += 1
            if not self._is_holding:
                return route.fallback()
            response = route.fetch()
            if self._is_holding and saying in response.text():
                return self._held.append((route, response))
            return route.fulfill(response=response)

        tab.route("**/_dash-update-component*", handle)

    def wait(self):
        wait_in(self._tab, lambda: self._held, "an answer to hold back")

    def release(self):
        self.wait()
        self._is_holding = False
        for route, response in self._held:
            route.fulfill(response=response)


class Profile:
    """A browser context that one test after another uses, with nothing left but its caches.

    Compiling Dash's and Plotly's scripts takes longer than most tests. The tabs of a context share
    one process, which keeps what it has compiled for as long as one of them stays open.
    """

    def __init__(self, browser, url):
        self.context = browser.new_context(base_url=url, viewport=LAPTOP)
        self.context.set_default_timeout(_TIMEOUT_MS)
        self._lasting_tab = self.context.new_page()
        self._lasting_tab.goto("/assets/logo.svg")

    def clear(self):
        for tab in self.context.pages:
            if tab is not self._lasting_tab:
                tab.close()
        self.context.clear_cookies()
        self._lasting_tab.evaluate("localStorage.clear()")


def _required(path):
    return path or missing(
        "Chromium", "'apt-get install chromium', or set PTT_REVIEW_CHROMIUM to its path"
    )


@pytest.fixture(scope="session")
def playwright():
    """This keeps an event loop running, so a test that runs one of its own does so in a thread."""
    expect.set_options(timeout=_TIMEOUT_MS)
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="session")
def browser(playwright):
    """Chromium's headless shell where it is installed, as that opens a tab in half the time."""
    path = _required(find_chromium("chromium-headless-shell"))
    with playwright.chromium.launch(executable_path=path, args=[*_QUIET, *_THRIFTY]) as browser:
        yield browser


@pytest.fixture(scope="module")
def full_browser(playwright):
    """Chromium with all its parts. The headless shell cannot show a PDF."""
    path = _required(find_chromium())
    with playwright.chromium.launch(executable_path=path, args=[*_QUIET, *_THRIFTY]) as browser:
        yield browser


@pytest.fixture(scope="session")
def _idle_profiles():
    return defaultdict(list)


_user_numbers = count(1)


@pytest.fixture
def open_tab(browser, site, site_lab, _idle_profiles):
    """Opens a tab, signed in as a new user unless ``role`` is None.

    The test fails on any console error, other than those in ``tab.expected_errors``, and on any
    request to another host.
    """
    idle, profiles, faults = _idle_profiles[browser, site.url], [], []

    def open_tab(role="reviewer"):
        profiles.append(idle.pop() if idle else Profile(browser, site.url))
        tab = profiles[-1].context.new_page()
        tab.expected_errors, tab.expected_hosts = [], []
        _watch(tab, site.url, faults)
        if role:
            tab.user_name = f"{role}-{next(_user_numbers)}"
            add_account(site_lab, tab.user_name, role)
            credentials = {"name": tab.user_name, "password": PASSWORD}
            assert tab.request.post("/api/v1/sign-in", data=credentials).ok
        return tab

    yield open_tab
    seen = list(faults)
    for profile in reversed(profiles):
        profile.clear()
        idle.append(profile)
    assert seen == []
    assert "failed with" not in site.log


@pytest.fixture
def tab(open_tab):
    """A reviewer's tab."""
    return open_tab()


def _watch(tab, url, faults):
    def on_error(text):
        if not any(expected in text for expected in tab.expected_errors):
            faults.append(text)

    def on_request(request):
        # Chromium shows a PDF with parts of its own.
        if not request.url.startswith(
            (f"{url}/", *tab.expected_hosts, "data:", "blob:", "chrome:", "chrome-extension:")
        ):
            faults.append(f"request to {request.url}")

    tab.on("console", lambda message: message.type == "error" and on_error(message.text))
    tab.on("pageerror", lambda error: on_error(str(error)))
    tab.on("request", on_request)
