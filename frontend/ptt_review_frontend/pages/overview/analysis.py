"""Choosing channels and settings, and analysing again."""

from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, MATCH, Input, Output, State, ctx, dcc, html

from ptt_review.errors import InputError, StorageError
from ptt_review.formats.montage import ChannelChoice, pulse_role
from ptt_review.formats.roles import ROLES, Pace
from ptt_review.services.nights.choices import choice_labels
from ptt_review.services.nights.state import Status
from ptt_review.services.recordings.details import Channel, RecordingDetails, get_recording
from ptt_review.services.recordings.excerpts import channel_excerpt
from ptt_review.services.recordings.requests import AnalysisRequest, request_analysis
from ptt_review.vocabulary import ChannelRole, Polarity, UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.sparkline import sparkline_url
from ptt_review_frontend.pages.overview.earlier import analyses_section
from ptt_review_frontend.pages.overview.positions import needs_answer, position_form
from ptt_review_frontend.settings_form import SETTINGS_STATE, settings_form, submitted_settings
from ptt_review_frontend.visit import Visit

BUSY = (Status.QUEUED, Status.RUNNING)
CHANNELS = "channels"
# With one of these warnings the channel form is open, because PTT may rest on a wrong channel.
CHANNEL_DOUBTS = ("channel_doubtful", "channel_unclear", "pleth_polarity_uncertain")
# These warnings report a choice that is usually right, so they only link to the form.
CHANNEL_CHOICES = ("role_inferred", "channel_chosen", "no_pleth", "no_ecg")

_NONE = "none"
_POLARITIES = {_NONE: "automatic"} | {each.value: each.value for each in Polarity}
_MAX_CANDIDATES = 8
_GLANCE_S = {Pace.HEARTBEAT: 6, Pace.BREATH: 60, Pace.TREND: 600}


def question_cards(visit: Visit, recording: RecordingDetails) -> list[Children]:
    """Ask which channel has each undecided role, with a preview of each candidate."""
    if not visit.actor.may(UserRole.TECHNOLOGIST):
        return []
    cards = []
    for role, candidates in recording.channel_questions.items():
        used = recording.montage.get(role)
        rows = [
            [
                _option_label(recording.channels[index]),
                ui.tag("in use", "busy") if used and used.index == index else None,
                _glance(visit, recording.id, role, index, None),
                _answer_button("This one", role, str(index)),
            ]
            for index in candidates[:_MAX_CANDIDATES]
        ]
        cards.append(
            ui.card(
                f"Which channel is the {role.label}?",
                html.Div(ui.table([], rows, text_columns=3), className="channels candidates"),
                ui.remark("Your answer is remembered for recordings with the same channels."),
                aside=_answer_button("None of these", role, _NONE),
            )
        )
    if needs_answer(recording):
        title = "What do the position channel's values mean?"
        cards.append(ui.card(title, *position_form(recording)))
    return cards


def outdated_banner(visit: Visit, recording: RecordingDetails) -> Children:
    """Offer a new analysis of a night that an earlier version analysed."""
    if not recording.earlier_reading or recording.status in BUSY:
        return None
    text = "This night's suggestions come from an earlier version"
    text += ", which often missed effort in real patients. " if recording.outdated else ". "
    text += (
        "A new analysis tests PTT, assesses every event again, and can change indices and "
        "unreviewed proposals. Every verdict is kept, together with the suggestion that the "
        "reviewer saw."
    )
    offer = dmc.Button("Analyse with this version", id={"renew": "reading"}, variant="default")
    return ui.banner(
        [f"{text} ", offer if visit.actor.may(UserRole.TECHNOLOGIST) else None], "warning"
    )


