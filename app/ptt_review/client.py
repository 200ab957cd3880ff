"""A client of the REST API that waits for a server that is restarting."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from http import HTTPStatus
from pathlib import Path
from time import monotonic, sleep
from typing import Any, Self

import httpx2

from ptt_review.errors import InputError, LimitError, PttReviewError
from ptt_review.shapes import MAX_PAGE_ITEMS

_PATIENCE_S = 60
_PAUSE_S = 1
_POLL_S = 0.5
# A large night is checked, and perhaps converted, before the answer comes.
_TIMEOUT = httpx2.Timeout(600, connect=10)
_AWAY = (HTTPStatus.BAD_GATEWAY, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)


class _ServerAwayError(PttReviewError):
    """The server does not answer, which may pass."""


class Client:
    """Every request that this makes is safe to repeat."""

    def __init__(self, server: str, token: str) -> None:
        try:
            url = httpx2.URL(server.rstrip("/").removesuffix("/api/v1") + "/api/v1")
        except httpx2.InvalidURL:
            url = httpx2.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InputError(
                f"{server} is not a server's address. Write it as https://host or http://host:port."
            )
        if not (token.isascii() and token.isprintable() and token.strip()):
            raise InputError("That is not an API token. Make one on your account page.")
        self._server = server
        self._has_answered = False
        self._http = httpx2.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {token.strip()}"},
            timeout=_TIMEOUT,
            # A site's proxy cannot reach this machine's own server.
            trust_env=url.host not in ("localhost", "127.0.0.1", "::1"),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def request(self, method: str, path: str, **options: Any) -> Any:
        """Return the JSON of an answer, or raise its error."""
        return self._patiently(lambda: self._json(self._http.request(method, path, **options)))

    def items(self, path: str, **parameters: Any) -> Iterator[Any]:
        """Yield a whole list, page by page."""
        offset, total = 0, 1
        while offset < total:
            paging = {"offset": offset, "limit": MAX_PAGE_ITEMS}
            page = self.request("GET", path, params=parameters | paging)
            yield from page["items"]
            offset, total = offset + MAX_PAGE_ITEMS, page["total"]

    def upload(self, path: str, files: Mapping[str, Path]) -> None:
        """Stream files, given by name, from the disk."""

        def send() -> None:
            with ExitStack() as stack:
                parts = [
                    ("file", (name, stack.enter_context(file.open("rb"))))
                    for name, file in files.items()
                ]
                self._json(self._http.post(path, files=parts))

        self._patiently(send)

    def download(self, path: str, target: Path, /, **parameters: Any) -> Any:
        """Save an answer as a file, whole or not at all.

        If the server starts a job to make the file, nothing is saved and that job is returned.
        """
        draft = target.with_name(f".{target.name}.part")

        def fetch() -> Any:
            with self._http.stream("GET", path, params=parameters) as response:
                self._check(response)
                if response.status_code == HTTPStatus.ACCEPTED:
                    response.read()
                    return self._json(response)
                with draft.open("wb") as stream:
                    stream.writelines(response.iter_bytes())
                return None

        try:
            if (job := self._patiently(fetch)) is None:
                draft.replace(target)
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}.") from error
        finally:
            draft.unlink(missing_ok=True)
        return job

    def download_bundle(self, target: Path, filters: Mapping[str, Any]) -> Iterator[None]:
        """Save a comparison's bundle. This yields once for each percent of the work."""
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(f"{target} cannot be written. Name a file in a folder that exists.")
        percent = 0
        if job := self.download("/comparison/bundle.zip", target, **filters):
            while not (job := self.request("GET", f"/jobs/{job['id']}"))["finished_at"]:
                reached = max(percent, int(100 * job["progress"]))
                yield from [None] * (reached - percent)
                percent = reached
                sleep(_POLL_S)
            if job["state"] != "done":
                raise PttReviewError(job["error"] or "The job of the bundle was cancelled.")
            self.download(f"/comparison/bundles/{job['id']}/bundle.zip", target)
        yield from [None] * (100 - percent)

    def _patiently[Result](self, attempt: Callable[[], Result]) -> Result:
        deadline = None
        while True:
            try:
                return attempt()
            except (httpx2.TransportError, _ServerAwayError) as error:
                deadline = deadline or monotonic() + _PATIENCE_S
                # A server that has never answered is more likely mistyped than restarting.
                if not self._has_answered or monotonic() > deadline:
                    raise PttReviewError(
                        f"{self._server} does not answer ({error}). Check the address and the "
                        "server, then try again. Nights that have arrived are not sent twice."
                    ) from error
            sleep(_PAUSE_S)

    def _json(self, response: httpx2.Response) -> Any:
        self._check(response)
        try:
            return response.json()
        except ValueError as error:
            raise InputError(
                f"{self._server} is not a ptt-review server. Check the address."
            ) from error

    def _check(self, response: httpx2.Response) -> None:
        if response.is_success:
            self._has_answered = True
            return
        response.read()
        try:
            message = response.json()["error"]["message"]
        except ValueError, KeyError, TypeError:
            message = (
                f"{self._server} answered {response.status_code} {response.reason_phrase}, and "
                "not as ptt-review does. Check the address, and any proxy on the way."
            )
        if response.status_code in _AWAY:
            raise _ServerAwayError(message)
        if response.status_code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            raise LimitError(message)
        raise PttReviewError(message)
