"""Column types and conventions that all tables share, on SQLite and PostgreSQL alike."""

from collections.abc import Iterable
from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated, Any, ClassVar

from sqlalchemy import (
    JSON,
    ColumnElement,
    DateTime,
    Dialect,
    Double,
    Enum,
    ForeignKey,
    MetaData,
    Text,
    bindparam,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column
from sqlalchemy.types import TypeDecorator


def now() -> datetime:
    """The present moment, in UTC."""
    return datetime.now(UTC)


def is_among(column: Mapped[Any], ids: Iterable[int]) -> ColumnElement[bool]:
    """The condition that a column is among some ids, without the limit on SQL parameters."""
    return column.in_(bindparam(None, list(ids), literal_execute=True))


class UtcMoment(TypeDecorator[datetime]):
    """A moment kept in UTC. SQLite has no time zones, so the zone is restored on reading."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class AnyText(TypeDecorator[str]):
    """Text from any source. NUL and lone surrogates, which databases refuse, become "?"."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.replace("\0", "?").encode(errors="replace").decode()


class Base(DeclarativeBase):
    """The root of all tables."""

    metadata = MetaData(
        # Named constraints let a migration alter them on SQLite.
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: AnyText,
        float: Double,
        datetime: UtcMoment,
        dict[str, Any]: JSON,
        list[Any]: JSON,
        # Plain strings, so that a new member needs no migration.
        StrEnum: Enum(
            StrEnum,
            native_enum=False,
            length=32,
            values_callable=lambda members: [member.value for member in members],
        ),
    }


class Numbered(Base):
    """A table whose ids are never used twice, so that an old link cannot show another patient."""

    __abstract__ = True
    __table_args__: Any = {"sqlite_autoincrement": True}  # noqa: RUF012

    id: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)

    @classmethod
    def is_among(cls, ids: Iterable[int]) -> ColumnElement[bool]:
        return is_among(cls.id, ids)


CreatedAt = Annotated[datetime, mapped_column(default=now)]
RecordingId = Annotated[
    int, mapped_column(ForeignKey("recordings.id", ondelete="CASCADE"), index=True)
]
