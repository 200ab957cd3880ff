from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from ptt_review.errors import NotSignedInError, ThrottledError
from ptt_review.services.accounts import sign_in
from ptt_review.services.accounts.credentials import PASSWORDS
from ptt_review.services.accounts.users import UserChange, change_user
from ptt_review.services.lab import OPERATOR
from ptt_review.store.schema import METADATA
from ptt_review.store.tables.accounts import CredentialRow, SignInAttemptRow, UserRow
from ptt_review.store.tables.base import now
from tests.support.calls import edit, events_of, failure, succeed
from tests.support.labs import PASSWORD, add_account

SIGNED_OUT = (401, "not_signed_in")


@pytest.fixture
def ada(lab):
    """User 1, a reviewer. This is her token."""
    return add_account(lab, "ada", "reviewer")


@pytest.fixture
def open_browser(ada, connect):
    def open_browser():
        browser = connect()
        assert try_password(browser, PASSWORD).status_code == 204
        return browser

    return open_browser


@pytest.fixture
def quick_passwords(monkeypatch):
    """For tests of how often one may guess, where Argon2 would only cost time."""
    monkeypatch.setattr(PASSWORDS, "verify", lambda password, _: password == PASSWORD)


def try_password(client, password, name="ada", **options):
    return client.post("/sign-in", json={"name": name, "password": password}, **options)


def attempt(lab, name, password, address):
    """Return the error's class, or None for success."""
    try:
        sign_in.sign_in(lab, sign_in.SignIn(name=name, password=password), address=address)
    except (NotSignedInError, ThrottledError) as error:
        return type(error)
    return None


def test_the_set_up_link_makes_one_administrator_once(lab, connect):
    stale, secret, browser = sign_in.offer_setup(lab), sign_in.offer_setup(lab), connect()
    setup = {"name": "Root", "password": PASSWORD}
    for wrong in ("", stale):
        assert browser.post("/setup", json=setup | {"secret": wrong}).status_code == 403
    assert failure(browser.get("/me", headers={"Authorization": f"Bearer {secret}"})) == SIGNED_OUT
    assert browser.post("/setup", json=setup | {"secret": secret}).status_code == 204
    me = succeed(browser.get("/me"))
    assert (me["name"], me["role"]) == ("root", "admin")
    assert succeed(browser.get("/users"))["items"] == [me]
    again = {"name": "other", "password": PASSWORD, "secret": secret}
    assert connect().post("/setup", json=again).status_code == 403
    assert sign_in.offer_setup(lab) is None


def test_the_cookie_is_out_of_scripts_reach_and_secure_behind_tls(ada, connect):
    def attributes(**options):
        cookie = try_password(connect(), PASSWORD, " ADA ", **options).headers["set-cookie"]
        return set(cookie.lower().split("; ")[1:])

    assert attributes() == {"httponly", "samesite=lax", "path=/"}
    assert "secure" in attributes(headers={"Origin": "https://127.0.0.1"})


def test_no_secret_is_stored_as_it_is(lab, ada, open_browser, connect):
    cookie = open_browser().cookies["ptt_review"]
    try_password(connect(), "wrong", name="a password in the wrong field")
    with lab.database.reading() as session:
        stored = str([session.execute(select(table)).all() for table in METADATA.sorted_tables])
        assert session.scalar(select(UserRow.password_hash)).startswith("$argon2id$")
    assert not any(secret in stored for secret in (ada, cookie, PASSWORD, "wrong field"))


def test_a_wrong_password_and_an_unknown_name_look_the_same(ada, connect):
    wrong, unknown = try_password(connect(), "wrong"), try_password(connect(), "", name="nobody")
    assert failure(wrong) == SIGNED_OUT
    assert wrong.text == unknown.text


def test_signing_out_makes_a_copied_cookie_worthless(open_browser, connect):
    browser = open_browser()
    copied = {"Cookie": f"ptt_review={browser.cookies['ptt_review']}"}
    assert connect().get("/me", headers=copied).status_code == 200
    browser.post("/sign-out")
    assert failure(connect().get("/me", headers=copied)) == SIGNED_OUT


def test_a_sign_in_ends_after_its_hours(lab, open_browser):
    browser = open_browser()
    with lab.database.writing() as session:
        cookie = session.scalar(select(CredentialRow).filter_by(kind="cookie"))
        assert (cookie.expires_at - cookie.created_at) / timedelta(hours=1) == pytest.approx(
            12, 0.01
        )
        cookie.expires_at = now()
    assert failure(browser.get("/me")) == SIGNED_OUT


def test_a_new_role_and_a_disabled_account_act_at_once(ada, open_browser, connect):
    browser, script, admin = open_browser(), connect(), connect("admin")
    script.headers["Authorization"] = f"Bearer {ada}"
    succeed(admin.patch("/users/1", json={"role": "viewer"}))
    assert [each.post("/batches", json={}).status_code for each in (browser, script)] == [403, 403]
    succeed(admin.patch("/users/1", json={"disabled": True}))
    assert failure(browser.get("/me")) == failure(script.get("/me")) == SIGNED_OUT
    assert failure(try_password(connect(), PASSWORD)) == SIGNED_OUT


def test_changing_the_password_needs_the_old_one_and_signs_other_browsers_out(open_browser):
    here, there = open_browser(), open_browser()
    change = {"password": "wrong", "new_password": " spaces count "}
    assert here.post("/me/password", json=change).status_code == 403
    assert here.post("/me/password", json=change | {"password": PASSWORD}).status_code == 204
    assert here.get("/me").status_code == 200
    assert failure(there.get("/me")) == failure(try_password(there, "spaces count")) == SIGNED_OUT
    assert try_password(there, " spaces count ").status_code == 204


