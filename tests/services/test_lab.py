import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from ptt_review.errors import DatabaseAwayError, InputError
from ptt_review.services.config import Config, load_config
from ptt_review.services.lab import Lab
from ptt_review.services.recordings.stored_files import placing, sweep
from tests.support.faults import stray_files
from tests.support.nights import store_night
from tests.support.programs import free_port


def test_a_folder_is_not_opened_with_another_database(lab, postgresql, night_file):
    store_night(lab, night_file, analyse=False)
    with postgresql.database() as empty:
        other = empty if lab.database.is_sqlite else None
        with pytest.raises(InputError, match="do not belong together"):
            Lab(Config(data_dir=lab.data_dir, database_url=other))
        (lab.data_dir / "lab-id").unlink()
        with pytest.raises(InputError, match="do not belong together"):
            Lab(Config(data_dir=lab.data_dir, database_url=other))
    with Lab(lab.config) as again:
        assert (again.id, len(again.files.hashes())) == (lab.id, 1)


def test_a_worker_that_lacks_the_shared_folder_is_refused(postgresql, night_file, tmp_path):
    with (
        postgresql.database() as url,
        Lab(Config(data_dir=tmp_path / "shared", database_url=url)) as lab,
    ):
        store_night(lab, night_file, analyse=False)
        with pytest.raises(InputError, match="do not belong together"):
            Lab(Config(data_dir=tmp_path / "not mounted", database_url=url))


def test_several_may_open_a_new_lab_at_once(config):
    def open_lab(_):
        with Lab(config) as lab:
            return lab.id

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(open_lab, range(4)))) == 1


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_only_its_owner_may_enter_a_new_data_folder(lab):
    assert lab.data_dir.stat().st_mode & 0o077 == 0


def test_files_whose_transaction_fails_are_not_kept(lab, night_file):
    with lab.files.scratch() as scratch:
        file = scratch.copy(night_file, limit_bytes=2**40)
        with pytest.raises(KeyError), placing(lab, [file]):
            raise KeyError
    assert stray_files(lab) == []


def test_a_sweep_takes_what_a_crash_left_and_nothing_that_is_in_use(lab, night_file):
    store_night(lab, night_file, analyse=False)
    stored = lab.files.hashes()
    lab.files.path("0" * 64).touch()
    (lab.data_dir / "scratch" / "dead").mkdir()
    with lab.files.scratch() as scratch:
        arriving = scratch.copy(night_file, limit_bytes=2**40)
        sweep(lab)
        assert arriving.path.exists()
    assert (lab.files.hashes(), stray_files(lab)) == (stored, [])


def test_sending_a_night_again_mends_its_damaged_file(lab, night_file):
    store_night(lab, night_file, analyse=False)
    (path,) = map(lab.files.path, lab.files.hashes())
    with path.open("rb+") as file:
        file.write(b"rot")
    store_night(lab, night_file, analyse=False)
    assert path.read_bytes() == night_file.read_bytes()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("WORKERS", "many"),
        ("ALLOWED_HOSTS", "https://a.example"),
        ("BROKER_URL", "hunter2@host"),
        ("LIMITS__EVENT", "12345"),
        ("LIMITS__EVENTS", "many"),
    ],
)
def test_a_wrong_variable_is_named_without_its_value(monkeypatch, name, value):
    monkeypatch.setenv(f"PTT_REVIEW_{name}", value)
    with pytest.raises(InputError, match=f"PTT_REVIEW_{name}: ") as raised:
        load_config()
    assert value not in str(raised.value)


def test_lists_and_limits_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("PTT_REVIEW_TRUSTED_PROXIES", "192.0.2.1, 192.0.2.2")
    monkeypatch.setenv("PTT_REVIEW_LIMITS__RECORDING_BYTES", "1000")
    config = load_config()
    assert config.trusted_proxies == ("192.0.2.1", "192.0.2.2")
    assert config.limits.recording_bytes == 1000


@pytest.mark.parametrize(
    ("url", "error"),
    [
        ("hunter2", InputError),
        ("postgresql://me:hunter2@127.0.0.1:port/lab", InputError),
        ("mysql://me:hunter2@127.0.0.1:{port}/lab", InputError),
        ("postgresql://me:hunter2@127.0.0.1:{port}/lab", DatabaseAwayError),
    ],
)
def test_a_wrong_database_url_is_told_without_its_password(tmp_path, url, error):
    with pytest.raises(error) as raised:
        Lab(Config(data_dir=tmp_path, database_url=url.format(port=free_port())))
    assert "hunter2" not in str(raised.value)
