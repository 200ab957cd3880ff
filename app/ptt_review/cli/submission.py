"""Getting the nights of a local folder into a server's batch.

Nothing is remembered here between runs: the server knows a night by the hashes of its files.
"""

import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ptt_review.client import Client
from ptt_review.errors import LimitError
from ptt_review.formats.deidentify import alias_of
from ptt_review.formats.night_files import NightFiles, night_key, shown_name
from ptt_review.store.files import hash_file

_POLL_S = 0.5
_UNFINISHED = ("queued", "running")


class Submission:
    """One run of ``ptt-review submit``."""

    def __init__(self, client: Client, files: Mapping[str, Path], request: dict[str, Any]) -> None:
        self._client = client
        self._files = files
        self.batch_id: int = client.request("POST", "/batches", json=request)["id"]
        self._known = self._jobs()
        self._keys: dict[NightFiles, str] = {}
        self._unsent: dict[str, str] = {}
        self.sent_count = 0

    def send(self, night: NightFiles) -> None:
        """Upload a night, unless the batch has it. If its job failed there, queue that again."""
        try:
            key = night_key(hash_file(self._files[name], name).sha256 for name in night.names)
            if key not in self._known:
                files = {_name_in_form(name): self._files[name] for name in night.names}
                self._client.upload(f"/batches/{self.batch_id}/uploads", files)
                self.sent_count += 1
            elif self._known[key]["state"] in ("failed", "cancelled"):
                self._client.request("POST", f"/jobs/{self._known[key]['id']}/retry")
        except OSError as error:
            self._unsent[night.recording] = f"{error.filename} cannot be read: {error.strerror}."
        except LimitError as error:
            self._unsent[night.recording] = str(error)
        else:
            self._keys[night] = key

    def endings(self) -> tuple[Iterator[None], int]:
        """An iterator that yields as each of the batch's jobs ends, and how many there are."""
        total = self._count_unfinished()

        def follow() -> Iterator[None]:
            fewest = left = total
            while left:
                time.sleep(_POLL_S)
                left = self._count_unfinished()
                yield from [None] * (fewest - left)
                fewest = min(fewest, left)

        return follow(), total

    def failures(self) -> dict[str, str]:
        """The reason for each of this folder's files that has failed so far."""
        jobs = self._jobs()
        refusals = {job["name"]: job["error"] for job in jobs.values() if not job["recording_id"]}
        reasons = dict(self._unsent)
        for night, key in self._keys.items():
            for name in night.names:
                sent = _name_in_form(name)  # a lab that de-identifies keeps only a code for it
                if refusal := refusals.get(sent) or refusals.get(alias_of(sent)):
                    reasons[name] = refusal
            if key not in jobs:
                reasons.setdefault(night.recording, "It has been deleted on the server.")
            elif jobs[key]["state"] not in (*_UNFINISHED, "done"):
                reasons[night.recording] = jobs[key]["error"] or "Its job was cancelled."
        return reasons

    def warnings(self) -> list[tuple[str, str]]:
        """The name and the message of each warning about the batch's nights."""
        query = {"batch_id": self.batch_id, "sort": "name", "descending": False}
        nights = self._client.items("/recordings", **query)
        return [(night["name"], each["message"]) for night in nights for each in night["warnings"]]

    def _jobs(self) -> dict[str, Any]:
        return {job["key"]: job for job in self._client.items("/jobs", batch_id=self.batch_id)}

    def _count_unfinished(self) -> int:
        counts = self._client.request("GET", f"/batches/{self.batch_id}")["counts"]
        return sum(counts[state] for state in _UNFINISHED)


def _name_in_form(name: str) -> str:
    """A name that the form and the server both leave as it is, so that it can be found again."""
    return shown_name(name.replace('"', "'"))
