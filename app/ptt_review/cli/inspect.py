"""``ptt-review inspect``."""

import json
from collections import Counter
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

lazy from ptt_review.analysis.inspection import Inspection, inspect_file
lazy from ptt_review.services.config import load_config


def inspect(
    file: Annotated[Path, typer.Argument(help="A recording or a scoring.", metavar="FILE")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Show a file's channels and events, and any problems with it."""
    inspection = inspect_file(file, load_config().limits)
    if as_json:
        typer.echo(json.dumps(inspection.model_dump(mode="json"), indent=2))
    else:
        _describe(inspection)


def _describe(inspection: Inspection) -> None:
    typer.echo(f"Format: {inspection.format}")
    if inspection.duration_s is not None:
        start = (
            f"{inspection.start_date or 'date unknown'}, {inspection.start_time or 'time unknown'}"
        )
        typer.echo(f"Start: {start}. Length: {timedelta(seconds=round(inspection.duration_s))}")
    for number, channel in enumerate(inspection.channels, start=1):
        role = channel.role.label if channel.role else ""
        line = f"  #{number:<3} {channel.label:<17} {channel.hz:>8.6g} Hz  {channel.unit:<9} {role}"
        typer.echo(line.rstrip())
    typer.echo(f"Breathing events: {len(inspection.events) if inspection.scored else 'not scored'}")
    for kind, count in Counter(event.kind for event in inspection.events).most_common():
        typer.echo(f"  {count:>5}  {kind.label}")
    staged = timedelta(seconds=round(sum(run.duration_s for run in inspection.stages)))
    typer.echo(f"Sleep stages: {staged or 'not scored'}")
    if inspection.unknown_labels:
        typer.echo(f"Labels not understood: {', '.join(inspection.unknown_labels)}")
    for warning in inspection.warnings:
        typer.echo(f"Warning: {warning.message}")
