import pytest

from ptt_review.formats.limits import Limits
from ptt_review.services.config import Config
from tests.support.calls import failure, succeed
from tests.support.faults import stray_files

FORM = {"Content-Type": "multipart/form-data; boundary=x"}
FILE = ("a.edf", b"data")


@pytest.fixture
def config(tmp_path):
    return Config(data_dir=tmp_path / "data", limits=Limits(recording_bytes=1_000_000))


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ({"json": {}}, 422, "multipart/form-data"),
        ({"content": b"--x\r\nno header\r\n\r\n", "headers": FORM}, 422, "malformed"),
        ({"content": b"", "headers": FORM}, 422, "interrupted"),
        ({"files": {"scoring": FILE}}, 422, "no file in its field 'file'"),
        ({"files": {"recording": FILE}}, 422, "no field 'recording'"),
        ({"files": {"file": (None, "night.edf")}}, 422, "put @ before"),
        ({"files": [("file", FILE), ("file", FILE)]}, 422, "use a batch"),
        ({"files": {"file": FILE}, "data": {"patient_code": "p" * 201}}, 422, "at most 200"),
        ({"files": {"file": FILE}, "data": {"settings": "s" * 20_000}}, 413, "longer than"),
        ({"files": {"file": ("a.edf", bytes(1_000_001))}}, 413, "limit of 1 MB"),
    ],
)
def test_a_bad_form_is_told_its_fault_and_leaves_nothing(lab, client, options, status, words):
    answer = client.post("/recordings", **options)
    assert failure(answer)[0] == status
    assert words in answer.json()["error"]["message"]
    assert stray_files(lab) == []


def test_a_files_name_is_only_ever_text(lab, client):
    names = ["../../nuit é.edf", "n" * 300 + ".edf"]
    pairing = succeed(client.post("/pairings", files=[("file", (n, b"data")) for n in names]))
    assert [night["recording"] for night in pairing["nights"]] == [names[0], names[1][-200:]]
    assert list(lab.data_dir.parent.rglob("*.edf")) == []
