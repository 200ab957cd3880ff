"""Make each patient code a record, give a night its referral, and keep who gave each verdict."""

from itertools import groupby
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "patients",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("hospital_number", sa.Text(), nullable=True),
        sa.Column("birth_date", sa.Date(), nullable=True),
        sa.Column("sex", sa.Text(), nullable=True),
        sa.Column("version", sa.Integer(), server_default="0", nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_patients")),
        sa.UniqueConstraint("code", name=op.f("uq_patients_code")),
        sqlite_autoincrement=True,
    )
    op.execute(
        "INSERT INTO patients (code) SELECT patient_code FROM recordings "
        "WHERE patient_code <> '' GROUP BY patient_code ORDER BY min(id)"
    )
    for name in ("study_type", "indication", "referrer"):
        op.add_column("recordings", sa.Column(name, sa.Text(), nullable=True))
    for name in ("height_cm", "weight_kg"):
        op.add_column("recordings", sa.Column(name, sa.Double(), nullable=True))
    op.add_column("recordings", sa.Column("earlier_night_id", sa.Integer(), nullable=True))
    op.create_index(op.f("ix_recordings_earlier_night_id"), "recordings", ["earlier_night_id"])
    for table in ("events", "verdicts"):
        op.add_column(table, sa.Column("judged_by", sa.Text(), nullable=True))
    _credit_verdicts(op.get_bind())


def _credit_verdicts(connection: sa.Connection) -> None:
    steps = connection.execute(
        sa.text(
            "SELECT v.id, v.event_id, v.action, v.user_name, v.verdict, v.kind, v.note, v.onset_s, "
            "v.duration_s, e.imported_kind FROM verdicts v JOIN events e ON e.id = v.event_id "
            "ORDER BY v.event_id, v.version"
        )
    ).all()
    credited = [
        credit
        for _, history in groupby(steps, key=lambda step: step.event_id)
        for credit in _credit_steps(list(history))
    ]
    if credited:
        connection.execute(
            sa.text("UPDATE verdicts SET judged_by = :name WHERE id = :id"), credited
        )
    op.execute(
        "UPDATE events SET judged_by = (SELECT judged_by FROM verdicts "
        "WHERE event_id = events.id AND verdicts.version = events.version) WHERE version > 0"
    )


def _credit_steps(history: list[Any]) -> list[dict[str, Any]]:
    """A step is a verdict if it changes the verdict or the kind, or if it changes nothing else."""
    standing: list[tuple[Any, Any, str | None]] = [
        (("unreviewed", history[0].imported_kind), None, None)
    ]
    credited = []
    for step in history:
        if step.action == "undo":
            standing.pop()
        else:
            said_before, rest_before, judge = standing[-1]
            said, rest = (step.verdict, step.kind), (step.note, step.onset_s, step.duration_s)
            is_verdict = said != said_before or rest == rest_before
            standing.append((said, rest, step.user_name if is_verdict else judge))
        credited.append({"id": step.id, "name": standing[-1][2]})
    return credited
