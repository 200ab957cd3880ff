"""The metrics, read as Prometheus reads them."""

import shutil
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from alembic import command
from prometheus_client.parser import text_string_to_metric_families
from pydantic import SecretStr
from sqlalchemy import select, text, update

from ptt_review.errors import DatabaseAwayError, InputError
from ptt_review.services.backups.backup import back_up
from ptt_review.services.config import load_config
from ptt_review.services.lab import OPERATOR
from ptt_review.services.queueing.queue import end_where, failed_with
from ptt_review.store.database import Database
from ptt_review.store.schema import _alembic_config, migrate
from ptt_review.store.tables.base import now
from ptt_review.store.tables.jobs import JobRow
from ptt_review.store.tables.lab import LabRow
from tests.support.calls import succeed

TOKEN = "only-for-these-metrics"
DAY_S = 24 * 3600


@pytest.fixture
def prometheus(lab, connect):
    lab.config = lab.config.model_copy(update={"metrics_token": SecretStr(TOKEN)})
    client = connect()
    client.headers["Authorization"] = f"Bearer {TOKEN}"
    return client


def scrape(client):
    answer = client.get("/metrics").raise_for_status()
    assert answer.headers["content-type"].startswith("text/plain; version=0.0.4")
    return {
        " ".join([sample.name.removeprefix("ptt_review_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(answer.text)
        for sample in family.samples
    }


def test_the_metrics_token_opens_the_metrics_and_nothing_else(prometheus, connect):
    assert prometheus.get("/recordings").status_code == 401
    clients = (prometheus, connect("admin"), connect("reviewer"), connect())
    assert [each.get("/metrics").status_code for each in clients] == [200, 200, 403, 401]
    for wrong in (TOKEN[:-1].encode(), b"\xe9", b""):
        headers = {"Authorization": b"Bearer " + wrong}
        assert prometheus.get("/metrics", headers=headers).status_code == 401


def test_a_short_metrics_token_is_refused():
    with pytest.raises(InputError, match="PTT_REVIEW_METRICS_TOKEN: use at least 16"):
        load_config(metrics_token="secret")


def test_the_queue_and_its_failures_are_counted(lab, prometheus, client):
    idle = scrape(prometheus)
    assert [idle[name] for name in ("queue_length", "queue_age_seconds", "failed_jobs")] == [0] * 3
    assert "last_failure_timestamp_seconds" not in idle
    assert idle["disk_size_bytes"] == shutil.disk_usage(lab.data_dir).total
    assert 0 < idle["disk_free_bytes"] < idle["disk_size_bytes"]

    succeed(client.post("/model/screenings", json={"trajectories": 3}))
    started_s = time.time()
    with lab.database.writing() as session:
        for job_id, days in ((1, 5), (2, 2)):
            earlier = now() - timedelta(days=days)
            session.execute(update(JobRow).filter_by(id=job_id).values(created_at=earlier))
        end_where(session, JobRow.id == 1, failed_with(InputError("It failed.")))
    busy = scrape(prometheus)
    assert (busy["queue_length"], busy["jobs screening queued"], busy["failed_jobs"]) == (2, 2, 1)
    assert busy["queue_age_seconds"] // DAY_S == 2
    assert started_s - 1 < busy["last_failure_timestamp_seconds"] < time.time() + 1

    # A job that is retried has not been waiting since it was first submitted.
    succeed(client.post("/jobs/1/retry"))
    retried = scrape(prometheus)
    assert (retried["queue_length"], retried["failed_jobs"]) == (3, 0)
    assert retried["queue_age_seconds"] // DAY_S == 2


def test_the_last_backup_is_reported_with_what_it_lacks(lab, recording_id, prometheus, tmp_path):
    assert not any(name.startswith("last_backup") for name in scrape(prometheus))
    (sha256,) = lab.files.hashes()
    lab.files.path(sha256).unlink()
    contents = back_up(lab, OPERATOR, tmp_path / "backup")
    found = scrape(prometheus)
    assert found["last_backup_timestamp_seconds"] == contents.created_at.timestamp()
    assert found["last_backup_lost_files"] == 1


def test_without_the_database_the_disk_is_still_reported(lab, prometheus, monkeypatch):
    def away():
        raise DatabaseAwayError("It is away.")

    assert scrape(prometheus)["database_up"] == 1
    monkeypatch.setattr(lab.database, "reading", away)
    found = scrape(prometheus)
    assert found["database_up"] == 0
    assert "disk_free_bytes" in found
    assert "queue_length" not in found


def test_an_upgrade_finds_the_last_backup_in_the_audit_log(tmp_path):
    entries = [
        {"day": "2026-03-01", "detail": "backup of 3 recordings"},
        {"day": "2026-03-02", "detail": "backup of 4 recordings"},
        {"day": "2026-03-03", "detail": "simulation"},
    ]
    add_entry = text(
        "INSERT INTO audit_entries (created_at, user_name, action, detail) "
        "VALUES (:day || ' 00:00:00.000000', 'ada', 'exported', :detail)"
    )
    with closing(Database(f"sqlite:///{tmp_path / 'lab.sqlite'}")) as database:
        with database.altering() as session:
            command.upgrade(_alembic_config(session.connection()), "0009")
            session.execute(text("INSERT INTO lab (id) VALUES ('earlier')"))
            session.execute(add_entry, entries)
        migrate(database)
        with database.reading() as session:
            assert session.scalar(select(LabRow.backed_up_at)) == datetime(2026, 3, 2, tzinfo=UTC)
