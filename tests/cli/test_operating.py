"""``serve``, ``user``, ``token`` and ``backup``, as an administrator meets them."""

import re
import socket

import httpx2
import pytest
from starlette.testclient import TestClient
from typer.testing import CliRunner

from ptt_review.cli.main import app
from ptt_review.errors import InputError, NotFoundError
from ptt_review.services.accounts.sign_in import SignIn, sign_in
from tests.support.programs import PATIENCE_S
from tests.support.servers import Server, environment_of


def run(*arguments, **options):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)


def test_the_first_start_prints_a_link_that_works_behind_a_proxy(tmp_path):
    environment = {"PTT_REVIEW_WORKERS": "0", "PTT_REVIEW_ALLOWED_HOSTS": "ptt.example"}
    with Server(tmp_path / "data", environment=environment) as server:
        secret = re.search(rf"{server.url}/setup#(\S+)", server.log)[1]
        answer = httpx2.post(
            f"{server.url}/api/v1/setup",
            json={"secret": secret, "name": "admin", "password": "a long phrase"},
            headers={"Host": "ptt.example", "X-Forwarded-Proto": "https"},
            timeout=PATIENCE_S,
            trust_env=False,
        )
    assert "Secure" in answer.headers["set-cookie"]


def test_the_server_answers_to_the_name_that_it_was_told_to_listen_on(tmp_path, monkeypatch):
    answers = []

    def ask_instead_of_serving(server, _):
        for name in ("ptt.example", "other.example"):
            client = TestClient(server.config.app, f"http://{name}")
            answers.append(client.get("/api/v1/health").status_code)

    monkeypatch.setattr(
        "ptt_review.cli.serve._bind", lambda *_: socket.create_server(("127.0.0.1", 0))
    )
    monkeypatch.setattr("uvicorn.Server.run", ask_instead_of_serving)
    monkeypatch.setattr("ptt_review.logs.start_logging", lambda: None)
    result = run("serve", "--host", "PTT.example", "--data-dir", tmp_path)
    assert "is at http://PTT.example:" in result.stdout
    assert answers == [200, 403]


def test_a_port_that_is_taken_is_told_before_anything_is_made(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(InputError, match="choose another port with --port"),
    ):
        run("serve", "--port", taken.getsockname()[1], "--data-dir", tmp_path / "data")
    assert not (tmp_path / "data").exists()


def test_a_user_is_added_gets_a_token_and_a_new_password(lab, connect):
    environment = environment_of(lab.config)
    run("user", "add", "Ada", "--role", "viewer", input="first phrase\r\n", env=environment)
    (token,) = run("token", "ada", env=environment).stdout.splitlines()
    me = connect().get("/me", headers={"Authorization": f"Bearer {token}"}).json()
    assert (me["name"], me["role"]) == ("ada", "viewer")
    assert sign_in(lab, SignIn(name="ada", password="first phrase"), address="")
    run("user", "password", "ada", input="second phrase\n", env=environment)
    assert sign_in(lab, SignIn(name="ada", password="second phrase"), address="")
    with pytest.raises(NotFoundError, match="user add"):
        run("token", "bob", env=environment)


@pytest.mark.parametrize(
    "command", ["backup here", "token ada", "user password ada", "study list 1"]
)
def test_a_mistyped_data_folder_does_not_become_an_empty_lab(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="There is no lab in"):
        run(*command.split(), "--data-dir", "typo")
    assert list(tmp_path.iterdir()) == []
