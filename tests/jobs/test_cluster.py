"""A server, two Celery workers, PostgreSQL and Redis. Each test leaves all of them running."""

import os
import signal
import time
from contextlib import ExitStack
from itertools import count
from types import SimpleNamespace

import pytest
import redis
from sqlalchemy import select

from ptt_review.jobs.broker import worker_answers
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from ptt_review.store.tables.jobs import JobRow, JobState
from tests.support.backends import PostgreSQL, Redis
from tests.support.faults import (
    LEASE_S,
    READING_SIGNALS,
    STORING_RESULTS,
    Tripwire,
    accept,
    assert_done_once,
    assert_not_analysed,
    ended,
    needs_signals,
)
from tests.support.labs import add_account
from tests.support.nights import write_night
from tests.support.programs import PATIENCE_S, wait_for
from tests.support.servers import Server, Worker, environment_of, run_command

pytestmark = needs_signals


@pytest.fixture(scope="module")
def _cluster(tmp_path_factory):
    folder, seeds = tmp_path_factory.mktemp("cluster"), count(1)
    tripwire = Tripwire(folder / "tripwire")

    def new_night(**changes):
        seed = next(seeds)
        return write_night(folder / f"night{seed}.edf", seed=seed, **changes)

    with ExitStack() as stack:
        enter = stack.enter_context
        database, broker = enter(PostgreSQL()), enter(Redis())
        config = Config(
            data_dir=folder / "data", database_url=database.url(), broker_url=broker.url
        )
        environment = environment_of(config, job_lease_s=LEASE_S) | tripwire.environment
        # All three start on an empty database, and race to set it up.
        workers = [enter(Worker(name, folder, environment)) for name in ("one", "two")]
        server, lab = enter(Server(config.data_dir, environment=environment)), enter(Lab(config))
        yield SimpleNamespace(
            lab=lab,
            client=enter(server.client(add_account(lab, "reviewer", "reviewer"))),
            database=database,
            broker=broker,
            server=server,
            workers=workers,
            tripwire=tripwire,
            new_night=new_night,
        )


@pytest.fixture
def cluster(_cluster):
    yield _cluster
    _cluster.tripwire.release()
    for process in (_cluster.server, *_cluster.workers):
        assert "failed with" not in process.log


def hold_a_job(cluster, step=READING_SIGNALS):
    """Return an accepted night, and the process and the worker that are held up in it."""
    cluster.tripwire.arm(step)
    accepted = accept(cluster.client, cluster.new_night())
    (process_id,) = cluster.tripwire.held()
    (worker,) = (w for w in cluster.workers if f"Job {accepted['job_id']} is started" in w.log)
    return accepted, process_id, worker


@pytest.mark.long
def test_a_batch_is_shared_between_two_workers(cluster):
    files = [("file", (p.name, p.read_bytes())) for p in (cluster.new_night() for _ in range(4))]
    batch = cluster.client.post("/batches", json={"name": "cohort"}).json()
    cluster.tripwire.arm(READING_SIGNALS, count=2)
    cluster.client.post(f"/batches/{batch['id']}/uploads", files=files).raise_for_status()
    cluster.tripwire.held(count=2)  # both at once
    cluster.tripwire.release()
    jobs = cluster.client.get("/jobs", params={"batch_id": batch["id"]}).json()["items"]
    assert len(jobs) == 4
    for job in jobs:
        accepted = {"id": job["recording_id"], "job_id": job["id"]}
        assert_done_once(cluster.lab, cluster.client, accepted, attempts=1)
    wait_for(lambda: all("is done" in worker.log for worker in cluster.workers), "both logs")


@pytest.mark.slow_fault
def test_the_job_of_a_killed_machine_passes_to_the_other(cluster):
    accepted, _, worker = hold_a_job(cluster, STORING_RESULTS)
    assert_not_analysed(cluster.client, accepted["id"])
    worker.kill()
    assert_done_once(cluster.lab, cluster.client, accepted, attempts=2)
    worker.start()


