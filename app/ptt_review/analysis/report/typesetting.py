"""The report's fonts and styles, and the setting of text that may be in any script."""

import unicodedata
from functools import cache
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.platypus import Paragraph

from ptt_review.errors import InputError

REGULAR, BOLD = "Lato-Regular", "Lato-Bold"
INK, MUTED, RULE = HexColor("#1b2430"), HexColor("#5b6572"), HexColor("#d5dae1")
ACCENT, WASH = HexColor("#27406b"), HexColor("#f2f5f9")
CAUTION, CAUTION_WASH = HexColor("#8a4b00"), HexColor("#fdf3e1")

BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=9.2, leading=12.6, textColor=INK)
STRONG = ParagraphStyle("strong", BODY, fontName=BOLD)
TITLE = ParagraphStyle("title", STRONG, fontSize=15, leading=18, textColor=ACCENT)
HEADING = ParagraphStyle(
    "heading", TITLE, fontSize=10.5, leading=13, spaceBefore=9, spaceAfter=3, keepWithNext=True
)
FIGURE = ParagraphStyle("figure", STRONG, fontSize=19, leading=23)
CELL = ParagraphStyle("cell", BODY, fontSize=8.2, leading=10)
LABEL = ParagraphStyle("label", CELL, fontName=BOLD)
NUMBER = ParagraphStyle("number", CELL, alignment=TA_RIGHT)
SMALL = ParagraphStyle("small", BODY, fontSize=7.4, leading=9.4, textColor=MUTED)
SMALL_RIGHT = ParagraphStyle("small right", SMALL, alignment=TA_RIGHT)

UNPRINTABLE = (
    "Some characters cannot be printed with this report's fonts. They are given by their Unicode "
    "numbers, in square brackets."
)

_RIGHT_TO_LEFT = ("R", "AL", "AN")


class Typesetter:
    """Typesets text literally, never as markup, and loses no character.

    A character that Lato lacks is taken from ``other_font``. If that font lacks it too, it is
    written as its Unicode number and kept in `unprintable`. So are letters that are read from right
    to left, and marks that need shaping, which would come out as other words.
    """

    def __init__(self, other_font: Path | None = None) -> None:
        self.unprintable: dict[str, None] = {}
        self._lato = _font(Path(str(files("fontpkg_lato") / "files" / f"{REGULAR}.ttf")), REGULAR)
        _font(Path(str(files("fontpkg_lato") / "files" / f"{BOLD}.ttf")), BOLD)
        self._other = _font(other_font, f"other-{hash(other_font)}") if other_font else None

    def paragraph(
        self, text: str, style: ParagraphStyle = BODY, *, lead: str = "", lines: int | None = 1
    ) -> Paragraph:
        """A paragraph, which may start with a ``lead`` in bold.

        Line breaks after the given number of ``lines`` become spaces, so that no text overflows its
        box.
        """
        bold = f'<font name="{BOLD}">{self._markup(lead, 1)}</font> ' if lead else ""
        return Paragraph(bold + self._markup(text, lines), style)

    def _markup(self, text: str, most_lines: int | None) -> str:
        lines = unicodedata.normalize("NFC", text).expandtabs(1).splitlines()
        if most_lines and len(lines) > most_lines:
            lines[most_lines - 1 :] = [" ".join(lines[most_lines - 1 :])]
        return "<br/>".join(
            "".join(self._run(font, "".join(run)) for font, run in groupby(line, self._font_of))
            for line in lines
        )

    def _font_of(self, character: str) -> TTFont | None:
        if _has(self._lato, character):
            return self._lato
        needs_layout = (
            unicodedata.bidirectional(character) in _RIGHT_TO_LEFT
            or unicodedata.category(character) == "Mc"
        )
        has_it = self._other and _has(self._other, character)
        return self._other if has_it and not needs_layout else None

    def _run(self, font: TTFont | None, text: str) -> str:
        if font is None:
            self.unprintable |= dict.fromkeys(text)
            return "[" + " ".join(f"U+{ord(character):04X}" for character in text) + "]"
        if font is self._lato:
            return escape(text)
        return f'<font name="{font.fontName}">{escape(text)}</font>'


def cell_width(text: str) -> float:
    """The width that a column needs for a short text of the report's own."""
    return pdfmetrics.stringWidth(text, REGULAR, CELL.fontSize) + 7


def _has(font: TTFont, character: str) -> bool:
    return bool(font.face.charToGlyph.get(ord(character))) and character >= " "


@cache
def _font(path: Path, name: str) -> TTFont:
    try:
        font = TTFont(name, str(path))
    except (TTFError, OSError) as error:
        raise InputError(
            f"The font {path} cannot be used: {error}. Set PTT_REVIEW_REPORT_FONT to a file of "
            "TrueType outlines (.ttf or .ttc) that allows embedding."
        ) from error
    pdfmetrics.registerFont(font)
    return font
