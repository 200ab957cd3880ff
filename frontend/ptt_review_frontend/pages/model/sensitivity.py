"""Morris rankings beside the paper's, and starting a new screening."""

from typing import Annotated, Any

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, no_update

from ptt_review.analysis.model.rankings import (
    MAX_TRAJECTORIES,
    Rankings,
    ScreeningRequest,
    reference_rankings,
)
from ptt_review.analysis.model.simulation import RECONSTRUCTION
from ptt_review.errors import PttReviewError
from ptt_review.events.features import PERIODS
from ptt_review.model.morris import RUNS_PER_TRAJECTORY, Effect
from ptt_review.model.scenarios import Apnea
from ptt_review.services.model.screening import screening_rankings, start_screening
from ptt_review.services.queueing import batches
from ptt_review.shapes import MAX_ID, Id, Request, one_of
from ptt_review.store.tables.jobs import JobKind, JobState
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, go_to, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.model import SHOWN_RANKS, effects_figure, ranking_figure
from ptt_review_frontend.inputs import Query, read_form, read_query
from ptt_review_frontend.pages.model.address import address_keeper, with_query
from ptt_review_frontend.pages.model.controls import scenario_fields, scenario_id
from ptt_review_frontend.pages.model.frame import PARAMETERS, model_page, symbol
from ptt_review_frontend.palette import ACCENT, NEUTRAL
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import SIGNAL_LABELS, UNKNOWN, feature_label

_REFERENCE = "reference"
_POLL_MS = 2000
_STATISTICS = {"mean": "Mean", "sd": "SD", "range": "Range"}


class _Address(Request):
    screening: Id | None = None
    statistic: Annotated[str, one_of(_STATISTICS)] = "mean"


def _href(batch_id: int | None, statistic: str) -> str:
    unless_usual = None if statistic == _Address().statistic else statistic
    return with_query("/model/sensitivity", screening=batch_id, statistic=unless_usual)


def layout(visit: Visit, query: Query) -> Children:
    """Lay the page out, for the shipped screening or that of ``?screening=``."""
    address = read_query(_Address, query)
    batch_id = address.screening
    started = batches.list_batches(*visit, batches.BatchFilter(kind=JobKind.SCREENING)).items
    choices = [
        {"value": _REFERENCE, "label": "The paper's design (built in)"},
        *({"value": str(each.id), "label": each.name} for each in started),
    ]
    statistics: Any = [{"value": value, "label": label} for value, label in _STATISTICS.items()]
    named: dict[str, Any] = {"aria-label": "Screening"}
    chosen = str(batch_id or _REFERENCE)
    pickers = [
        dmc.Select(id="screening", data=choices, value=chosen, allowDeselect=False, w=380, **named),
        dmc.SegmentedControl(id="screening-statistic", data=statistics, value=address.statistic),
        ui.swatch(ACCENT, "Influential in the paper"),
        ui.swatch(NEUTRAL, "Not named in the paper"),
    ]
    may_start = visit.actor.may(UserRole.TECHNOLOGIST)
    start = dmc.Button("New screening…", id="screening-new") if may_start else None
    body = ui.page(
        html.Div([html.Div(pickers, className="row model-legend"), start], className="heading"),
        ui.stack(id="screening-progress"),
        ui.stack(id="screening-rankings"),
        html.Div(id="screening-address", hidden=True),
        dcc.Store(id="screening-batch", data=batch_id),
        dcc.Store(id="screening-shown"),
        dcc.Interval(id="screening-poll", interval=_POLL_MS, disabled=True),
        _dialog(),
    )
    return model_page("sensitivity", body)


