"""Short ways to call the API in tests."""

import csv
import io


def succeed(response):
    assert response.is_success, response.text
    return response.json()


def upload(client, path, *scorings, name=None, **fields):
    files = [("file", (name or path.name, path.read_bytes()))]
    files += [("scoring", (scoring.name, scoring.read_bytes())) for scoring in scorings]
    return client.post("/recordings", files=files, data=fields)


def add_scoring(client, recording_id, path):
    files = {"scoring": (path.name, path.read_bytes())}
    return client.post(f"/recordings/{recording_id}/scorings", files=files)


def recording_of(client, recording_id):
    return succeed(client.get(f"/recordings/{recording_id}"))


def use_scoring(client, recording_id, name, in_use):
    (scoring,) = (s for s in recording_of(client, recording_id)["scorings"] if s["name"] == name)
    path = f"/recordings/{recording_id}/scorings/{scoring['id']}"
    succeed(client.patch(path, json={"in_use": in_use}))


def events_of(client, recording_id):
    return succeed(client.get(f"/recordings/{recording_id}/events"))["items"]


def edit(client, event, **changes):
    return succeed(
        client.patch(f"/events/{event['id']}", json={"version": event["version"], **changes})
    )


def warning_codes(client, recording_id):
    return {warning["code"] for warning in recording_of(client, recording_id)["warnings"]}


def download_table(client, path, **query):
    response = client.get(path, params=query)
    assert response.is_success, response.text
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def failure(response):
    """The status and the code of an answer that must be an error, in the one format."""
    assert response.is_error, response.text
    assert response.json()["error"].keys() == {"code", "message"}
    return response.status_code, response.json()["error"]["code"]
