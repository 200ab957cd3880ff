"""Decoding text whose encoding nobody recorded, and quoting it in messages."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import product

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)
}
# A question mark that ends a word is taken to be a real question mark, not a lost letter.
_LOST_LETTER = re.compile(r"\ufffd|\?(?=\??[A-Za-z])")
_MOST_LOST_LETTERS = 2
_LONGEST_QUOTE = 60
_MOST_QUOTED = 5


def decode_bytes(data: bytes, *, fallback: str = "cp1252") -> str:
    """Decode as UTF-8 where that is valid, else in a code page."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if fallback != "cp1252":
            return data.decode(fallback, errors="replace")
    # Byte by byte, since a file that several programs have edited may hold both.
    return data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)


def decode_file(data: bytes, *, fallback: str = "cp1252") -> str:
    """Decode a whole text file, with every line ending as a line feed."""
    if wide := _wide_encoding(data):
        text = data.decode(wide, errors="replace")
    else:
        text = decode_bytes(data.removeprefix(codecs.BOM_UTF8), fallback=fallback)
    # Files that were joined end to end carry a byte-order mark in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 shows as a NUL in every other byte.
    even, odd = data[0:200:2], data[1:200:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None


def printable(text: str) -> str:
    """The text on one line, without control characters or outer spaces."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text.strip()


def without_accents(text: str) -> str:
    """The text with plain letters in place of accented and compatibility ones."""
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def with_lost_letters(text: str) -> Iterator[str]:
    """The text, then each possible original from before an export put "?" for accented letters."""
    yield text
    first, *parts = _LOST_LETTER.split(text)
    if 0 < len(parts) <= _MOST_LOST_LETTERS:
        for letters in product("eaoiuc", repeat=len(parts)):
            yield first + "".join(map(str.__add__, letters, parts, strict=True))


def quoted(text: str) -> str:
    """Quote a user's text for use within a message."""
    cut = "…" if len(text) > _LONGEST_QUOTE else ""
    return f'"{printable(text[:_LONGEST_QUOTE])}{cut}"'


def listed(texts: Iterable[str]) -> str:
    """The first few texts, quoted, and how many more there are."""
    every = list(texts)
    shown = ", ".join(map(quoted, every[:_MOST_QUOTED]))
    return f"{shown} and {len(every) - _MOST_QUOTED:,} more" if every[_MOST_QUOTED:] else shown


def counted(count: int, noun: str) -> str:
    """A number with its noun: ``1 gap``, ``2 gaps``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
