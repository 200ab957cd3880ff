"""The report's parts, laid out one after the other. Lengths are in points."""

from collections.abc import Iterator, Sequence
from typing import Any

from reportlab.lib.colors import Color
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    KeepTogether,
    PageBreak,
    Spacer,
    Table,
)

from ptt_review.analysis.figure_table import Section
from ptt_review.analysis.report import pap_tables, sentences, tables
from ptt_review.analysis.report import typesetting as style
from ptt_review.analysis.report.content import Example, ReportContent
from ptt_review.analysis.report.example_figure import ExampleFigure
from ptt_review.analysis.report.facts import head_rows
from ptt_review.analysis.report.night_figure import NightFigure
from ptt_review.analysis.report.text_table import TextTable
from ptt_review.analysis.report.tiles import tiles
from ptt_review.analysis.report.typesetting import Typesetter
from ptt_review.formats.moments import stated_time
from ptt_review.formats.wording import number
from ptt_review.vocabulary import Mechanism, Verdict

_GUTTER = 16
_ADDRESS_LINES = 6
_THIRDS = (0.31, 0.38, 0.31)
_QUARTERS = (0.2, 0.26, 0.31, 0.23)
# Any more disputes are counted by category, to keep a usual report on two pages. The appendix lists
# them all.
_LISTED_DISPUTES = 6
_NO_PADDING = [
    (f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")
]
_TOP = ("VALIGN", (0, 0), (-1, -1), "TOP")


class Sections:
    """Makes the flowables of one report."""

    def __init__(self, content: ReportContent, typesetter: Typesetter, width: float) -> None:
        self._content, self._typesetter, self._width = content, typesetter, width
        self._text = typesetter.paragraph

    def report(self) -> Iterator[Flowable]:
        """The main report: first the summary that is signed, then the figures behind it."""
        yield from self._title()
        yield from self._summary()
        yield self._heading("The night")
        yield NightFigure(self._content, self._width)
        yield from self._interpretation()
        # The tables start a page, unless a long interpretation has only just started one.
        yield CondPageBreak(self._width)
        yield from self._pap()
        yield from self._figures()
        yield from self._what_ptt_adds()
        yield from self._earlier_night()
        yield from self._examples()
        yield from self._notes()

    def appendix(self) -> Iterator[Flowable]:
        """Research tables, every dispute, and the settings."""
        content = self._content
        yield PageBreak()
        yield self._text("Appendix: research tables and settings", style.TITLE)
        for table in (*tables.research_tables(content), *tables.method_tables(content)):
            yield Spacer(0, 10)
            yield KeepTogether(self._table(table, self._width, first_share=0.46))
        if content.findings.disputes.events and not content.findings.ptt_is_poor:
            yield Spacer(0, 10)
            yield from self._table(tables.disputes_table(content), self._width, as_text=True)

    def _title(self) -> Iterator[Flowable]:
        content, letterhead = self._content, self._content.letterhead
        right = ParagraphStyle("lab", style.STRONG, alignment=style.NUMBER.alignment, fontSize=10.5)
        title = [
            self._text("Sleep breathing report", style.TITLE),
            self._text("Breathing, oximetry and pulse transit time (PTT)", style.SMALL),
        ]
        lab = [
            self._text(letterhead.lab_name, right),
            self._text(letterhead.address, style.SMALL_RIGHT, lines=_ADDRESS_LINES),
        ]
        yield self._columns([title, lab], [0.42, 0.58], split=1)
        yield Spacer(0, 7)
        rule = ("LINEABOVE", (0, 0), (-1, 0), 1, style.ACCENT), ("TOPPADDING", (0, 0), (-1, 0), 5)
        for place, facts in enumerate(head_rows(content)):
            cells = [
                [self._text(label, style.SMALL), self._text(value, style.STRONG)]
                for label, value in facts.items()
            ]
            above = rule if place == 0 else [("TOPPADDING", (0, 0), (-1, 0), 2)]
            yield self._columns(cells, [0.25, 0.21, 0.16, 0.14, 0.24], *above, split=1)

    def _summary(self) -> Iterator[Flowable]:
        content = self._content
        yield Spacer(0, 8)
        if cautions := list(sentences.cautions(content)):
            lines = [self._text(text, style.CELL, lead=lead) for lead, text in cautions]
            yield self._box(
                [[line] for line in lines], [self._width], style.CAUTION_WASH, padding=4
            )
            yield Spacer(0, 5)
        cells = [
            [
                self._text(tile.label, style.LABEL),
                self._text(tile.value, style.FIGURE),
                self._text(tile.remark, style.SMALL),
            ]
            for tile in tiles(content)
        ]
        yield self._box([cells], [self._width / len(cells)] * len(cells), style.WASH, padding=7)
        yield Spacer(0, 3)
        for lead, text in sentences.summary(content):
            yield Spacer(0, 2.5)
            yield self._text(text, lead=lead)

    def _interpretation(self) -> Iterator[Flowable]:
        content, signature = self._content, self._content.signature
        yield self._heading("Interpretation")
        if content.interpretation:
            yield self._text(content.interpretation, lines=None)
        else:
            yield self._text("None was written." if signature else "Not written yet.", style.SMALL)
        yield Spacer(0, 8)
        if signature is None:
            lines = [self._text("Nobody has signed this report.", lead="Draft.")]
        else:
            how = f"Signed electronically on {stated_time(signature.at)}"
            how += f", from the account “{signature.account}”."
            if signature.edition > 1:
                how += (
                    f" Edition {signature.edition}: it replaces the one before, which was reopened "
                    f"for this reason: {signature.reopening_reason}"
                )
            lines = [
                self._text(f"Signed by {signature.name}", style.STRONG),
                self._text(how, style.SMALL),
            ]
        yield self._box(
            [[lines]], [self._width], style.WASH if signature else style.CAUTION_WASH, padding=5
        )

    def _pap(self) -> Iterator[Flowable]:
        findings = self._content.findings
        if findings.pap.extent:
            yield self._heading("PAP")
            parts = pap_tables.parts_table(findings, self._content.night.clock.start_time)
            yield from self._table(parts, self._width, first_share=0.18)
            yield Spacer(0, 6)
            yield from self._table(
                pap_tables.titration_table(findings), self._width, first_share=0.18
            )

    def _earlier_night(self) -> Iterator[Flowable]:
        if earlier := self._content.earlier:
            table = tables.earlier_night_table(self._content, earlier)
            heading = self._heading("Beside an earlier night")
            yield KeepTogether([heading, *self._table(table, self._width, first_share=0.46)])

    def _figures(self) -> Iterator[Flowable]:
        content = self._content
        yield self._heading("The whole night" if content.findings.pap.extent else "Results")
        yield self._side_by_side(
            [
                [tables.sleep_table(content)],
                [
                    tables.events_table(content),
                    tables.figure_table(content, Section.BREATHING, "Indices"),
                ],
                [
                    tables.oximetry_table(content),
                    tables.figure_table(content, Section.HEART, "Heart"),
                    tables.durations_table(content),
                ],
            ],
            _THIRDS,
        )

    def _what_ptt_adds(self) -> Iterator[Flowable]:
        content, disputes = self._content, self._content.findings.disputes.events
        if not sentences.has_ptt(content):
            return
        yield self._heading("What PTT adds")
        yield self._side_by_side(tables.ptt_tables(content), _QUARTERS)
        if not sentences.reads_effort(content):
            return
        if len(disputes) > _LISTED_DISPUTES:
            yield Spacer(0, 6)
            yield from self._table(tables.dispute_counts_table(content), self._width)
        elif disputes:
            yield Spacer(0, 6)
            yield from self._table(tables.disputes_table(content), self._width, as_text=True)

    def _examples(self) -> Iterator[Flowable]:
        if examples := self._content.examples:
            shares = [1 / max(len(examples), 2)] * max(len(examples), 2)
            width = self._inner_widths(shares)[0]
            cells = [self._example(each, n, width) for n, each in enumerate(examples, start=1)]
            yield self._heading("Example events")
            yield self._columns(cells + [[]] * (len(shares) - len(cells)), shares)

    def _example(self, example: Example, ordinal: int, width: float) -> list[Flowable]:
        event = example.event
        facts = [
            self._content.clock(event.onset_s),
            number(event.duration_s, 0, "s"),
            event.stage and f"stage {event.stage}",
        ]
        suggestion = event.suggestion if sentences.reads_effort(self._content) else None
        witnesses = [
            f"{name}: {'cannot tell' if said is Mechanism.UNSURE else said}."
            for name, said in (("PTT", suggestion), ("Belts", event.belts))
            if said
        ]
        verdict: str = "not reviewed" if event.verdict is Verdict.UNREVIEWED else event.verdict
        if event.bulk_step is not None:
            verdict = "accepted in bulk"
        return [
            self._text(
                f"({verdict})", style.CELL, lead=f"{ordinal}. {sentences.kind_label(event.kind)}"
            ),
            self._text(" · ".join(filter(None, facts)), style.SMALL),
            Spacer(0, 2),
            ExampleFigure(example, width),
            self._text(" ".join(witnesses), style.SMALL),
        ]

    def _notes(self) -> Iterator[Flowable]:
        content = self._content
        warnings = [
            w.message
            for w in content.night.all_warnings
            if w.code not in sentences.SUMMARY_WARNINGS
        ]
        changes = ", ".join(f"{name} ({count:,})" for name, count in content.reviewed_by.items())
        machine = content.findings.events_by_machine
        review = [
            changes and f"Events reviewed by: {changes}.",
            machine and f"Scored automatically, and not confirmed: {machine:,}.",
        ]
        notes = {
            "Review.": " ".join(part for part in review if isinstance(part, str)).strip(),
            "Recording.": " ".join(warnings),
            "Method.": sentences.LIMITS,
        }
        yield self._heading("Notes")
        for lead, text in notes.items():
            if text:
                yield self._text(text, style.SMALL, lead=lead)
                yield Spacer(0, 2)

    def _heading(self, title: str) -> Flowable:
        return self._text(title, style.HEADING)

    def _inner_widths(self, shares: Sequence[float]) -> list[float]:
        return [share * (self._width - _GUTTER * (len(shares) - 1)) for share in shares]

    def _columns(
        self,
        cells: Sequence[Sequence[Flowable]],
        shares: Sequence[float],
        *commands: Any,
        split: int = 0,
    ) -> Table:
        widths = [width + _GUTTER for width in self._inner_widths(shares)]
        widths[-1] -= _GUTTER
        apart = ("RIGHTPADDING", (0, 0), (-2, -1), _GUTTER)
        return _grid(
            [list(cells)], widths, [*_NO_PADDING, _TOP, apart, *commands], splitInRow=split
        )

    def _box(
        self, rows: list[list[Any]], widths: list[float], fill: Color, *, padding: float
    ) -> Table:
        commands: list[Any] = [
            _TOP,
            ("BACKGROUND", (0, 0), (-1, -1), fill),
            ("LEFTPADDING", (0, 0), (-1, -1), 8),
            ("RIGHTPADDING", (0, 0), (-1, -1), 4),
            ("TOPPADDING", (0, 0), (-1, -1), 0),
            ("TOPPADDING", (0, 0), (-1, 0), padding),
            ("BOTTOMPADDING", (0, 0), (-1, -1), padding),
        ]
        return _grid(rows, widths, commands, cornerRadii=[3] * 4, splitInRow=1)

    def _side_by_side(self, columns: list[list[TextTable]], shares: Sequence[float]) -> Table:
        cells = [
            [part for table in column for part in (*self._table(table, width), Spacer(0, 5))][:-1]
            for column, width in zip(columns, self._inner_widths(shares), strict=True)
        ]
        return self._columns(cells, shares)

    def _table(
        self,
        table: TextTable,
        width: float,
        *,
        first_share: float | None = None,
        as_text: bool = False,
    ) -> list[Flowable]:
        """Lay out a table. Columns after the first hold numbers, and by default just fit them."""
        rows, others = [table.header, *table.rows], len(table.header) - 1
        if as_text:
            widths = [width / (others + 1)] * (others + 1)
        elif first_share:
            widths = [width * first_share, *[width * (1 - first_share) / others] * others]
        else:
            widths = [max(map(style.cell_width, column)) for column in zip(*rows, strict=True)]
            widths[0] = width - sum(widths[1:])
        head = [style.LABEL, *[style.SMALL if as_text else style.SMALL_RIGHT] * others]
        body = [style.CELL, *[style.CELL if as_text else style.NUMBER] * others]
        cells = [
            list(map(self._text, row, body if n else head, strict=True))
            for n, row in enumerate(rows)
        ]
        commands: list[Any] = [
            *_NO_PADDING,
            ("VALIGN", (0, 0), (-1, -1), "BOTTOM"),
            ("TOPPADDING", (0, 0), (-1, -1), 0.8),
            ("BOTTOMPADDING", (0, 0), (-1, -1), 1.2),
            ("LINEBELOW", (0, 1), (-1, -1), 0.25, style.RULE),
            ("LINEBELOW", (0, 0), (-1, 0), 0.6, style.MUTED),
        ]
        remark = [Spacer(0, 2), self._text(table.remark, style.SMALL)] if table.remark else []
        return [_grid(cells, widths, commands, repeatRows=1), *remark]


def _grid(rows: list[list[Any]], widths: list[float], commands: list[Any], **options: Any) -> Table:
    """Make a table with an explicit font. Otherwise it names Helvetica, which is not embedded."""
    font = ("FONTNAME", (0, 0), (-1, -1), style.REGULAR)
    return Table(rows, widths, style=[font, *commands], **options)
