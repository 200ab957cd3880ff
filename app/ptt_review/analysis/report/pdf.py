"""Putting a report on pages, each of which says whose night it is and whether it is signed."""

import io
import threading
from datetime import UTC, datetime
from pathlib import Path

from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Spacer

from ptt_review import __version__
from ptt_review.analysis.report import typesetting as style
from ptt_review.analysis.report.content import Paper, ReportContent
from ptt_review.analysis.report.sections import Sections
from ptt_review.analysis.report.typesetting import Typesetter
from ptt_review.formats.moments import stated_time
from ptt_review.formats.recording import Origin

_SIZES = {Paper.A4: A4, Paper.LETTER: LETTER}
_SIDE, _TOP, _BOTTOM = 16 * mm, 16 * mm, 15 * mm
_PAGE_COUNT = "PageCount"
_PAGE_NUMBER_WIDTH = 48
_LONGEST_RUNNING_TEXT = 40
# ReportLab keeps its fonts, and its place in their files, for the whole process.
_DRAWING = threading.Lock()


def render_report(
    content: ReportContent, *, appendix: bool = False, other_font: Path | None = None
) -> bytes:
    """Make the PDF. ``other_font`` serves for the characters that Lato lacks."""
    page_width, page_height = size = _SIZES[content.letterhead.paper]
    width = page_width - 2 * _SIDE
    with _DRAWING:
        typesetter = Typesetter(other_font)
        sections = Sections(content, typesetter, width)
        story, more = list(sections.report()), list(sections.appendix()) if appendix else []
        if typesetter.unprintable:
            story += [
                Spacer(0, 2),
                typesetter.paragraph(style.UNPRINTABLE, style.SMALL, lead="Characters."),
            ]
        frame = Frame(_SIDE, _BOTTOM, width, page_height - _TOP - _BOTTOM, 0, 0, 0, 0)
        margins = _Margins(content, typesetter, size)
        stream = io.BytesIO()
        document = BaseDocTemplate(
            stream,
            pagesize=size,
            pageTemplates=[PageTemplate(frames=[frame], onPage=margins.draw)],
            title="Sleep breathing report" + ("" if content.signature else " (draft)"),
            author=content.letterhead.lab_name,
            subject="",
            creator=f"ptt-review {__version__}",
            lang="en",
            initialFontName=style.REGULAR,
        )
        document.build(story + more, canvasmaker=_CountingCanvas)
    return stream.getvalue()


def unprintable_characters(text: str, other_font: Path | None = None) -> str:
    """Those characters of a text that a report would give as Unicode numbers."""
    with _DRAWING:
        typesetter = Typesetter(other_font)
        typesetter.paragraph(text)
    return "".join(typesetter.unprintable)


class _CountingCanvas(Canvas):
    """Every page refers to one form for the number of pages, which is filled in last."""

    def save(self) -> None:
        self.beginForm(_PAGE_COUNT, lowery=-10)
        self.setFont(style.REGULAR, style.SMALL.fontSize)
        self.setFillColor(style.MUTED)
        self.drawString(0, 0, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


class _Margins:
    """The header and the footer of every page."""

    def __init__(
        self, content: ReportContent, typesetter: Typesetter, size: tuple[float, float]
    ) -> None:
        self._width, self._height = size
        signature = content.signature
        self._stamps = [] if signature else ["DRAFT · NOT SIGNED"]
        if content.night.origin is not Origin.RECORDED:
            self._stamps.append(f"{content.night.origin.upper()} DATA")
        night = content.night.clock.start_date.isoformat() if content.night.clock.start_date else ""
        identity = content.chart.identity
        identifiers = (
            identity.name,
            identity.hospital_number and f"no. {identity.hospital_number}",
            identity.birth_date and f"born {identity.birth_date}",
        )
        known = [each for each in identifiers if isinstance(each, str)]
        names = [*known, content.night.patient_code, night]
        if len(known) < 2:
            names.append(content.night.name)
        self._head = typesetter.paragraph(
            " · ".join(map(_shortened, filter(None, names))), style.SMALL
        )
        state = f"Draft of {stated_time(datetime.now(UTC))}"
        if signature:
            state = f"Signed by {_shortened(signature.name)} on {stated_time(signature.at)}"
        foot = filter(None, (state, f"ptt-review {__version__}", content.provenance))
        self._foot = typesetter.paragraph(" · ".join(foot), style.SMALL)

    def draw(self, canvas: Canvas, _: BaseDocTemplate) -> None:
        canvas.saveState()
        right, head_y, foot_y = self._width - _SIDE, self._height - _TOP + 9, _BOTTOM - 16
        for stamp in self._stamps:
            right = _draw_stamp(canvas, stamp, right, head_y) - 4
        _draw_from(canvas, self._head, head_y + 2, right - _SIDE, upwards=True)
        page_x = self._width - _SIDE - _PAGE_NUMBER_WIDTH
        _draw_from(canvas, self._foot, foot_y + style.SMALL.fontSize, page_x - _SIDE)
        canvas.setFont(style.REGULAR, style.SMALL.fontSize)
        canvas.setFillColor(style.MUTED)
        canvas.translate(self._width - _SIDE - 5, foot_y)
        canvas.drawRightString(0, 0, f"Page {canvas.getPageNumber()} of ")
        canvas.doForm(_PAGE_COUNT)
        canvas.restoreState()


def _draw_stamp(canvas: Canvas, text: str, right: float, bottom: float) -> float:
    """Draw the stamp and return its left edge.

    It is an outline, because a tint is lost in a fax.
    """
    width = canvas.stringWidth(text, style.BOLD, 8) + 12
    canvas.setFillColor(style.CAUTION_WASH)
    canvas.setStrokeColor(style.CAUTION)
    canvas.setLineWidth(0.7)
    canvas.roundRect(right - width, bottom, width, 14, 3, fill=1)
    canvas.setFillColor(style.CAUTION)
    canvas.setFont(style.BOLD, 8)
    canvas.drawCentredString(right - width / 2, bottom + 4.2, text)
    return right - width


def _draw_from(
    canvas: Canvas, text: Flowable, y: float, width: float, *, upwards: bool = False
) -> None:
    _, height = text.wrap(width, _TOP)
    text.drawOn(canvas, _SIDE, y if upwards else y - height)


def _shortened(text: str) -> str:
    """Shorten a text to fit the margin. The first page shows it in full."""
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_RUNNING_TEXT else f"{text[: _LONGEST_RUNNING_TEXT - 1]}…"
