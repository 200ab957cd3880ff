"""What the shell gives every page: buttons that fire once, and notices that go when they should."""

from playwright.sync_api import expect

from tests.support.browser import HeldAnswers
from tests.support.labs import PASSWORD


def button(tab, name):
    return tab.get_by_role("button", name=name, exact=True)


def enter_password(tab, password):
    for field in ("#user-password", "#user-password-again"):
        tab.locator(field).fill(password)


def test_a_button_fires_once_however_it_is_pressed_and_works_again_afterwards(tab):
    tab.goto("/account")
    tab.get_by_label("What the new token is for").fill("script")
    make, tokens = button(tab, "Make a token"), tab.locator("#token-table tr", has_text="script")
    answers = HeldAnswers(tab, "token-add.n_clicks")
    make.dblclick()
    answers.wait()
    expect(make).to_be_disabled()
    make.click(force=True)
    make.press("Enter")
    answers.release()
    expect(tokens).to_have_count(1)

    # The second half of a double click may come after a quick answer.
    make.hover()
    tab.mouse.down(click_count=2)
    tab.mouse.up(click_count=2)
    tab.expected_errors.append("ERR_INTERNET_DISCONNECTED")
    tab.context.set_offline(True)
    try:
        make.click()
        expect(tab.get_by_text("The server does not answer")).to_be_visible()
    finally:
        tab.context.set_offline(False)
    make.click()
    expect(tokens).to_have_count(2)
    assert answers.calls == 3


def test_a_button_stays_busy_until_the_page_is_drawn_again_and_other_cards_keep_their_text(
    open_tab,
):
    tab = open_tab("admin")
    tab.goto("/admin")
    tab.get_by_label("Laboratory").fill("Not saved yet")
    tab.locator("#user-name").fill("newcomer")
    enter_password(tab, PASSWORD)
    page = HeldAnswers(tab, "..page.children")
    button(tab, "Add the user").click()
    page.wait()
    expect(tab.get_by_text("Added newcomer.")).to_be_visible()
    expect(button(tab, "Add the user")).to_be_disabled()
    tab.get_by_label("Address", exact=True).press_sequentially("Main St")
    tab.keyboard.press("Home")
    page.release()

    expect(tab.locator(".card", has_text="Add the user")).to_contain_text("newcomer")
    tab.keyboard.type("1 ")
    expect(tab.get_by_label("Address", exact=True)).to_have_value("1 Main St")
    expect(tab.get_by_label("Laboratory")).to_have_value("Not saved yet")
    expect(tab.locator("#user-name")).to_have_value("")
    expect(tab.locator("#user-password")).to_have_value("")

    tab.get_by_role("link", name="Jobs").click()
    expect(tab.get_by_role("heading", name="Batches and jobs")).to_be_visible()
    tab.go_back()
    expect(tab.get_by_label("Laboratory")).to_have_value("")


def test_a_failure_is_shown_once_and_goes_with_its_cause_or_its_page(open_tab):
    tab = open_tab("admin")
    tab.goto("/admin")
    notices, add = tab.locator(".mantine-Notification-root"), button(tab, "Add the user")
    tab.locator("#user-name").fill("latecomer")
    enter_password(tab, "short")
    for _ in range(2):
        with tab.expect_response(lambda each: "user-add" in (each.request.post_data or "")):
            add.click()
    expect(add).to_be_enabled()
    failure = notices.filter(has_text="characters")
    expect(failure).to_have_count(1)

    enter_password(tab, PASSWORD)
    add.click()
    expect(notices.filter(has_text="Added latecomer.")).to_be_visible()
    expect(failure).to_have_count(0)

    add.click()
    expect(notices.filter(has_not_text="Added")).to_have_count(1)
    tab.get_by_role("link", name="Jobs").click()
    expect(notices.filter(has_not_text="Added")).to_have_count(0)
