"""Every release's data still opens whole, and every program written against one still works."""

import copy
import json
import shutil
from pathlib import Path

import pytest

from ptt_review import __version__
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.releases.record import client_of
from tests.support.calls import download_table, edit, events_of, succeed
from tests.support.contract import openapi_breaks, openapi_document, signature_breaks, signatures
from tests.support.labs import PASSWORD
from tests.support.servers import run_command

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json"))
# Sentences made when they are shown, which a later version may word better.
PROSE = {"explanation"}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def as_far_as(old, new):
    """``new`` without the fields that have been added since ``old``."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: old[key] if key in PROSE else as_far_as(old[key], new[key]) for key in old}
    if isinstance(old, list) and isinstance(new, list):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    # Means are worked out anew, and their last digits differ between processors.
    return old if isinstance(old, float) and new == pytest.approx(old, abs=1e-6) else new


def assert_whole(release, data_dir):
    with Lab(Config(data_dir=data_dir)) as lab:
        client = client_of(lab)
        for route, answer in recorded(release, "answers").items():
            is_table = route.endswith(".csv")
            now = download_table(client, route) if is_table else succeed(client.get(route))
            assert as_far_as(answer, now) == answer, route
            assert not is_table or list(now[0])[: len(answer[0])] == list(answer[0])
        assert client.post("/sign-in", json={"name": "keeper", "password": PASSWORD}).is_success
        assert client.get("/recordings/1/reviewed.edf").is_success
        assert client.get("/recordings/1/studies/pressure-swings").is_success
        assert succeed(client.get("/model/screenings/2"))["trajectories"] == 2

        edit(client, events_of(client, 1)[-1], verdict="confirmed")
        verdicts = [(event["id"], event["verdict"]) for event in events_of(client, 1)]
        job = succeed(client.post("/recordings/1/analyses", json={}))
        run_ready_jobs(lab)
        assert succeed(client.get(f"/jobs/{job['id']}"))["state"] == "done"
        assert [(event["id"], event["verdict"]) for event in events_of(client, 1)] == verdicts


def test_this_version_has_been_recorded():
    assert __version__ in [release.name for release in RELEASES] or ".dev" in __version__


def test_its_data_folder_opens_whole(release, tmp_path):
    shutil.unpack_archive(release / "data.zip", tmp_path)
    assert_whole(release, tmp_path)


def test_its_backup_restores_whole(release, tmp_path):
    shutil.unpack_archive(release / "backup.zip", tmp_path / "backup")
    run_command("restore", tmp_path / "backup", "--data-dir", tmp_path / "data").check_returncode()
    assert_whole(release, tmp_path / "data")


def test_its_routes_are_still_offered(release):
    assert list(openapi_breaks(recorded(release, "openapi"), openapi_document())) == []


def test_its_commands_and_functions_are_still_offered(release):
    assert list(signature_breaks(recorded(release, "signatures"), signatures())) == []


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda paths, _: paths.pop("/api/v1/jobs"), "GET /api/v1/jobs is gone"),
        (lambda paths, _: paths["/api/v1/jobs"]["get"]["parameters"].pop(0), "limit is gone"),
        (lambda _, shapes: shapes["Job"]["properties"].pop("state"), "state is gone"),
        (lambda _, shapes: shapes["Job"]["properties"]["id"].update(type="string"), "changed type"),
        (lambda _, shapes: shapes["Verdict"]["enum"].pop(), "lost a value"),
        (lambda _, shapes: shapes["EventEdit"]["required"].append("note"), "note is now required"),
        (lambda _, shapes: shapes["NewEvent"]["properties"]["note"].update(maxLength=9), "tighter"),
        (lambda _, shapes: shapes["Job"]["properties"].update(extra={"type": "string"}), None),
    ],
)
def test_a_breaking_change_to_the_api_is_noticed_and_an_addition_is_not(change, found):
    old = recorded(RELEASES[0], "openapi")
    new = copy.deepcopy(old)
    change(new["paths"], new["components"]["schemas"])
    breaks = list(openapi_breaks(old, new))
    assert any(found in each for each in breaks) if found else breaks == []


def test_a_breaking_change_to_a_command_is_noticed():
    old = recorded(RELEASES[0], "signatures")
    new = copy.deepcopy(old)
    new["ptt-review analyze"]["--output"] = new["ptt-review analyze"].pop("--out")
    assert list(signature_breaks(old, new)) == [
        "ptt-review analyze: --out is gone",
        "ptt-review analyze: --output is now required",
    ]
