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

    def download(self, path: str, target: Path, **parameters: Any) -> None:
        """Save an answer as a file, whole or not at all."""
        draft = target.with_name(f".{target.name}.part")

        def fetch() -> None:
            with self._http.stream("GET", path, params=parameters) as response:
                self._check(response)
                with draft.open("wb") as stream:
                    stream.writelines(response.iter_bytes())

        try:
            self._patiently(fetch)
            draft.replace(target)
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}.") from error
        finally:
            draft.unlink(missing_ok=True)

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
                        "server, then run this again: nights that arrived are not sent twice."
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
