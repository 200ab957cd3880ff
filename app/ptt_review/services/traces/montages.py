"""Named montages: which lanes the viewer shows, and how. Lanes go by role, not by channel."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import ConfigDict, Field
from sqlalchemy import select

from ptt_review.analysis.traces.keys import MOST_TRACES
from ptt_review.errors import LimitError, NotFoundError
from ptt_review.formats.roles import ROLES, Pace, RoleDescription
from ptt_review.services import audit
from ptt_review.services.lab import Actor, Lab
from ptt_review.shapes import Page, Paging, Request, ShortText, View
from ptt_review.store.tables.accounts import AuditAction
from ptt_review.store.tables.lab import ViewerMontageRow
from ptt_review.vocabulary import ChannelRole, UserRole

_MOST_MONTAGES = 50
_OF_THE_LAB = select(ViewerMontageRow).order_by(ViewerMontageRow.id)

_FilterHertz = Annotated[float, Field(ge=0, le=10_000)]
_PageSeconds = Annotated[float, Field(ge=1, le=1e6)]


class MontageLane(Request):
    """A lane of a montage. A null field takes the default for the lane's type."""

    id: Annotated[str, Field(min_length=1, max_length=200)]
    """The lane's id: a trace's role or site, a series key, or "label " and the channel's label."""
    height: float | None = Field(default=None, ge=0.1, le=20)
    """The lane's relative height. Most lanes have a height of 1."""
    lower: bool | None = None
    """Whether the lane is on the second time base, below the other lanes."""
    span: float | None = Field(default=None, gt=0, le=1e12)
    """The range that the lane's height represents, in `span_unit`."""
    span_unit: ShortText | None = None
    gain_steps: int | None = Field(default=None, ge=-16, le=16)
    """Two steps double the gain."""
    flipped: bool | None = None
    """Whether the lane is drawn with the opposite of its usual polarity."""
    reference: ShortText | None = None
    """The label of a channel to subtract. An empty text removes a derivation's own reference."""
    high_pass_hz: _FilterHertz | None = None
    """The cutoff of the high-pass filter. 0 turns a filter off."""
    low_pass_hz: _FilterHertz | None = None
    notch_hz: _FilterHertz | None = None


class NewMontage(Request):
    """A montage for the lab. It replaces the lab's montage of that name."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "Belts", "lanes": [{"id": "thorax"}]}]}
    )

    name: Annotated[str, Field(min_length=1, max_length=40)]
    key: int | None = Field(default=None, ge=1, le=9)
    """The digit that selects the montage, with Alt. Any other montage of the lab loses that
    digit."""
    page_s: _PageSeconds = 120
    lower_page_s: _PageSeconds = 300
    """The page length of the second time base."""
    lanes: Annotated[list[MontageLane], Field(min_length=1, max_length=2 * MOST_TRACES)]


class ViewerMontage(View):
    """A montage that a user can choose."""

    id: int | None = None
    """The montage's id. Null for a built-in montage."""
    name: str
    key: int | None
    page_s: float = 120
    lower_page_s: float = 300
    lanes: list[MontageLane]


def _lanes(ids: str, **settings: Any) -> list[MontageLane]:
    return [MontageLane(id=each, **settings) for each in ids.split()]


def _roles(is_wanted: Callable[[RoleDescription], bool]) -> str:
    return " ".join(role for role, each in ROLES.items() if is_wanted(each))


_TIMED = (ChannelRole.ECG, ChannelRole.PLETH)
_OTHERS = _roles(lambda each: each.role not in (*_TIMED, ChannelRole.POSITION))
_BREATHING = _roles(lambda each: each.pace is Pace.BREATH)
_BESIDE_EVENTS = _roles(lambda each: each.beside_events)
_SHIPPED = (
    ViewerMontage(
        name="Standard",
        key=1,
        lanes=_lanes(f"ecg pleth ptt dptt {_OTHERS}"),
    ),
    ViewerMontage(
        name="Respiratory",
        key=2,
        page_s=300,
        lanes=[
            *_lanes(f"snoring {_BREATHING}"),
            *_lanes("spo2", height=1.6),
            *_lanes("heart_rate"),
            *_lanes("ptt", height=1.6),
            *_lanes("position"),
        ],
    ),
    ViewerMontage(
        name="PTT",
        key=3,
        lanes=_lanes(
            f"{_BREATHING} ptt dptt qrs_breathing pleth_baseline pulse_amplitude heart_rate spo2"
        ),
    ),
    ViewerMontage(
        name="Arousal",
        key=4,
        page_s=30,
        lanes=[
            *_lanes("left_eog right_eog frontal_eeg central_eeg occipital_eeg", height=1.2),
            *_lanes("chin_emg ecg"),
            *_lanes(
                f"{_BESIDE_EVENTS} spo2 pulse_amplitude heart_rate",
                lower=True,
                height=0.8,
            ),
            *_lanes("ptt", lower=True, height=1.2),
        ],
    ),
)


def list_montages(lab: Lab, actor: Actor, paging: Paging) -> Page[ViewerMontage]:
    """List the product's montages, then the lab's. If montages share a key, the last is used."""
    with lab.database.reading() as session:
        montages = [*_SHIPPED, *map(ViewerMontage.model_validate, session.scalars(_OF_THE_LAB))]
    return Page(items=montages[paging.offset :][: paging.limit], total=len(montages))


def save_montage(lab: Lab, actor: Actor, new: NewMontage) -> ViewerMontage:
    """Keep a montage for the whole lab."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing(alone=True) as session:
        others = {row.name: row for row in session.scalars(_OF_THE_LAB)}
        row = others.pop(new.name, None) or ViewerMontageRow(name=new.name)
        if len(others) >= _MOST_MONTAGES:
            raise LimitError(f"A lab can have at most {_MOST_MONTAGES} montages. Delete one first.")
        for other in others.values():
            if other.key == new.key:
                other.key = None
        row.key, row.page_s, row.lower_page_s = new.key, new.page_s, new.lower_page_s
        row.lanes = [lane.model_dump(exclude_none=True) for lane in new.lanes]
        session.add(row)
        session.flush()
        audit.record(session, actor, AuditAction.CHANGED, f"viewer montage {row.id} saved")
        return ViewerMontage.model_validate(row)


def delete_montage(lab: Lab, actor: Actor, montage_id: int) -> None:
    """Delete one of the lab's montages."""
    actor.require(UserRole.TECHNOLOGIST)
    with lab.database.writing(alone=True) as session:
        row = session.get(ViewerMontageRow, montage_id)
        if row is None:
            raise NotFoundError(f"There is no montage {montage_id}. It may have been deleted.")
        session.delete(row)
        audit.record(session, actor, AuditAction.CHANGED, f"viewer montage {montage_id} deleted")
