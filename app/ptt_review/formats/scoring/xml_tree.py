"""Parsing XML within limits, into a tree whose names have no namespace and no capitals."""

import codecs
import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from ptt_review.errors import InputError
from ptt_review.formats.code_pages import guess_code_page
from ptt_review.formats.limits import Limits, check_limit
from ptt_review.formats.text import decode_file

_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]{0,80}encoding\s*=\s*[\"']([\w-]{1,20})")
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_CODE_PAGE = re.compile(r"cp\d+|iso8859-(?!1$)\d+|mac-\w+|koi8-\w|shift_jis|gbk|gb\d+|big5|euc_\w+")
_REMEDY = "No scoring is that large; export it again."


class _BoundedBuilder(TreeBuilder):
    def __init__(self, name: str, limits: Limits) -> None:
        super().__init__()
        self._name, self._limits = name, limits
        self._depth = self._count = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        self._count += 1
        name, limits = self._name, self._limits
        check_limit(self._depth, limits.nesting, "levels of nesting", name=name, remedy=_REMEDY)
        check_limit(self._count, limits.xml_elements, "XML elements", name=name, remedy=_REMEDY)
        return super().start(_local(tag), {_local(key): text for key, text in attributes.items()})

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(_local(tag))


def parse_xml(data: bytes, *, name: str, limits: Limits) -> Element:
    """Parse a file. Entity definitions and references to other files are refused."""
    text = decode_file(data, fallback=_code_page(data))
    # The text is decoded already, and an editor may have saved it in an encoding other than the
    # declared one.
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)
    parser = DefusedXMLParser(target=_BoundedBuilder(name, limits))
    try:
        parser.feed(text)
        root: Element = parser.close()
    except DefusedXmlException as error:
        raise InputError(
            f"{name} defines XML entities, which no scoring needs and which are not expanded here. "
            "Export it again without a DOCTYPE.",
            code="bad_scoring",
        ) from error
    except ParseError as error:
        raise InputError(
            f"{name} is not well-formed XML ({error}). The file may be incomplete. Export it "
            "again.",
            code="bad_scoring",
        ) from error
    return root


def child_text(element: Element, path: str) -> str:
    """The trimmed text of a descendant; empty if there is none."""
    return " ".join(element.findtext(path, "").split())


def _local(name: str) -> str:
    return name.rpartition("}")[2].lower()


def _code_page(data: bytes) -> str:
    """The declared code page, else a guess. Latin-1 is read as Windows-1252, its superset."""
    declared = _DECLARED_ENCODING.search(data[:200])
    try:
        codec = codecs.lookup(declared[1].decode()).name if declared else ""
    except LookupError:
        codec = ""
    return codec if _CODE_PAGE.fullmatch(codec) else guess_code_page(data)[0]
