"""Single sign-on against a real provider. tests/frontend has the faulty providers, in a browser."""

from datetime import timedelta
from urllib.parse import parse_qsl, urlsplit

import pytest
from sqlalchemy import update

from ptt_review.errors import InputError
from ptt_review.server import create_app
from ptt_review.services.accounts import sign_in
from ptt_review.services.config import load_config
from ptt_review.store.tables.accounts import UserRow
from ptt_review.store.tables.base import now
from tests.support.calls import failure, succeed
from tests.support.identity_provider import IdentityProvider, configure_sign_in
from tests.support.labs import PASSWORD

SITE = "http://127.0.0.1"


@pytest.fixture(scope="module")
def provider(tmp_path_factory):
    with IdentityProvider(tmp_path_factory.mktemp("provider"), SITE, tls=True) as provider:
        yield provider


@pytest.fixture
def configure(lab, provider):
    def configure(**settings):
        configure_sign_in(lab, **{**provider.settings, "ca_file": provider.ca_file, **settings})

    configure()
    return configure


@pytest.fixture
def enter(configure, connect, provider):
    """Signs in with a new browser, whose ``refusal`` is None if that succeeded."""

    def enter(name, **claims):
        browser = connect()
        answer = provider.answer_to(follow(browser, "/sign-in/provider"), name, **claims)
        browser.refusal = query_of(follow(browser, answer)).get("refusal")
        return browser

    return enter


def follow(browser, address):
    return browser.get(address, follow_redirects=False).headers["location"]


def query_of(address):
    return dict(parse_qsl(urlsplit(address).query))


def me(browser):
    return succeed(browser.get("/me"))


def test_the_code_flow_uses_pkce_and_its_answer_works_once_in_one_browser(
    configure, connect, provider
):
    browser = connect()
    address = follow(browser, "/sign-in/provider?next=/jobs%3Fbatch_id%3D1")
    asked = query_of(address)
    assert (asked["response_type"], asked["code_challenge_method"]) == ("code", "S256")
    assert "prompt" not in asked
    follow(browser, "/sign-in/provider")  # a second tab does not disturb the first
    answer = provider.answer_to(address, "Ada", roles="reviewer")
    assert query_of(follow(connect(), answer))["refusal"] == "not_started_here"
    copy = connect()
    copy.cookies.update(browser.cookies)
    assert follow(browser, answer) == "/jobs?batch_id=1"
    assert (me(browser)["name"], me(browser)["single_sign_on"]) == ("ada", True)
    assert query_of(follow(copy, answer))["refusal"] == "invalid_answer"

    browser.post("/sign-out")
    assert query_of(follow(browser, "/sign-in/provider"))["prompt"] == "login"
    for elsewhere in ("//other.example", "/\\other.example", "https://other.example", "/\t/x"):
        assert sign_in.own_page(elsewhere) == "/"


def test_an_outside_identity_never_takes_over_an_account_by_its_name(enter, connect):
    admin = connect("admin", "ada")
    first = me(enter("Ada", subject="1", roles=["viewer"]))
    second = me(enter("ada", subject="2", roles=["viewer"]))
    assert [(user["name"], user["role"]) for user in (me(admin), first, second)] == [
        ("ada", "admin"),
        ("ada (2)", "viewer"),
        ("ada (3)", "viewer"),
    ]
    renamed = enter("ada.married", subject="1", roles=["viewer"])
    assert (me(renamed)["id"], me(renamed)["name"]) == (first["id"], "ada (2)")
    assert me(enter("(command line)", roles=["viewer"]))["name"] == "command line_"

    # Nor can the account be given a password, which would bypass the second factor.
    for change in ({"password": PASSWORD}, {"role": "admin"}):
        assert failure(admin.patch(f"/users/{first['id']}", json=change)) == (409, "conflict")
    change = {"password": "", "new_password": PASSWORD}
    assert renamed.post("/me/password", json=change).status_code == 409
    assert connect().post("/sign-in", json={"name": "ada (2)", "password": ""}).status_code == 401
    succeed(admin.patch(f"/users/{first['id']}", json={"disabled": True}))
    assert enter("ada", subject="1", roles=["admin"]).refusal == "disabled"


def test_the_role_follows_the_provider_and_tokens_stop_without_it(lab, configure, enter, connect):
    configure(role_claim="realm_access.roles", roles={"doctors": "reviewer", "nurses": "viewer"})
    admin = connect("admin")
    for claims in ({}, {"realm_access": {"roles": ["admin", 7]}}, {"roles": ["doctors"]}):
        assert enter("porter", **claims).refusal == "no_role"
    assert succeed(admin.get("/users"))["total"] == 1

    browser, script = enter("bo", realm_access={"roles": ["nurses", "doctors"]}), connect()
    secret = succeed(browser.post("/tokens", json={}))["secret"]
    script.headers["Authorization"] = f"Bearer {secret}"
    assert me(script)["role"] == "reviewer"
    enter("bo", realm_access={"roles": ["nurses"]}, only_on_request=True)
    assert me(script)["role"] == me(browser)["role"] == "viewer"
    assert enter("bo").refusal == "no_role"
    assert script.get("/me").status_code == browser.get("/me").status_code == 401
    assert "bo: no longer has a role" in admin.get("/audit").text

    enter("bo", realm_access={"roles": ["nurses"]})
    for days, status in ((29, 200), (31, 401)):
        with lab.database.writing() as session:
            session.execute(update(UserRow).values(confirmed_at=now() - timedelta(days=days)))
        assert script.get("/me").status_code == status
    assert "Sign in once with a browser" in script.get("/me").text