def analysis_card(visit: Visit, recording: RecordingDetails) -> Children:
    """The channels and settings, to be read by all and changed by reviewers."""
    locked = not visit.actor.may(UserRole.TECHNOLOGIST)
    rare = [role for role in ChannelRole if not (ROLES[role].usual or role in recording.montage)]

    def channel_table(roles: list[ChannelRole]) -> Children:
        rows = [_role_row(visit, recording, role, locked) for role in roles]
        return html.Div(ui.table([], rows, text_columns=3), className="channels")

    actions = [
        dmc.Checkbox(
            id="analysis-remember",
            label="Remember changed channels for later recordings",
            checked=True,
        ),
        dmc.Button("Analyse again", id="analysis-start"),
    ]
    analysis = recording.analysis
    note = ["A new analysis keeps every verdict. ", dcc.Link("Remembered answers", "/remembered")]
    form = ui.stack(
        channel_table([role for role in ChannelRole if role not in rare]),
        html.Details([html.Summary("More channels"), channel_table(rare)]) if rare else None,
        html.Details([html.Summary("Body positions"), *position_form(recording)])
        if recording.position_values and not (locked or needs_answer(recording))
        else None,
        html.Details([html.Summary("Settings"), settings_form(recording.settings, locked=locked)]),
        None if locked else html.Div(actions, className="heading"),
        None if locked else ui.remark(note),
        id=CHANNELS,
    )
    title = f"{'View' if locked else 'Change'} the channels and settings"
    return ui.card(
        "Channels and settings",
        html.P(_channels_of_ptt(recording)),
        ui.fold(CHANNELS, title, form, must_open=_needs_attention(recording)),
        analyses_section(visit, recording),
        aside=analysis
        and f"Analysed {wording.moment(analysis.created_at)}, version {analysis.version}",
    )


def _needs_attention(recording: RecordingDetails) -> bool:
    """Whether a channel is in doubt, or the night has no analysis and is not waiting for one."""
    is_stopped = recording.analysis is None and recording.status not in BUSY
    has_doubt = any(each.code in CHANNEL_DOUBTS for each in recording.warnings)
    return is_stopped or has_doubt or bool(recording.channel_questions)


def _channels_of_ptt(recording: RecordingDetails) -> str:
    """Name the two channels that PTT is measured from, which stay in view when the form is shut."""

    def label(role: ChannelRole) -> str:
        choice = recording.montage.get(role)
        labels = [each.label for each in recording.channels]
        return f"“{choice_labels(choice, labels)}”" if choice else "none"

    pulse = pulse_role(recording.montage) or ChannelRole.PLETH
    return f"ECG channel: {label(ChannelRole.ECG)}. Pulse channel: {label(pulse)}."


def _role_row(
    visit: Visit, recording: RecordingDetails, role: ChannelRole, locked: bool
) -> list[Children]:
    choice = recording.montage.get(role)
    name = wording.capitalised(role.label)
    index, minus, polarity = (
        (choice.index, choice.minus, choice.polarity) if choice else (None, None, None)
    )

    def channels(prefix: str = "") -> dict[str, str]:
        return {str(each.index): prefix + _option_label(each) for each in recording.channels}

    def field(part: str, value: object, label: str, options: dict[str, str] | None) -> Children:
        key = _NONE if value is None else str(value)
        common: dict[str, Any] = {"id": _part(part, role.value), "value": key}
        if options is None:  # the callbacks take all three parts of every role
            return html.Data(hidden=True, **common)
        return dmc.Select(
            data=[{"value": each, "label": text} for each, text in options.items()],
            allowDeselect=False,
            searchable=len(options) > _MAX_CANDIDATES + 1,
            readOnly=locked,
            **common | {"aria-label": label},
        )

    has_reference = role is ChannelRole.ECG or minus is not None
    is_pulse = role is (pulse_role(recording.montage) or ChannelRole.PLETH)
    references = {_NONE: "as recorded"} | channels("minus ") if has_reference else None
    selects = [
        field("channel", index, name, {_NONE: "None"} | channels()),
        field("minus", minus, f"{name} reference", references),
        field("polarity", polarity, f"{name} polarity", _POLARITIES if is_pulse else None),
    ]
    glance = _glance(visit, recording.id, role, choice.index, choice.minus) if choice else None
    return [
        name,
        html.Div(selects, className="row"),
        html.Div(glance, id=_part("glance", role.value)),
    ]


