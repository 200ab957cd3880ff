"""One colour for each kind, mechanism and stage, on the pages and in the report.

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
PAP_COLOUR = "#4aa3a8"
# The colour for each verdict of the PTT reliability test.
TRUST_COLOURS = {"good": "#9fcdb8", "limited": "#d9a322", "poor": "#d0463b"}
STAGE_COLOURS = {
    Stage.WAKE: "#c2ab85",
    Stage.REM: "#8d7cc2",
    Stage.N1: "#b0b9c7",
    Stage.N2: "#8792a5",
    Stage.N3: "#5f6b82",
}
