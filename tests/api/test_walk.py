"""Every route and callback that is registered, called by those who must not get through."""

import pytest
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from ptt_review.api import app as api
from ptt_review.server import create_app
from ptt_review.services.accounts.tokens import NewToken, add_token
from ptt_review.services.lab import OPERATOR, Actor
from tests.support.labs import add_account
from tests.support.nights import store_night
from tests.support.walk import (
    CALLBACK_PATH,
    Callbacks,
    applications,
    dry_run,
    example_request,
    registered_routes,
)

PATIENT = "patient-canary"
ADMINS_ONLY = ("user-canary", "token-canary")

OPEN = {
    ("GET", "/api/v1/health"),
    ("POST", "/api/v1/sign-in"),
    ("GET", "/api/v1/sign-in/provider"),
    ("GET", "/api/v1/sign-in/callback"),
    ("POST", "/api/v1/setup"),
    ("GET", "/sign-in"),
    ("GET", "/setup"),
}
STATIC = ("/assets/", "/api/static/", "/_dash-component-suites/")
# What a viewer may send besides GET. None of it changes anything but the viewer's own account.
VIEWERS_MAY = {
    ("POST", "/api/v1/sign-out"),
    ("POST", "/api/v1/me/activity"),
    ("POST", "/api/v1/me/password"),
    ("PATCH", "/api/v1/me/preferences"),
    ("POST", "/api/v1/tokens"),
    ("DELETE", "/api/v1/tokens/{token_id}"),
    ("POST", "/api/v1/model/simulations"),
    ("POST", "/api/v1/comparison/bundles/{job_id}/cancel"),
}
OWN_ACCOUNT = {"credentials", "sign_in_attempts"}


@pytest.fixture
def database_url():
    """Who may do what is decided before any SQL, so one database is enough."""


@pytest.fixture
def gate(lab, app, night_file):
    add_account(lab, "user-canary", "reviewer")
    add_token(lab, OPERATOR, NewToken(user_id=1, label="token-canary"))
    store_night(lab, night_file, patient_code=PATIENT)
    return app


@pytest.fixture
def visit(lab, gate):
    def visit(role=None):
        headers = {"Authorization": f"Bearer {add_account(lab, role, role)}"} if role else {}
        return TestClient(gate, "http://127.0.0.1", headers=headers, follow_redirects=False)

    return visit


def walk(gate, client, *, reading=True):
    document = applications(gate)[0].openapi()
    return {
        (method, path): client.request(method, **example_request(document, method, path))
        for method, path in registered_routes(gate)
        if reading or method != "GET"
    }


def open_to_nobody(answers):
    def is_refused(answer):  # by the gate, and not as a wrong password is
        return answer.status_code == 401 and "password" not in answer.text

    return {
        (method, path)
        for (method, path), answer in answers.items()
        if not (is_refused(answer) or path.startswith(STATIC))
    }


def writable(answers):
    return {
        (method, path)
        for (method, path), answer in answers.items()
        if method not in ("GET", "HEAD") and path.startswith("/api/v1/")
        if answer.status_code != 403
    } - OPEN


def test_the_walk_covers_the_api_and_dash(gate):
    routes = set(registered_routes(gate))
    paths = applications(gate)[0].openapi()["paths"]
    documented = {(method.upper(), path) for path in paths for method in paths[path]}
    assert documented | {("POST", CALLBACK_PATH), ("GET", "/docs"), ("GET", "/admin")} <= routes


def test_nobody_gets_only_health_sign_in_and_static_files(gate, visit):
    answers = walk(gate, visit())
    assert open_to_nobody(answers) == OPEN
    assert not any(PATIENT in answer.text for answer in answers.values())


def test_the_walk_notices_a_route_that_was_left_open(lab, visit, monkeypatch):
    monkeypatch.setattr(api, "OPEN_PATHS", (*api.OPEN_PATHS, "/api/v1/jobs"))
    leaky = create_app(lab)
    client = TestClient(leaky, "http://127.0.0.1")
    assert open_to_nobody(walk(leaky, client)) - OPEN == {("GET", "/api/v1/jobs")}


@pytest.mark.parametrize("prefix", STATIC)
def test_an_open_prefix_leads_nowhere_else(visit, prefix):
    nobody = visit()
    for rest in ("x", "%2e%2e/_dash-layout", "%2e%2e/%2e%2e/api/v1/recordings", "dash/..%2f..%2fx"):
        answer = nobody.get(prefix + rest, follow_redirects=True)
        assert answer.status_code >= 400, rest


def test_there_is_no_websocket(visit):
    with pytest.raises(WebSocketDisconnect), visit("admin").websocket_connect("/_dash-ws-callback"):
        pass


def test_a_viewer_reads_but_changes_nothing(lab, gate, visit):
    viewer = visit("viewer")
    with dry_run(lab) as attempted:
        answers = walk(gate, viewer)
    assert writable(answers) == VIEWERS_MAY
    assert attempted <= OWN_ACCOUNT | {"users"}  # its own preferences
    refused = {
        path for (method, path), a in answers.items() if (method, a.status_code) == ("GET", 403)
    }
    assert refused == {
        f"/api/v1/{name}" for name in ("users", "reviewers", "audit", "audit.csv", "metrics")
    }
    assert PATIENT in answers["GET", "/api/v1/recordings"].text
    assert not [key for key, a in answers.items() if any(word in a.text for word in ADMINS_ONLY)]


def test_the_walk_notices_a_role_that_is_not_checked(lab, gate, visit, monkeypatch):
    viewer = visit("viewer")
    monkeypatch.setattr(Actor, "require", lambda *_: None)
    with dry_run(lab) as attempted:
        found = writable(walk(gate, viewer, reading=False))
    assert {("PATCH", "/api/v1/events/{event_id}"), ("POST", "/api/v1/users")} <= found
    assert {"verdicts", "recordings"} <= attempted


@pytest.mark.long
def test_no_callback_lets_nobody_in_or_a_viewer_change_anything(lab, visit):
    admin, viewer, nobody = visit("admin"), visit("viewer"), visit()
    callbacks = Callbacks(admin)
    with dry_run(lab) as by_admin:
        bodies = callbacks.explore()
    assert {body["output"] for body in bodies} == {each["output"] for each in callbacks.declared}
    # These very requests do change things, when an administrator sends them.
    assert {"users", "recordings", "jobs", "batches"} <= by_admin

    assert {nobody.post(CALLBACK_PATH, json=body).status_code for body in bodies} == {401}
    for body in bodies:
        with dry_run(lab) as by_viewer:
            answer = viewer.post(CALLBACK_PATH, json=body)
        assert by_viewer <= OWN_ACCOUNT, body
        assert not any(word in answer.text for word in ADMINS_ONLY), body
