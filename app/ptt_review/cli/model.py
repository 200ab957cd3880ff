"""``ptt-review simulate``, ``ptt-review fit`` and ``ptt-review sensitivity``."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

import typer

from ptt_review.cli.terminal import DataDir, RecordingNumber, open_lab, with_progress
from ptt_review.errors import Notice
from ptt_review.model.scenarios import PAPER_DURATION_S, PARTIAL_RESISTANCE, Apnea
lazy from ptt_review.analysis.model.export import EDF_NAME, ExportRequest, write_simulation
lazy from ptt_review.analysis.model.fit import FitRequest
lazy from ptt_review.analysis.model.rankings import ScreeningRequest
lazy from ptt_review.analysis.model.screening_folder import RANKINGS_NAME, ScreeningFolder
lazy from ptt_review.analysis.model.simulation import list_parameters
lazy from ptt_review.events.features import PERIODS
lazy from ptt_review.services.lab import OPERATOR
lazy from ptt_review.services.model.fit import fit_recording, write_fit
lazy from ptt_review.shapes import parse

_SHOWN_RANKS = 10
_SHOWN_FEATURES = {"ptt_mean_during_ms": "PTT", "dptt_mean_during_ms": "ΔPTT"}

_Out = Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")]
_Apnea = Annotated[Apnea, typer.Option(help="The type of breathing event to simulate.")]
_Duration = Annotated[float, typer.Option(help="The duration of the event.", metavar="SECONDS")]
_Resistance = Annotated[
    float | None,
    typer.Option(
        help="The airway resistance that --apnea partial adds during inspiration, in cmH2O·s/l.",
        show_default=f"{PARTIAL_RESISTANCE:g}",
    ),
]


def _list_parameters(wanted: bool) -> None:
    if not wanted:
        return

    for each in list_parameters().items:
        typer.echo(f"{each.name:25}{each.value:>9g} {each.unit:15}{each.label} ({each.source})")
    raise typer.Exit


def simulate(
    out: _Out,
    apnea: _Apnea = Apnea.OBSTRUCTIVE,
    duration: _Duration = PAPER_DURATION_S,
    resistance: _Resistance = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", help="A parameter, such as lv_elastance=2.4.", metavar="NAME=VALUE"),
    ] = None,
    _: Annotated[
        bool,
        typer.Option(
            "--list-parameters",
            help="Print the parameters.",
            callback=_list_parameters,
            is_eager=True,
        ),
    ] = False,
) -> None:
    """Simulate PTT through a breathing event.

    Writes simulation.edf and summary.json.
    """
    request = parse(
        ExportRequest,
        apnea=apnea,
        duration_s=duration,
        resistance=resistance,
        set=assignments or [],
    )
    summary = write_simulation(out, request.simulation)
    typer.echo(f"{out / EDF_NAME}: {request.label}")
    typer.echo(" " * 17 + "".join(f"{period:>8}" for period in PERIODS))
    for signal, label in (("ptt", "PTT"), ("dptt", "ΔPTT")):
        means_ms = (summary.features[f"{signal}_mean_{period}_ms"] for period in PERIODS)
        typer.echo(f"  {f'mean {label}, ms':15}" + "".join(map(_cell, means_ms)))
    _warn(summary.warnings)


def fit(
    recording: RecordingNumber,
    apnea: Annotated[
        Literal["obstructive", "central"], typer.Option(help="The type of apnea to average.")
    ] = "obstructive",
    all_nights: Annotated[
        bool, typer.Option("--all-nights", help="Use the apneas of all the patient's nights.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for fit.json, which includes the curves.", metavar="DIR"),
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Fit the model to the average apnea of a stored night or patient."""
    with open_lab(data_dir) as lab:
        request = FitRequest(apnea=apnea, all_nights=all_nights)
        found = fit_recording(lab, OPERATOR, recording, request)
        if out is not None:
            write_fit(lab, OPERATOR, found, out)
    typer.echo(found.label + ("" if found.origin == "recorded" else f" ({found.origin})"))
    for each in found.parameters:
        finding = f"not determined. {each.reason}"
        if each.value is not None:
            finding = f"{each.value:.3g} {each.unit} (95%: {each.low:.3g} to {each.high:.3g})"
        typer.echo(f"  {each.name:20}{finding}")
    typer.echo(f"{'RMS error':22}{'fit':>8}{'level':>8}")
    for curve in found.curves:
        errors = _cell(curve.rms_error) + _cell(curve.flat_rms_error)
        typer.echo(f"  {f'{curve.signal.label}, {curve.unit}':20}{errors}")
    _warn(found.warnings)


def sensitivity(
    out: _Out,
    trajectories: Annotated[
        int, typer.Option(help="How many trajectories to run. The paper uses 300.")
    ] = 20,
    seed: Annotated[int, typer.Option(help="The seed of the random design.")] = 1,
    apnea: _Apnea = Apnea.OBSTRUCTIVE,
    duration: _Duration = PAPER_DURATION_S,
    resistance: _Resistance = None,
    processes: Annotated[
        int | None,
        typer.Option(min=1, help="How many trajectories to run at once.", show_default="all cores"),
    ] = None,
) -> None:
    """Rank the model's parameters by Morris screening. Run it again to resume or extend it."""
    scenario = {"apnea": apnea, "duration_s": duration, "resistance": resistance}
    request = parse(ScreeningRequest, **scenario, trajectories=trajectories, seed=seed)
    folder = ScreeningFolder(request, out)
    missing = folder.missing()
    if kept := trajectories - len(missing):
        typer.echo(f"{kept} of {trajectories} trajectories were already computed.")
    finished = folder.run(missing, processes=processes)
    list(with_progress(finished, total=len(missing), description="Screening"))

    rankings = folder.write_rankings()
    failed = sum(rankings.failures.values())
    typer.echo(f"{out / RANKINGS_NAME}.csv: {rankings.runs:,} runs, {failed:,} failed")
    for feature, label in _SHOWN_FEATURES.items():
        typer.echo(f"{f'Mean {label} during the event, ms':34}{'D':>8}{'μ*':>8}{'σ':>8}")
        for effect in rankings.features[feature][:_SHOWN_RANKS]:
            figures = (effect.distance_ms, effect.mu_star_ms, effect.sigma_ms)
            typer.echo(f"  {effect.parameter:32}" + "".join(map(_cell, figures)))
    _warn(rankings.warnings)


def _cell(value: float | None) -> str:
    return f"{'-':>8}" if value is None else f"{value:8.1f}"


def _warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        typer.echo(f"  warning: {notice.message}")
