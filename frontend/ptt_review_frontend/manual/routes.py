"""Serves the manual as plain HTML, so that a browser can search it, print it and follow anchors."""

from html import escape
from http import HTTPStatus
from string import Template

from fastapi import APIRouter
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, Response

from ptt_review import __version__
from ptt_review_frontend.entrance import read_template
from ptt_review_frontend.manual.documents import (
    INDEX_ADDRESS,
    MANUAL_PATH,
    Document,
    Link,
    manual_files,
    read_document,
)

_NOT_FOUND = Document(
    "Not found",
    "<h1>Not found</h1><p>The manual has no page at this address. "
    "Choose a page from the contents.</p>",
    sections=[],
)


def manual_routes() -> APIRouter:
    """Make the routes of the manual's pages and pictures."""
    router = APIRouter()

    @router.get(MANUAL_PATH)
    def index() -> Response:
        return RedirectResponse(INDEX_ADDRESS)

    @router.get(f"{MANUAL_PATH}/{{name:path}}")
    def page_or_picture(name: str) -> Response:
        address = f"{MANUAL_PATH}/{name}"
        file = manual_files().get(address)
        if file is None:
            return HTMLResponse(_page(_NOT_FOUND, address), HTTPStatus.NOT_FOUND)
        if file.suffix == ".md":
            return HTMLResponse(_page(read_document(file), address))
        return FileResponse(file)

    return router


def _page(document: Document, address: str) -> str:
    return Template(read_template("manual.html")).substitute(
        title=escape(document.title),
        version=__version__,
        contents=_contents(document, address),
        content=document.html,
    )


def _contents(document: Document, address: str) -> str:
    """List the pages as the index groups them, with the sections of the page that is open."""
    outline = "".join(f"<li>{_link(section.heading)}</li>" for section in document.sections)

    def item(link: Link) -> str:
        if link.address != address:
            return f"<li>{_link(link)}</li>"
        return f"<li>{_link(link, is_current=True)}<ul>{outline}</ul></li>"

    return "".join(
        f"<h2>{escape(group.heading.text)}</h2><ul>{''.join(map(item, group.links))}</ul>"
        for group in read_document(manual_files()[INDEX_ADDRESS]).sections
    )


def _link(link: Link, *, is_current: bool = False) -> str:
    current = ' aria-current="page"' if is_current else ""
    return f'<a href="{escape(link.address)}"{current}>{escape(link.text)}</a>'
