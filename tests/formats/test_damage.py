"""Whatever is done to a valid file, the result is a reading or a clear refusal."""

import io
import math
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptt_review.errors import InputError
from ptt_review.formats.convert import convert_recording, find_companions
from ptt_review.formats.edf.opening import is_recording
from ptt_review.formats.montage import find_montage
from ptt_review.formats.recording import open_recording
from ptt_review.formats.scoring.read import embedded_scoring
from tests.support.edf_files import edf_bytes, tal
from tests.support.mne_files import brainvision_files, fif_file
from tests.support.scoring_files import CLOCK, NIGHT, scored

EXAMPLES = 60
RECORDINGS = {
    "EDF": edf_bytes(plus=False),
    "EDF+D": edf_bytes(stamps=[*range(10), *range(70, 80)], notes=[tal(5, 10, "Apnea")]),
    "BDF+": edf_bytes(bdf=True, notes=[tal(5, 10, "Apnea")]),
}
TOKENS = (
    *(b"", b"-", b"0", b"9" * 8, b"9" * 400, b"1e99", b"-1e99", b"1e-99", b"nan", b"inf", b"."),
    *(b"\0", b"\x14", b"\x15", b"\n", b"\t", b",", b";", b'"', b"<", b"&", b":", b"\xff", b" " * 8),
    "²٣".encode(),
)


@st.composite
def damaged(draw, data, busy=2000):
    """The data with a few bytes replaced, added or removed, mostly early on, and perhaps cut."""
    random = draw(st.randoms(use_true_random=True))
    data = bytearray(data)
    for _ in range(random.randint(1, 4)):
        at = random.randrange(min(busy, len(data)) if random.random() < 0.8 else len(data))
        new = random.choice([random.choice(TOKENS), random.randbytes(random.randint(1, 4))])
        data[at : at + random.choice([len(new), len(new), 0, 5])] = new
    return bytes(data[: random.randrange(len(data))] if random.random() < 0.2 else data)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


def check_scoring(scoring):
    for items in (scoring.events, scoring.marks, scoring.stages):
        assert [each.onset_s for each in items] == sorted(each.onset_s for each in items)
        assert all(math.isfinite(each.end_s) and each.duration_s >= 0 for each in items)


def check_recording(path):
    recording = open_recording(path, name="night")
    find_montage(recording)
    check_scoring(embedded_scoring(recording))
    edges_s = [edge_s for span in recording.recorded for edge_s in span]
    assert edges_s == sorted(edges_s)
    for channel in recording.channels:
        for stretch in recording.waveform(channel.index).stretches:
            assert len(stretch.samples[:]) == len(stretch.samples)


@pytest.mark.parametrize("kind", RECORDINGS)
@settings(max_examples=2 * EXAMPLES)
@given(data=st.data())
def test_a_damaged_recording(folder, kind, data):
    (path := folder / "night").write_bytes(data.draw(damaged(RECORDINGS[kind])))

    is_recording(path)
    with suppress(InputError):
        check_recording(path)


@pytest.mark.parametrize("kind", NIGHT)
@settings(max_examples=EXAMPLES)
@given(data=st.data(), clock=st.sampled_from([CLOCK, None]))
def test_a_damaged_scoring(folder, kind, data, clock):
    with suppress(InputError):
        check_scoring(scored(folder, data.draw(damaged(NIGHT[kind])), clock))


@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_a_workbook_with_a_damaged_sheet(folder, data):
    source, packed = zipfile.ZipFile(io.BytesIO(NIGHT["Workbook"])), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, data.draw(damaged(part)) if "sheet1" in name else part)

    with suppress(InputError):
        check_scoring(scored(folder, packed.getvalue()))


@pytest.mark.parametrize("file", ["stored", "night.vhdr", "night.vmrk", "night.eeg"])
@settings(max_examples=EXAMPLES // 3)
@given(data=st.data())
def test_a_damaged_file_for_mne(folder, file, data):
    path = fif_file(folder) if file == "stored" else brainvision_files(folder)
    (folder / file).write_bytes(data.draw(damaged((folder / file).read_bytes(), busy=1200)))

    with suppress(InputError):
        convert_recording(path, folder / "out", name="night", companions=find_companions(path))
        check_recording(folder / "out")
