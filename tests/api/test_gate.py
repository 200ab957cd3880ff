import logging

import pytest
from anyio.from_thread import start_blocking_portal
from starlette.testclient import TestClient

from ptt_review.server import create_app
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.services.queueing import queue
from tests.support.calls import failure
from tests.support.labs import add_account


@pytest.fixture
def database_url():
    """The gate reads headers, so one database is enough."""


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000", "LOCALHOST"])
def test_loopback_names_are_served(connect, host):
    assert connect().get("/health", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "", "[", "192.0.2.1"])
def test_a_foreign_host_is_refused_even_with_a_token(client, host):
    for path in ("/health", "/recordings"):
        assert failure(client.get(path, headers={"Host": host})) == (403, "foreign_host")


def test_an_allowed_host_is_served_in_any_case_and_on_any_port(tmp_path):
    with Lab(Config(data_dir=tmp_path, allowed_hosts="PTT.example, b.example")) as lab:
        client = TestClient(create_app(lab), "http://ptt.example:8443")
        assert client.get("/api/v1/health").status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:9999"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_site_may_link_here_but_not_write(client, headers):
    for path in ("/batches", "/sign-in", "http://127.0.0.1/_dash-update-component"):
        assert failure(client.post(path, json={}, headers=headers)) == (403, "cross_site")
    answer = client.get("/batches", headers=headers)
    assert answer.json()["total"] == 0
    assert "access-control-allow-origin" not in answer.headers


def test_the_site_itself_may_write(client):
    headers = {"Origin": "http://127.0.0.1", "Sec-Fetch-Site": "same-origin"}
    assert client.post("/batches", json={}, headers=headers).status_code == 202


def test_a_browser_is_sent_to_sign_in_and_back(connect):
    answer = connect().get(
        "http://127.0.0.1/recordings/1?t=5", headers={"Accept": "text/html"}, follow_redirects=False
    )
    assert answer.headers["location"] == "/sign-in?next=%2Frecordings%2F1%3Ft%3D5"


def test_answers_are_not_cached_framed_or_sniffed(client):
    headers = client.get("/recordings").headers
    assert headers["cache-control"] == "no-store"
    assert headers["x-frame-options"] == "DENY"
    assert headers["x-content-type-options"] == "nosniff"


@pytest.mark.parametrize(("role", "status"), [(None, 401), ("viewer", 403), ("reviewer", 422)])
@pytest.mark.parametrize(
    "path", ["/recordings", "/batches/1/uploads", "/recordings/1/scorings", "/pairings"]
)
def test_an_upload_is_authorised_before_its_body_is_read(lab, app, path, role, status):
    headers = {"host": "localhost", "content-type": "multipart/form-data; boundary=x"}
    if role:
        headers["authorization"] = f"Bearer {add_account(lab, role, role)}"
    scope = {"type": "http", "method": "POST", "path": f"/api/v1{path}", "query_string": b""}
    scope["headers"] = [(name.encode(), value.encode()) for name, value in headers.items()]
    reads, sent = [], []

    async def receive():
        reads.append(True)
        return {"type": "http.request", "body": b""}

    async def send(message):
        sent.append(message)

    with start_blocking_portal() as portal:
        portal.call(app, scope, receive, send)
    assert sent[0]["status"] == status
    assert bool(reads) == (role == "reviewer")


def test_a_large_body_is_refused_unless_it_is_an_upload(connect):
    answer = connect().post("/sign-in", json={"name": "x" * (5 << 20), "password": ""})
    assert failure(answer) == (413, "over_limit")


def test_a_compressed_body_is_refused_as_it_could_be_of_any_size(client):
    path, headers = "http://127.0.0.1/_dash-update-component", {"Content-Encoding": "gzip"}
    assert failure(client.post(path, headers=headers)) == (422, "bad_input")


@pytest.mark.parametrize(
    ("method", "path", "content", "expected"),
    [
        ("GET", "/nothing", None, (404, "not_found")),
        ("GET", "http://127.0.0.1/api/v2/recordings", None, (404, "not_found")),
        ("PUT", "/recordings", None, (405, "method_not_allowed")),
        ("GET", "/jobs/99999999999999999999", None, (422, "bad_input")),
        ("GET", "/jobs?limit=0", None, (422, "bad_input")),
        ("POST", "/batches", b"{", (422, "bad_input")),
        ("POST", "/batches", b'{"name": "\\ud800"}', (422, "bad_input")),
        ("POST", "/batches", b'{"settings": {"isolation_s": NaN}}', (422, "bad_input")),
        pytest.param("POST", "/batches", b"[" * 100_000, (400, "bad_request"), id="nested"),
    ],
)
def test_every_error_has_the_one_format(client, method, path, content, expected):
    headers = {"Content-Type": "application/json"}
    assert failure(client.request(method, path, content=content, headers=headers)) == expected


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        ("/batches", {"data": {"name": "as curl -d sends it"}}, "Content-Type: application/json"),
        ("/batches", {}, "Content-Type: application/json"),
        ("/batches", {"json": ["spring"]}, "a JSON object"),
        (
            "/batches",
            {"content": '{"name": }', "headers": {"Content-Type": "application/json"}},
            "not valid JSON at character 10",
        ),
        ("/batches", {"json": {"title": "spring"}}, "title: There is no such name."),
        (
            "/recordings/1/analyses",
            {"json": {"montage": {"ecg": {"index": 0, "plus": 1}}}},
            "montage.ecg.plus: There is no such name.",
        ),
    ],
)
def test_a_wrong_body_is_told_in_the_senders_terms(client, path, options, words):
    assert words in client.post(path, **options).json()["error"]["message"]


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("/nights.csv?recording_id=6,7", "recording_id=A&recording_id=B"),
        ("/recordings/1/traces/window?trace=ECG", "give a channel's index"),
    ],
)
def test_a_wrong_query_is_told_how_to_be_written(client, address, words):
    assert words in client.get(address).json()["error"]["message"]


def test_an_unexpected_error_keeps_its_text_out_of_answer_and_log(client, monkeypatch, caplog):
    def fail(*_, patient="Jane Roe"):
        raise ValueError(patient)

    monkeypatch.setattr(queue, "list_jobs", fail)
    with caplog.at_level(logging.DEBUG):
        answer = client.get("/jobs")
    assert failure(answer) == (500, "internal_error")
    assert "failed with ValueError" in caplog.text
    assert "Jane Roe" not in caplog.text + answer.text
