"""The folder of results that ``ptt-review analyze`` writes for a night."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ptt_review import __version__
from ptt_review.analysis.exports.drops_table import DROP_COLUMNS, drop_rows
from ptt_review.analysis.exports.events_table import EVENT_COLUMNS, event_rows
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.formats.result_columns import beat_lines
from ptt_review.formats.result_files import write_json, writing_into
from ptt_review.formats.tables import write_csv, write_lines


def summary_of(night: NightSnapshot) -> dict[str, Any]:
    """The content of ``summary.json``."""
    beats, is_surveyed = night.measurement.beats, night.is_surveyed
    return {
        "version": __version__,
        "file": night.name,
        "origin": night.origin,
        "duration_s": night.clock.duration_s,
        "settings": night.settings.model_dump(mode="json"),
        "channels": dict(night.channel_labels),
        "pleth_inverted": night.measurement.pleth_inverted,
        "scored": night.scored,
        "counts": {
            "beats": len(beats),
            "valid_beats": int(beats.valid.sum()),
            "events": len(night.events) if is_surveyed else None,
            "selected": sum(event.selected for event in night.events) if is_surveyed else None,
        },
        "funnel": night.funnel if is_surveyed else None,
        "bounds": asdict(night.bounds),
        **asdict(night.figures),
        "disputes": asdict(night.disputes),
        "warnings": list(map(asdict, night.all_warnings)),
    }


def write_results(
    folder: Path, night: NightSnapshot, *, report: bytes | None = None, excel: bool = False
) -> dict[str, Any]:
    """Write the tables, ``summary.json`` and any report. Return the summary."""
    beats, summary = beat_lines(night.measurement.beats), summary_of(night)
    events = event_rows(EVENT_COLUMNS, night.events, night.clock.start_time, night.stages)
    with writing_into(folder):
        # The summary is removed first and written last, so a folder with a summary is complete.
        (folder / "summary.json").unlink(missing_ok=True)
        write_lines(folder / "beats.csv", beats, excel=excel)
        write_csv(folder / "events.csv", EVENT_COLUMNS, events, excel=excel)
        write_csv(folder / "drops.csv", DROP_COLUMNS, drop_rows(night), excel=excel)
        if report:
            (folder / "report.pdf").write_bytes(report)
        write_json(folder / "summary.json", summary)
    return summary
