def test_a_script_that_dash_does_not_have_is_not_found(connect, caplog):
    for path in ("nothing/here.js", "dash/absent.js"):
        assert connect().get(f"http://127.0.0.1/_dash-component-suites/{path}").status_code == 404
    assert caplog.records == []


def test_pages_may_run_only_their_own_scripts_and_are_not_cached(client):
    headers = client.get("http://127.0.0.1/recordings/1").headers
    scripts = next(p for p in headers["content-security-policy"].split("; ") if "script-src" in p)
    assert "unsafe" not in scripts
    assert headers["cache-control"] == "no-store"