def _dialog() -> Children:
    usual = ScreeningRequest()
    design = [
        dmc.NumberInput(
            id=f"screening-{name}",
            label=name.capitalize(),
            value=getattr(usual, name),
            min=lowest,
            max=highest,
            allowDecimal=False,
        )
        for name, lowest, highest in (("trajectories", 2, MAX_TRAJECTORIES), ("seed", 0, MAX_ID))
    ]
    form = ui.stack(
        *scenario_fields("screening", usual),
        html.Div(design, className="model-pair"),
        ui.remark(
            f"A trajectory is {RUNS_PER_TRAJECTORY} simulations and takes a few seconds on one "
            "core. Uploaded nights are analysed first. You can leave this page while the screening "
            "runs."
        ),
        html.Div(dmc.Button("Start", id="screening-start"), className="row row-end"),
    )
    return dmc.Modal(form, id="screening-dialog", title="New Morris screening")


@callback(
    Output("screening-progress", "children"),
    Output("screening-rankings", "children"),
    Output("screening-shown", "data"),
    Output("screening-poll", "disabled"),
    Input("screening-statistic", "value"),
    Input("screening-poll", "n_intervals"),
    State("screening-batch", "data"),
    State("screening-shown", "data"),
)
def show_rankings(
    visit: Visit, statistic: str, _: int | None, batch_id: int | None, shown: list[Any] | None
) -> tuple[Children, ...]:
    """Draw the rankings, and again whenever another trajectory is done."""
    if batch_id is None:
        return None, _rankings(reference_rankings(), None, statistic), None, True
    try:
        batch = batches.get_batch(*visit, batch_id)
        current = [statistic, batch.counts[JobState.DONE]]
        drawn: Children = no_update
        if current != shown:
            drawn = _rankings(screening_rankings(*visit, batch_id), batch_id, statistic)
    except PttReviewError as error:
        return ui.banner(str(error), "error"), None, None, True
    return _progress(visit, batch), drawn, current, batch.finished


def _progress(visit: Visit, batch: batches.Batch) -> Children:
    done, total = batch.counts[JobState.DONE], sum(batch.counts.values())
    if done == total:
        return None
    state, action = ("Stopped", "Resume") if batch.finished else ("Running", "Stop")
    button = dmc.Button(action, id=f"screening-{action.lower()}", variant="default")
    row = [
        ui.tag(state, "caution" if batch.finished else "busy"),
        html.Span(f"{done} of {total} trajectories"),
        ui.meter(done / total),
        dcc.Link("Jobs", f"/jobs?batch_id={batch.id}"),
        button if visit.actor.may(UserRole.TECHNOLOGIST) else None,
    ]
    return ui.card(None, html.Div(row, className="row model-legend"))


def _rankings(rankings: Rankings, batch_id: int | None, statistic: str) -> Children:
    if rankings.trajectories < 2:
        return ui.card(
            None, ui.empty_state("No ranking yet", "A ranking needs at least two trajectories.")
        )

    def effects(signal: str, period: str) -> list[Effect]:
        return rankings.features[f"{signal}_{statistic}_{period}_ms"]

    def title(signal: str, period: str) -> str:
        return feature_label(f"{signal}_{statistic}_{period}_ms")

    def bars(signal: str, period: str) -> Children:
        figure = ranking_figure(effects(signal, period), PARAMETERS)
        return ui.card(title(signal, period), ui.graph(figure, height=250))

    def plane(signal: str) -> Children:
        figure = effects_figure(effects(signal, "during"), PARAMETERS)
        return ui.card(f"{title(signal, 'during')}: all parameters", ui.graph(figure, height=230))

    compared = {
        f"{label} {period}": effects(signal, period)
        for signal, label in SIGNAL_LABELS.items()
        for period in PERIODS[1:]
    }
    failed, screened = sum(rankings.failures.values()), len(effects("ptt", "during"))
    method = (
        f"{screened} parameters, each within ±20%; {rankings.trajectories} trajectories, "
        f"{rankings.runs:,} runs, {failed:,} failed. D = √(μ*² + σ²), in ms per whole range of a "
        "parameter. Changing any parameter also shifts the heartbeats relative to the breaths. "
        "This noise makes the lower ranks uncertain, and also most ranks for the SD and range of "
        "ΔPTT. To repeat this screening:"
    )
    downloads = [
        ui.link_button(label, with_query(f"/api/v1/model/rankings.{suffix}", screening=batch_id))
        for suffix, label in (("csv", "Download CSV"), ("json", "Download JSON"))
    ]
    return [
        html.Div(downloads, className="row row-end"),
        *ui.warning_banners(notice for notice in rankings.warnings if notice != RECONSTRUCTION),
        *(ui.columns(*(bars(signal, period) for period in PERIODS)) for signal in SIGNAL_LABELS),
        ui.columns(_beside_paper(compared), ui.stack(*map(plane, SIGNAL_LABELS))),
        ui.remark([method, html.Br(), html.Code(rankings.command)]),
    ]


