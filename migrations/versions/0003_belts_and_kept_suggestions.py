"""Keep what the belts show, what a proposal rests on, and what a verdict was given beside."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

# Only the present suggestion was stored. It is the one that a verdict was given beside if the night
# has not been analysed, nor the event moved, since. For other verdicts that is not known.
_KEEP_IN_HISTORY = """
UPDATE verdicts SET verdict_suggestion = (
    SELECT segments.suggestion
    FROM events
    JOIN segments ON segments.event_id = events.id
    JOIN recordings ON recordings.id = events.recording_id
    JOIN analyses ON analyses.id = recordings.analysis_id
    WHERE events.id = verdicts.event_id
        AND analyses.created_at <= verdicts.created_at
        AND events.onset_s = verdicts.onset_s
        AND events.duration_s = verdicts.duration_s
)
WHERE verdict <> 'unreviewed' AND action <> 'draw'
"""
_KEEP_IN_EVENTS = """
UPDATE events SET verdict_suggestion = (
    SELECT verdicts.verdict_suggestion
    FROM verdicts
    WHERE verdicts.event_id = events.id AND verdicts.version = events.version
)
WHERE version > 0
"""


def upgrade() -> None:
    """Apply this migration."""
    op.add_column("events", sa.Column("basis", sa.String(32), nullable=True))
    op.add_column("events", sa.Column("verdict_suggestion", sa.String(32), nullable=True))
    op.add_column("verdicts", sa.Column("verdict_suggestion", sa.String(32), nullable=True))
    op.add_column("segments", sa.Column("belts", sa.String(32), nullable=True))
    op.add_column(
        "recordings", sa.Column("reading_version", sa.Integer(), server_default="1", nullable=False)
    )
    op.execute(_KEEP_IN_HISTORY)
    op.execute(_KEEP_IN_EVENTS)
