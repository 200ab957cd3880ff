"""Small nights for the inbox, and half-finished copies of them."""

from ptt_review.jobs.runner import run_ready_jobs
from tests.support.calls import succeed
from tests.support.edf_files import Trace, ecg, edf_bytes, pleth

SECONDS = 120
SCORING = "onset_s,duration_s,kind\n20,12,obstructive_apnea\n90,14,central_apnea\n"


def night_bytes(seed=0, *, first_s=0, seconds=SECONDS, **fields):
    """A night, or the file that a recorder would have begun ``first_s`` into it."""
    whole = ecg(128, 3 * SECONDS, seed=seed), pleth(64, 3 * SECONDS)
    parts = (whole[0][first_s * 128 :][: seconds * 128], whole[1][first_s * 64 :][: seconds * 64])
    traces = [Trace("ECG", parts[0], "mV"), Trace("Pleth", parts[1])]
    fields = {"time": f"22.{first_s // 60:02}.{first_s % 60:02}"} | fields
    return edf_bytes(traces, records=seconds, **fields)


def _half(whole):
    return whole[: len(whole) // 2 + 7]


HALF_COPIES = {
    "cut short": _half,
    "filled with zeros": lambda whole: _half(whole).ljust(len(whole), b"\0"),
    "without a record count": lambda whole: _half(whole[:236] + b"-1      " + whole[244:]),
}


def settle(lab, watcher):
    """Look at the inbox and run its jobs until nothing more happens. Return the last sighting."""
    while True:
        sighting = watcher.look()
        if not run_ready_jobs(lab):
            return sighting


def nights_of(client):
    return sorted(succeed(client.get("/recordings"))["items"], key=lambda night: night["id"])


def failed_jobs(client):
    jobs = succeed(client.get("/jobs", params={"state": "failed"}))["items"]
    return {job["name"]: job for job in jobs}


def reconfigure(lab, **settings):
    lab.config = lab.config.model_copy(update=settings)
