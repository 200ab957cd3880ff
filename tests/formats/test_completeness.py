import json

import pytest

from ptt_review.formats.completeness import find_shortfall, is_partial_copy
from tests.support.folders import HALF_COPIES, SCORING, night_bytes
from tests.support.mne_files import fif_file
from tests.support.scoring_files import NIGHT
from tests.support.shared import SHARED_DATA, needs_shared_data


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / str(len(list(tmp_path.iterdir())))
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("form", [{}, {"plus": False}, {"bdf": True}])
def test_a_recording_that_is_cut_anywhere_is_noticed_and_known_as_a_copy(write, form):
    content = night_bytes(**form)
    whole, other = write(content), write(night_bytes(1, **form))
    assert find_shortfall(whole) is None
    for size in (0, 100, 300, *range(1500, int(0.9 * len(content)), 4096)):
        for part in map(write, (content[:size], content[:size].ljust(len(content), b"\0"))):
            assert find_shortfall(part).certain, size
            if size > 1000:
                assert is_partial_copy(part, whole)
                assert not is_partial_copy(whole, part)
                assert not is_partial_copy(part, other)


def test_a_copy_in_several_streams_is_noticed_by_its_hole(write):
    content = night_bytes()
    part = write(content[:10_000] + bytes(10_000) + content[20_000:])
    assert find_shortfall(part).certain
    assert is_partial_copy(part, write(content))


def test_a_file_without_a_record_count_is_in_doubt(write):
    whole, uncounted = write(night_bytes()), write(night_bytes(count=-1))
    assert not find_shortfall(uncounted).certain
    assert find_shortfall(write(HALF_COPIES["without a record count"](night_bytes()))).certain
    assert is_partial_copy(uncounted, whole)
    assert not is_partial_copy(whole, uncounted)


def test_an_excerpt_is_a_night_of_its_own_unless_the_file_may_grow(write):
    excerpt, whole = (write(night_bytes(seconds=each, plus=False)) for each in (60, 120))
    assert not is_partial_copy(excerpt, whole)
    assert is_partial_copy(excerpt, whole, may_grow=True)


def test_half_a_fif_file_is_noticed(tmp_path, write):
    content = fif_file(tmp_path).read_bytes()
    assert find_shortfall(write(content)) is None
    assert find_shortfall(write(content[:20_000])).certain
    assert find_shortfall(write(content[:20_000].ljust(len(content), b"\0"))).certain


@pytest.mark.parametrize("name", NIGHT)
def test_a_whole_scoring_passes_and_one_that_ends_in_zeros_does_not(write, name):
    content = NIGHT[name]
    assert find_shortfall(write(content)) is None
    if "EDF" not in name:
        assert find_shortfall(write(content[: len(content) // 2].ljust(len(content) + 64, b"\0")))


def test_a_scoring_that_is_cut_short_is_noticed(write):
    table = SCORING + "110,11,obstructive_apnea"
    assert find_shortfall(write(table)) is None
    for text in (table[:-4], table[:-19], "<PSGAnnotation><ScoredEvents><ScoredEv"):
        assert find_shortfall(write(text)), text
    assert find_shortfall(write(NIGHT["Workbook"][:-100])).certain


@needs_shared_data
def test_of_the_files_that_labs_have_only_the_short_ones_are_held_back():
    folders = ("edf-quirks", "edf-public", "lab-cases", "scorings", "recordings")
    paths = [path for each in folders for path in (SHARED_DATA / each).rglob("*.*")]
    paths = [p for p in paths if p.suffix in {".edf", ".bdf", ".csv", ".tsv", ".xml", ".rml"}]
    found = {path.name: each for path in paths if (each := find_shortfall(path))}
    assert {name for name, each in found.items() if each.certain} == {
        *("count_too_high.edf", "truncated_last_record.edf"),
        *("invalid-date.edf", "zero-data-records.edf"),  # these two have no data record
    }, json.dumps({name: each.reason for name, each in found.items()}, indent=1)
