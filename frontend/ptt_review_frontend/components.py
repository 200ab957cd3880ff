"""The parts from which pages are built, so that they all look alike."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import dash_mantine_components as dmc
from dash import dcc, html

from ptt_review.errors import Notice
from ptt_review.events.reliability import Trust
from ptt_review.formats.recording import Origin
from ptt_review_frontend.addresses import download_href

type Children = Any

TRUST_TONES = {Trust.GOOD: "good", Trust.LIMITED: "caution", Trust.POOR: "bad", Trust.UNKNOWN: ""}
_GRAPH_CONFIG: Any = {"displayModeBar": False, "responsive": True}


def page(*children: Children, title: str = "", actions: Children = None) -> html.Div:
    """The body of an ordinary page, with an optional heading and buttons beside it."""
    heading = html.Div([html.H1(title), html.Div(actions, className="row")], className="heading")
    return html.Div([heading if title else None, *children], className="page")


def card(
    title: Children, *children: Children, aside: Children = None, **props: Any
) -> html.Section:
    """A titled box, with room for a control or a remark beside the title."""
    heading = html.Header([html.H2(title), html.Div(aside, className="row muted")])
    return html.Section([heading if title else None, *children], className="card", **props)


def columns(*children: Children, widths: str = "") -> html.Div:
    """Children side by side, in equal widths or those of a CSS grid, such as "2fr 1fr"."""
    tracks = (widths or "1fr " * len(children)).split()
    template = " ".join(f"minmax(0,{track})" for track in tracks)
    return html.Div(list(children), className="columns", style={"gridTemplateColumns": template})


def stack(*children: Children, **props: Any) -> html.Div:
    """Children one above the other."""
    return html.Div(list(children), className="stack", **props)


def remark(text: Children) -> html.P:
    """A remark in small print."""
    return html.P(text, className="remark")


def banner(text: Children, tone: Literal["info", "warning", "error"] = "info") -> html.Div:
    """A banner, for a message that the reader must not miss."""
    role = "alert" if tone == "error" else "note"
    return html.Div(text, className=f"banner banner-{tone}", role=role)


def warning_banners(notices: Iterable[Notice]) -> list[html.Div]:
    """A banner for each warning."""
    return [banner(notice.message, "warning") for notice in notices]


def empty_state(title: str, text: Children = None, action: Children = None) -> html.Div:
    """A placeholder for an empty page or list, which says why it is empty and what to do."""
    return html.Div([html.H2(title), html.P(text), action], className="empty")


def figures(*pairs: tuple[str, Children]) -> html.Dl:
    """A row of headline figures, each as its label and its value."""
    items = [html.Div([html.Dt(label), html.Dd(value)]) for label, value in pairs]
    return html.Dl(items, className="figures")


def table(
    header: Sequence[Children], rows: Iterable[Sequence[Children]], *, text_columns: int = 1
) -> html.Table:
    """A small table. Columns after the first ``text_columns`` are aligned as numbers."""

    def cells(cell: Any, values: Sequence[Children]) -> html.Tr:
        return html.Tr(
            [
                cell(v, className=None if i < text_columns else "number")
                for i, v in enumerate(values)
            ]
        )

    head = html.Thead(cells(html.Th, header)) if header else None
    return html.Table([head, html.Tbody([cells(html.Td, row) for row in rows])], className="table")


def confusion_table(
    first: tuple[str, Sequence[str]],
    second: tuple[str, Sequence[str]],
    counts: Sequence[Sequence[int]],
) -> html.Table:
    """The counts of two raters, each given as a name and its categories. Agreements are bold."""
    (down, rows), (across, columns) = first, second

    def name(category: str) -> str:
        return category.replace("_", " ").capitalize()

    def cell(row: int, column: int) -> Children:
        count = counts[row][column]
        return html.B(count) if rows[row] == columns[column] else count

    return table(
        [f"{down} ↓  {across} →", *map(name, columns)],
        (
            [name(category), *(cell(row, column) for column in range(len(columns)))]
            for row, category in enumerate(rows)
        ),
    )


def swatch(colour: str, text: Children) -> html.Span:
    """A text with its colour before it."""
    return html.Span([html.I(style={"background": colour}), text], className="swatch")


def tag(text: str, tone: str = "", *, title: str | None = None) -> html.Span:
    """A short status. Its tone is "good", "busy", "caution", "bad" or none."""
    return html.Span(text, className=f"tag tag-{tone}", title=title)


def trust_tag(verdict: Trust) -> html.Span:
    """A tag that shows the reliability of a night's PTT."""
    return tag(verdict.capitalize(), TRUST_TONES[verdict])


def meter(share: float) -> html.Div:
    """A thin bar, filled from the left."""
    return html.Div(html.I(style={"width": f"{share:.1%}"}), className="meter")


def graph(figure: Any, *, height: int = 280, **props: Any) -> dcc.Graph:
    """A figure of `figures.canvas`, which follows the theme by itself."""
    return dcc.Graph(figure=figure, config=_GRAPH_CONFIG, style={"height": height}, **props)


def link_button(label: str, href: str, *, primary: bool = False) -> Children:
    """A link that looks like a button. A link to the API is a download."""
    css_class = "button button-primary" if primary else "button"
    if href.startswith("/api/"):
        return html.A(label, href=download_href(href), className=css_class, download="")
    return dcc.Link(label, href=href, className=css_class)


def asking_first(button: Children, title: str, text: str, answer: str) -> html.Span:
    """Make a button ask before an action that cannot be undone.

    The ``text`` says what will happen, and ``answer`` is the label of the button that goes ahead.
    The button's callback receives a click only if the user agrees. See ``assets/buttons.js``.
    """
    question = {"title": title, "text": text, "answer": answer}
    attributes: dict[str, Any] = {"data-question": json.dumps(question)}
    return html.Span(button, className="asking", **attributes)


def fold(name: str, title: Children, *children: Children, must_open: bool = False) -> html.Details:
    """A part of a page that is closed until it is wanted.

    The browser remembers the user's choice under ``name``. With ``must_open``, the part starts
    open whatever was chosen, because it holds something that the user has to see.
    """
    attributes: dict[str, Any] = {"data-fold": name}
    return html.Details([html.Summary(title), stack(*children)], open=must_open, **attributes)


def widget(name: str, **props: Any) -> html.Div:
    """An element that ``assets/widgets/NAME.js`` fills, for parts that run in the browser."""
    attributes: dict[str, Any] = {"data-widget": name, "data-props": json.dumps(props)}
    return html.Div(className=f"widget-{name}", **attributes)


def origin_badge(origin: Origin) -> Children:
    """The mark that synthetic and simulated data carry wherever they appear."""
    return (
        None if origin is Origin.RECORDED else html.Span(origin.value, className="tag tag-origin")
    )


def action_button(label: str, button_id: Any, *, destructive: bool = False) -> dmc.Button:
    """A button styled like a link, for a row of a table or beside a title."""
    css_class = "action action-destructive" if destructive else "action"
    return dmc.Button(label, id=button_id, variant="subtle", size="compact-xs", className=css_class)