def test_a_password_that_is_reset_while_it_is_checked_lets_nobody_in(lab, ada, monkeypatch):
    def verify_and_reset(*_):
        change_user(lab, OPERATOR, 1, UserChange(password="another one"))
        return True

    monkeypatch.setattr(PASSWORDS, "verify", verify_and_reset)
    assert attempt(lab, "ada", PASSWORD, "here") is NotSignedInError


def test_five_wrong_passwords_shut_that_address_out_for_a_while(lab, ada, connect, quick_passwords):
    browser = connect()
    assert [try_password(browser, "wrong").status_code for _ in range(5)] == [401] * 5
    refusal = try_password(browser, PASSWORD)
    assert failure(refusal) == (429, "throttled")
    assert refusal.headers["retry-after"] == "300"
    assert attempt(lab, "ada", PASSWORD, "her own computer") is None
    with lab.database.writing() as session:
        session.execute(update(SignInAttemptRow).values(created_at=now() - timedelta(minutes=5)))
    assert try_password(browser, PASSWORD).status_code == 204


@pytest.mark.parametrize(("name", "address"), [("ada", "host {}"), ("user {}", "one host")])
def test_guesses_spread_over_names_or_addresses_are_throttled(lab, quick_passwords, name, address):
    outcomes = [attempt(lab, name.format(n), "wrong", address.format(n)) for n in range(31)]
    assert outcomes == [NotSignedInError] * 30 + [ThrottledError]


def test_guesses_sent_together_are_counted_too(lab, ada, quick_passwords):
    with ThreadPoolExecutor(12) as pool:
        outcomes = list(pool.map(lambda _: attempt(lab, "ada", "wrong", "here"), range(12)))
    assert outcomes.count(NotSignedInError) == 5


def test_a_token_is_shown_once_and_revoked_at_once(client, connect):
    token = succeed(client.post("/tokens", json={"label": "script"}))
    header = {"Authorization": f"Bearer {token['secret']}"}
    assert succeed(connect().get("/me", headers=header))["name"] == "reviewer"
    assert token["secret"] not in client.get("/tokens").text
    assert client.delete(f"/tokens/{token['id']}").status_code == 204
    assert failure(connect().get("/me", headers=header)) == SIGNED_OUT


def test_only_an_administrator_handles_the_tokens_of_others(ada, client, connect):
    assert client.post("/tokens", json={"user_id": 1}).status_code == 403
    assert client.delete("/tokens/1").status_code == 404
    assert {token["user_name"] for token in succeed(client.get("/tokens"))["items"]} == {"reviewer"}
    admin = connect("admin")
    assert succeed(admin.post("/tokens", json={"user_id": 1}))["user_name"] == "ada"
    assert admin.delete("/tokens/1").status_code == 204


def test_a_reviewer_neither_administers_nor_deletes(client):
    assert client.patch("/users/1", json={"role": "admin"}).status_code == 403
    assert client.get("/users").status_code == client.get("/audit").status_code == 403
    assert client.delete("/recordings/1").status_code == 403


def test_the_last_administrator_stays_one(connect):
    admin = connect("admin")
    for change in ({"role": "reviewer"}, {"disabled": True}):
        assert failure(admin.patch("/users/1", json=change)) == (409, "conflict")
    assert succeed(admin.get("/me"))["role"] == "admin"


def test_bad_accounts_are_refused_without_quoting_the_password(connect):
    admin, new = connect("admin"), {"name": "new", "role": "viewer", "password": PASSWORD}
    for change, status in (
        ({"name": "ADMIN"}, 409),
        ({"name": "(command line)"}, 422),
        ({"name": " "}, 422),
        ({"password": "hunter2"}, 422),
    ):
        answer = admin.post("/users", json=new | change)
        assert answer.status_code == status
        assert "hunter2" not in answer.text
    assert succeed(admin.post("/users", json=new))["role"] == "viewer"


def test_preferences_are_merged_and_each_users_own(client, connect):
    client.patch("/me/preferences", json={"page_s": 30, "theme": "dark"})
    client.patch("/me/preferences", json={"theme": None, "traces": ["a\0é"]})
    assert client.patch("/me/preferences", json={"big": "x" * 300_000}).status_code == 413
    assert succeed(client.get("/me/preferences")) == {"page_s": 30, "traces": ["a\0é"]}
    assert succeed(connect("viewer").get("/me/preferences")) == {}


def test_the_audit_log_tells_who_did_what_and_outlives_the_recording(recording_id, client, connect):
    viewer, admin = connect("viewer"), connect("admin")
    events_of(viewer, recording_id)
    edit(client, events_of(viewer, recording_id)[0], verdict="confirmed")
    viewer.get(f"/recordings/{recording_id}/events.csv")
    admin.delete(f"/recordings/{recording_id}")
    entries = succeed(admin.get("/audit", params={"recording_id": recording_id}))["items"]
    assert [(entry["user_name"], entry["action"]) for entry in reversed(entries)] == [
        ("reviewer", "uploaded"),
        ("viewer", "opened"),
        ("reviewer", "opened"),
        ("reviewer", "changed"),
        ("viewer", "exported"),
        ("admin", "deleted"),
    ]
