"""Give each analysis its own warnings, channel choices and proposals, and store night figures."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_NOT_KEPT = {
    "code": "warnings_not_kept",
    "message": "Release 0.1.0 replaced this analysis without keeping its warnings or proposals. "
    "Analyse the night again to have those.",
}
_CHANNEL_WARNINGS_NOT_KEPT = {
    "code": "warnings_not_kept",
    "message": "Other channels were chosen after this analysis, and an earlier release did not "
    "keep the warnings about its own channels. Check the channels, or analyse the night again.",
}


def upgrade() -> None:
    """Apply this migration."""
    op.create_table(
        "analysis_notes",
        sa.Column("analysis_id", sa.Integer(), nullable=False),
        sa.Column("channel_answers", sa.JSON(), nullable=False),
        sa.Column("channel_questions", sa.JSON(), nullable=False),
        sa.Column("channel_roles", sa.JSON(), nullable=False),
        sa.Column("notices", sa.JSON(), nullable=False),
        sa.Column("proposal_count", sa.Integer(), nullable=True),
        sa.Column("proposals", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"],
            ["analyses.id"],
            name=op.f("fk_analysis_notes_analysis_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("analysis_id", name=op.f("pk_analysis_notes")),
    )
    op.create_table(
        "figures",
        sa.Column("recording_id", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("findings", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name=op.f("fk_figures_recording_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("recording_id", name=op.f("pk_figures")),
    )
    op.create_table(
        "round_visits",
        sa.Column("round_id", sa.Integer(), nullable=False),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["round_id"], ["rounds.id"], name=op.f("fk_round_visits_round_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("round_id", "user_name", name=op.f("pk_round_visits")),
    )
    op.add_column("scorings", sa.Column("label_meanings", sa.JSON(), nullable=True))
    op.add_column("montage_answers", sa.Column("labels", sa.JSON(), nullable=True))
    op.add_column("audit_entries", sa.Column("shown", sa.String(length=32), nullable=True))
    op.add_column("audit_entries", sa.Column("change", sa.String(length=32), nullable=True))
    op.add_column("audit_entries", sa.Column("revision", sa.Integer(), nullable=True))

    op.execute(
        "UPDATE audit_entries SET shown = 'events' "
        "WHERE recording_id IS NOT NULL AND action IN ('opened', 'exported') "
        "AND detail NOT IN ('signals only', 'table of nights')"
    )
    op.execute("UPDATE audit_entries SET shown = 'signals' WHERE detail = 'signals only'")
    connection, tables = op.get_bind(), sa.MetaData()
    tables.reflect(connection)
    for night in connection.execute(sa.select(tables.tables["recordings"])).all():
        _convert_night(connection, tables.tables, night)


def _convert_night(connection: sa.Connection, tables: Any, night: Any) -> None:
    def own(table: str, *names: str) -> sa.Select[Any]:
        columns = tables[table].c
        query = sa.select(*(columns[name] for name in names))
        return query.where(columns.recording_id == night.id).order_by(columns.id)

    channels = connection.execute(own("channels", "label", "role")).all()
    remembered = sa.update(tables["montage_answers"]).filter_by(signature=night.montage_signature)
    connection.execute(remembered.values(labels=[channel.label for channel in channels]))

    timing = ("imported_onset_s", "imported_duration_s", "imported_kind", "basis")
    proposed = own("events", *timing).filter_by(source="proposal", left_over=False)
    for analysis in connection.execute(own("analyses", "id", "montage", "set_aside")).all():
        aside = analysis.set_aside or {"notices": [_NOT_KEPT]}
        if analysis.id == night.analysis_id:
            aside = _as_if_set_aside(night, connection.execute(proposed).all())
        choices, channel_notices = _choices(night, analysis.montage, [c.role for c in channels])
        proposals = aside.get("proposals")
        notes = choices | {
            "analysis_id": analysis.id,
            "notices": {
                "channels": channel_notices,
                "analysis": aside["notices"],
                "proposals": aside.get("proposal_notices", []),
            },
            "proposal_count": None if proposals is None else _count(aside),
            "proposals": proposals or [],
        }
        connection.execute(sa.insert(tables["analysis_notes"]).values(notes))


def _as_if_set_aside(night: Any, proposed: Any) -> dict[str, Any]:
    """What release 0.2.0 would have put aside with the analysis in use."""
    proposal_notices = night.notices.get("proposals", [])
    names = ("onset_s", "duration_s", "kind", "basis")
    proposals = [dict(zip(names, row, strict=True)) for row in sorted(proposed, key=lambda r: r[0])]
    return {
        "notices": night.notices.get("analysis", []),
        "proposals": proposals if proposal_notices else None,
        "proposal_notices": proposal_notices,
    }


def _count(aside: dict[str, Any]) -> int:
    """Proposals on reviewed events were not stored again, so a night may have none of its own."""
    has_any = any(each["code"] == "events_proposed" for each in aside.get("proposal_notices", []))
    return max(len(aside["proposals"]), 1) if has_any else 0


def _choices(
    night: Any, used: dict[str, Any], roles: list[str | None]
) -> tuple[dict[str, Any], list[Any]]:
    """How an analysis chose its channels, and the warnings. The night has the latest request's."""

    def given(choice: dict[str, Any] | None) -> object:
        return choice and {name: value for name, value in choice.items() if value not in (None, [])}

    other = {
        role: used.get(role)
        for role in used | night.montage
        if given(used.get(role)) != given(night.montage.get(role))
    }
    for role, choice in other.items():
        for index in (choice["index"], choice.get("minus")) if choice else ():
            if index is not None:
                roles[index] = role
    choices = {
        "channel_answers": night.channel_answers | other,
        "channel_questions": {r: c for r, c in night.channel_questions.items() if r not in other},
        "channel_roles": roles,
    }
    return choices, [_CHANNEL_WARNINGS_NOT_KEPT] if other else night.notices.get("channels", [])
