"""The parts of the page in which the patient is the unit."""

from typing import Any

from dash import html

from ptt_review.events.comparison import FEWEST_PATIENTS
from ptt_review.events.ranks import Interval
from ptt_review.events.strata import StrataTest
from ptt_review.events.within_patients import FEWEST_PAIRS, PatientFigures
from ptt_review.formats.text import counted
from ptt_review.services.comparison.compare import Comparison
from ptt_review.services.comparison.split import BY_PART
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures import patients as plots
from ptt_review_frontend.pages.compare.plot import plot
from ptt_review_frontend.pages.compare.tables import estimate, mean_and_sd

_MOST_LISTED = 200
_MOST_LEFT_OUT = 12
_AUC_MEANING = (
    "The AUC is the chance that an obstructive event has a larger value than a central one, so "
    "0.5 means no difference."
)
_MEASURES = {"obstructive_mean": "Obstructive mean", "central_mean": "Central mean", "auc": "AUC"}


def within_patients(result: Comparison) -> list[Children]:
    """Lay out the headline, and a row and a line for each patient."""
    within, unit, feature = result.within_patients, result.unit, result.contrast.feature
    figures = ui.figures(
        ("Mean of the patients' AUCs", _headline(within.auc, within.auc_interval, 2)),
        (
            f"Obstructive minus central, {unit}",
            _headline(within.difference, within.difference_interval, 1),
        ),
        ("p, paired", wording.p_value(within.p)),
        ("Patients with both types", f"{within.patients:,} of {len(result.by_patient):,}"),
    )
    listed = sorted(result.by_patient, key=_most_telling_first)[:_MOST_LISTED]
    listed.sort(key=lambda each: (each.auc is None, each.patient.casefold()))
    table = ui.table(
        ["Patient", "Obstructive, n", f"Mean, {unit}", "Central, n", f"Mean, {unit}", "AUC"],
        (
            [
                each.patient,
                *(f"{each.obstructive_n:,}", wording.number(each.obstructive_mean)),
                *(f"{each.central_n:,}", wording.number(each.central_mean)),
                wording.number(each.auc, 2),
            ]
            for each in listed
        ),
    )
    remarks = [within.note, _AUC_MEANING]
    if within.difference_interval or within.auc_interval:
        remarks.append("The brackets show 95% intervals.")
    if len(listed) < len(result.by_patient):
        remarks.append(
            f"The table and the plot show the {len(listed)} patients with the most events of both "
            "types. The figures above use all patients, and the bundle lists them."
        )
    scrolling: dict[str, Any] = {"tabIndex": 0, "role": "region", "aria-label": "The patients"}
    title = f"Each patient: {wording.feature_label(feature)}"
    return [
        ui.columns(
            ui.stack(figures, html.Div(table, className="compare-scroll", **scrolling)),
            plot(plots.patients_figure(listed, feature), title, height=270),
            widths="3fr 2fr",
        ),
        ui.remark(" ".join(remarks)),
    ]


def influence(result: Comparison) -> Children:
    """Show how the pooled AUC moves when each patient is left out."""
    auc, most = result.contrast.auc, result.most_influential
    if auc is None:
        return ui.remark(result.contrast.note)
    if most is None:
        return ui.remark(
            "No patient can be left out, because one of the two types would then have no events."
        )
    moved = [(e.patient, e.pooled_auc_without) for e in result.by_patient]
    known = [(name, without) for name, without in moved if without is not None]
    shown = sorted(known, key=lambda each: -abs(each[1] - auc))[:_MOST_LEFT_OUT]
    p = "" if most.p is None else f" (p {'= ' * (most.p >= 0.001)}{wording.p_value(most.p)})"
    text = f"The pooled AUC is {auc:.2f}. Without {most.patient} it is {most.auc:.2f}{p}."
    if len(shown) < len(known):
        text += f" The plot shows the {len(shown)} patients who move it the most."
    if sole := [name for name, without in moved if without is None]:
        text += f" Without {' or '.join(sole)}, a group would have no events."
    title = f"AUC with each patient left out: {wording.feature_label(result.contrast.feature)}"
    return [plot(plots.left_out_figure(shown, auc), title, height=240), ui.remark(text)]


def split_card(result: Comparison) -> Children:
    """Lay out the comparison within each stratum, and the tests between the strata."""
    split, unit = result.split, result.unit
    if split is None:
        return None
    title = f"Split by {'the part of the night' if split.variable == BY_PART else split.variable}"
    remarks = []
    if split.events_without_value:
        remarks.append(
            f"Events that have no value and are left out: {split.events_without_value:,}."
        )
    if not split.strata:
        return ui.card(title, html.P("None of the compared events has a value to split by."))
    strata = ui.table(
        [
            *("Group", "Patients", f"Obstructive, {unit}", f"Central, {unit}"),
            *("Pooled AUC", "AUC within patients"),
        ],
        (
            [
                each.label,
                f"{each.patients:,}",
                *(
                    f"{mean_and_sd(group.mean_ms, group.sd_ms, 1)} (n = {group.n:,})"
                    for group in (each.obstructive, each.central)
                ),
                wording.number(each.pooled_auc, 2),
                estimate(each.within_patients.auc, each.within_patients.auc_interval, 2),
            ]
            for each in split.strata
        ),
    )
    tests = None
    if split.tests:
        header = ["Groups", "Each patient's", "Patients", "Means", "p"]
        tests = ui.table(header, (_test_row(each, unit) for each in split.tests), text_columns=3)
        remarks.append(
            "Each patient gives one value to a group. The same patients are compared by "
            f"Wilcoxon's signed-rank test, which needs {FEWEST_PAIRS} patients. Different patients "
            f"are compared by the Mann–Whitney test, which needs {FEWEST_PATIENTS} in each group. "
            "No p is corrected for the number of tests."
        )
    named = f"{title}: {wording.feature_label(result.contrast.feature)}"
    figure = plot(plots.strata_figure(split.strata), named, height=140 + 24 * len(split.strata))
    return ui.card(
        title,
        ui.columns(ui.stack(strata, tests), figure, widths="2fr 1fr"),
        ui.remark(" ".join(remarks)),
    )


def _test_row(test: StrataTest, unit: str) -> list[str]:
    first, second = test.patients
    patients = (
        f"{counted(first, 'patient')}, paired" if test.paired else f"{first:,} vs. {second:,}"
    )
    is_auc = test.measure == "auc"
    return [
        f"{test.reference} vs. {test.stratum}",
        _MEASURES[test.measure] + ("" if is_auc else f", {unit}"),
        patients + (f" ({test.left_out:,} left out)" if test.left_out else ""),
        " vs. ".join(wording.number(mean, 2 if is_auc else 1) for mean in test.means),
        wording.p_value(test.p),
    ]


def _most_telling_first(patient: PatientFigures) -> tuple[int, int]:
    counts = (patient.obstructive_n, patient.central_n)
    return -min(counts), -max(counts)


def _headline(value: float | None, interval: Interval | None, decimals: int) -> Children:
    number, _, brackets = estimate(value, interval, decimals).partition(" ")
    return [number, html.Small(f" {brackets}") if brackets else None]
