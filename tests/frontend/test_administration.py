import re

from playwright.sync_api import expect

from ptt_review.services.access import Purpose, open_night
from ptt_review.services.cohorts.submit import NewBatch, submit_batch
from ptt_review.services.cohorts.uploads import upload_to_batch
from ptt_review.services.lab import OPERATOR
from ptt_review.services.queueing.queue import cancel_where
from ptt_review.services.recordings.requests import queue_analysis
from ptt_review.store.tables.jobs import JobRow
from tests.support.browser import agree, pick
from tests.support.labs import PASSWORD
from tests.support.nights import REVIEWER, store_night


def test_an_administrator_adds_a_user_disables_them_and_sees_it_logged(open_tab):
    tab, colleague = open_tab("admin"), open_tab(None)
    tab.goto("/admin")
    tab.get_by_label("Name").fill("Locum")
    tab.get_by_label("Password", exact=True).fill("short")
    tab.get_by_label("Repeat the password").fill("short")
    tab.get_by_role("button", name="Add the user").click()
    expect(tab.get_by_text("at least 8 characters")).to_be_visible()
    tab.get_by_label("Password", exact=True).fill(PASSWORD)
    tab.get_by_role("button", name="Add the user").click()
    expect(tab.get_by_text("The two passwords differ")).to_be_visible()
    tab.get_by_label("Repeat the password").fill(PASSWORD)
    tab.get_by_role("button", name="Add the user").click()
    expect(tab.locator("#audit-table")).to_contain_text("added locum as reviewer")

    colleague.expected_errors.append("401")
    assert colleague.request.post(
        "/api/v1/sign-in", data={"name": "locum", "password": PASSWORD}
    ).ok
    colleague.goto("/")
    expect(colleague.locator(".dropzone")).to_be_visible()
    row = tab.locator("tr", has_text="locum").filter(has_text="Change…")
    row.get_by_role("button").click()
    tab.get_by_label("Limit to the nights of some teams").check()
    tab.locator("#changed-teams").fill("north")
    tab.keyboard.press("Enter")
    tab.keyboard.type("<b>east")
    tab.get_by_label("Signs reports as").fill("Dr L. Ocum")
    tab.get_by_role("button", name="Save", exact=True).click()
    expect(row).to_contain_text("<b>east, northDr L. Ocum")
    row.get_by_role("button").click()
    tab.get_by_label("Disabled").check()
    tab.get_by_role("button", name="Save", exact=True).click()
    expect(colleague.get_by_role("heading", name="Sign in")).to_be_visible()


def test_a_token_from_the_account_page_works_until_it_is_revoked(tab, site):
    tab.goto("/account")
    tab.get_by_label("What the new token is for").fill("my script")
    tab.get_by_label("Days until it expires").fill("2")
    tab.get_by_role("button", name="Make a token").click()
    with site.client(tab.locator("#token-secret code").inner_text()) as client:
        assert client.get("/me").json()["name"] == tab.user_name
        assert 1 < client.get("/me/sign-in").json()["ends_in_s"] / (24 * 3600) <= 2
        tab.locator("tr", has_text="my script").get_by_role("button", name="Revoke").click()
        agree(tab, "Revoke the token")
        expect(tab.get_by_text("The token was revoked")).to_be_visible()
        assert client.get("/me").status_code == 401


def test_a_new_password_signs_out_and_then_works(tab):
    tab.expected_errors.append("401")
    tab.goto("/account")
    tab.get_by_label("Current password").fill(PASSWORD)
    tab.get_by_label("New password", exact=True).fill("another long phrase")
    tab.get_by_role("button", name="Change it").click()
    expect(tab.get_by_text("The two passwords differ")).to_be_visible()
    tab.get_by_label("Repeat the new password").fill("another long phrase")
    tab.get_by_role("button", name="Change it").click()
    expect(tab.get_by_role("heading", name="Sign in")).to_be_visible()
    assert tab.request.post(
        "/api/v1/sign-in", data={"name": tab.user_name, "password": "another long phrase"}
    ).ok


def test_the_jobs_page_starts_a_batch_and_follows_it(tab, site_lab, night_file):
    recording_id = store_night(site_lab, night_file, analyse=False)
    tab.goto("/jobs")
    tab.get_by_role("button", name="New batch…").click()
    tab.get_by_label("Name").fill("shorter apneas")
    tab.get_by_label("Shortest apnea (s)").fill("8")
    expect(tab.get_by_role("button", name="Start")).to_be_disabled()
    pick(tab, "Nights", "night.edf")
    tab.get_by_label("Name").click()
    tab.get_by_role("button", name="Analyse 1 night").click()
    expect(tab.get_by_role("heading", name="Jobs of shorter apneas")).to_be_visible()
    expect(tab.locator("#batches")).to_contain_text("1 done")
    assert tab.request.get(f"/api/v1/recordings/{recording_id}").json()["selected_count"] == 4


def test_the_jobs_page_gives_the_reason_of_a_failure(tab, site_lab, tmp_path):
    (junk := tmp_path / "empty.edf").touch()
    batch = submit_batch(site_lab, REVIEWER, NewBatch(name="junk"))
    with site_lab.files.scratch() as scratch:
        upload_to_batch(site_lab, REVIEWER, batch.id, scratch, [scratch.copy(junk, limit_bytes=1)])
    tab.goto(f"/jobs?batch_id={batch.id}")
    expect(tab.locator("#jobs .ag-row")).to_contain_text(re.compile("Failed.*empty"))
    expect(tab.locator("#jobs").get_by_role("button", name="Retry")).to_have_count(0)


def test_the_whole_reason_for_a_failure_can_be_read(tab):
    batch = tab.request.post("/api/v1/batches", data={"name": "refused"}).json()
    file = {"name": "a long name " * 9 + ".edf", "mimeType": "text/plain", "buffer": b"words"}
    assert tab.request.post(f"/api/v1/batches/{batch['id']}/uploads", multipart={"file": file}).ok
    tab.goto("/jobs")
    reason = tab.get_by_text("it is a text file")
    expect(reason).to_be_visible()
    tab.wait_for_function(
        "text => text.closest('.ag-row').offsetHeight > text.scrollHeight",
        arg=reason.element_handle(),
    )


def test_a_cancelled_job_is_retried_from_its_row(tab, site_lab, night_file):
    recording_id = store_night(site_lab, night_file, analyse=False)
    with site_lab.database.writing() as session:
        job = queue_analysis(
            session, REVIEWER, open_night(session, OPERATOR, recording_id, Purpose.CHANGE)
        )
        cancel_where(session, JobRow.id == job.id)
    tab.goto("/jobs")
    row = tab.locator(f"#jobs .ag-row[row-id='{job.id}']")
    row.get_by_role("button", name="Retry").click()
    expect(row).to_contain_text("Done")


def test_a_dialog_does_not_move_once_it_can_be_clicked(open_tab):
    tab = open_tab("admin")
    tab.goto("/admin")
    tab.evaluate("""() => {
        window.topsPx = [];
        (function note() {
          const dialog = document.querySelector("[role=dialog]");
          if (dialog) topsPx.push(dialog.getBoundingClientRect().top);
          requestAnimationFrame(note);
        })();
    }""")
    tab.get_by_role("button", name="Change…").first.click()
    tab.wait_for_function("() => topsPx.length >= 20")
    assert len(set(tab.evaluate("topsPx"))) == 1
