import pytest

from ptt_review.errors import LimitError
from ptt_review.store.files import FileStore


def test_a_sweep_takes_the_lock_of_a_process_that_died_before_it_had_a_folder(tmp_path):
    store = FileStore(tmp_path)
    (tmp_path / "scratch" / "dead.lock").touch()
    with store.sign_of_life() as name:
        store.sweep_scratch()
        assert [path.stem for path in (tmp_path / "scratch").iterdir()] == [name]
        assert store.is_alive(name)
    assert not store.is_alive(name)
    assert list((tmp_path / "scratch").iterdir()) == []


def test_a_scoring_over_the_limit_is_not_told_to_have_fewer_channels(tmp_path):
    with FileStore(tmp_path).scratch() as scratch, pytest.raises(LimitError) as raised:
        scratch.receive("scoring.xml", limit_bytes=2_000_000).write(bytes(2_000_001))
    assert "scoring.xml is larger than the limit of 2 MB" in str(raised.value)
    assert "channels" not in str(raised.value)
