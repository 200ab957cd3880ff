"""Reads the manual's Markdown files, and turns them into HTML with the server's own addresses."""

import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

MANUAL_PATH = "/help"
INDEX_ADDRESS = f"{MANUAL_PATH}/"

# A wheel has the manual inside the package. A checkout has it at its root.
_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE if (_PACKAGE / "docs").is_dir() else _PACKAGE.parents[1]
_SPECIAL_ADDRESSES = {"docs/README.md": INDEX_ADDRESS, "CHANGELOG.md": f"{MANUAL_PATH}/changelog"}
_MARKDOWN = MarkdownIt("commonmark").enable("table")


@dataclass(frozen=True)
class Link:
    """The text and the address of a link."""

    text: str
    address: str


@dataclass(frozen=True)
class Section:
    """A second-level heading, with the links that stand under it."""

    heading: Link
    links: list[Link]


@dataclass(frozen=True)
class Document:
    """One page of the manual."""

    title: str
    html: str
    sections: list[Section]


def manual_files() -> dict[str, Path]:
    """Find the pages and pictures of the manual, by their addresses. No other file is served."""
    files = [*_ROOT.glob("docs/**/*.md"), *_ROOT.glob("docs/**/*.png"), _ROOT / "CHANGELOG.md"]
    return {_address_of(file.relative_to(_ROOT).as_posix()): file for file in files}


def read_document(file: Path) -> Document:
    """Render one of the `manual_files`."""
    tokens = _MARKDOWN.parse(file.read_text(encoding="utf-8"))
    _name_headings(tokens)
    _point_links_at_server(tokens, file.parent.relative_to(_ROOT).as_posix())
    title = next((_text_of(token.children or ()) for token in tokens if token.children), file.stem)
    html = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    return Document(title, html, _sections_of(tokens))


def _address_of(path: str) -> str:
    """Give the address of a file, whose path starts at the root of the checkout."""
    return _SPECIAL_ADDRESSES.get(path) or (
        f"{MANUAL_PATH}/{path.removeprefix('docs/').removesuffix('.md')}"
    )


def _name_headings(tokens: Sequence[Token]) -> None:
    """Give each heading the anchor that GitHub gives it, so that links work in both places."""
    earlier: list[str] = []
    for token, content in pairwise(tokens):
        if token.type == "heading_open":
            name = re.sub(r"[^\w\- ]", "", _text_of(content.children or ()).lower())
            name = name.replace(" ", "-")
            token.attrSet("id", f"{name}-{earlier.count(name)}" if name in earlier else name)
            earlier.append(name)


def _point_links_at_server(tokens: Sequence[Token], folder: str) -> None:
    served = manual_files()
    for token in (child for block in tokens for child in block.children or ()):
        attribute = "src" if token.type == "image" else "href"
        target = urlsplit(str(token.attrs.get(attribute, "")))
        if target.scheme or not target.path:
            continue
        address = _address_of(posixpath.normpath(posixpath.join(folder, target.path)))
        if address in served:
            token.attrSet(attribute, f"{address}#{target.fragment}".removesuffix("#"))
        else:  # A link to a source file works only in a checkout, so only its text is shown.
            del token.attrs[attribute]


def _sections_of(tokens: Sequence[Token]) -> list[Section]:
    sections: list[Section] = []
    for opening, token in pairwise(tokens):
        if opening.type == "heading_open" and opening.tag == "h2":
            heading = Link(_text_of(token.children or ()), f"#{opening.attrs['id']}")
            sections.append(Section(heading, []))
        elif sections:
            sections[-1].links.extend(_links_in(token.children or ()))
    return sections


def _links_in(tokens: Sequence[Token]) -> Iterator[Link]:
    start = 0
    for index, token in enumerate(tokens):
        if token.type == "link_open":
            start = index
        elif token.type == "link_close" and (address := tokens[start].attrs.get("href")):
            yield Link(_text_of(tokens[start:index]), str(address))


def _text_of(tokens: Sequence[Token]) -> str:
    return "".join(" " if token.type == "softbreak" else token.content for token in tokens)
