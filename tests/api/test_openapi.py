import os
import subprocess
import sys

import jsonschema_rs
import pytest

from ptt_review.api.app import OPEN_PATHS, create_api
from tests.support.labs import add_account
from tests.support.nights import store_night, write_night
from tests.support.programs import PATIENCE_S
from tests.support.servers import Server, environment_of

# For a longer search: FUZZ_EXAMPLES=100 FUZZ_SEED=7 pytest -k schemathesis
FUZZ_EXAMPLES, FUZZ_SEED = os.environ.get("FUZZ_EXAMPLES"), os.environ.get("FUZZ_SEED", "1")
# Ids that exist, so that requests get past the 404, and that spare the fuzzer's own account.
FUZZ_CONFIG = """
[parameters]
"path.recording_id" = 1
"path.event_id" = 1
"path.scoring_id" = 1
"path.user_id" = 1
"path.token_id" = 1
"path.batch_id" = 1

[[operations]]
include-operation-id = "delete_recording"
parameters = { "path.recording_id" = 2 }

[[operations]]
include-operation-id = "delete_batch"
parameters = { "path.batch_id" = 2 }
"""


@pytest.fixture(scope="module")
def document():
    return create_api(lab=None).openapi()


@pytest.fixture(scope="module")
def operations(document):
    return {
        (method, path): operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def test_every_operation_is_described_and_has_a_name_of_its_own(operations):
    assert [key for key, o in operations.items() if not (o.get("description") and o["tags"])] == []
    assert len({operation["operationId"] for operation in operations.values()}) == len(operations)


def test_every_operation_says_whether_it_needs_a_token(operations):
    assert {path for (_, path), o in operations.items() if "security" not in o} == set(OPEN_PATHS)


def test_every_error_is_documented_in_the_one_format(operations):
    for key, operation in operations.items():
        errors = {code: answer for code, answer in operation["responses"].items() if code >= "4"}
        assert errors.keys() == {"4XX", "5XX"}, key
        for answer in errors.values():
            schema = {"$ref": "#/components/schemas/ErrorBody"}
            assert answer["content"] == {"application/json": {"schema": schema}}, key


def test_every_json_body_has_an_example_and_every_json_answer_a_schema(document, operations):
    for key, operation in operations.items():
        if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
            name = body["schema"]["$ref"].rpartition("/")[2]
            assert document["components"]["schemas"][name].get("examples"), key
        for answer in operation["responses"].values():
            assert answer.get("content", {}).get("application/json") != {"schema": {}}, key


def test_every_example_fits_its_schema(document):
    schemas = document["components"]["schemas"]
    assert all(
        schemas[name]["examples"] for name in ("AcceptedRecording", "Job", "Batch", "ReviewedEvent")
    )
    for name, schema in schemas.items():
        for example in schema.get("examples", []):
            jsonschema_rs.validate(schema | {"components": document["components"]}, example)
            assert example.keys() <= schema.get("properties", example).keys(), name


@pytest.mark.slow_fault
def test_schemathesis_finds_no_server_error(lab, recording_id, tmp_path):
    store_night(lab, write_night(tmp_path / "doomed.edf", seed=2), analyse=False)
    add_account(lab, "bystander", "reviewer")
    token = add_account(lab, "fuzzer", "admin")
    (tmp_path / "schemathesis.toml").write_text(FUZZ_CONFIG, encoding="utf-8")
    options = {
        "--header": f"Authorization: Bearer {token}",
        "--checks": "not_a_server_error,response_schema_conformance,content_type_conformance",
        "--phases": "examples,coverage,fuzzing" if FUZZ_EXAMPLES else "examples,fuzzing",
        "--max-examples": FUZZ_EXAMPLES or "4",
        "--seed": FUZZ_SEED,
        "--generation-database": "none",
        "--suppress-health-check": "all",
        "--request-timeout": PATIENCE_S,
    }
    with (
        Server(lab.data_dir, environment=environment_of(lab.config, workers=0)) as server,
        server.client(token) as client,
    ):
        for name in ("kept", "doomed"):
            client.post("/batches", json={"name": name}).raise_for_status()
        # With a history, the event stays when its scoring is set aside.
        client.patch("/events/1", json={"version": 0, "note": "kept"}).raise_for_status()
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        result = subprocess.run(
            [*command, "--no-shrink", *(f"{name}={value}" for name, value in options.items())],
            cwd=tmp_path,
            env=os.environ | {"NO_PROXY": "127.0.0.1", "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
        )
        (tmp_path / "report.txt").write_text(result.stdout, encoding="utf-8")
        assert result.returncode == 0, result.stdout + result.stderr + server.log
        assert "failed with" not in server.log
        # It was let in to the very end, and it did reach the services.
        assert client.get("/audit", params={"action": "changed"}).json()["total"] > 1
