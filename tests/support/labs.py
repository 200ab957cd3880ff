"""Fixtures: a fresh lab for each test, and API clients for it. Jobs run only when a test says."""

import shutil
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest
from pwdlib.hashers.argon2 import Argon2Hasher
from starlette.testclient import TestClient

from ptt_review.api import app as api
from ptt_review.server import create_app
from ptt_review.services.accounts.tokens import NewToken, add_token
from ptt_review.services.accounts.users import insert_user
from ptt_review.services.config import Config
from ptt_review.services.lab import DATABASE_FILE, OPERATOR, Lab
from ptt_review.store.database import Database
from ptt_review.store.schema import migrate
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import app as frontend
from ptt_review_frontend.app import create_pages
from tests.support.backends import PostgreSQL
from tests.support.nights import store_night, write_night
from tests.support.remembered import remember_statements, remembering

PASSWORD = "correct horse"
# A hash states its own cost, so this one is quick to check, in a real server too.
_PASSWORD_HASH = Argon2Hasher(time_cost=1, memory_cost=8, parallelism=1).hash(PASSWORD)


class Template(NamedTuple):
    """A lab that is made once and copied for each test, which is quicker than making it anew."""

    data_dir: Path
    database_url: str | None


def add_account(lab, name, role):
    """Add a user whose password is `PASSWORD`, and return a token of theirs."""
    with lab.database.writing(alone=True) as session:
        user_id = insert_user(session, OPERATOR, name, UserRole(role), _PASSWORD_HASH).id
    return add_token(lab, OPERATOR, NewToken(user_id=user_id)).secret


@pytest.fixture(scope="session", autouse=True)
def _without_own_installation():
    """Keeps tests away from a database or a server that the developer's shell names."""
    with pytest.MonkeyPatch.context() as environment:
        for name in [*Config.model_fields, "server", "token"]:
            environment.delenv(f"PTT_REVIEW_{name.upper()}", raising=False)
        yield


@pytest.fixture(scope="session")
def postgresql():
    with PostgreSQL() as server:
        yield server


def _migrate(url):
    with closing(Database(url)) as database:
        migrate(database)


@pytest.fixture(scope="session")
def _empty_on_sqlite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    _migrate(f"sqlite:///{folder / DATABASE_FILE}")
    return Template(folder, None)


@pytest.fixture(scope="session")
def _empty_on_postgresql(tmp_path_factory, postgresql):
    with postgresql.database() as url:
        _migrate(url)
        yield Template(tmp_path_factory.mktemp("template"), url)


def _with_night(template, night_file):
    with Lab(Config(data_dir=template.data_dir, database_url=template.database_url)) as lab:
        store_night(lab, night_file)
    return template


@pytest.fixture(scope="session")
def _night_on_sqlite(tmp_path_factory, night_file):
    return _with_night(Template(tmp_path_factory.mktemp("template"), None), night_file)


@pytest.fixture(scope="session")
def _night_on_postgresql(tmp_path_factory, postgresql, night_file):
    with postgresql.database() as url:
        yield _with_night(Template(tmp_path_factory.mktemp("template"), url), night_file)


def _template(request, database):
    content = "night" if "recording_id" in request.fixturenames else "empty"
    return request.getfixturevalue(f"_{content}_on_{database}")


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """Runs each test on both databases. `-k sqlite` keeps to one."""
    if request.param == "sqlite":
        yield None
        return
    server, template = request.getfixturevalue("postgresql"), _template(request, "postgresql")
    with server.database(template.database_url) as url:
        yield url


@pytest.fixture
def config(tmp_path, database_url):
    return Config(data_dir=tmp_path / "data", database_url=database_url, workers=0)


@pytest.fixture
def lab(request, config):
    template = _template(request, "postgresql" if config.database_url else "sqlite")
    shutil.copytree(template.data_dir, config.data_dir)
    with Lab(config) as lab, remembering():
        remember_statements(lab.database.engine)
        yield lab


@pytest.fixture(scope="session")
def night_file(tmp_path_factory):
    """A 15-minute night with the events of `tests.support.nights.EVENTS` inside."""
    return write_night(tmp_path_factory.mktemp("night") / "night.edf")


@pytest.fixture(scope="session")
def unscored_file(tmp_path_factory):
    """The same night without its scoring."""
    return write_night(tmp_path_factory.mktemp("unscored") / "night.edf", scored=False)


@pytest.fixture
def recording_id(lab):
    """That night, stored and analysed. A test that asks for it has it in `lab` from the start."""
    return 1


@pytest.fixture(scope="session")
def _rest_api():
    """FastAPI takes longer to prepare its routes than most tests take to run."""
    return api.create_api(lab=None)


class _PagesOnDemand:
    """Few tests ask for a page, and Dash is slow to set up."""

    def __init__(self, lab):
        self._lab = lab

    @cached_property
    def _app(self):
        return create_pages(self._lab)

    async def __call__(self, scope, receive, send):
        await self._app(scope, receive, send)


@pytest.fixture
def app(lab, _rest_api):
    """The API and the pages of `lab`."""
    _rest_api.state.lab = lab
    with (
        patch.object(api, "create_api", return_value=_rest_api),
        patch.object(frontend, "create_pages", _PagesOnDemand),
    ):
        return create_app(lab)


@pytest.fixture
def connect(lab, app):
    """Makes a client under /api/v1: without a role for nobody, else for a new user."""
    clients = []

    def connect(role=None, name=None):
        headers = (
            {"Authorization": f"Bearer {add_account(lab, name or role, role)}"} if role else {}
        )
        clients.append(TestClient(app, base_url="http://127.0.0.1/api/v1", headers=headers))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()


@pytest.fixture
def client(connect):
    """A reviewer's client."""
    return connect("reviewer")
