"""A night's analyses, and going back to one."""

from dash import ALL, Input, State, ctx, html

from ptt_review.services.recordings.analyses import list_analyses, use_analysis
from ptt_review.services.recordings.details import Analysis, RecordingDetails
from ptt_review.shapes import Paging
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.settings_form import setting_fields, setting_text
from ptt_review_frontend.visit import Visit


def analyses_section(visit: Visit, recording: RecordingDetails) -> Children:
    """List the analyses of a night that has had more than one."""
    analyses, in_use = list_analyses(*visit, recording.id, Paging()).items, recording.analysis
    if len(analyses) < 2 or in_use is None:
        return None
    may_change = visit.actor.may(UserRole.TECHNOLOGIST)

    def offer(analysis: Analysis) -> Children:
        if analysis.id == in_use.id:
            return ui.tag("in use", "busy")
        return ui.action_button("Use this", {"earlier": analysis.id}) if may_change else None

    rows = [
        [
            wording.moment(each.created_at),
            "" if each.id == in_use.id else _differences(each, in_use),
            wording.number(each.median_ptt_ms, 0, "ms"),
            offer(each),
        ]
        for each in analyses
    ]
    return ui.stack(
        html.H3("Analyses"),
        ui.table(["Made", "Differs in", "Median PTT", "Use"], rows, text_columns=2),
        ui.remark(
            "“Use this” returns the night to that analysis, with its beats, settings, channels and "
            "proposals. All verdicts are kept."
        ),
    )


def _differences(analysis: Analysis, in_use: Analysis) -> str:
    found = [
        f"{field.title}: {setting_text(getattr(analysis.settings, name))}"
        for name, field in setting_fields().items()
        if getattr(analysis.settings, name) != getattr(in_use.settings, name)
    ]
    if analysis.montage != in_use.montage:
        found.append("Channels")
    if analysis.version != in_use.version:
        found.append(f"Version {analysis.version}")
    return "; ".join(found) or "Nothing"


@callback(
    Input({"earlier": ALL}, "n_clicks"),
    State("overview-recording", "data", allow_optional=True),
    prevent_initial_call=True,
)
def go_back(visit: Visit, clicks: list[int | None], recording_id: int) -> None:
    """Put the analysis that was picked in use."""
    require_click(clicks)
    use_analysis(*visit, recording_id, ctx.triggered_id["earlier"])
    reload_page()
