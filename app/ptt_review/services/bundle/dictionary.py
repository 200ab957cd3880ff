"""The tables of a bundle, with the meaning of every column.

Only the columns that are listed here can get into a bundle. None of them holds a name, a date, a
file name, a note or an account.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ptt_review.analysis.figure_table import CLOCK, FIGURES, HOURS, SHARE, TEXT, Figure
from ptt_review.events.features import FEATURE_NAMES, RELATIVE_FEATURES, unit_of
from ptt_review.formats.table_archive import ArchiveColumn, ArchiveTable
from ptt_review.services.variables.definitions import Definition
from ptt_review.store.tables.variables import VariableKind, VariableLevel
from ptt_review.vocabulary import EventKind, Position, Stage, Verdict

_STATISTICS = {"mean": "mean", "sd": "standard deviation of", "range": "range of"}
_SIGNALS = {"ptt": "PTT", "dptt": "ΔPTT"}
# On a page, the heading above these figures completes their labels. Keys begin a figure's path.
_TOPICS = {
    "indices.ahi_3": "The AHI or REI. ",
    "indices.ahi_4": "The AHI or REI. ",
    "indices.counts.": "The number of events of one type: ",
    "indices.apnea_durations.": "The length of events: ",
    "indices.hypopnea_durations.": "The length of events: ",
    "sleep.stage_percent.": "The share of sleep time in stage ",
    "sleep.stage_min.": "The time in stage ",
    "ptt.readings.": "The number of events with one reading of PTT: ",
    "ptt.central_share": "The share of events that are central: ",
    "ptt.reliability.": "The night's test of PTT: ",
    "ptt.arousals.share": "The share of PTT drops: ",
    "ptt.arousals.": "A part of the PTT arousal index: ",
}
_FIGURE_UNITS = {SHARE: "share from 0 to 1", HOURS: "h", CLOCK: "s from the start", TEXT: ""}


def feature_phrase(feature: str) -> str:
    """Describe a feature in words, such as "mean ΔPTT during the event"."""
    signal, statistic, period, _ = feature.split("_")
    if feature in RELATIVE_FEATURES:
        return f"mean ΔPTT {period} the event, relative to the usual swing"
    return f"{_STATISTICS[statistic]} {_SIGNALS[signal]} {period} the event"


def _number(name: str, description: str, unit: str = "") -> ArchiveColumn:
    return ArchiveColumn(name, "number", description, unit)


def _integer(name: str, description: str) -> ArchiveColumn:
    return ArchiveColumn(name, "integer", description)


def _text(name: str, description: str, values: Iterable[str] = ()) -> ArchiveColumn:
    listing = ", ".join(values)
    return ArchiveColumn(
        name, "text", f"{description} Values: {listing}." if listing else description
    )


def _feature(name: str) -> ArchiveColumn:
    return _number(name, f"The {feature_phrase(name)}.", unit_of(name))


def _figure(figure: Figure) -> ArchiveColumn:
    label = figure.label.format(index="AHI or REI", heart="heart")
    topic = next((text for start, text in _TOPICS.items() if figure.path.startswith(start)), "")
    description = f"{topic}{label}. The filters on events do not affect it."
    if figure.unit == TEXT:
        return _text(figure.name, description)
    if figure.name.endswith(("_count", "_stretches")):
        return _integer(figure.name, description)
    return _number(figure.name, description, _FIGURE_UNITS.get(figure.unit, figure.unit))


_EVENT_ID = _integer("event_id", "The event's number in the lab.")
_RECORDING_ID = _integer("recording_id", "The night's number in the lab.")
_PATIENT = _text(
    "patient",
    "A pseudonym that is the same in every bundle of the lab. It is not the patient code. A "
    "night without a code counts as a patient of its own.",
)
_ORIGIN = _text("origin", "How the night came about.", ("recorded", "synthetic", "simulated"))
_MECHANISM = _text("mechanism", "The group in the comparison.", ("obstructive", "central"))
_PERIOD = _text("period", "The time relative to the event.", ("before", "during", "after"))
_SIGNAL = _text("signal", "PTT, or its swing with each breath.", _SIGNALS)

# These are read from the rows of an event and its segment, under the same names.
STORED_EVENT_COLUMNS = (
    _EVENT_ID,
    _number("onset_s", "The onset, from the start of the recording.", "s"),
    _number("duration_s", "The event's length.", "s"),
    _text("kind", "The event's type after review.", EventKind),
    _text("imported_kind", "The event's type before any review."),
    _text("source", "Where the event came from.", ("scoring", "proposal", "reviewer")),
    _integer("by_machine", "1 if its scoring says that the lab's software scored it."),
    _text("verdict", "The result of the review.", (v for v in Verdict if v != Verdict.REJECTED)),
    _integer("blind", "1 if the verdict was given with the type and the suggestion hidden."),
    _integer("accepted_suggestion", "1 if the type is a suggestion of PTT that was accepted."),
    _integer("selected", "1 if it meets the selection rule with its night's own settings."),
    _text("reason", "Why it does not meet that rule."),
    _text("stage", "The sleep stage at the onset.", Stage),
    _text("position", "The body position at the onset.", Position),
    _text("part", "The part of the night: without PAP, or on it.", ("diagnostic", "pap")),
    _text("suggestion", "The type that PTT suggests. This has no clinical validation."),
    _text("belts", "The type that the belts show."),
    _number("desaturation_percent", "The fall in SpO2 that goes with the event.", "% points"),
    _number("spo2_nadir_percent", "The lowest SpO2 of that fall.", "%"),
    *map(_feature, FEATURE_NAMES),
    _text("features_reason", "Why some features are empty."),
)
# These are worked out by the comparison.
COMPARED_EVENT_COLUMNS = (
    _number("usual_swing_ms", "The usual swing of PTT in the surrounding minutes.", "ms"),
    *map(_feature, RELATIVE_FEATURES),
    _number("distance_s", "The distance to the nearest event that breaks isolation.", "s"),
)
# These are taken from ``nights.csv``, under the same names.
LISTED_NIGHT_COLUMNS = (
    _ORIGIN,
    _number("duration_s", "The length of the recording, gaps included.", "s"),
    _integer("scored", "1 if a scoring covers breathing."),
    _integer("proposed", "1 if ptt-review proposed the events."),
    _integer("event_count", "The number of breathing events of any type."),
    _integer("reviewed_count", "The number of those that have a verdict."),
    _number("valid_beat_share", "The share of heartbeats with a valid PTT.", "share from 0 to 1"),
    _text("warnings", "The codes of the night's warnings, with spaces between them."),
    *map(_figure, FIGURES.values()),
)

SEGMENTS = ArchiveTable(
    "segments",
    (
        _EVENT_ID,
        _number("time_s", "The time from the event's onset. It is negative before it.", "s"),
        _number("ptt_ms", "Smoothed PTT, with the device's delay. Empty if not measured.", "ms"),
        _number("dptt_ms", "ΔPTT, the swing of PTT with each breath. Empty if not measured.", "ms"),
    ),
    key=("event_id", "time_s"),
)
MEAN_CURVES = ArchiveTable(
    "mean_curves",
    (
        _MECHANISM,
        _text("alignment", "The moment of each event that is time 0.", ("onset", "end")),
        _SIGNAL,
        _number("time_s", "The time from that moment.", "s"),
        _integer("n", "The number of events that have a value at this time."),
        _number("mean_ms", "The mean. PTT is the change from the 30 s before the onset.", "ms"),
        _number("low_ms", "The lower edge of the 95% confidence band.", "ms"),
        _number("high_ms", "The upper edge of the 95% confidence band.", "ms"),
        _text("band_basis", "The unit that the band takes as independent.", ("patients", "events")),
    ),
)
TABLE_1 = ArchiveTable(
    "table_1",
    (
        _text("mechanism", "The group, or `published` for Table 1 of Ben-Tolila et al."),
        _SIGNAL,
        _PERIOD,
        _integer("n", "The number of events that have this feature."),
        _number("mean_ms", "The mean over events of the signal's mean in the period.", "ms"),
        _number("sd_ms", "The sample standard deviation of the same values.", "ms"),
    ),
)
COMPARISON = ArchiveTable(
    "statistics",
    (
        _text("feature", "The column of events.csv that the row is about."),
        _text("group", "The events that the row is about, or the kind of comparison."),
        _text("statistic", "The name of the figure. methods.md describes the tests."),
        _number("value", "The figure. Means and differences are in the feature's unit."),
        _number("low", "The lower end of its 95% interval."),
        _number("high", "The upper end of its 95% interval."),
        _text("note", "A warning, or why a figure is missing."),
    ),
)
SELECTION = ArchiveTable(
    "selection",
    (
        _text("step", "A step of the selection. The steps are applied in this order."),
        _text("description", "The events that the step keeps."),
        _integer("obstructive", "The obstructive events that are left after it."),
        _integer("central", "The central events that are left after it."),
        _integer("without_it", "The events that would be compared if this rule were dropped."),
    ),
)
DICTIONARY = ArchiveTable(
    "dictionary",
    (
        _text("table", "The CSV file, and the table in the SQLite file."),
        _text("column", "The column's name."),
        _text("type", "The type of its values.", ("integer", "number", "text")),
        _text("unit", "The unit of its values."),
        _text("description", "What it holds. An empty cell is a missing value, and never 0."),
    ),
)


def events_table(variables: Sequence[Definition]) -> ArchiveTable:
    """A row for each compared event."""
    first, *stored = STORED_EVENT_COLUMNS
    about = (first, _RECORDING_ID, _PATIENT, _ORIGIN, _MECHANISM)
    columns = (*about, *stored, *COMPARED_EVENT_COLUMNS, *map(_variable, variables))
    return ArchiveTable("events", columns, key=("event_id",))


def nights_table(variables: Sequence[Definition]) -> ArchiveTable:
    """A row for each analysed night that meets the filters, with or without a compared event."""
    columns = (
        *(_RECORDING_ID, _PATIENT),
        _integer("compared_obstructive", "The night's obstructive events in events.csv."),
        _integer("compared_central", "The night's central events in events.csv."),
        _text("analysis_version", "The version of ptt-review that analysed the night."),
        _integer("settings_number", "The night's set of settings, as methods.md numbers them."),
        *LISTED_NIGHT_COLUMNS,
        *map(_variable, variables),
    )
    return ArchiveTable("nights", columns, key=("recording_id",))


def patients_table(variables: Sequence[Definition], feature: str) -> ArchiveTable:
    """A row for each patient, with the figures of the tested feature."""
    unit = unit_of(feature)
    columns = (
        _PATIENT,
        _integer("nights", "The patient's nights in nights.csv."),
        _integer("obstructive_n", f"The obstructive events that have {feature}."),
        _integer("central_n", f"The central events that have {feature}."),
        _number("obstructive_mean", f"The mean of {feature} in obstructive events.", unit),
        _number("central_mean", f"The mean of {feature} in central events.", unit),
        _number("auc", "The chance that an obstructive event has the larger value; ties are half."),
        _number("pooled_auc_without", "The AUC of the pooled events of all other patients."),
        *(_variable(each) for each in variables if each.level is VariableLevel.PATIENT),
    )
    return ArchiveTable("patients", columns, key=("patient",))


def dictionary_rows(tables: Iterable[ArchiveTable]) -> list[tuple[str, ...]]:
    """The rows of the data dictionary."""
    return [
        (table.name, column.name, column.type, column.unit, column.description)
        for table in tables
        for column in table.columns
    ]


def _variable(variable: Definition) -> ArchiveColumn:
    description = variable.description
    if variable.id is not None:
        description = f"The lab's own variable of the {variable.level}. {description}".strip()
    column = _text(variable.column, description, variable.groups)
    return column if variable.kind is VariableKind.GROUP else replace(column, type="number")
