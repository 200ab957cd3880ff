"""Groups and other variables of patients and nights."""

import csv
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Depends, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.api.downloads import CsvResponse, TableOptions, csv_download
from ptt_review.api.forms import Form, FormReader, Part
from ptt_review.services.variables import catalogue, importing, lookup, values
from ptt_review.shapes import Page, parse
from ptt_review.store.tables.variables import VariableLevel
from ptt_review.vocabulary import UserRole

router = APIRouter(tags=["Cohorts"])

_TABLE_FORM = FormReader(
    UserRole.RESEARCHER,
    file=Part("A CSV or .xlsx table with a header row.", limit="scoring_bytes", required=True),
    code_column=Part("The heading of the patient codes, if it is not found.", example="Subject"),
    skip=Part("The headings of columns to leave out, with commas between.", example="site,room"),
    as_groups=Part("The headings of columns whose numbers stand for groups.", example="arm"),
)
_TableForm = Annotated[Form, Depends(_TABLE_FORM, scope="function")]


class _ValuesTable(TableOptions):
    level: VariableLevel = VariableLevel.PATIENT


@router.get("/variables")
def list_variables(lab: CurrentLab, actor: CurrentActor) -> Page[lookup.Variable]:
    """List the built-in variables and the lab's own. Comparisons and exports filter by them."""
    found = lookup.list_variables(lab, actor)
    return Page(items=found, total=len(found))


@router.post("/variables", status_code=HTTPStatus.CREATED)
def add_variable(
    lab: CurrentLab, actor: CurrentActor, new: catalogue.NewVariable
) -> lookup.Variable:
    """Add a variable of patients or of nights."""
    return catalogue.add_variable(lab, actor, new)


@router.patch("/variables/{variable_id}")
def change_variable(
    lab: CurrentLab, actor: CurrentActor, variable_id: PathId, change: catalogue.VariableChange
) -> lookup.Variable:
    """Rename a variable, or change its description."""
    return catalogue.change_variable(lab, actor, variable_id, change)


@router.delete("/variables/{variable_id}", status_code=HTTPStatus.NO_CONTENT)
def delete_variable(lab: CurrentLab, actor: CurrentActor, variable_id: PathId) -> None:
    """Delete a variable with all of its values."""
    catalogue.delete_variable(lab, actor, variable_id)


@router.get("/variable-values")
def list_values(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[values.ValueFilter, Query()]
) -> Page[values.Values]:
    """List patients or nights with their values."""
    return values.list_values(lab, actor, wanted)


@router.patch("/variable-values")
def change_values(
    lab: CurrentLab, actor: CurrentActor, wanted: values.ValueChanges
) -> values.SavedValues:
    """Set or remove values. This is also allowed on a signed night."""
    return values.change_values(lab, actor, wanted)


@router.get("/variable-values.csv", response_class=CsvResponse)
def export_values(
    lab: CurrentLab, actor: CurrentActor, table: Annotated[_ValuesTable, Query()]
) -> CsvResponse:
    """Download the lab's own variables as a table that can be filled in and imported again."""
    lines = values.export_values(lab, actor, table.level)
    return csv_download(lines, f"{table.level}-variables.csv", excel=table.excel)


@router.post("/variable-imports/preview", openapi_extra=_TABLE_FORM.openapi)
def preview_import(
    lab: CurrentLab, actor: CurrentActor, form: _TableForm
) -> importing.ImportReport:
    """Say what importing a table would do, and name the rows that match nobody."""
    return importing.preview_import(lab, actor, form.files["file"][0], _choices(form))


@router.post("/variable-imports", openapi_extra=_TABLE_FORM.openapi)
def import_table(lab: CurrentLab, actor: CurrentActor, form: _TableForm) -> importing.ImportReport:
    """Import a table that is keyed by patient code, or by `recording_id` for nights."""
    return importing.import_table(lab, actor, form.files["file"][0], _choices(form))


def _choices(form: Form) -> importing.ImportChoices:
    lists = {
        name: next(csv.reader([" ".join(form.texts.get(name, "").splitlines())]), [])
        for name in ("skip", "as_groups")
    }
    return parse(importing.ImportChoices, code_column=form.texts.get("code_column", ""), **lists)
