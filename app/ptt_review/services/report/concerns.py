"""The warnings that a reviewer should read before signing a report."""

from collections.abc import Iterator

from sqlalchemy.orm import Session

from ptt_review.analysis.chart import describe
from ptt_review.analysis.report.sentences import SUMMARY_WARNINGS
from ptt_review.errors import Notice
from ptt_review.formats.text import counted
from ptt_review.services.lab import Lab
from ptt_review.services.nights.filing import load_chart
from ptt_review.services.nights.snapshot import load_snapshot
from ptt_review.services.nights.state import pending_jobs
from ptt_review.services.nights.warnings import warnings_in_force
from ptt_review.services.report.letterhead import load_letterhead
from ptt_review.store.tables.recordings import RecordingRow
lazy from ptt_review.analysis.report.pdf import unprintable_characters

ANALYSIS_WAITING = "analysis_waiting"

_LISTED_CHARACTERS = 12


def unreviewed_message(unreviewed: int, total: int) -> str:
    """Say how many events have no verdict, and what that means for the report."""
    return (
        f"Not reviewed: {unreviewed:,} of {counted(total, 'event')}. They count as scored, and the "
        "report says so."
    )


def find_concerns(lab: Lab, session: Session, row: RecordingRow) -> Iterator[Notice]:
    """Yield the warnings for an opened night. This loads the whole night, so it is slow."""
    letterhead, chart = load_letterhead(session), load_chart(session, row)
    if row.analysis_id:
        warnings = load_snapshot(lab, session, row).all_warnings
    else:
        warnings = warnings_in_force(session, row)
    yield from (each for each in warnings if each.code in SUMMARY_WARNINGS)
    if unreviewed := row.event_count - row.reviewed_count:
        yield Notice("unreviewed_events", unreviewed_message(unreviewed, row.event_count))
    if row.ahi_is_partial:
        yield Notice(
            "partial_index",
            "The AHI is only a lower limit, until the scoring's unknown labels are given a "
            "meaning.",
        )
    if pending_jobs(session, row):
        yield Notice(
            ANALYSIS_WAITING,
            "This report does not show the new analysis that is running. Signing will stop it.",
        )
    if not row.interpretation:
        yield Notice("no_interpretation", "There is no interpretation.")
    if not row.patient_code:
        yield Notice("no_patient_code", "There is no patient code. Enter one on the overview.")
    if not letterhead.lab_name:
        yield Notice(
            "no_lab_name",
            "The lab has no name yet. An administrator can enter it on the Admin page.",
        )
    texts = (
        row.interpretation,
        row.patient_code,
        row.name,
        letterhead.lab_name,
        letterhead.address,
        describe(chart.identity),
        chart.indication,
        chart.referrer,
    )
    if characters := unprintable_characters(" ".join(texts), lab.config.report_font):
        yield Notice(
            "unprintable",
            "The report's fonts cannot print some characters, so it shows their Unicode numbers: "
            f"{' '.join(characters[:_LISTED_CHARACTERS])}. Use other characters, or ask an "
            "administrator to name a font in PTT_REVIEW_REPORT_FONT.",
        )
