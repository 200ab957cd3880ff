from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.services.demo import add_demo
from ptt_review.services.lab import OPERATOR, Lab
from ptt_review.services.recordings.catalogue import RecordingFilter, list_recordings
from ptt_review.services.recordings.findings import get_findings
from ptt_review.services.review.events import EventFilter, list_events
from ptt_review.vocabulary import EventKind, Stage


def test_the_demo_is_marked_shows_everything_and_is_added_once(tmp_path):
    with Lab(Config(data_dir=tmp_path)) as lab:
        assert len(add_demo(lab)) == run_ready_jobs(lab)
        assert add_demo(lab) == []
        nights = list_recordings(lab, OPERATOR, RecordingFilter()).items
        events = [e for n in nights for e in list_events(lab, OPERATOR, n.id, EventFilter()).items]
        reasons = {r for n in nights for r in get_findings(lab, OPERATOR, n.id).beats_by_reason}

    assert {(night.origin, night.status) for night in nights} == {("synthetic", "ready")}
    assert len({night.patient_code for night in nights}) >= 3
    assert {event.kind for event in events} == set(EventKind)
    assert {event.stage for event in events} >= {stage for stage in Stage if stage.is_sleep}
    assert reasons >= {"ectopic", "pleth_flat", "pleth_motion", "ecg_noise"}
    assert any(event.disagrees for event in events)
