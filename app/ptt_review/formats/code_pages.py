"""Detecting the code page of text that is not Unicode: Western, East Asian or Cyrillic."""

import re
from functools import lru_cache

lazy import chardet

from ptt_review.errors import Notice
from ptt_review.formats.text import decode_bytes

_WESTERN = "cp1252"
# A scoring may hold no more in its own script than "a.m." and "p.m.", too little for statistics.
_TELLTALES = {
    "cp949": ("오전", "오후", "호흡"),
    "cp932": ("午前", "午後", "呼吸"),
    "gb18030": ("上午", "下午", "呼吸", "通气"),
    "big5hkscs": ("上午", "下午", "呼吸", "通氣"),
    "cp1251": ("пноэ",),
    "koi8-r": ("пноэ",),
    "cp866": ("пноэ",),
}
# Western words have an accent here and there; words in other scripts have little else.
_DENSE = re.compile("[\udc80-\udcff]{3}|[\udc80-\udcff][@-~][\udc80-\udcff]{2}")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff][\x40-\xff ]*")
_WIDE_MARKS = (b"\xff\xfe", b"\xfe\xff")
_SAMPLE_BYTES = 2**20


def guess_code_page(data: bytes) -> tuple[str, list[Notice]]:
    """The code page of text that is not UTF-8, with a warning if it is only a statistical guess."""
    sample = data[:_SAMPLE_BYTES]
    text = sample.decode("utf-8", errors="surrogateescape")
    if b"\0" in sample[:200] or sample.startswith(_WIDE_MARKS):
        return _WESTERN, []
    if not re.search("[\udc80-\udcff]", text):
        return _WESTERN, []
    for code_page, words in _TELLTALES.items():
        if any(word.encode(code_page) in sample for word in words):
            return code_page, []
    if not _DENSE.search(text):
        return _WESTERN, []

    words_only = b" ".join(dict.fromkeys(_FOREIGN_WORD.findall(sample)))
    found = chardet.detect(words_only, include_encodings=[_WESTERN, *_TELLTALES])["encoding"]
    if not found or found.endswith("1252"):
        return _WESTERN, []
    message = (
        f"The file does not say how its text is encoded, and was read as {found}. If its labels "
        "look garbled, save it as UTF-8."
    )
    return found, [Notice("code_page_guessed", message)]


@lru_cache(maxsize=256)
def decode_any(data: bytes) -> str:
    """Decode a short text as UTF-8 if that is valid, and otherwise in its likely code page."""
    return (
        data.decode() if data.isascii() else decode_bytes(data, fallback=guess_code_page(data)[0])
    )
