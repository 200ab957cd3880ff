"""The Cohorts page: a lab's groups and variables, their values, and importing them."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, ctx, dcc, html

from ptt_review.errors import NotFoundError
from ptt_review.formats.text import listed
from ptt_review.services.variables import catalogue
from ptt_review.services.variables.catalogue import NewVariable, VariableChange
from ptt_review.services.variables.lookup import Variable, list_variables
from ptt_review.store.tables.variables import VariableKind, VariableLevel
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query, read_form
from ptt_review_frontend.visit import Visit

_LEVELS = {VariableLevel.PATIENT: "Patients", VariableLevel.NIGHT: "Nights"}
_KINDS = {VariableKind.GROUP: "Groups", VariableKind.NUMBER: "Numbers"}


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    may_edit = visit.actor.may(UserRole.RESEARCHER)
    variables = list_variables(*visit)
    importing = ui.card(
        "Import a table",
        ui.widget("import-variables"),
        aside=[
            "Download a table to fill in:",
            ui.link_button("Patients", "/api/v1/variable-values.csv?level=patient"),
            ui.link_button("Nights", "/api/v1/variable-values.csv?level=night"),
        ],
    )
    return ui.page(
        _own_card([each for each in variables if not each.built_in], may_edit=may_edit),
        importing if may_edit else None,
        ui.card("Values", ui.widget("variable-values", mayEdit=may_edit)),
        _built_in_card([each for each in variables if each.built_in]),
        _dialog() if may_edit else None,
        title="Cohorts",
        actions=ui.link_button("Compare", "/compare"),
    )


def patient_card(visit: Visit, patient_code: str) -> Children:
    """The values of one patient and of their nights, for the patient's page."""
    may_edit = visit.actor.may(UserRole.RESEARCHER)
    levels = {each.level for each in list_variables(*visit) if not each.built_in}
    tables: list[Children] = [
        ui.widget("variable-values", mayEdit=may_edit, patientCode=patient_code, level=level)
        for level in VariableLevel
        if level in levels
    ]
    return ui.card(
        "Groups and variables",
        *tables or [ui.remark("This lab has no variables of its own yet.")],
        aside=dcc.Link("All cohorts", "/cohorts"),
    )


def _own_card(variables: list[Variable], *, may_edit: bool) -> Children:
    rows = [
        [*_cells(each), ui.action_button("Edit", {"edit-variable": each.id}) if may_edit else None]
        for each in variables
    ]
    form = [
        dmc.TextInput(id="variable-name", label="Name", w=180),
        _select("variable-level", "Describes", _LEVELS),
        _select("variable-kind", "Holds", _KINDS),
        dmc.TextInput(id="variable-description", label="Meaning and unit", flex=1),
        dmc.Button("Add the variable", id="variable-add", variant="default"),
    ]
    return ui.card(
        "Your variables",
        ui.table(["Name", "Describes", "Holds", "Meaning", ""], rows, text_columns=4)
        if rows
        else html.P("Put patients and nights into groups, or give them numbers of your own."),
        html.Div(form, className="row row-fields") if may_edit else None,
        ui.remark(
            "Compare can filter and split by a variable, and exports include it. Reports do not. "
            "Researchers see every variable, so never put a name or a date into one."
        ),
    )


def _built_in_card(variables: list[Variable]) -> Children:
    return ui.card(
        "Built-in variables",
        ui.table(["Name", "Describes", "Holds", "Meaning"], map(_cells, variables), text_columns=4),
        aside="These are filled in automatically",
    )


def _cells(variable: Variable) -> list[Children]:
    holds = listed(variable.groups) or _KINDS[variable.kind]
    return [html.B(variable.name), _LEVELS[variable.level], holds, variable.description]


def _select(select_id: str, label: str, choices: dict[Any, str]) -> Children:
    data = [{"value": value, "label": text} for value, text in choices.items()]
    first = next(iter(choices))
    return dmc.Select(id=select_id, label=label, data=data, value=first, allowDeselect=False, w=120)


def _dialog() -> Children:
    buttons = [
        ui.asking_first(
            ui.action_button("Delete…", "variable-delete", destructive=True),
            "Delete this variable?",
            "The variable will be deleted with all of its values. This cannot be undone.",
            "Delete permanently",
        ),
        dmc.Button("Cancel", id="variable-cancel", variant="default"),
        dmc.Button("Save", id="variable-save"),
    ]
    content = ui.stack(
        dmc.TextInput(id="variable-new-name", label="Name"),
        dmc.TextInput(id="variable-new-description", label="Meaning and unit"),
        html.Div(buttons, className="row row-end"),
    )
    dialog = dmc.Modal(
        content, id="variable-dialog", title="Edit the variable", withCloseButton=False
    )
    return html.Div([dcc.Store(id="variable-edited"), dialog])


@callback(
    Input("variable-add", "n_clicks"),
    State("variable-name", "value"),
    State("variable-level", "value"),
    State("variable-kind", "value"),
    State("variable-description", "value"),
    prevent_initial_call=True,
)
def add_variable(
    visit: Visit, clicks: int, name: str | None, level: str, kind: str, meaning: str | None
) -> None:
    """Add the variable that the form describes."""
    require_click(clicks)
    new = read_form(NewVariable, name=name or "", level=level, kind=kind, description=meaning or "")
    notify(f"The variable {catalogue.add_variable(*visit, new).name} was added.")
    reload_page()


@callback(
    Output("variable-dialog", "opened"),
    Output("variable-edited", "data"),
    Output("variable-new-name", "value"),
    Output("variable-new-description", "value"),
    Input({"edit-variable": ALL}, "n_clicks"),
    Input("variable-cancel", "n_clicks"),
    prevent_initial_call=True,
)
def toggle_dialog(visit: Visit, clicks: list[int | None], _: int) -> tuple[bool, Any, str, str]:
    """Open the dialog on a variable, or close it."""
    if ctx.triggered_id == "variable-cancel":
        return False, None, "", ""
    require_click(clicks)
    for variable in list_variables(*visit):
        if variable.id == ctx.triggered_id["edit-variable"]:
            return True, variable.id, variable.name, variable.description
    raise NotFoundError("Someone has deleted this variable. Reload the page.")


@callback(
    Input("variable-save", "n_clicks"),
    State("variable-edited", "data"),
    State("variable-new-name", "value"),
    State("variable-new-description", "value"),
    prevent_initial_call=True,
)
def save_variable(
    visit: Visit, clicks: int, variable_id: int | None, name: str, meaning: str
) -> None:
    """Save the dialog."""
    require_click(clicks and variable_id)
    change = read_form(VariableChange, name=name, description=meaning)
    catalogue.change_variable(*visit, variable_id or 0, change)
    notify("Saved.")
    reload_page()


@callback(
    Input("variable-delete", "n_clicks"),
    State("variable-edited", "data"),
    prevent_initial_call=True,
)
def delete_variable(visit: Visit, clicks: int, variable_id: int | None) -> None:
    """Delete the variable, once the user has confirmed that."""
    require_click(clicks and variable_id)
    catalogue.delete_variable(*visit, variable_id or 0)
    notify("The variable was deleted.")
    reload_page()
