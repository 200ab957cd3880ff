"""The tables of a report, as cards."""

from itertools import groupby

from dash import html

from ptt_review.analysis.studies.report import STATISTIC, Column, StudyReport, Table
from ptt_review_frontend.addresses import download_href
from ptt_review_frontend.components import Children, card, figures, link_button, remark
from ptt_review_frontend.components import table as plain_table
from ptt_review_frontend.pages.studies.address import Asked


def table_card(asked: Asked, table: Table) -> Children:
    """A table with its remarks, its note and its download."""
    return card(
        table.title,
        _body(table),
        *(html.P(text, className="study-remark") for text in table.remarks),
        remark(table.note) if table.note else None,
        aside=html.A("CSV", href=download_href(asked.csv_href(table.name)), download=""),
        id=f"study-table-{table.name}",
    )


def downloads(asked: Asked, report: StudyReport) -> Children:
    """The tables that are too long to read."""
    buttons = [
        link_button(each.title, asked.csv_href(each.name)) for each in report.tables if each.detail
    ]
    return card(
        "The data behind the figures, as CSV", html.Div(buttons, className="row row-fields")
    )


def _body(table: Table) -> Children:
    columns, cells = table.measured_columns, table.shown_rows
    if len(columns) == 1 or not cells:  # at most the names of the rows
        return None if table.remarks else html.P("No result.", className="study-remark")
    # Without a column that names its rows, a table is the one result of a fit or a test.
    if all(map(_alignment, columns)):
        return figures(*zip((each.label for each in columns), cells[0], strict=True))
    if STATISTIC in table.columns:
        return html.Div(_by_measure(columns, cells), className="study-table whole", tabIndex=0)
    groups = [
        html.Th(group, colSpan=len(list(members)), className="group" if group else None)
        for group, members in groupby(columns, key=lambda column: column.group)
    ]
    head = [html.Tr(groups)] if any(column.group for column in columns) else []
    head.append(html.Tr([html.Th(each.label, className=_alignment(each)) for each in columns]))
    rows = [
        html.Tr(
            [
                html.Td(text, className=_alignment(each))
                for each, text in zip(columns, row, strict=True)
            ]
        )
        for row in cells
    ]
    grid = html.Table([html.Thead(head), html.Tbody(rows)], className="table")
    return html.Div(grid, className="study-table", tabIndex=0)


def _by_measure(columns: list[Column], cells: list[list[str]]) -> html.Table:
    """A row per measure, since means with their SDs are too wide to stand side by side."""
    head, *rows = zip((each.full_label for each in columns), *cells, strict=True)
    return plain_table(head, rows)


def _alignment(column: Column) -> str | None:
    return "number" if column.decimals is not None or column.group else None
