"""Long lists that sort in the browser. ``assets/grid.js`` draws their cells."""

from collections.abc import Sequence
from typing import Any

import dash_ag_grid as dag

from ptt_review_frontend.addresses import download_href

type Part = dict[str, Any]
type Row = dict[str, Any]

_OPTIONS = {
    "rowHeight": 36,
    "headerHeight": 34,
    "animateRows": False,
    "enableCellTextSelection": True,
}
_EVERY_COLUMN = {
    "cellRenderer": "Parts",
    "cellDataType": False,
    "comparator": {"function": "compareCells"},
    "suppressMovable": True,
}


def grid(
    grid_id: str,
    *columns: dict[str, Any],
    rows: Sequence[Row] | None,
    two_lines: bool = False,
    **options: Any,
) -> dag.AgGrid:
    """A list whose rows each have an ``id``, and a `cell` under every column's name.

    While ``rows`` is None, the list shows that it is loading. With ``two_lines``, the parts of a
    cell that do not fit side by side go on a second line.
    """
    return dag.AgGrid(
        id=grid_id,
        className="grid grid-two-lines" if two_lines else "grid",
        style={"height": None},
        columnDefs=list(columns),
        defaultColDef=_EVERY_COLUMN,
        rowData=rows,
        getRowId="params.data.id",
        dashGridOptions=_OPTIONS | ({"rowHeight": 44} if two_lines else {}) | options,
    )


def column(title: str, *, width: int, grows: int = 0, numeric: bool = False) -> dict[str, Any]:
    """A column that is ``width`` wide or, if it ``grows``, at least that."""
    size = {"flex": grows, "minWidth": width} if grows else {"width": width}
    alignment = {"type": "rightAligned"} if numeric else {}
    return {"field": title, "headerName": title} | size | alignment


def cell(*parts: Part | str | None, order: float | str | None = None) -> dict[str, Any]:
    """A cell of texts and parts. It sorts by ``order``, or else by its text."""
    shown = [{"text": part} if isinstance(part, str) else part for part in parts if part]
    return {"parts": shown, "order": order}


def link(text: str, href: str) -> Part:
    """A link to another page. A link to the API is a download."""
    return {"text": text, "href": download_href(href)}


def label(text: str, tone: str = "", *, title: str | None = None) -> Part:
    """A short status, which looks like a `components.tag`."""
    return {"text": text, "className": f"tag tag-{tone}", "title": title}


def aside(text: str) -> Part:
    """A secondary text, shown less prominently."""
    return {"text": text, "className": "muted"}


def bar(share: float) -> Part:
    """A thin bar, which looks like a `components.meter`."""
    return {"share": share}


def action(text: str) -> Part:
    """A button. A click puts its text and the row's id into the grid's ``cellRendererData``."""
    return {"text": text, "action": True}
