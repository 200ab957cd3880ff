"""One colour for each thing, everywhere. Scripts and styles get them as CSS variables.

The hues are Okabe and Ito's, which stay apart for colour-blind readers, at a lightness that works
on both themes. Obstructive kinds are warm and central kinds blue. Stages are muted, so that no
stage can be taken for a kind.
"""

from ptt_review.vocabulary import EventKind, Mechanism, Stage

KIND_COLOURS = {
    EventKind.OBSTRUCTIVE_APNEA: "#d55e00",
    EventKind.CENTRAL_APNEA: "#1478c0",
    EventKind.MIXED_APNEA: "#c467a0",
    EventKind.APNEA: "#7d8590",
    EventKind.OBSTRUCTIVE_HYPOPNEA: "#e69f00",
    EventKind.CENTRAL_HYPOPNEA: "#56b4e9",
    EventKind.HYPOPNEA: "#009e73",
    EventKind.RERA: "#a89a1c",
}
MECHANISM_COLOURS = {
    Mechanism.OBSTRUCTIVE: KIND_COLOURS[EventKind.OBSTRUCTIVE_APNEA],
    Mechanism.CENTRAL: KIND_COLOURS[EventKind.CENTRAL_APNEA],
    Mechanism.MIXED: KIND_COLOURS[EventKind.MIXED_APNEA],
    Mechanism.UNSURE: KIND_COLOURS[EventKind.APNEA],
}
STAGE_COLOURS = {
    Stage.WAKE: "#c2ab85",
    Stage.REM: "#8d7cc2",
    Stage.N1: "#b0b9c7",
    Stage.N2: "#8792a5",
    Stage.N3: "#5f6b82",
}
ACCENT = "#5c6ad6"
NEUTRAL = "#8a929c"
# For quantities shown together. None is the colour of a kind of event.
SERIES_COLOURS = (ACCENT, "#17a2a8", "#b5813f")
# A patient's curve beside the model's.
MEASURED_COLOUR = SERIES_COLOURS[1]


def translucent(colour: str, opacity: float) -> str:
    """A colour of the palette, for a band or a span."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def css_variables() -> str:
    """The palette as ``--kind-central_apnea``, ``--mechanism-mixed``, ``--stage-N2`` and so on."""
    variables = [
        *(f"--kind-{kind}:{colour}" for kind, colour in KIND_COLOURS.items()),
        *(f"--mechanism-{name}:{colour}" for name, colour in MECHANISM_COLOURS.items()),
        *(f"--stage-{stage}:{colour}" for stage, colour in STAGE_COLOURS.items()),
    ]
    return f":root{{{';'.join(variables)}}}"
