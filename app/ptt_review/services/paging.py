"""Cutting a query into pages."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Row, Select, func, select
from sqlalchemy.orm import Session

from ptt_review.shapes import Paging


def fetch_page(
    session: Session, query: Select[*tuple[Any, ...]], paging: Paging
) -> tuple[Sequence[Row[*tuple[Any, ...]]], int]:
    """Return the rows of one page of an ordered query, and the number of all its rows."""
    total = session.execute(
        select(func.count()).select_from(query.order_by(None).subquery())
    ).scalar_one()
    return session.execute(query.limit(paging.limit).offset(paging.offset)).all(), total
