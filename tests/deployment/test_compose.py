"""docker-compose.yml, without Docker: its commands run as plain processes. No image is built."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import httpx2
import psycopg
import pytest
import yaml
from alembic import command as alembic
from sqlalchemy import text

from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.store.database import Database
from ptt_review.store.schema import _alembic_config
from tests.support.backends import PostgreSQL, Redis, postgresql_program
from tests.support.faults import accept, ended, needs_signals
from tests.support.labs import add_account
from tests.support.programs import PATIENCE_S, free_port, launch, missing, wait_for

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text(encoding="utf-8")
DOCKERFILE = (ROOT / "Dockerfile").read_text(encoding="utf-8")
DOT_ENV = {"POSTGRES_PASSWORD": "first-secret", "REDIS_PASSWORD": "second-secret"}
MUST_EXIST = {"bind": {"create_host_path": False}}


def read_services(addresses, dot_env=DOT_ENV):
    """Fill in variables as Compose does, and put this machine's addresses for the containers'."""
    text, innermost = COMPOSE, re.compile(r"\${(\w+):[-?]([^{}]*)}")
    while innermost.search(text):
        text = innermost.sub(lambda found: dot_env.get(found[1], found[2]), text)
    pattern = "|".join(map(re.escape, addresses)) or "(?!)"
    return yaml.safe_load(re.sub(pattern, lambda found: str(addresses[found[0]]), text))["services"]


def test_every_service_is_checked_and_only_the_web_port_is_published_on_loopback():
    services = read_services({})
    lasting = [service for service in services.values() if "restart" in service]
    assert [service["healthcheck"]["test"][0] for service in lasting] == ["CMD"] * 4
    ports = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert ports == {"web": ["127.0.0.1:8000:8000"]}
    assert services["worker"]["volumes"] == services["web"]["volumes"]


@pytest.mark.parametrize(
    ("folders", "mounted"),
    [
        ({"PTT_REVIEW_IMPORT_FOLDERS": "/srv/psg"}, "/srv/psg"),
        ({"PTT_REVIEW_IMPORT_FOLDERS": "/srv/a,/srv/b", "IMPORT_ROOT": "/srv"}, "/srv"),
    ],
)
@pytest.mark.parametrize("name", ["web", "worker"])
def test_the_settings_in_dot_env_and_its_import_folders_reach_the_product(name, folders, mounted):
    dot_env = DOT_ENV | folders | {"PTT_REVIEW_LIMITS__EVENTS": "7"}
    service = read_services({}, dot_env)[name]
    assert [each["path"] for each in service["env_file"]] == [".env"]
    assert service["environment"].keys().isdisjoint(dot_env)  # which would win over the file
    bind = {"type": "bind", "source": mounted, "target": mounted, "read_only": True}
    assert bind | MUST_EXIST in service["volumes"]


def test_the_font_the_two_folders_and_the_time_zone_reach_the_product():
    paths = {
        "PTT_REVIEW_REPORT_FONT": "/srv/font.ttf",
        "PTT_REVIEW_INBOX": "/srv/in",
        "PTT_REVIEW_OUTBOX": "/srv/out",
    }
    settings = paths | {"TZ": "Europe/Paris"}
    service = read_services({}, DOT_ENV | settings)["web"]
    assert settings.items() <= service["environment"].items()
    mounts = {each["target"]: each for each in service["volumes"] if isinstance(each, dict)}
    assert [mounts[path]["source"] for path in paths.values()] == list(paths.values())
    assert [mounts[path].get("read_only") for path in paths.values()] == [True, True, None]


def test_the_manuals_command_for_dot_env_can_be_run_again(tmp_path):
    if not all(map(shutil.which, ("sh", "openssl"))):
        missing("sh or openssl", "'apt-get install openssl'")
    page = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
    command = re.search(r"```sh\n([^`]*> \.env.*\n)docker compose", page)[1]
    contents = []
    for _ in range(2):
        subprocess.run(["sh", "-c", command], cwd=tmp_path, check=True)
        contents.append((tmp_path / ".env").read_text(encoding="utf-8"))
    assert re.fullmatch(r"POSTGRES_PASSWORD=\w{48}\nREDIS_PASSWORD=\w{48}\n", contents[0])
    assert contents[1] == contents[0]
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0


@contextmanager
def started_database():
    """Do what the PostgreSQL image does at its first start."""
    account = read_services({})["database"]["environment"]
    with PostgreSQL(account["POSTGRES_USER"], account["POSTGRES_PASSWORD"]) as database:
        database.execute(f"CREATE DATABASE {account['POSTGRES_USER']}")
        yield database


def set_database_up(database, dot_env=DOT_ENV):
    """Run the service ``database-setup``, and return the URL that the product is given."""
    addresses = {"@database": "@127.0.0.1", "5432": database.port}
    services = read_services(addresses, dot_env)
    setup = services["database-setup"]
    script, mounted_at, _ = setup["volumes"][0].split(":")
    program, *arguments = (script if word == mounted_at else word for word in setup["command"])
    socket = {"PGHOST": str(database.folder), "PGPORT": str(database.port)}
    environment = os.environ | setup["environment"] | socket
    subprocess.run([postgresql_program(program), *arguments], cwd=ROOT, env=environment, check=True)
    return services["web"]["environment"]["PTT_REVIEW_DATABASE_URL"]


def test_a_volume_of_version_0_2_0_is_handed_to_a_plain_user_whatever_the_password(tmp_path):
    with started_database() as database:
        superuser_url = database.url(database.user)
        with closing(Database(superuser_url)) as earlier, earlier.altering() as session:
            alembic.upgrade(_alembic_config(session.connection()), "0009")

        for number, password in enumerate(("first-secret", "written-anew"), 1):
            url = set_database_up(database, DOT_ENV | {"POSTGRES_PASSWORD": password})
            with Lab(Config(data_dir=tmp_path, database_url=url)) as lab:  # this alters the tables
                add_account(lab, f"user-{number}", "viewer")
                with lab.database.reading() as session:
                    assert session.scalar(text("SELECT count(*) FROM users")) == number
                    assert session.scalar(text("SHOW is_superuser")) == "off"
            with pytest.raises(psycopg.OperationalError, match="password"):
                psycopg.connect(superuser_url, password=password)


def test_no_secret_is_built_in():
    rules = re.findall(r"\${\w*PASSWORD(:.)?", COMPOSE)
    assert rules == [":?"] * 6  # Compose refuses to start until each is set
    assert "PASSWORD" not in DOCKERFILE


def test_the_image_is_not_root_and_is_given_all_that_the_package_needs():
    assert re.findall(r"^USER (.+)", DOCKERFILE, re.MULTILINE) == ["10001"]
    copied = set(" ".join(re.findall(r"^COPY (?!--)(.+) \S+$", DOCKERFILE, re.MULTILINE)).split())
    ignore = (ROOT / ".dockerignore").read_text(encoding="utf-8")
    assert copied == set(re.findall(r"^!([^/\n]+)", ignore, re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shipped = declared["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    roots = {path.partition("/")[0] for path in shipped}
    assert {declared["project"]["readme"], "pyproject.toml", *roots} <= copied


@needs_signals
@pytest.mark.long
def test_its_very_commands_analyse_a_night(tmp_path, night_file):
    declared = read_services({})
    folders = (Path(sys.executable).parent, Path(postgresql_program("pg_isready")).parent)
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])

    def environment(name):
        return os.environ | {"PATH": path} | services[name]["environment"]

    def is_healthy(name):
        command = services[name]["healthcheck"]["test"][1:]
        return not subprocess.run(command, env=environment(name), capture_output=True).returncode

    def start(name):
        process = launch(services[name]["command"], tmp_path / name, env=environment(name))
        stack.callback(process.wait, PATIENCE_S)
        stack.callback(process.terminate)

    with ExitStack() as stack:
        database = stack.enter_context(started_database())
        set_database_up(database)
        broker, port = stack.enter_context(Redis(declared["broker"]["command"])), free_port()
        services = read_services(
            dict.fromkeys(("@database", "@broker"), "@127.0.0.1")
            | {"0.0.0.0": "127.0.0.1", "5432": database.port, "6379": broker.port, "8000": port}
            | {"DIR: /data": f"DIR: {tmp_path / 'data'}"}
        )
        assert [is_healthy(name) for name in ("database", "broker", "web")] == [True, True, False]
        start("web")
        start("worker")
        for name in ("web", "worker"):
            wait_for(lambda name=name: is_healthy(name), f"{name} to be healthy")

        secret = re.search(r"/setup#(\S+)", (tmp_path / "web").read_text(encoding="utf-8"))[1]
        with httpx2.Client(
            base_url=f"http://127.0.0.1:{port}/api/v1", timeout=PATIENCE_S, trust_env=False
        ) as client:
            setup = {"secret": secret, "name": "admin", "password": "a long phrase"}
            client.post("/setup", json=setup).raise_for_status()
            assert ended(client, accept(client, night_file)["job_id"])["state"] == "done"
    log = (tmp_path / "worker").read_text(encoding="utf-8")
    assert "Job 1 is done" in log
    assert not any(secret in log for secret in DOT_ENV.values())
