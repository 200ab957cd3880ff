"""What is said of a batch, before it starts and long after, is what happens to its nights."""

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.cohorts.preview import preview_batch
from ptt_review.services.cohorts.submit import NewBatch, submit_batch
from ptt_review.services.queueing.batches import cancel_batch
from ptt_review.services.queueing.superseded import count_superseded
from ptt_review.services.recordings.analyses import use_analysis
from ptt_review.services.recordings.details import get_recording
from tests.support.nights import REVIEWER


def test_a_batch_is_previewed_and_marked_as_its_night_changes_analysis(lab, recording_id):
    def new(name, **settings):
        return NewBatch(
            name=name, recording_ids=[recording_id], settings=AnalysisSettings(**settings)
        )

    def start(request):
        promised = preview_batch(lab, REVIEWER, request).queued
        batch = submit_batch(lab, REVIEWER, request)
        assert batch.counts["queued"] == promised
        run_ready_jobs(lab)
        return batch.id, get_recording(lab, REVIEWER, recording_id).analysis_id

    def superseded():
        return set(count_superseded(lab, REVIEWER, [first, second]))

    first, of_first = start(new("first", isolation_s=20))
    assert start(new("first", isolation_s=20)) == (first, of_first)
    second, _ = start(new("second"))
    assert superseded() == {first}
    use_analysis(lab, REVIEWER, recording_id, of_first)
    assert superseded() == {second}
    assert start(new("second"))[0] == second
    assert superseded() == {first}

    cancelled = submit_batch(lab, REVIEWER, new("cancelled")).id
    assert count_superseded(lab, REVIEWER, [cancelled]) == {}
    cancel_batch(lab, REVIEWER, cancelled)
    assert count_superseded(lab, REVIEWER, [cancelled]) == {cancelled: 1}
    assert preview_batch(lab, REVIEWER, new("cancelled")).queued == 0
