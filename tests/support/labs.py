"""Fixtures: a fresh lab for each test, and API clients for it. Jobs run only when a test says."""

from contextlib import closing
from functools import cache

import pytest
from starlette.testclient import TestClient

from ptt_review.server import create_app
from ptt_review.services.accounts.credentials import PASSWORDS
from ptt_review.services.accounts.tokens import NewToken, add_token
from ptt_review.services.accounts.users import insert_user
from ptt_review.services.config import Config
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.store.database import Database
from ptt_review.store.schema import migrate
from ptt_review.vocabulary import UserRole
from tests.support.backends import PostgreSQL
from tests.support.nights import store_night, write_night

PASSWORD = "correct horse"


@cache
def _password_hash():
    return PASSWORDS.hash(PASSWORD)


def add_account(lab, name, role):
    """Add a user whose password is `PASSWORD`, and return a token of theirs."""
    with lab.database.writing(alone=True) as session:
        user_id = insert_user(session, OPERATOR, name, UserRole(role), _password_hash()).id
    return add_token(lab, OPERATOR, NewToken(user_id=user_id)).secret


@pytest.fixture(scope="session", autouse=True)
def _without_own_installation():
    """Keeps tests away from a database or a server that the developer's shell names."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [*Config.model_fields, "server", "token"]:
            patch.delenv(f"PTT_REVIEW_{name.upper()}", raising=False)
        yield


@pytest.fixture(scope="session")
def postgresql():
    with PostgreSQL() as server:
        yield server


@pytest.fixture(scope="session")
def _migrated_database(postgresql):
    """Copying this is quicker than migrating."""
    with postgresql.database() as url:
        with closing(Database(url)) as database:
            migrate(database)
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """Runs each test on both databases. `-k sqlite` keeps to one."""
    if request.param == "sqlite":
        yield None
        return
    server, template = map(request.getfixturevalue, ("postgresql", "_migrated_database"))
    with server.database(template) as url:
        yield url


@pytest.fixture
def config(tmp_path, database_url):
    return Config(data_dir=tmp_path / "data", database_url=database_url, workers=0)


@pytest.fixture
def lab(config):
    with Lab(config) as lab:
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
def recording_id(lab, night_file):
    """That night, stored and analysed."""
    return store_night(lab, night_file)


@pytest.fixture
def connect(lab):
    """Makes a client under /api/v1: without a role for nobody, else for a new user."""
    app = create_app(lab)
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
