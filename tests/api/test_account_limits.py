"""Teams and signing names of accounts, expiring tokens, idle sign-out and lock-outs."""

from datetime import datetime, timedelta

import pytest
from sqlalchemy import update

from ptt_review.store.tables.accounts import CredentialRow
from ptt_review.store.tables.base import now
from tests.support.calls import failure, succeed
from tests.support.commands import call_command
from tests.support.identity_provider import configure_sign_in
from tests.support.labs import PASSWORD, add_account


def sign_in(browser, name, password=PASSWORD):
    return browser.post("/sign-in", json={"name": name, "password": password}).status_code


def days_left(token):
    return (datetime.fromisoformat(token["expires_at"]) - now()) / timedelta(days=1)


def test_an_administrator_sets_teams_and_the_signing_name(connect):
    ada, admin = connect("reviewer", "ada"), connect("admin")

    def after(**change):
        succeed(admin.patch("/users/1", json=change))
        user = succeed(ada.get("/me"))
        return user["teams"], user["signs_as"]

    assert after(teams=["b", " a", "b"], signs_as=" Dr  A. Roe") == (["a", "b"], "Dr A. Roe")
    assert after(role="technologist") == (["a", "b"], "Dr A. Roe")
    assert after(teams=[]) == ([], "Dr A. Roe")
    assert after(teams=None, signs_as=None) == (None, None)
    assert after(teams=["a"], role="researcher") == (["a"], None)
    assert after(role="admin") == (None, None)
    for change in ({"teams": ["a"]}, {"teams": []}, {"role": "viewer", "teams": [" "]}):
        assert failure(admin.patch("/users/1", json=change)) == (422, "bad_input")
    assert "ada: limited to a, b, signs as Dr A. Roe" in admin.get("/audit").text

    new = {"name": "bo", "role": "admin", "password": PASSWORD, "teams": ["a"]}
    assert admin.post("/users", json=new).status_code == 422
    assert succeed(admin.post("/users", json=new | {"role": "researcher"}))["teams"] == ["a"]


def test_a_token_expires_and_cannot_make_one_that_outlives_it(lab, client, connect):
    assert succeed(client.post("/tokens", json={}))["expires_at"] is None
    token, script = succeed(client.post("/tokens", json={"expires_in_days": 2})), connect()
    assert days_left(token) == pytest.approx(2, abs=0.01)
    script.headers["Authorization"] = f"Bearer {token['secret']}"
    assert succeed(script.post("/tokens", json={}))["expires_at"] == token["expires_at"]

    with lab.database.writing() as session:
        session.execute(update(CredentialRow).filter_by(id=token["id"]).values(expires_at=now()))
    assert sign_in(connect(), "reviewer") == 204  # which clears ended sign-ins away
    assert failure(script.get("/me")) == (401, "not_signed_in")
    assert "This token expired on" in script.get("/me").text

    configure_sign_in(lab, token_days=90)
    assert days_left(succeed(client.post("/tokens", json={}))) == pytest.approx(90, abs=0.01)
    assert "90 days at most" in client.post("/tokens", json={"expires_in_days": 91}).text


def test_only_reported_activity_postpones_the_idle_sign_out(lab, client, connect):
    configure_sign_in(lab, idle_minutes=60)
    browser = connect()
    sign_in(browser, "reviewer")

    def idle_for(minutes):
        with lab.database.writing() as session:
            moment = now() - timedelta(minutes=minutes)
            session.execute(update(CredentialRow).values(active_at=moment))

    def minutes_left():
        return succeed(browser.get("/me/sign-in"))["ends_in_s"] / 60

    idle_for(50)
    succeed(browser.get("/jobs"))
    assert 5 < minutes_left() <= 10
    assert browser.post("/me/activity").status_code == 204
    assert 55 < minutes_left() <= 60
    idle_for(60)
    assert browser.post("/me/activity").status_code == browser.get("/me").status_code == 401
    assert succeed(client.get("/me/sign-in"))["ends_in_s"] is None  # a token is never idle


def test_a_page_cannot_act_for_the_next_user_of_its_browser(lab, connect):
    browser = connect()
    for name in ("ada", "bo"):
        add_account(lab, name, "reviewer")
    sign_in(browser, "ada")
    page = {"PTT-Review-User": browser.get("/me").headers["ptt-review-user"]}
    assert browser.post("/batches", json={}, headers=page).status_code == 202
    sign_in(browser, "bo")
    assert failure(browser.post("/batches", json={}, headers=page)) == (401, "other_user")
    assert succeed(browser.get("/batches"))["total"] == 1


def test_only_a_program_is_told_to_send_a_header(connect):
    assert "Authorization" in connect().get("/jobs").text
    for headers in ({"Sec-Fetch-Site": "same-origin"}, {"Referer": "http://127.0.0.1/jobs"}):
        refusal = connect().get("/jobs", headers=headers).json()["error"]
        assert refusal["message"] == "You are signed out. Sign in again."


def test_a_reset_lifts_the_lock_out_of_that_user_alone(lab, connect):
    browser = connect()
    for name in ("ada", "bo"):
        add_account(lab, name, "reviewer")
        assert [sign_in(browser, name, "wrong") for _ in range(6)][-1] == 429
    succeed(connect("admin").patch("/users/1", json={"password": "a new phrase"}))
    assert (sign_in(browser, "ada", "a new phrase"), sign_in(browser, "bo")) == (204, 429)


def test_the_command_line_sets_roles_teams_and_expiry(tmp_path):
    def run(*arguments, **options):
        return call_command(*arguments, "--data-dir", tmp_path / "data", **options)

    add = ("user", "add", "ada", "--role", "technologist", "--team", "north", "--team", "east")
    assert run(*add, typed=PASSWORD).stdout == "Added ada as technologist.\n"
    changed = run("user", "change", "ada", "--role", "reviewer", "--signs-as", "Dr Roe")
    assert changed.stdout == "ada: reviewer, limited to east, north, signs as Dr Roe.\n"
    changed = run("user", "change", "ada", "--all-nights", "--signs-as", "")
    assert changed.stdout == "ada: reviewer, sees all nights.\n"
    assert run("token", "ada", "--days", "7").stdout.startswith("ptt_")
    assert run("token", "ada", "--days", "0").returncode != 0
    assert "Never sees the patient's identity" in " ".join(
        run("user", "add", "--help").stdout.replace("│", "").split()
    )
