"""A real nginx with the manual's own block, before a real server."""

import re
import shutil
import socket
import ssl
from contextlib import suppress
from pathlib import Path

import httpx2
import pytest

from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.calls import failure, succeed, upload
from tests.support.certificates import self_signed
from tests.support.labs import PASSWORD, add_account
from tests.support.programs import PATIENCE_S, free_port, launch, missing, wait_for
from tests.support.servers import Server, environment_of

MANUAL = (Path(__file__).parents[2] / "docs" / "deployment.md").read_text(encoding="utf-8")
NAME = "ptt.example.org"
LIMIT_BYTES = 4 << 20
# Around the block, as in Debian's nginx.conf: both logs are on.
FRAME = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{ access_log access.log; {temporary} {block} }}
"""


def write_configuration(folder, port, upstream):
    certificate, key = self_signed(folder, NAME)
    (block,) = re.findall(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)
    for written, here in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:8000": upstream,
        "/etc/ssl/ptt.pem": certificate,
        "/etc/ssl/private/ptt.key": key,
    }.items():
        assert written in block
        block = block.replace(written, str(here))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = " ".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(FRAME.format(temporary=temporary, block=block), "utf-8")
    return certificate


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    program = shutil.which("nginx") or missing("nginx", "'apt-get install nginx'")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    with Lab(Config(data_dir=folder / "data")) as lab:
        token = add_account(lab, "reviewer", "reviewer")
    settings = {"allowed_hosts": NAME, "workers": 0, "limits__recording_bytes": LIMIT_BYTES}

    def is_listening():
        assert nginx.poll() is None, (folder / "nginx.log").read_text(encoding="utf-8")
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
            return True

    with Server(lab.data_dir, environment=environment_of(lab.config, **settings)) as server:
        tls = ssl.create_default_context(cafile=write_configuration(folder, port, server.url))
        tls.check_hostname = False  # it is reached by its address
        nginx = launch([program, "-p", folder, "-c", "nginx.conf"], folder / "nginx.log")
        try:
            wait_for(is_listening, "nginx to start")
            with httpx2.Client(
                base_url=f"https://127.0.0.1:{port}/api/v1",
                headers={"Host": NAME, "Authorization": f"Bearer {token}"},
                verify=tls,
                timeout=PATIENCE_S,
                trust_env=False,
            ) as client:
                client.server, client.folder = server, folder
                yield client
        finally:
            nginx.terminate()
            nginx.wait(PATIENCE_S)


def test_a_night_goes_in_and_a_browser_gets_a_secure_cookie(proxy, night_file):
    assert succeed(upload(proxy, night_file))["id"] == 1
    sign_in = {"name": "reviewer", "password": PASSWORD}
    answer = proxy.post("/sign-in", json=sign_in, headers={"Origin": f"https://{NAME}"})
    proxy.cookies.clear()
    assert "secure" in answer.headers["set-cookie"].lower()


def test_thousands_of_nights_fit_into_an_address(proxy):
    # As many as this client takes in one.
    query = "&".join(f"recording_id={number}" for number in range(10_000, 13_000))
    page = proxy.base_url.join(f"/compare?{query}")
    succeed(proxy.get(f"/comparison?{query}", headers={"Referer": str(page)}))
    shorter = proxy.base_url.join(f"/compare?{query[:20_000]}")
    as_stranger = proxy.get(shorter, headers={"Accept": "text/html", "Authorization": ""})
    assert as_stranger.status_code == 303


@pytest.mark.parametrize(
    ("headers", "refusal"),
    [({}, (413, "over_limit")), ({"Authorization": "Bearer old"}, (401, "not_signed_in"))],
)
def test_a_refusal_during_an_upload_reaches_its_sender(proxy, headers, refusal):
    files = {"file": ("night.edf", bytes(6 * LIMIT_BYTES))}
    # nginx may close a connection after an early answer, and a reused one would race with that.
    headers = headers | {"Connection": "close"}
    answers = [proxy.post("/recordings", files=files, headers=headers) for _ in range(12)]
    assert [answer.status_code for answer in answers] == [refusal[0]] * 12
    assert failure(answers[0]) == refusal


def test_no_log_holds_a_search_term_even_when_the_server_is_away(proxy):
    succeed(proxy.get("/recordings?search=Zebediah"))
    proxy.server.stop()
    assert proxy.get("/recordings?search=Zebediah").status_code == 502
    logs = list(proxy.folder.glob("*.log"))
    assert {"error.log", "access.log"} <= {log.name for log in logs}
    assert [log.name for log in logs if b"Zebediah" in log.read_bytes()] == []