def freeze_between_renewals(lab, process_id):
    """Frozen within one, it would keep its job until PostgreSQL ends the session."""
    os.kill(process_id, signal.SIGSTOP)
    time.sleep(0.2)
    with lab.database.writing() as session:
        running = select(JobRow.id).filter_by(state=JobState.RUNNING)
        if session.scalar(running.with_for_update(skip_locked=True)):
            return True
    os.kill(process_id, signal.SIGCONT)
    return False


@pytest.mark.slow_fault
def test_a_worker_that_froze_and_comes_back_stores_nothing(cluster):
    accepted, process_id, worker = hold_a_job(cluster)
    try:
        wait_for(lambda: freeze_between_renewals(cluster.lab, process_id), "a moment to freeze it")
        assert ended(cluster.client, accepted["job_id"])["state"] == "done"
    finally:
        os.kill(process_id, signal.SIGCONT)
    cluster.tripwire.release()
    wait_for(
        lambda: f"Job {accepted['job_id']} was cancelled or given to another worker" in worker.log,
        "it to give up",
    )
    assert_done_once(cluster.lab, cluster.client, accepted, attempts=2)


@pytest.mark.slow_fault
@pytest.mark.parametrize("whom", ["kill", "killpg"], ids=["itself", "its whole group"])
def test_a_worker_that_is_asked_to_stop_finishes_its_night_first(cluster, whom):
    accepted, _, worker = hold_a_job(cluster)
    getattr(os, whom)(worker.process.pid, signal.SIGTERM)
    cluster.tripwire.release()
    assert worker.process.wait(PATIENCE_S) == 0
    assert_done_once(cluster.lab, cluster.client, accepted, attempts=1)
    worker.start()


@pytest.mark.slow_fault
def test_a_file_that_kills_every_worker_fails_and_the_queue_goes_on(cluster):
    cluster.tripwire.poison(duration_s=880)
    poisonous = accept(cluster.client, cluster.new_night(duration_s=880))
    sound = accept(cluster.client, cluster.new_night())
    assert_done_once(cluster.lab, cluster.client, sound, attempts=1)
    job = ended(cluster.client, poisonous["job_id"])
    assert (job["state"], job["attempts"], job["error_code"]) == ("failed", 3, "worker_died")


@pytest.mark.slow_fault
def test_redis_losing_its_messages_loses_no_job(cluster):
    cluster.tripwire.arm(READING_SIGNALS, count=2)
    nights = [accept(cluster.client, cluster.new_night()) for _ in range(3)]
    cluster.tripwire.held(count=2)
    with redis.Redis.from_url(cluster.broker.url) as broker:
        message = wait_for(lambda: broker.lindex(f"ptt-review-{cluster.lab.id}", 0), "a message")
    assert b"night" not in message
    cluster.broker.crash()
    nights.append(accept(cluster.client, cluster.new_night()))
    wait_for(lambda: "The broker does not answer" in cluster.server.log, "the server to say so")
    cluster.tripwire.release()
    cluster.broker.start()
    for accepted in nights:
        assert_done_once(cluster.lab, cluster.client, accepted, attempts=1)
    for name in ("one", "two"):
        wait_for(lambda name=name: worker_answers(cluster.lab, name), f"worker {name} to be back")


@pytest.mark.slow_fault
def test_postgresql_crashing_under_a_job_loses_nothing(cluster):
    accepted, *_ = hold_a_job(cluster, STORING_RESULTS)
    cluster.database.crash()
    cluster.tripwire.release()
    cluster.database.start()
    assert_done_once(cluster.lab, cluster.client, accepted, attempts=2)


def test_checking_a_worker_that_is_not_there_fails(cluster):
    environment = environment_of(cluster.lab.config)
    result = run_command("worker", "--check", "--name", "three", environment=environment)
    assert result.returncode == 1
    assert "Worker three does not answer" in result.stderr


def test_a_worker_without_a_broker_says_what_to_set(tmp_path):
    result = run_command("worker", "--data-dir", tmp_path / "data")
    assert result.returncode == 1
    assert "Set PTT_REVIEW_BROKER_URL" in result.stderr
