"""The Report page on a bad network, in two tabs, and for each role."""

import re
from itertools import count

import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from ptt_review.services.lab import OPERATOR
from ptt_review.services.report.draft import get_report
from ptt_review.store.tables.accounts import UserRow
from tests.support.browser import HeldRequest, agree
from tests.support.labs import PASSWORD
from tests.support.nights import store_night, write_night
from tests.support.programs import wait_for
from tests.support.reports import pages_of

SAVES = "**/report/interpretation"
_SEEDS = count(200)


@pytest.fixture(scope="module")
def browser(full_browser):
    """The page shows the report in a frame."""
    return full_browser


@pytest.fixture
def night(site_lab, tmp_path):
    return store_night(site_lab, write_night(tmp_path / "night.edf", seed=next(_SEEDS)))


class ReportPage:
    def __init__(self, tab, lab, night):
        self.tab, self._lab, self._night = tab, lab, night
        self.address = f"/recordings/{night}/report"
        self.field = tab.get_by_label("Interpretation")
        self.alert = tab.locator(".interpretation .banner")
        self.dialog = tab.get_by_role("dialog")
        self.examples = tab.locator(".mantine-MultiSelect-pill")
        tab.expected_errors += ["ERR_", "409"]

    def open(self):
        self.tab.goto(self.address)
        expect(self.field).to_be_visible()
        return self

    def write(self, text, state="Saved"):
        self.field.fill(text)
        self.expect_state(state)

    def expect_state(self, state):
        expect(self.tab.locator(".interpretation-state")).to_have_text(state)

    def press(self, name):
        self.tab.get_by_role("button", name=name, exact=True).click()

    def pick_example(self, name):
        self.tab.get_by_label("Example events").first.focus()
        self.tab.keyboard.press("ArrowDown")
        self.tab.get_by_role("option", name=name).click()
        self.tab.get_by_role("heading", name="In review").click()

    def stored(self):
        return get_report(self._lab, OPERATOR, self._night, with_concerns=False)

    def kept(self):
        """All that the browser keeps."""
        return self.tab.evaluate("JSON.stringify({ ...localStorage })")


@pytest.fixture
def page_for(open_tab, site_lab, night):
    return lambda role="reviewer": ReportPage(open_tab(role), site_lab, night)


def sign_in(tab, name):
    assert tab.request.post("/api/v1/sign-in", data={"name": name, "password": PASSWORD}).ok


def test_typed_text_outlasts_back_no_network_a_reload_and_a_sign_in(page_for, open_tab, night):
    page = page_for()
    tab = page.tab
    tab.goto(f"/recordings/{night}/rounds")
    tab.get_by_role("link", name="Report").click()
    page.write("O")
    with tab.expect_response(lambda response: "report.pdf?appendix=true" in response.url):
        tab.get_by_label("Add research tables").check()  # a new preview is no step for Back
    page.field.fill("One.")
    tab.evaluate("history.back()")
    rounds = tab.get_by_role("heading", name="Rounds")
    expect(rounds.or_(page.dialog)).to_be_visible()
    if page.dialog.is_visible():  # the page asks if saving takes more than a moment
        agree(tab, "Leave")
    expect(rounds).to_be_visible()
    wait_for(lambda: page.stored().interpretation == "One.", "the text to be saved")
    tab.get_by_role("link", name="Report").click()
    expect(page.field).to_have_value("One.")

    tab.context.set_offline(True)
    page.write("One. Two.", "Not saved")
    for leave in (lambda: tab.evaluate("history.back()"), tab.get_by_text("Overview").click):
        leave()
        expect(page.dialog).to_contain_text("Your interpretation has not been saved.")
        agree(tab, "Cancel")
    page.press("Sign…")
    expect(page.alert).to_contain_text("cannot be signed until your text is saved")
    tab.context.set_offline(False)
    page.expect_state("Saved")
    expect(page.alert).to_have_count(0)
    assert page.stored().interpretation == "One. Two."
    assert "Two" not in page.kept()

    questions = []
    tab.on("dialog", lambda dialog: (questions.append(dialog.type), dialog.accept()))
    tab.route(SAVES, lambda route: route.abort())
    page.write("One. Two. Three.", "Not saved")
    tab.reload()
    expect(page.field).to_have_value("One. Two. Three.")
    assert questions == ["beforeunload"]
    tab.unroute(SAVES)
    page.expect_state("Saved")

    tab.expected_errors += ["401", "X-Frame-Options"]  # the preview may be refused too
    tab.context.clear_cookies()
    with tab.expect_response(lambda response: response.status == 401):
        page.field.fill("One. Two. Three. Four.")
    tab.goto("/sign-in")
    sign_in(tab, open_tab().user_name)
    expect(page.open().field).to_have_value("One. Two. Three.")
    sign_in(tab, tab.user_name)
    expect(page.open().field).to_have_value("One. Two. Three. Four.")
    expect(page.alert).to_contain_text("restored")
    page.expect_state("Saved")
    assert page.stored().interpretation == "One. Two. Three. Four."
    assert "Four" not in page.kept()


