import pytest


def test_a_script_that_dash_does_not_have_is_not_found(connect, caplog):
    for path in ("nothing/here.js", "dash/absent.js"):
        assert connect().get(f"http://127.0.0.1/_dash-component-suites/{path}").status_code == 404
    assert caplog.records == []


@pytest.mark.parametrize("body", [b"", b'{"output": "pa', b"[]", b'{"output": "gone.children"}'])
def test_a_callback_that_is_cut_short_or_unknown_is_refused_without_a_fault(client, caplog, body):
    response = client.post(
        "http://127.0.0.1/_dash-update-component",
        content=body,
        headers={"Content-Type": "application/json"},
    )
    assert response.status_code == 400
    assert caplog.records == []


def test_pages_may_run_only_their_own_scripts_and_are_not_cached(client):
    headers = client.get("http://127.0.0.1/recordings/1").headers
    scripts = next(p for p in headers["content-security-policy"].split("; ") if "script-src" in p)
    assert "unsafe" not in scripts
    assert headers["cache-control"] == "no-store"