def _beside_paper(compared: dict[str, list[Effect]]) -> Children:
    def place(effects: list[Effect], name: str) -> Children:
        rank, effect = next(each for each in enumerate(effects, 1) if each[1].parameter == name)
        if effect.mu_ms is None:
            return UNKNOWN
        text = f"{rank} {'↑' if effect.mu_ms > 0 else '↓'}"
        return html.B(text) if rank <= SHOWN_RANKS else html.Span(text, className="muted")

    rows = (
        [[each.label, symbol(each.paper_symbol)], *(place(e, name) for e in compared.values())]
        for name, each in PARAMETERS.items()
        if each.paper_symbol
    )
    return ui.card(
        "The paper's influential parameters, and their rank here",
        ui.table(["Parameter", *compared], rows),
        ui.remark(
            "Ranks in the top ten are bold. The arrow shows the mean effect of raising the "
            "parameter."
        ),
    )


@callback(
    Output("screening-address", "children"),
    Input("screening-statistic", "value"),
    State("screening-batch", "data"),
)
def follow_controls(_: Visit, statistic: str, batch_id: int | None) -> Children:
    """Put the chosen statistic into the address."""
    return address_keeper(_href(batch_id, statistic))


@callback(
    Input("screening", "value"), State("screening-statistic", "value"), prevent_initial_call=True
)
def choose_screening(_: Visit, chosen: str, statistic: str) -> None:
    """Open another screening."""
    go_to(_href(None if chosen == _REFERENCE else int(chosen), statistic))


@callback(
    Output("screening-dialog", "opened"),
    Input("screening-new", "n_clicks"),
    prevent_initial_call=True,
)
def open_dialog(_: Visit, clicks: int | None) -> bool:
    """Open the dialog for a new screening."""
    require_click(clicks)
    return True


@callback(
    Input("screening-start", "n_clicks"),
    State("screening-batch", "data"),
    State("screening-trajectories", "value"),
    State("screening-seed", "value"),
    *(
        State(scenario_id("screening", name), "value")
        for name in ("apnea", "duration_s", "resistance")
    ),
    prevent_initial_call=True,
)
def start(visit: Visit, clicks: int | None, shown_id: int | None, *values: Any) -> None:
    """Start the screening, and follow it."""
    require_click(clicks)
    fields = dict(
        zip(("trajectories", "seed", "apnea", "duration_s", "resistance"), values, strict=True)
    )
    if fields["apnea"] != Apnea.PARTIAL:
        del fields["resistance"]
    batch = start_screening(*visit, read_form(ScreeningRequest, **fields))
    if batch.id == shown_id:
        reload_page()
    else:
        go_to(_href(batch.id, _Address().statistic))


@callback(
    Input("screening-stop", "n_clicks"), State("screening-batch", "data"), prevent_initial_call=True
)
def stop(visit: Visit, clicks: int | None, batch_id: int) -> None:
    """Cancel the trajectories that are not done."""
    require_click(clicks)
    batches.cancel_batch(*visit, batch_id)
    reload_page()


@callback(
    Input("screening-resume", "n_clicks"),
    State("screening-batch", "data"),
    prevent_initial_call=True,
)
def resume(visit: Visit, clicks: int | None, batch_id: int) -> None:
    """Queue the cancelled trajectories again."""
    require_click(clicks)
    batches.retry_batch(*visit, batch_id)
    reload_page()
