"""What a server or a worker refuses at its start."""

import os
from importlib.resources import files

import pytest

from ptt_review.cli.checks import check_installation
from ptt_review.errors import InputError
from ptt_review.services.config import Config
from tests.support.commands import call_command

FONT = files("fontpkg_lato") / "files" / "Lato-Regular.ttf"


@pytest.mark.parametrize("command", [("serve", "--port", 0), ("worker",)])
def test_every_wrong_path_is_named_before_anything_is_made(tmp_path, command):
    environment = {
        "PTT_REVIEW_REPORT_FONT": f"{tmp_path}/absent.ttf",
        "PTT_REVIEW_IMPORT_FOLDERS": f"{tmp_path},{tmp_path}/unmounted",
        "PTT_REVIEW_BROKER_URL": f"rediss://:hunter2@127.0.0.1:1/0?ssl_ca_certs={tmp_path}/ca.pem",
    }
    result = call_command(*command, "--data-dir", tmp_path / "data", environment=environment)
    assert result.returncode == 1
    for named in (*environment, "absent.ttf", "unmounted", "ca.pem"):
        assert named in result.stderr
    assert "hunter2" not in result.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("kept_bytes", [0, 5, 100, 5000, None])
def test_a_font_that_is_cut_short_or_a_folder_is_refused(tmp_path, kept_bytes):
    font = tmp_path / "font.ttf"
    if kept_bytes is None:
        font.mkdir()
    else:
        font.write_bytes(FONT.read_bytes()[:kept_bytes])
    with pytest.raises(InputError, match="PTT_REVIEW_REPORT_FONT"):
        check_installation(Config(data_dir=tmp_path, report_font=font))


def test_a_data_folder_that_cannot_be_written_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # no file mode would keep root out
    with pytest.raises(InputError, match="cannot write to"):
        check_installation(Config(data_dir=tmp_path))


@pytest.mark.skipif(os.name != "posix", reason="Windows does not take its time zone from TZ")
def test_sound_paths_pass_in_any_time_zone_that_exists(tmp_path, monkeypatch):
    config = Config(
        data_dir=tmp_path / "new",
        import_folders=[tmp_path],
        report_font=str(FONT),
        database_url="postgresql://me:secret@127.0.0.1/lab?sslrootcert=system",
    )
    for zone in ("", "UTC", "Europe/Paris", ":Asia/Tokyo", "CET-1CEST,M3.5.0,M10.5.0/3"):
        monkeypatch.setenv("TZ", zone)
        check_installation(config)
    for zone in ("Europe/Pariss", "Paris", "Europe"):
        monkeypatch.setenv("TZ", zone)
        with pytest.raises(InputError, match=f"time zone {zone}"):
            check_installation(config)
