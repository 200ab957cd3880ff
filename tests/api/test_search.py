import unicodedata

import pytest

from ptt_review.services.recordings.catalogue import _ORDERS
from tests.support.calls import edit, events_of, succeed
from tests.support.nights import store_night, write_night

# As macOS names files: each accent is a character of its own.
NAMES = ("MÜLLER", unicodedata.normalize("NFD", "Éloïse"), "Søren Weiß 50%")


def listed(client, **query):
    return succeed(client.get("/recordings", params=query))["items"]


@pytest.fixture
def nights(lab, client, tmp_path):
    for seed, name in enumerate(NAMES):
        path = write_night(tmp_path / "night.edf", seed=seed, duration_s=20, events=())
        change = {"name" if seed else "patient_code": name}
        succeed(client.patch(f"/recordings/{store_night(lab, path, analyse=False)}", json=change))


def test_a_search_minds_neither_case_nor_accents(client, nights):
    expected = {"müller": [1], "MULLER": [1], "eloise": [2], "ÉLOÏSE": [2], "soren weiss": [3]}
    expected |= {"%": [3], "_": [], "nobody": []}
    found = {term: [night["id"] for night in listed(client, search=term)] for term in expected}
    assert found == expected


def test_the_list_is_sorted_by_any_of_its_columns(lab, client, recording_id, tmp_path):
    bare = store_night(lab, write_night(tmp_path / "a.edf", without=["Pleth"], duration_s=800))
    edit(client, events_of(client, bare)[0], verdict="confirmed")
    first = {sort: listed(client, sort=sort, limit=1)[0]["id"] for sort in _ORDERS}
    largest = dict.fromkeys(
        ("name", "duration_s", "valid_beat_share", "selected_count"), recording_id
    )
    assert first.items() >= (largest | {"warnings": bare, "reviewed_share": bare}).items()
    assert listed(client, sort="warnings", descending=False)[0]["id"] == recording_id
    assert [night["id"] for night in listed(client, recording_id=[bare])] == [bare]
