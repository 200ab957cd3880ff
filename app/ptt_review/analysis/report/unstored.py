"""The report of a night that no lab holds. Nobody can sign it, so it is a draft."""

from ptt_review.analysis.night import AnalysedNight
from ptt_review.analysis.report.content import ReportContent, ReportEvent
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import Notice
from ptt_review.events.trends import night_trends
from ptt_review.formats.result_columns import EVENT_COLUMNS


def content_of(night: AnalysedNight) -> ReportContent:
    """What the report of an analysed night says, before anyone has added to it."""
    summary, counts = night.summary, night.summary["counts"]
    rows = (dict(zip(EVENT_COLUMNS, row, strict=True)) for row in night.event_rows)
    return ReportContent(
        file_name=summary["file"],
        origin=summary["origin"],
        start_date=night.clock.start_date,
        start_time=night.clock.start_time,
        duration_s=night.clock.duration_s,
        figures=night.figures,
        trends=night_trends(night.measurement, night.scoring.positions),
        stages=night.scoring.stages,
        events=list(map(ReportEvent.from_columns, rows)),
        usable_beat_share=counts["valid_beats"] / counts["beats"] if counts["beats"] else None,
        warnings=[Notice(**warning) for warning in summary["warnings"]],
        channels=summary["channels"],
        scorings=night.scoring_names,
        settings=AnalysisSettings.model_validate(summary["settings"]),
    )
