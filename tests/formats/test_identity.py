from datetime import date

import pytest

from ptt_review.formats.identity import Identity, read_identity
from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.synthetic.night import NightPlan, make_night


@pytest.fixture
def headed(tmp_path):
    def write(patient):
        write_synthetic_night(path := tmp_path / "night.edf", make_night(NightPlan(duration_s=10)))
        with path.open("r+b") as file:
            file.seek(8)
            file.write(patient.encode().ljust(80))
        return path

    return write


def test_the_four_subfields_are_read_and_never_shown(headed):
    identity = read_identity(headed("H-0234 F 02-MAY-1951 Müller_Anna left-handed"))
    assert identity == Identity("H-0234", "Müller Anna", date(1951, 5, 2), "female")
    assert repr(identity) == "Identity()"


@pytest.mark.parametrize(
    "patient",
    [
        "X X X X",
        "",
        "Anna Maria van Dijk",
        "Anna M van Dijk",
        "0000 X 01-JAN-1900 Anonymous",
        "xxxx X 01-JAN-1985 No_Name",
        "X X 01-JAN-2084 X,X",
    ],
)
def test_placeholders_and_free_text_name_nobody(headed, patient):
    assert read_identity(headed(patient)) == Identity()


def test_a_file_of_another_kind_names_nobody(tmp_path):
    (path := tmp_path / "notes.txt").write_text("H-0234 F 02-MAY-1951 Anna")
    assert read_identity(path) == Identity()
