import edfio
import pytest

from ptt_review.formats.folders import list_folder
from ptt_review.formats.night_files import sort_into_nights


@pytest.fixture
def pair(tmp_path, night_file):
    """Pairs files by these names. An .edf is a recording, unless its name ends in "!"."""
    text = tmp_path / "text"
    text.write_text("onset_s,duration_s,kind\n", encoding="utf-8")

    def pair(names):
        files = {n.rstrip("!"): night_file if n.endswith(".edf") else text for n in names.split()}
        sorted_files = sort_into_nights(files)
        nights = {night.recording: " ".join(night.scorings) for night in sorted_files.nights}
        return nights, " ".join(sorted_files.unpaired)

    return pair


@pytest.mark.parametrize(
    ("names", "nights", "unpaired"),
    [
        ("n1.edf n10.edf n10.xml N1-nsrr.XML", {"n1.edf": "N1-nsrr.XML", "n10.edf": "n10.xml"}, ""),
        ("n1-PSG.edf n2.edf n1_events.tsv", {"n1-PSG.edf": "n1_events.tsv", "n2.edf": ""}, ""),
        ("edf/a.edf edf/b.edf xml/b.xml", {"edf/a.edf": "", "edf/b.edf": "xml/b.xml"}, ""),
        (
            "p/x.edf p/Events.csv q/x.edf q/x.csv",
            {"p/x.edf": "p/Events.csv", "q/x.edf": "q/x.csv"},
            "",
        ),
        ("a.edf report.pdf", {"a.edf": ""}, ""),
        ("a.edf b.edf events.csv", {"a.edf": "", "b.edf": ""}, "events.csv"),
        ("p/x.edf q/x.edf x.xml", {"p/x.edf": "", "q/x.edf": ""}, "x.xml"),
    ],
)
def test_scorings_find_their_recordings(pair, names, nights, unpaired):
    assert pair(names) == (nights, unpaired)


@pytest.mark.parametrize(
    ("names", "nights", "unpaired"),
    [
        ("ann.edf bob.edf! bob.xml", {"ann.edf": "", "bob.edf": "bob.xml"}, ""),
        ("p/x.edf q/x.edf! q/x.xml", {"p/x.edf": "", "q/x.edf": "q/x.xml"}, ""),
        ("night8.edf night7.xml", {"night8.edf": ""}, "night7.xml"),
        ("p/psg.edf q/rec.edf q/psg.xml", {"p/psg.edf": "", "q/rec.edf": ""}, "q/psg.xml"),
    ],
)
def test_a_scoring_never_strays_to_another_patient(pair, names, nights, unpaired):
    assert pair(names) == (nights, unpaired)


@pytest.mark.parametrize(
    ("recording", "scoring", "paired"),
    [
        ("SC4001E0-PSG.edf", "SC4001EC-Hypnogram.edf", True),
        ("night.edf", "Scoring export.edf", True),
        ("SC4001E0-PSG.edf", "SC4002EC-Hypnogram.edf", False),
    ],
)
def test_annotations_alone_pair_as_any_scoring(tmp_path, night_file, recording, scoring, paired):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / scoring)
    night = sort_into_nights({recording: night_file, scoring: tmp_path / scoring}).nights[0]
    assert (night.recording, night.scorings) == (recording, (scoring,) * paired)


def test_a_file_that_cannot_be_opened_stops_no_other(tmp_path, night_file):
    sorted_files = sort_into_nights({"a.edf": night_file, "b.edf": tmp_path / "absent"})
    assert [night.recording for night in sorted_files.nights] == ["a.edf", "b.edf"]


def test_hidden_files_are_not_listed(tmp_path):
    for name in ("p/a.edf", "p/._a.edf", ".trash/b.edf"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert list(list_folder(tmp_path).files) == ["p/a.edf"]
