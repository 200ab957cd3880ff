"""The tables of a comparison."""

from dash import html

from ptt_review.events.comparison import FEWEST_EVENTS, Agreement, Contrast
from ptt_review.events.features import PERIODS
from ptt_review.events.ranks import Interval
from ptt_review.events.selection import Exclusion
from ptt_review.formats.text import counted
from ptt_review.services.comparison.compare import Comparison, MeanCurves
from ptt_review.vocabulary import Mechanism
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.components import Children
from ptt_review_frontend.palette import MECHANISM_COLOURS, NEUTRAL

_NOT_VALIDATED = (
    "The suggestion's thresholds have no clinical validation. They were chosen on 216 apneas "
    "of four men, recorded with an arterial line and not a finger pleth, whose onsets and ends are "
    "model-labelled."
)

_GROUPS = {
    "obstructive": ("Obstructive", MECHANISM_COLOURS[Mechanism.OBSTRUCTIVE]),
    "central": ("Central", MECHANISM_COLOURS[Mechanism.CENTRAL]),
    "published": ("Published, obstructive", NEUTRAL),
}
_WHY_LEFT_OUT = {
    Exclusion.NOT_APNEA: "not an apnea",
    Exclusion.TOO_SHORT: "too short",
    Exclusion.NOT_ISOLATED: "too close to another event",
    Exclusion.OUTSIDE_RECORDING: "outside the recording",
    Exclusion.NO_PTT: "without PTT",
    Exclusion.FIBRILLATION: "in an irregular rhythm",
    Exclusion.ECTOPY: "among ectopic beats",
    Exclusion.ARTEFACT: "in unusable signal",
    Exclusion.LAG_STEP: "at a step in the oximeter's lag",
    Exclusion.INCOMPLETE_SEGMENT: "at a gap or an end of the recording",
}


def left_out_banner(result: Comparison) -> Children:
    """Why fewer events are compared than there are, and a way to compare them all."""
    if not result.not_selected:
        return None
    total = result.selected + sum(result.not_selected.values())
    reasons = ", ".join(f"{n:,} {_WHY_LEFT_OUT[why]}" for why, n in result.not_selected.items())
    text = f"Eligible: {result.selected:,} of {counted(total, 'event')}. Left out: {reasons}."
    if Exclusion.NOT_ISOLATED in result.not_selected:
        text += (
            " In severe sleep apnea few events are isolated. If all are compared, the windows "
            "before and after one may overlap its neighbours."
        )
    button = html.Button(f"Compare all {total:,}", id="compare-all", className="button")
    return ui.banner(html.Div([html.P(text), button], className="heading"))


def summary_card(result: Comparison) -> Children:
    """The first paper's Table 1, beside its own patient values."""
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
                    *(_mean_and_sd(cell.mean_ms, cell.sd_ms, decimals) for cell in line),
                ]
            )
    return ui.card(
        "Before, during and after",
        ui.table(["", "", "n", *map(str.capitalize, PERIODS)], rows, text_columns=2),
        ui.remark(
            f"{wording.DPTT_MEANING} Published: the patients of Ben-Tolila et al., Table 1. "
            "PTT includes each oximeter's own delay, so compare changes, not levels."
        ),
        aside="ms, mean ± SD over events",
    )


def contrast_table(contrast: Contrast) -> list[Children]:
    """The test of one feature. With too few events, it says so in place of a p."""
    rows: list[list[Children]] = []
    for name, group in (("obstructive", contrast.obstructive), ("central", contrast.central)):
        label, colour = _GROUPS[name]
        size = f"n = {group.n:,}, {counted(group.patients, 'patient')}"
        rows.append(
            [
                ui.swatch(colour, f"{label} ({size})"),
                _mean_and_sd(group.mean_ms, group.sd_ms, 1, " ms"),
            ]
        )
    if contrast.p is not None:
        rows += [
            ["Mann–Whitney U", wording.number(contrast.u, 0 if (contrast.u or 0) % 1 == 0 else 1)],
            ["p, two-sided", wording.p_value(contrast.p)],
            [
                "Difference of means, ms",
                _estimate(contrast.difference_ms, contrast.difference_interval_ms, 1),
            ],
            [
                "Effect size (rank-biserial)",
                _estimate(contrast.effect_size, contrast.effect_size_interval, 2),
            ],
            ["Area under the ROC curve", _estimate(contrast.auc, contrast.auc_interval, 2)],
        ]
    brackets = " In brackets: 95% intervals." if contrast.auc_interval else ""
    return [ui.table([], rows), ui.remark(contrast.note + brackets)]


def bands_remark(curves: MeanCurves) -> Children:
    """What the bands around the mean curves are."""
    bases = " or ".join(sorted({c.band_basis for c in (*curves.obstructive, *curves.central)}))
    return ui.remark(
        f"Bands are 95% intervals, from the spread between {bases}. "
        f"A group of under {FEWEST_EVENTS} events has none."
    )


def agreement_card(result: Comparison) -> Children:
    """How the suggestions compare with what the lab's reviewers confirmed."""
    return ui.card(
        "The PTT suggestion against this lab's confirmed events",
        ui.banner(f"{_NOT_VALIDATED} These tables show how they do in your lab.", "warning"),
        ui.columns(
            _confusion("Confirmed with label and suggestion in view", result.agreement_open),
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


def _mean_and_sd(mean: float | None, sd: float | None, decimals: int, unit: str = "") -> str:
    if mean is None:
        return wording.UNKNOWN
    spread = "" if sd is None else f" ± {wording.number(sd, decimals)}"
    return wording.number(mean, decimals) + spread + unit


def _estimate(value: float | None, interval: Interval | None, decimals: int) -> str:
    text = wording.number(value, decimals)
    if interval is None:
        return text
    low, high = (wording.number(end, decimals) for end in (interval.low, interval.high))
    return f"{text} [{low}, {high}]"
