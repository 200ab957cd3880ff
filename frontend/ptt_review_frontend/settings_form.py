"""The analysis settings as a form, made from their own definitions."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, State, ctx, html
from pydantic.fields import FieldInfo

from ptt_review.analysis.settings import AnalysisSettings, RuleChoice
from ptt_review.vocabulary import Arrival
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form

_CHOICE_LABELS: dict[object, str] = {
    Arrival.FOOT: "Foot, by intersecting tangents",
    Arrival.HALF: "Half of the upstroke",
    Arrival.PEAK: "Peak",
    RuleChoice.BY_AGE: "By age",
    RuleChoice.ADULT: "Adult",
    RuleChoice.PAEDIATRIC: "Paediatric",
}
# What a callback takes last, for `submitted_settings` to read.
SETTINGS_STATE = State({"setting": ALL}, "value")


def setting_fields() -> dict[str, FieldInfo]:
    """Every setting, in the order in which they act."""
    fields = AnalysisSettings.model_fields
    return {"arrival": fields["arrival"]} | fields


def setting_text(value: object) -> str:
    """A setting's value, for reading."""
    if value is None:
        return "Not set"
    if isinstance(value, Arrival | RuleChoice):
        return _CHOICE_LABELS[value]
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return f"{value:g}"


def settings_form(settings: AnalysisSettings, *, locked: bool = False) -> Children:
    """A control for each setting."""
    controls = [
        html.Div(_control(name, field, getattr(settings, name), locked), title=field.description)
        for name, field in setting_fields().items()
    ]
    return html.Div(controls, className="settings")


def submitted_settings() -> AnalysisSettings:
    """The settings in the form, within a callback whose last state is `SETTINGS_STATE`."""
    values = {item["id"]["setting"]: item.get("value") for item in ctx.states_list[-1]}
    return read_form(AnalysisSettings, **values)


def _control(name: str, field: FieldInfo, value: Any, locked: bool) -> Children:
    common = {"id": {"setting": name}, "label": field.title, "readOnly": locked}
    if isinstance(value, Arrival | RuleChoice):
        options = [{"value": key, "label": _CHOICE_LABELS[key]} for key in type(value)]
        return dmc.Select(value=value, data=options, allowDeselect=False, **common)
    if isinstance(value, bool):
        options = [{"value": "true", "label": "Yes"}, {"value": "false", "label": "No"}]
        return dmc.Select(value=str(value).lower(), data=options, allowDeselect=False, **common)
    return dmc.NumberInput(value=value, hideControls=True, **common)
