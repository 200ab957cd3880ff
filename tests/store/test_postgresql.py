"""A server that waiting will not make usable is refused at the start, with the remedy."""

import secrets
from contextlib import closing

import pytest
from sqlalchemy import make_url

from ptt_review.errors import StorageError
from ptt_review.services.backups.backup import back_up
from ptt_review.services.config import Config
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.store.database import Database
from ptt_review.store.schema import migrate
from tests.support.labs import add_account


def changed(url, **parts):
    return make_url(url).set(**parts).render_as_string(hide_password=False)


def refusal(tmp_path, url):
    with pytest.raises(StorageError) as raised:
        Lab(Config(data_dir=tmp_path, database_url=url))
    assert raised.value.code == "database_unusable"
    return str(raised.value)


@pytest.mark.parametrize("encoding", ["WIN1252", "SQL_ASCII"])
def test_no_lab_is_begun_in_another_encoding(postgresql, tmp_path, encoding):
    with postgresql.database(options=f"ENCODING {encoding} LOCALE 'C'") as url:
        message = refusal(tmp_path, url)
    assert encoding in message
    assert "ENCODING 'UTF8'" in message


def test_a_lab_that_is_in_another_encoding_already_can_be_moved(postgresql, tmp_path, caplog):
    with postgresql.database(options="ENCODING WIN1252 LOCALE 'C'") as url:
        with closing(Database(url)) as database:
            migrate(database)
        with Lab(Config(data_dir=tmp_path / "data", database_url=url)) as lab:
            assert "'ptt-review backup'" in caplog.text
            add_account(lab, "müller", "admin")
            with pytest.raises(StorageError, match="encoding lacks"):
                add_account(lab, "łukasz", "admin")
            assert back_up(lab, OPERATOR, tmp_path / "backup").lost_files == {}


@pytest.mark.parametrize(
    ("parts", "remedy"),
    [
        ({"password": "hunter2"}, "refuses this user and password"),
        ({"username": "nobody"}, "refuses this user and password"),
        ({"database": "absent"}, "CREATE DATABASE"),
    ],
)
def test_a_wrong_name_or_password_is_told_as_such(postgresql, tmp_path, parts, remedy):
    message = refusal(tmp_path, changed(postgresql.url(), **parts))
    assert remedy in message
    assert "hunter2" not in message


@pytest.mark.parametrize(
    ("revoked", "remedy"),
    [
        ("CREATE ON SCHEMA public", "GRANT USAGE, CREATE"),
        ("ALL ON SCHEMA public", "GRANT USAGE, CREATE"),
        ("CONNECT ON DATABASE {name}", "GRANT CONNECT"),
    ],
)
def test_a_missing_right_is_named(postgresql, tmp_path, revoked, remedy):
    user = f"user_{secrets.token_hex(4)}"
    postgresql.execute(f"CREATE USER {user} PASSWORD 'secret'")
    with postgresql.database() as url:
        postgresql.execute(f"REVOKE {revoked.format(name=make_url(url).database)} FROM PUBLIC", url)
        assert remedy in refusal(tmp_path, changed(url, username=user, password="secret"))
