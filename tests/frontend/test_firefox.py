"""A night is reviewed and signed in Firefox, which is driven by WebDriver BiDi."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.support.browser import LAPTOP
from tests.support.labs import PASSWORD, add_account
from tests.support.nights import store_night
from tests.support.programs import PATIENCE_S, missing
from tests.support.reports import pages_of
from tests.support.viewer import Viewer

# Playwright and Firefox's remote agent turn off updates, telemetry and safe browsing. These
# preferences turn off the remaining background services.
_QUIET = {
    "browser.region.network.url": "",
    "browser.topsites.contile.enabled": False,
    "dom.push.connection.enabled": False,
    "extensions.blocklist.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "network.captive-portal-service.enabled": False,
    "network.trr.mode": 5,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    # No host name is looked up, so nothing but the site's own address can be reached.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
}


@pytest.fixture
def firefox(playwright, site):
    """A tab of the installed Firefox. It speaks WebDriver BiDi itself, so it needs no driver."""
    names = (os.environ.get("PTT_REVIEW_FIREFOX", ""), "firefox-esr", "firefox")
    path = next(filter(None, map(shutil.which, names)), None) or missing(
        "Firefox", "'apt-get install firefox-esr', or set PTT_REVIEW_FIREFOX to its path"
    )
    with playwright.firefox.launch(
        channel="moz-firefox",
        executable_path=path,
        firefox_user_prefs=_QUIET,
        # Without this, a released Firefox ignores the preference for its settings server.
        env=os.environ | {"MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"},
        timeout=1000 * PATIENCE_S,
    ) as browser:
        tab = browser.new_page(base_url=site.url, viewport=LAPTOP)
        tab.set_default_timeout(1000 * PATIENCE_S)
        yield tab


def test_a_night_is_reviewed_and_signed(firefox, site_lab, night_file):
    tab, night, errors = firefox, store_night(site_lab, night_file), []
    tab.on("pageerror", lambda error: errors.append(str(error)))
    assert "Firefox/" in tab.evaluate("navigator.userAgent")
    add_account(site_lab, "fox", "reviewer")
    viewer = Viewer(tab, site_lab, night)
    tab.goto(viewer.path)
    tab.get_by_label("Name").fill("fox")
    tab.get_by_label("Password").fill(PASSWORD)
    tab.get_by_role("button", name="Sign in", exact=True).click()

    expect(viewer.card).to_contain_text("Obstructive apnea")
    assert "PTT" in viewer.lanes()
    start_s, page_s = viewer.page()
    assert viewer.trace_height_px("PTT", start_s + 1, start_s + page_s - 1) > 5
    viewer.press("x", "1", "Enter", "Enter", "Enter", "Enter", "Enter")
    assert viewer.verdicts() == ["rejected", *["confirmed"] * 6]

    tab.locator(".tab-bar").get_by_role("link", name="Report").click()
    tab.get_by_label("Interpretation").press_sequentially("Obstructive throughout.")
    tab.get_by_role("button", name="Sign…").click()
    tab.get_by_label("Your name").fill("Dr Fox")
    expect(tab.get_by_role("dialog")).not_to_contain_text("Not reviewed")
    tab.get_by_role("button", name="Sign and lock").click()
    expect(tab.get_by_role("heading", name="Signed by Dr Fox")).to_be_visible()

    pdf = tab.request.get(f"/api/v1/recordings/{night}/report.pdf").body()
    text = " ".join(pages_of(pdf))
    assert "Obstructive throughout." in text
    assert re.search("7 of 7 events .6 confirmed, 1 rejected", text)
    assert errors == []