def test_teams_follow_the_claim_and_a_missing_claim_opens_nothing(configure, enter, connect):
    configure(teams_claim="teams", all_nights_team="whole-lab")
    for claims, teams in (
        ({}, []),
        ({"teams": ["south", "north"]}, ["north", "south"]),
        ({"teams": "north", "only_on_request": True}, ["north"]),
        ({"teams": ["north", "whole-lab"]}, None),
        ({"teams": {"not": "a list"}}, []),
        ({"teams": ["north"], "roles": ["admin"]}, None),
        ({}, []),
    ):
        user = me(enter("cy", **{"roles": ["reviewer"], **claims}))
        assert user["teams"] == teams, claims
    assert connect("admin").patch(f"/users/{user['id']}", json={"teams": None}).status_code == 409


def test_without_a_teams_claim_an_administrator_chooses_the_teams(enter, connect):
    early = me(enter("early", roles=["viewer"]))
    assert early["teams"] is None
    succeed(connect("admin").patch(f"/users/{early['id']}", json={"teams": ["north"]}))
    assert me(enter("early", roles=["viewer"]))["teams"] == ["north"]
    assert me(enter("late", roles=["viewer"]))["teams"] == []
    assert me(enter("late", roles=["admin"]))["teams"] is None
    assert me(enter("late", roles=["viewer"]))["teams"] == []


def test_a_new_lab_still_gets_and_keeps_a_local_administrator(lab, enter, connect):
    secret = sign_in.offer_setup(lab)
    assert not sign_in.needs_setup(lab)
    outside, local = enter("it", roles=["admin"]), connect()
    setup = {"secret": secret, "name": "emergency", "password": PASSWORD}
    assert local.post("/setup", json=setup).status_code == 204
    assert outside.patch(f"/users/{me(local)['id']}", json={"disabled": True}).status_code == 409


def test_with_idle_sign_out_the_provider_must_ask_again(configure, enter, connect):
    configure(idle_minutes=10)
    assert query_of(follow(connect(), "/sign-in/provider"))["prompt"] == "login"
    assert enter("di", roles=["viewer"]).refusal is None
    hour_ago = int(now().timestamp()) - 3600
    assert enter("di", roles=["viewer"], faults={"auth_time": hour_ago}).refusal == "invalid_answer"


def test_wrong_settings_are_explained(lab, configure, enter, connect, provider, caplog, tmp_path):
    configure(client_secret="an old secret")
    assert enter("ed", roles=["viewer"]).refusal == "invalid_answer"
    assert "invalid_client" in caplog.text
    for settings, refusal, words in (
        ({"ca_file": None}, "provider_down", "set PTT_REVIEW_SIGN_IN__CA_FILE"),
        ({"issuer": f"{provider.url}/"}, "invalid_answer", "does not match"),
        ({"issuer": f"{provider.url}/realm"}, "provider_down", "status 404"),
    ):
        configure(**settings)
        assert query_of(follow(connect(), "/sign-in/provider"))["refusal"] == refusal
        assert words in caplog.text
    assert "an old secret" not in caplog.text
    configure(ca_file=tmp_path / "missing.pem")
    with pytest.raises(InputError, match="CA_FILE"):
        create_app(lab)
    configure_sign_in(lab)
    assert connect().get("/sign-in/provider").status_code == 404


def test_the_settings_are_read_from_the_environment(monkeypatch):
    for name, value, complaint in (
        ("ISSUER", "http://login.example", "ISSUER: give an address with https"),
        ("ISSUER", "https://login.example", "needs both"),
        ("ROLES", "doctors=reviewer", "ROLES: write it as JSON"),
        ("ROLES", '{"doctors": "doctor"}', "'reviewer'"),
        ("IDEL_MINUTES", "5", "IDEL_MINUTES: There is no such name"),
    ):
        with monkeypatch.context() as environment:
            environment.setenv(f"PTT_REVIEW_SIGN_IN__{name}", value)
            with pytest.raises(InputError, match=complaint):
                load_config()
    values = {"ISSUER": "https://login.example", "CLIENT_ID": "0123", "CLIENT_SECRET": "1e5"}
    for name, value in (values | {"ROLES": '{"CN=Sleep,OU=Groups": "admin"}'}).items():
        monkeypatch.setenv(f"PTT_REVIEW_SIGN_IN__{name}", value)
    settings = load_config().sign_in
    assert (settings.client_id, settings.client_secret.get_secret_value()) == ("0123", "1e5")
    assert settings.roles == {"CN=Sleep,OU=Groups": "admin"}
