"""Reading a report back with another library, and signing one."""

import io

from pypdf import PdfReader

from tests.support.calls import succeed


def pages_of(pdf):
    """The text of each page, with single spaces for all that is blank."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def download_report(client, recording_id, **query):
    response = client.get(f"/recordings/{recording_id}/report.pdf", params=query)
    assert response.is_success, response.text
    return response.content


def try_signing(client, recording_id, **fields):
    revision = succeed(client.get(f"/recordings/{recording_id}/report"))["revision"]
    body = {"revision": revision, "accept_unreviewed": True} | fields
    return client.post(f"/recordings/{recording_id}/report/sign", json=body)


def sign(client, recording_id, **fields):
    return succeed(try_signing(client, recording_id, **fields))


def reopen(client, recording_id, reason="A new scoring came."):
    path = f"/recordings/{recording_id}/report/reopen"
    return succeed(client.post(path, json={"reason": reason}))
