"""The ``methods.md`` of a bundle: how its figures came about, in words that a paper can use."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ptt_review import __version__
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.events.comparison import FEWEST_PATIENTS
from ptt_review.formats.text import counted, printable
from ptt_review.services.bundle.dictionary import feature_phrase
from ptt_review.services.comparison.compare import Comparison, ComparisonRequest
from ptt_review.services.comparison.scope import Step
from ptt_review.services.comparison.split import BY_PART
from ptt_review.signals.series import DPTT_WINDOW_S, PTT_WINDOW_S
from ptt_review.vocabulary import Arrival

_ARRIVALS = {
    Arrival.FOOT: "the foot of the pulse, found by intersecting tangents",
    Arrival.HALF: "the point half way up the pulse",
    Arrival.PEAK: "the peak of the pulse",
}
_LIMITS = """\
PTT starts at the R wave, so it includes the pre-ejection period and the delay of the oximeter.
Compare changes in PTT, and not its level on different devices. ptt-review is not a diagnostic
device, and its suggestion of an event's type has no clinical validation."""
_FILES = """\
| File | Content |
|---|---|
| `events.csv`, `nights.csv`, `patients.csv` | A row for each compared event, night and patient |
| `segments.csv` | {segments} |
| `mean_curves.csv` | The mean curves with their confidence bands |
| `table_1.csv`, `statistics.csv`, `selection.csv` | The results, and the counts above |
| `dictionary.csv` | The meaning and the unit of every column |
| `bundle.sqlite` | The same tables, for SQL |
| `figures/` | Those figures that have something to show, as SVG |

Patients have pseudonyms. The lab can trace them, so these data are not anonymous."""


@dataclass(frozen=True)
class Provenance:
    """How the nights of a bundle were analysed. The counters count nights."""

    versions: Counter[str]
    settings: Counter[AnalysisSettings]
    synthetic_nights: int
    segment_hz: int


def methods_text(request: ComparisonRequest, result: Comparison, provenance: Provenance) -> str:
    """Write the page as Markdown."""
    paragraph = (
        *_material(request, result, provenance),
        *_selection(request, result, provenance),
        *_statistics(request, result),
    )
    cautions = [f"- {each.message}" for each in (*result.warnings, *result.pooled_cautions)]
    segments = "It is empty, because no segments were asked for"
    if provenance.segment_hz:
        segments = f"PTT and ΔPTT through every compared segment, at {provenance.segment_hz} Hz"
    blocks = (
        *("# Methods", " ".join(paragraph)),
        *("## Cautions", "\n".join(cautions), _LIMITS),
        *("## Selection", "\n".join(_selection_table(result))),
        *("## Filters", "\n".join(_filter_table(request))),
        *("## Settings", "\n".join(_settings_table(provenance))),
        *("## Files", _FILES.format(segments=segments)),
    )
    return "\n\n".join(filter(None, blocks)) + "\n"


def _material(
    request: ComparisonRequest, result: Comparison, provenance: Provenance
) -> Iterator[str]:
    yield (
        f"We compared obstructive with central {'events' if request.with_hypopneas else 'apneas'} "
        f"in {counted(result.nights, 'night')} of {counted(result.patients, 'patient')}, using "
        f"ptt-review {__version__}."
    )
    if others := sorted(provenance.versions.keys() - {__version__}):
        versions = " and ".join(
            f"{each} ({counted(provenance.versions[each], 'night')})" for each in others
        )
        yield f"Some signals had been analysed earlier, with version {versions}."
    if provenance.synthetic_nights:
        invented = counted(provenance.synthetic_nights, "synthetic or simulated night")
        yield f"The data include {invented}, from which nothing can be concluded about patients."
    if conditions := [*_night_conditions(request)]:
        yield f"Nights were included if they {' and '.join(conditions)}."
    arrivals = " or ".join(dict.fromkeys(_ARRIVALS[each.arrival] for each in provenance.settings))
    yield (
        f"Pulse transit time (PTT) was measured from each R wave to {arrivals or 'its pulse'}, and "
        f"averaged over {PTT_WINDOW_S:g} s. Following Ben-Tolila et al., ΔPTT was the fall from "
        f"each maximum of PTT to the next minimum, interpolated and averaged over "
        f"{DPTT_WINDOW_S:g} s."
    )
    if provenance.settings:
        yield (
            f"Both were summarised during each event, in the {_setting(provenance, 'before_s')} s "
            f"before it and in the {_setting(provenance, 'after_s')} s after it."
        )


def _night_conditions(request: ComparisonRequest) -> Iterator[str]:
    if request.recorded_only:
        yield "were recorded from a patient"
    if request.recording_id:
        yield f"were among {counted(len(set(request.recording_id)), 'chosen night')}"
    if request.patient_code:
        yield f"belonged to one of {counted(len(set(request.patient_code)), 'chosen patient')}"
    if request.batch_id:
        yield f"were in batch {request.batch_id}"
    if request.ptt_reliability:
        yield f"had a PTT reliability that was {' or '.join(request.ptt_reliability)}"
    if request.variable:
        alternatives = " (of several values of one variable, any)" * (len(request.variable) > 1)
        yield f"met {', '.join(map(_code, request.variable))}{alternatives}"


