"""The review workstation. The page is only its frame: ``assets/widgets/viewer.js`` fills it."""

from dataclasses import asdict

from ptt_review.formats.roles import ROLES
from ptt_review.services.recordings.details import get_recording
from ptt_review.vocabulary import EventKind, UserRole
from ptt_review_frontend.components import Children, widget
from ptt_review_frontend.frames import recording_page
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import REJECTION_LABELS


def layout(visit: Visit, _: Query, recording_id: int) -> Children:
    """Lay the page out. The viewer reads the address itself, since it also keeps it up to date."""
    viewer = viewer_widget(recording_id, mayEdit=visit.actor.may(UserRole.TECHNOLOGIST))
    return recording_page(get_recording(*visit, recording_id), "review", viewer)


def viewer_widget(recording_id: int, **props: object) -> Children:
    """The viewer of a night. Its script lists the further ``props``."""
    kinds = {kind.value: kind.label for kind in EventKind}
    tables = {
        "kinds": kinds,
        "rejections": REJECTION_LABELS,
        "roles": {role: asdict(description) for role, description in ROLES.items()},
    }
    return widget("viewer", recordingId=recording_id, **tables, **props)