def _part(name: str, role: object) -> dict[str, Any]:
    """The id of a part of a role's row. Dash matches ids only if they have the same keys."""
    return {"part": name, "role": role}


def _option_label(channel: Channel) -> str:
    return f"{channel.label} · {channel.hz:.5g} Hz · #{channel.index + 1}"


def _answer_button(text: str, role: ChannelRole, answer: str) -> Children:
    return dmc.Button(text, id={"question": role.value, "answer": answer}, variant="default")


def _glance(
    visit: Visit, recording_id: int, role: ChannelRole, index: int, minus: int | None
) -> Children:
    duration_s = _GLANCE_S[ROLES[role].pace]
    try:
        excerpt = channel_excerpt(*visit, recording_id, index, minus, duration_s=duration_s)
    except InputError as error:
        return ui.remark(str(error))
    except StorageError as error:
        # The rest of the page needs no signal, and is where such a night is exported or deleted.
        return ui.tag("cannot be read", "bad", title=str(error))
    caption = f"{wording.length(duration_s)} from the middle of the recording"
    return html.Img(src=sparkline_url(excerpt), alt=caption, title=caption, className="sparkline")


def _choice(channel: str, minus: str = _NONE, polarity: str = _NONE) -> ChannelChoice | None:
    if channel == _NONE:
        return None
    return ChannelChoice(
        int(channel),
        None if minus == _NONE else int(minus),
        None if polarity == _NONE else Polarity(polarity),
    )


@callback(
    Output(_part("glance", MATCH), "children"),
    Input(_part("channel", MATCH), "value"),
    Input(_part("minus", MATCH), "value"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def redraw_glance(visit: Visit, channel: str, minus: str, recording_id: int) -> Children:
    """Show the channel that has just been picked."""
    role, choice = ChannelRole(ctx.outputs_list["id"]["role"]), _choice(channel, minus)
    return choice and _glance(visit, recording_id, role, choice.index, choice.minus)


@callback(
    Input({"question": ALL, "answer": ALL}, "n_clicks"),
    State("overview-recording", "data", allow_optional=True),
    prevent_initial_call=True,
)
def answer_question(visit: Visit, clicks: list[int | None], recording_id: int) -> None:
    """Use the channel that was picked among the candidates."""
    require_click(clicks)
    button = ctx.triggered_id
    channels = {ChannelRole(button["question"]): _choice(button["answer"])}
    request_analysis(*visit, recording_id, AnalysisRequest(montage=channels))
    reload_page()


@callback(
    Input({"renew": ALL}, "n_clicks"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def renew(visit: Visit, clicks: list[int | None], recording_id: int) -> None:
    """Queue an analysis with the channels and settings as they are."""
    require_click(clicks)
    request_analysis(*visit, recording_id, AnalysisRequest())
    reload_page()


@callback(
    Input("analysis-start", "n_clicks"),
    State("overview-recording", "data"),
    State("analysis-remember", "checked"),
    State(_part("channel", ALL), "id"),
    State(_part("channel", ALL), "value"),
    State(_part("minus", ALL), "value"),
    State(_part("polarity", ALL), "value"),
    SETTINGS_STATE,
    prevent_initial_call=True,
)
def analyse_again(
    visit: Visit,
    clicks: int,
    recording_id: int,
    remember: bool,
    ids: list[dict[str, str]],
    channels: list[str],
    minuses: list[str],
    polarities: list[str],
    _: object,
) -> None:
    """Queue an analysis with the form's channels and settings."""
    require_click(clicks)
    in_use = get_recording(*visit, recording_id).montage
    montage = {role: replace(choice, codes=()) for role, choice in in_use.items()}
    chosen = {
        ChannelRole(each["role"]): _choice(*picked)
        for each, *picked in zip(ids, channels, minuses, polarities, strict=True)
    }
    # Only the channels that the user changed count as answers. The others are still detected in
    # each recording.
    changed = {role: choice for role, choice in chosen.items() if choice != montage.get(role)}
    request = AnalysisRequest(settings=submitted_settings(), montage=changed, remember=remember)
    request_analysis(*visit, recording_id, request)
    reload_page()
