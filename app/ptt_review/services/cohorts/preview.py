"""What analysing stored nights again would change, to be said before it is done."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Text, cast, select

from ptt_review import __version__
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow


@dataclass(frozen=True)
class Preview:
    """Numbers of nights. ``changes`` has them by a setting's name and the value that it has now."""

    analysed: int
    reviewed: int
    of_other_versions: int
    changes: dict[tuple[str, object], int]


def preview_batch(
    lab: Lab, actor: Actor, recording_ids: Sequence[int], settings: AnalysisSettings
) -> Preview:
    """Compare the analyses that these nights have with one by these settings."""
    stored = cast(AnalysisRow.settings, Text).label("settings")
    query = select(RecordingRow.reviewed_count, AnalysisRow.version, stored).join(
        AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id
    )
    with lab.database.reading() as session:
        wanted = list_nights(session, actor, Purpose.LIST, RecordingRow.is_among(recording_ids))
        nights = session.execute(query.where(wanted.condition)).all()
    changes: Counter[tuple[str, object]] = Counter()
    for text, count in Counter(night.settings for night in nights).items():
        for name, value in AnalysisSettings.model_validate(json.loads(text)):
            if value != getattr(settings, name):
                changes[name, value] += count
    return Preview(
        analysed=len(nights),
        reviewed=sum(night.reviewed_count > 0 for night in nights),
        of_other_versions=sum(night.version != __version__ for night in nights),
        changes=dict(changes),
    )
