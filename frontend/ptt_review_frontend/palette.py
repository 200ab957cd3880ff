"""The pages' colours. Scripts and styles get them as CSS variables."""

from ptt_review.formats.colours import KIND_COLOURS as KIND_COLOURS
from ptt_review.formats.colours import MECHANISM_COLOURS as MECHANISM_COLOURS
from ptt_review.formats.colours import STAGE_COLOURS as STAGE_COLOURS
from ptt_review.formats.colours import TRUST_COLOURS as TRUST_COLOURS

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
        *(f"--trust-{verdict}:{colour}" for verdict, colour in TRUST_COLOURS.items()),
        *(f"--stage-{stage}:{colour}" for stage, colour in STAGE_COLOURS.items()),
    ]
    return f":root{{{';'.join(variables)}}}"