def test_lost_answers_and_a_long_text_end_in_signing_what_is_on_screen(page_for, site_lab):
    page = page_for()
    tab = page.tab
    with site_lab.database.writing() as session:
        session.execute(update(UserRow).filter_by(name=tab.user_name).values(signs_as="Dr Fixed"))
    page.open()
    tab.route(SAVES, lambda route: (route.fetch(), route.abort()))
    page.write("First.", "Not saved")
    assert page.stored().interpretation == "First."
    page.field.fill("First. Second.")
    tab.unroute_all(behavior="wait")
    page.expect_state("Saved")
    assert page.stored().interpretation == "First. Second."

    page.field.press("ControlOrMeta+a")
    tab.keyboard.insert_text("x" * 10_004)
    expect(page.alert).to_contain_text("this text has 4 more")
    expect(page.field).to_have_value("x" * 10_004)
    page.press("Sign…")
    expect(page.alert).to_contain_text("cannot be signed")
    assert page.stored().interpretation == "First. Second."

    held = HeldRequest(tab, SAVES)
    page.field.fill("The <b>last</b> words")
    held.wait()
    page.field.fill("The <b>last</b> words, and more.")
    page.press("Sign…")
    held.release()
    expect(tab.get_by_label("Your name")).to_have_value("Dr Fixed")
    expect(tab.get_by_label("Your name")).not_to_be_editable()
    page.dialog.get_by_role("button", name="Sign and lock").dblclick()
    expect(tab.get_by_role("heading", name="Signed by Dr Fixed")).to_be_visible()
    front = pages_of(tab.request.get(f"/api/v1{page.address}.pdf").body())[0]
    assert "The <b>last</b> words, and more." in front


def test_two_people_keep_each_others_text_and_examples(page_for):
    signer, drafter = page_for().open(), page_for("technologist").open()
    expect(drafter.tab.get_by_role("button", name="Sign…")).to_have_count(0)
    signer.pick_example("23:12:30")
    wait_for(lambda: signer.stored().example_event_ids, "the first example")
    drafter.pick_example("23:14:20")
    expect(drafter.examples).to_have_text([re.compile("23:12:30"), re.compile("23:14:20")])
    assert len(signer.stored().example_event_ids) == 2

    signer.write("The signer's.")
    drafter.write("The drafter's.", "Not saved")
    expect(drafter.alert).to_contain_text(f"{signer.tab.user_name} has changed the interpretation")
    expect(drafter.tab.get_by_label("Their text")).to_have_value("The signer's.")
    drafter.press("Replace it with mine")
    drafter.expect_state("Saved")
    signer.write("The signer's, again.", "Not saved")
    signer.press("Discard mine")
    expect(signer.field).to_have_value("The drafter's.")

    signer.press("Sign…")
    expect(signer.dialog).to_contain_text(f"{drafter.tab.user_name} changed the example events.")
    signer.press("Read the new report")
    expect(signer.examples).to_have_count(2)
    signer.press("Sign…")
    signer.press("Sign and lock")
    expect(signer.tab.get_by_role("heading", name="Signed by")).to_be_visible()

    drafter.write("The drafter's, too late.", "Not saved")
    drafter.press("Show the report as it is now")
    expect(drafter.tab.get_by_label("Your unsaved text")).to_have_value("The drafter's, too late.")
    expect(drafter.tab.get_by_role("button", name="Reopen…")).to_have_count(0)
    drafter.press("Discard…")
    agree(drafter.tab, "Discard")
    expect(drafter.alert).to_have_count(0)
    assert "too late" not in drafter.kept()
    assert signer.stored().interpretation == "The drafter's."
