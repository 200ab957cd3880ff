"""Fixtures that drive Chromium against a real server, which the tests of a module share."""

import os
import shutil
from contextlib import contextmanager
from itertools import count

import pytest
from playwright.sync_api import expect, sync_playwright

from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.labs import PASSWORD, add_account
from tests.support.programs import missing
from tests.support.servers import Server

LAPTOP = {"width": 1366, "height": 768}

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_TIMEOUT_MS = 60_000


def find_chromium():
    names = (
        os.environ.get("PTT_REVIEW_CHROMIUM", ""),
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


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        missing("Chromium", "'apt-get install chromium', or set PTT_REVIEW_CHROMIUM to its path")
    expect.set_options(timeout=_TIMEOUT_MS)
    with launch_chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site_lab(tmp_path_factory):
    """The lab behind `site`, for setting a scene and for checking what a page has stored."""
    with Lab(Config(data_dir=tmp_path_factory.mktemp("site") / "data")) as lab:
        yield lab


@pytest.fixture(scope="module")
def site(browser, site_lab):
    with Server(site_lab.data_dir) as server:
        yield server


_user_numbers = count(1)


@pytest.fixture
def open_tab(browser, site, site_lab):
    """Opens a tab, signed in as a new user unless ``role`` is None.

    The test fails on any console error, other than those in ``tab.expected_errors``, and on any
    request to another host.
    """
    tabs, faults = [], []

    def open_tab(role="reviewer", **options):
        context = browser.new_context(base_url=site.url, **({"viewport": LAPTOP} | options))
        context.set_default_timeout(_TIMEOUT_MS)
        tab = context.new_page()
        tab.expected_errors = []
        tabs.append(tab)
        _watch(tab, site.url, faults)
        if role:
            tab.user_name = f"{role}-{next(_user_numbers)}"
            add_account(site_lab, tab.user_name, role)
            credentials = {"name": tab.user_name, "password": PASSWORD}
            assert context.request.post("/api/v1/sign-in", data=credentials).ok
        return tab

    yield open_tab
    seen = list(faults)
    for tab in tabs:
        tab.context.close()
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
            (f"{url}/", "data:", "blob:", "chrome:", "chrome-extension:")
        ):
            faults.append(f"request to {request.url}")

    tab.on("console", lambda message: message.type == "error" and on_error(message.text))
    tab.on("pageerror", lambda error: on_error(str(error)))
    tab.on("request", on_request)
