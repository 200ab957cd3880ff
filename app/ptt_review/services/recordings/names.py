"""The names of all nights, which are far quicker to load than their summaries."""

from typing import NamedTuple

from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.identity import night_name_column
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.recordings import RecordingRow


class NightName(NamedTuple):
    """The data that is needed to list a recording as a choice."""

    id: int
    name: str
    patient_code: str
    analysis_id: int | None


def list_names(lab: Lab, actor: Actor) -> list[NightName]:
    """Name every recording, the newest first."""
    with lab.database.reading() as session:
        query = list_nights(session, actor, Purpose.LIST).ids.add_columns(
            night_name_column(session), RecordingRow.patient_code, RecordingRow.analysis_id
        )
        return list(map(NightName._make, session.execute(query.order_by(RecordingRow.id.desc()))))
