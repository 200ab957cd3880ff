import pytest
from sqlalchemy import update
from typer.testing import CliRunner

from ptt_review.cli.main import app
from ptt_review.errors import StorageError
from ptt_review.services.backups.verify import verify
from ptt_review.services.config import Config
from ptt_review.services.lab import DATABASE_FILE, OPERATOR, Lab
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from tests.support.nights import store_night
from tests.support.servers import environment_of


def test_the_command_names_a_file_that_is_changed_cut_or_gone(lab, recording_id):
    def run():
        result = CliRunner().invoke(app, ["verify"], env=environment_of(lab.config))
        return result.exit_code, result.output

    assert run() == (0, "Recordings: 1. Files: 1. Faults: 0.\n")
    (path,) = map(lab.files.path, lab.files.hashes())
    sound = path.read_bytes()
    for damaged in (sound[:-1] + bytes([sound[-1] ^ 1]), sound[: len(sound) // 2], None):
        path.unlink() if damaged is None else path.write_bytes(damaged)
        exit_code, output = run()
        assert exit_code == 1
        assert (
            f"Recording 1: files/{path.name} {'has changed' if damaged else 'is missing'}" in output
        )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (update(AnalysisRow).values(measurement=b"PK\3\4rot"), "its beats are damaged"),
        (update(RecordingRow).values(duration_s=1800), "incomplete when it was analysed"),
    ],
)
def test_an_analysis_that_is_damaged_or_of_half_a_file_is_named(lab, recording_id, change, fault):
    with lab.database.writing() as session:
        session.execute(change)
    (found,) = verify(lab, OPERATOR).faults
    assert fault in found


def test_a_damaged_sqlite_file_is_told_as_such(tmp_path, night_file):
    with Lab(Config(data_dir=tmp_path)) as lab:
        store_night(lab, night_file)
    path = tmp_path / DATABASE_FILE
    path.write_bytes(path.read_bytes()[:-16384] + b"\xff" * 16384)
    with pytest.raises(StorageError, match="database is damaged"), Lab(lab.config) as lab:
        verify(lab, OPERATOR)
