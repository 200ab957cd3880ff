"""A lab behind a real PgBouncer, whose two connections all transactions must share."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from sqlalchemy import make_url, text

from ptt_review.errors import DatabaseAwayError, StorageError
from ptt_review.services.backups.backup import back_up
from ptt_review.services.config import Config
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.services.review.events import get_event
from tests.support.backends import PgBouncer, PostgreSQL
from tests.support.nights import EVENTS, store_night

SHOW_TIMEOUT = "SHOW idle_in_transaction_session_timeout"


def test_a_lab_works_in_transaction_pooling(postgresql, night_file, tmp_path):
    with postgresql.database() as direct_url, PgBouncer(postgresql) as pooler:
        url = pooler.url(direct_url)
        with Lab(Config(data_dir=tmp_path / "data", database_url=url)) as lab:
            store_night(lab, night_file)

            # The driver would prepare a statement from its sixth use on.
            def review(event_id):
                for version in range(4):
                    edit = EventEdit(version=version, note=f"look {version}")
                    edit_event(lab, OPERATOR, event_id, edit)
                return {get_event(lab, OPERATOR, event_id).note for _ in range(8)}

            with ThreadPoolExecutor(4) as pool:
                assert list(pool.map(review, range(1, 5))) == [{"look 3"}] * 4
            contents = back_up(lab, OPERATOR, tmp_path / "backup")
            assert (contents.events, contents.verdicts) == (len(EVENTS), 16)

            for transaction in (lab.database.reading, lab.database.writing):
                with transaction() as session:
                    assert session.scalar(text(SHOW_TIMEOUT)) == "10min"
            with lab.database.reading() as session:
                assert session.scalar(text("SHOW transaction_isolation")) == "repeatable read"
        # Nothing is left on the connections that other programs get.
        with psycopg.connect(url, autocommit=True) as other:
            assert {other.execute(SHOW_TIMEOUT).fetchone() for _ in range(2)} == {("0",)}


@pytest.mark.parametrize(
    ("pool_mode", "parts", "remedy"),
    [
        ("statement", {}, "Set pool_mode to transaction or session"),
        ("transaction", {"password": "hunter2"}, "Check"),
        ("transaction", {"query": {"options": "-c work_mem=8MB"}}, "Remove 'options'"),
    ],
)
def test_a_refusal_that_will_not_pass_names_its_remedy(
    postgresql, tmp_path, pool_mode, parts, remedy
):
    with PgBouncer(postgresql, pool_mode) as pooler:
        url = make_url(pooler.url(postgresql.url())).set(**parts)
        config = Config(data_dir=tmp_path, database_url=url.render_as_string(hide_password=False))
        with pytest.raises(StorageError, match=remedy) as raised:
            Lab(config)
    assert raised.value.code == "database_unusable"


def test_a_server_that_is_away_behind_the_pooler_is_not_taken_for_a_wrong_password(tmp_path):
    never_started = PostgreSQL()
    with PgBouncer(never_started) as pooler:
        url = f"{pooler.url(never_started.url())}?connect_timeout=2"
        for _ in range(2):  # the pooler makes the first client wait, and refuses the next
            with pytest.raises(DatabaseAwayError):
                Lab(Config(data_dir=tmp_path, database_url=url))