def _selection(
    request: ComparisonRequest, result: Comparison, provenance: Provenance
) -> Iterator[str]:
    shortest_s = _setting(provenance, "min_duration_s", request.min_duration_s)
    isolation_s = _setting(provenance, "isolation_s", request.isolation_s)
    kept = {
        Step.NOT_REJECTED: "had not been rejected by a reviewer",
        Step.CONFIRMED: "had been confirmed by a reviewer",
        Step.NOT_PROPOSED: "were not unconfirmed proposals of the software",
        Step.ASLEEP: "did not lie in scored wake",
        Step.IN_STAGE: f"began in stage {' or '.join(request.stage)}",
        Step.IN_PART: "occurred on PAP" if request.part == "pap" else "occurred without PAP",
        Step.APNEA: "were apneas",
        Step.LONG_ENOUGH: f"lasted at least {shortest_s} s",
        Step.ISOLATED: f"lay at least {isolation_s} s from any other apnea",
        Step.USABLE_SIGNAL: "had a clean and complete signal by the limits in the settings",
    }
    breaking = {each.hypopneas_break_isolation for each in provenance.settings}
    if True in breaking:
        kept[Step.ISOLATED] += " or hypopnea" if breaking == {True} else " (or, if set, hypopnea)"
    first, *later = result.steps
    if total := first.obstructive + first.central:
        counts = [
            f"{each.obstructive + each.central:,} {kept.get(each.step, each.step.label.lower())}"
            for each in later
        ]
        yield f"Of {counted(total, 'event')} of either type, {'; of these, '.join(counts)}."
    if not request.selected_only:
        yield "No rule for duration, isolation or signal quality was applied."
    last = result.steps[-1]
    yield f"This left {last.obstructive:,} obstructive and {last.central:,} central events."


def _statistics(request: ComparisonRequest, result: Comparison) -> Iterator[str]:
    test, within = result.contrast, result.within_patients
    yield (
        f"The tested feature was the {feature_phrase(test.feature)}, which could be measured in "
        f"{test.obstructive.n:,} obstructive and {test.central.n:,} central events."
    )
    if within.patients:
        yield (
            f"For each patient with both types (n = {within.patients:,}) we calculated the area "
            "under the ROC curve (AUC), and we took the unweighted mean of these AUCs."
        )
    if within.p is not None:
        interval = ", and the 95% interval of their mean is from Student's t"
        yield (
            "They were tested against 0.5 with Wilcoxon's two-sided signed-rank test"
            f"{interval if within.auc_interval else ''}."
        )
    if test.p is not None:
        yield (
            "The pooled events were compared with a two-sided Mann-Whitney test, which treats "
            "them as independent."
        )
    if test.auc_interval:
        yield "The 95% intervals of the pooled figures are from a bootstrap of whole patients."
    yield (
        "Mean curves have 95% confidence bands, which are clustered by patient in a group of at "
        f"least {FEWEST_PATIENTS} patients."
    )
    if result.split:
        by = "PAP use" if request.split_by == BY_PART else _code(result.split.variable)
        strata = ", ".join(_code(each.label) for each in result.split.strata) or "none"
        yield (
            f"The comparison was repeated in the strata of {by} ({strata}), which left out "
            f"{counted(result.split.events_without_value, 'event')} without a value. Each later "
            "stratum was compared with the first by one value for each patient, with the test "
            "that `statistics.csv` names. No p was corrected for the number of tests."
        )


def _setting(provenance: Provenance, name: str, instead: float | None = None) -> str:
    values = {getattr(each, name) for each in provenance.settings} if instead is None else {instead}
    return " or ".join(f"{value:g}" for value in sorted(values))


def _selection_table(result: Comparison) -> Iterator[str]:
    yield "| Step | Obstructive | Central | Compared without this rule |"
    yield "|---|--:|--:|--:|"
    for each in result.steps:
        without = "" if each.without_it is None else each.without_it
        yield f"| {each.step.label} | {each.obstructive} | {each.central} | {without} |"


def _filter_table(request: ComparisonRequest) -> Iterator[str]:
    yield "| Parameter | Value |"
    yield "|---|---|"
    for name, value in request.model_dump(mode="json").items():
        values = value if isinstance(value, list) else [value] * (value is not None)
        if name == "patient_code" and values:
            yield f"| `{name}` | {counted(len(values), 'code')}, which this file does not give |"
        elif values:
            cell = ", ".join(map(_code, values)).replace("|", r"\|")
            yield f"| `{name}` | {cell} |"


def _settings_table(provenance: Provenance) -> Iterator[str]:
    sets = enumerate(provenance.settings.values(), start=1)
    yield f"| Setting |{''.join(f' Set {i} ({counted(n, "night")}) |' for i, n in sets)}"
    yield "|---|" + "---|" * len(provenance.settings)
    for name, field in AnalysisSettings.model_fields.items():
        if name != "age_years":
            cells = "".join(f" {_code(getattr(each, name))} |" for each in provenance.settings)
            yield f"| {field.title}, `{name}` |{cells}"


def _code(value: object) -> str:
    """Set a value as code, in which a user's text cannot become markup."""
    text = str(value).lower() if isinstance(value, bool) else printable(str(value))
    return f"`{text.replace('`', "'")}`"
