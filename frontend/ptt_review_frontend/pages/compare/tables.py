"""The tables of a comparison."""

from dash import html

from ptt_review.events.comparison import FEWEST_EVENTS, Agreement, Contrast
from ptt_review.events.features import PERIODS
from ptt_review.events.ranks import Interval
from ptt_review.formats.text import counted
from ptt_review.services.comparison.compare import Comparison, MeanCurves
from ptt_review.vocabulary import Mechanism
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.components import Children
from ptt_review_frontend.manual.documents import INDEX_ADDRESS
from ptt_review_frontend.palette import MECHANISM_COLOURS, NEUTRAL

_NOT_VALIDATED = (
    "The suggestion has no clinical validation. Its thresholds were set using only 216 apneas of "
    "four men, recorded with an arterial line and not a finger pleth. The onsets and ends of those "
    "apneas are "
)
_MODEL_LABELLED = f"{INDEX_ADDRESS}accuracy#model-labelled-data"

_GROUPS = {
    "obstructive": ("Obstructive", MECHANISM_COLOURS[Mechanism.OBSTRUCTIVE]),
    "central": ("Central", MECHANISM_COLOURS[Mechanism.CENTRAL]),
    "published": ("Published, obstructive", NEUTRAL),
}


def summary_table(result: Comparison) -> list[Children]:
    """Lay out the first paper's Table 1, beside its own patient values."""
    cells = {(cell.signal, cell.group, cell.period): cell for cell in result.table}
    rows = []
    for signal, signal_name in wording.SIGNAL_LABELS.items():
        for group, (name, colour) in _GROUPS.items():
            line = [cells[signal, group, period] for period in PERIODS]
            fewest, most = min(cell.n for cell in line), max(cell.n for cell in line)
            decimals = 0 if group == "published" else 1
            rows.append(
                [
                    html.B(f"Mean {signal_name}") if group == "obstructive" else "",
                    ui.swatch(colour, name),
                    f"{most:,}" if fewest == most else f"{fewest:,}–{most:,}",
                    *(mean_and_sd(cell.mean_ms, cell.sd_ms, decimals) for cell in line),
                ]
            )
    return [
        ui.table(["", "", "n", *map(str.capitalize, PERIODS)], rows, text_columns=2),
        ui.remark(
            f"{wording.DPTT_MEANING} The published rows give the values from Table 1 of Ben-Tolila "
            "et al. PTT includes each oximeter's own delay, so compare changes, not levels."
        ),
    ]


def contrast_table(contrast: Contrast, unit: str) -> list[Children]:
    """Lay out the test of one feature. With too few events, it says so in place of a p."""
    rows: list[list[Children]] = []
    for name, group in (("obstructive", contrast.obstructive), ("central", contrast.central)):
        label, colour = _GROUPS[name]
        size = f"n = {group.n:,}, {counted(group.patients, 'patient')}"
        rows.append(
            [
                ui.swatch(colour, f"{label} ({size})"),
                mean_and_sd(group.mean_ms, group.sd_ms, 1, f" {unit}"),
            ]
        )
    if contrast.p is not None:
        rows += [
            ["Mann–Whitney U", wording.number(contrast.u, 0 if (contrast.u or 0) % 1 == 0 else 1)],
            ["p, two-sided", wording.p_value(contrast.p)],
            [
                f"Difference of means, {unit}",
                estimate(contrast.difference_ms, contrast.difference_interval_ms, 1),
            ],
            [
                "Effect size (rank-biserial)",
                estimate(contrast.effect_size, contrast.effect_size_interval, 2),
            ],
            ["Area under the ROC curve", estimate(contrast.auc, contrast.auc_interval, 2)],
        ]
    brackets = " In brackets: 95% intervals." if contrast.auc_interval else ""
    table = ui.table([wording.feature_label(contrast.feature), ""], rows)
    return [table, ui.remark(contrast.note + brackets)]


def steps_table(result: Comparison) -> list[Children]:
    """Lay out how many events each step of the selection keeps, and how many it excludes."""
    rows, before = [], None
    for step in result.steps:
        kept = step.obstructive + step.central
        rows.append(
            [
                *(step.step.label, f"{step.obstructive:,}", f"{step.central:,}"),
                "" if before is None else f"{before - kept:,}",
                "" if step.without_it is None else f"{step.without_it:,}",
            ]
        )
        before = kept
    header = ["Events that are left", "Obstructive", "Central", "Lost", "Without this rule"]
    if all(step.without_it is None for step in result.steps):
        remark = (
            "Choose Eligible events to see how many events the rules for duration, isolation and "
            "signal quality exclude."
        )
        return [ui.table(header[:-1], (row[:-1] for row in rows)), ui.remark(remark)]
    remark = (
        "The last column gives the number of events that would be compared without that one rule. "
        "You can change the duration and the isolation at the top of this page."
    )
    return [ui.table(header, rows), ui.remark(remark)]


def bands_remark(curves: MeanCurves) -> Children:
    """Say what the bands around the mean curves are."""
    bases = " or ".join(sorted({c.band_basis for c in (*curves.obstructive, *curves.central)}))
    return ui.remark(
        f"Bands are 95% intervals, from the spread between {bases}. A group with fewer than "
        f"{FEWEST_EVENTS} events has no band."
    )


def agreement_card(result: Comparison) -> Children:
    """Show how the suggestions compare with what the lab's reviewers confirmed."""
    return ui.card(
        "The PTT suggestion against this lab's confirmed events",
        ui.banner(
            [
                _NOT_VALIDATED,
                html.A("model-labelled", href=_MODEL_LABELLED, target="_blank"),
                ": an AI model, not a person, set the times. These tables show how well the "
                "suggestions agree with your lab's verdicts.",
            ],
            "warning",
        ),
        ui.columns(
            _confusion("Confirmed while the suggestion was visible", result.agreement_open),
            _confusion("Confirmed blind", result.agreement_blind),
        ),
        aside="Apneas and classified hypopneas, eligible or not",
    )


def _confusion(title: str, agreement: Agreement) -> Children:
    if not agreement.n:
        return ui.stack(html.H3(title), ui.remark("None yet."))
    table = ui.confusion_table(
        ("Reviewer", agreement.labels), ("PTT", agreement.suggestions), agreement.confusion
    )
    answered = agreement.n - agreement.abstained
    outcome = (
        f"Agreed on {agreement.right:,} of {answered:,} "
        f"({wording.percent(agreement.share_right)}); "
        f"PTT could not tell on {agreement.abstained:,} of {agreement.n:,} "
        f"({wording.percent(agreement.share_abstained)})."
    )
    return ui.stack(html.H3(title), table, ui.remark(outcome))


def mean_and_sd(mean: float | None, sd: float | None, decimals: int, unit: str = "") -> str:
    """Write a mean with its SD, such as "12.3 ± 4.5"."""
    if mean is None:
        return wording.UNKNOWN
    spread = "" if sd is None else f" ± {wording.number(sd, decimals)}"
    return wording.number(mean, decimals) + spread + unit


def estimate(value: float | None, interval: Interval | None, decimals: int) -> str:
    """Write a figure with its interval, such as "0.90 [0.85, 0.95]"."""
    text = wording.number(value, decimals)
    if interval is None:
        return text
    low, high = (wording.number(end, decimals) for end in (interval.low, interval.high))
    return f"{text} [{low}, {high}]"
