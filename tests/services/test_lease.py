from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select, update

from ptt_review.errors import DatabaseAwayError, InputError
from ptt_review.jobs import runner
from ptt_review.services import audit
from ptt_review.services.lab import OPERATOR
from ptt_review.services.queueing import lease, queue
from ptt_review.services.queueing.batches import open_batch
from ptt_review.services.recordings.requests import AnalysisRequest, request_analysis
from ptt_review.store.tables.accounts import AuditAction, AuditRow
from ptt_review.store.tables.base import now
from ptt_review.store.tables.jobs import JobKind, JobRow
from tests.support.nights import store_night


def add_jobs(lab, count=1, kind=JobKind.ANALYSIS, *, in_batch=False):
    with lab.database.writing(alone=True) as session:
        batch_id = open_batch(session, OPERATOR, kind, "", {}).id if in_batch else None
        return [
            queue.enqueue(session, OPERATOR, kind, "job", {}, batch_id=batch_id).id
            for _ in range(count)
        ]


def let_leases_run_out(lab):
    with lab.database.writing() as session:
        session.execute(update(JobRow).filter_by(state="running").values(lease_expires_at=now()))


def store_result(lab, job):
    with lab.database.writing() as session:
        audit.record(session, OPERATOR, AuditAction.CHANGED)
        session.flush()
        job.finish(session)


def count_results(lab):
    with lab.database.reading() as session:
        return session.scalar(select(func.count(AuditRow.id)).filter_by(detail=""))


def test_workers_that_claim_together_never_share_a_job(lab):
    def claim_all(worker):
        return [job.id for job in iter(lambda: lease.claim_next(lab, worker), None)]

    ids = add_jobs(lab, 30)
    with ThreadPoolExecutor(4) as pool:
        assert sorted(job for jobs in pool.map(claim_all, "abcd") for job in jobs) == ids


def test_a_single_night_goes_before_a_batch_and_that_before_a_screening(lab):
    ids = add_jobs(lab, kind=JobKind.SCREENING) + add_jobs(lab, in_batch=True) + add_jobs(lab)
    assert [lease.claim_next(lab, "worker").id for _ in ids] == ids[::-1]


def test_the_jobs_of_one_night_run_one_after_the_other(lab, night_file):
    recording_id = store_night(lab, night_file, analyse=False)
    second = request_analysis(lab, OPERATOR, recording_id, AnalysisRequest())
    first = lease.claim_next(lab, "a")
    assert lease.claim_next(lab, "b") is None
    store_result(lab, first)
    assert lease.claim_next(lab, "b").id == second.id


def test_only_the_present_holder_of_a_job_can_store_its_result(lab):
    add_jobs(lab)
    slow = lease.claim_next(lab, "slow")
    let_leases_run_out(lab)
    assert lease.recover_expired(lab)
    heir = lease.claim_next(lab, "heir")
    with pytest.raises(lease.LeaseLostError):
        store_result(lab, slow)
    store_result(lab, heir)
    with pytest.raises(lease.LeaseLostError):
        store_result(lab, heir)
    assert count_results(lab) == 1


def test_a_renewed_lease_is_left_alone(lab):
    add_jobs(lab)
    job = lease.claim_next(lab, "worker")
    let_leases_run_out(lab)
    job.renew()
    assert not lease.recover_expired(lab)


def test_a_cancelled_job_stores_nothing_even_once_it_is_retried(lab):
    add_jobs(lab)
    job = lease.claim_next(lab, "worker")
    queue.cancel_job(lab, OPERATOR, job.id)
    queue.retry_job(lab, OPERATOR, job.id)
    with pytest.raises(lease.LeaseLostError):
        store_result(lab, job)
    assert count_results(lab) == 0


@pytest.mark.parametrize(
    ("error", "code"),
    [(InputError("Mend it.", code="no_ecg"), "no_ecg"), (KeyError("Jane Roe"), "internal_error")],
)
def test_a_handlers_error_fails_its_job_alone(lab, monkeypatch, caplog, error, code):
    def handle(lab, job):
        if job.id == 1:
            raise error
        store_result(lab, job)

    monkeypatch.setitem(runner.HANDLERS, JobKind.ANALYSIS, handle)
    ids = add_jobs(lab, 2)
    runner.run_ready_jobs(lab)
    failed, done = (queue.get_job(lab, OPERATOR, job_id) for job_id in ids)
    assert (failed.state, failed.error_code, done.state) == ("failed", code, "done")
    assert "Jane Roe" not in failed.error + caplog.text


def test_a_database_that_is_away_does_not_fail_the_job(lab, monkeypatch):
    def handle(*_):
        raise DatabaseAwayError("away")

    monkeypatch.setitem(runner.HANDLERS, JobKind.ANALYSIS, handle)
    add_jobs(lab)
    with runner.outliving_faults():
        runner.run_next_job(lab)
    let_leases_run_out(lab)
    lease.recover_expired(lab)
    assert queue.get_job(lab, OPERATOR, 1).state == "queued"


def test_every_kind_of_job_has_a_handler():
    assert set(runner.HANDLERS) == set(JobKind)


def test_only_a_dead_worker_of_this_machine_loses_its_job_before_its_lease_ends(lab):
    ids = add_jobs(lab, 3)
    with lab.files.sign_of_life() as living:
        lease.claim_next(lab, "here:1", living)
        for worker in ("here:2", "there:3"):
            with lab.files.sign_of_life() as dying:
                lease.claim_next(lab, worker, dying)
        assert lease.recover_abandoned(lab, "here")
        assert not lease.recover_abandoned(lab, "here")
    states = [queue.get_job(lab, OPERATOR, job_id).state for job_id in ids]
    assert states == ["running", "queued", "running"]
