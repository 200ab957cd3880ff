"""The studies: what each is called, which channels it needs, and what can be asked of it."""

from collections.abc import Collection
from dataclasses import dataclass

from pydantic import Field

from ptt_review.services.studies.names import Study, Transit
from ptt_review.shapes import Id, Request, ShortText
from ptt_review.vocabulary import ChannelRole

MAX_PERIODS = 40
MAX_SUBJECTS = 50
LOAD_PRESSURES = (ChannelRole.MASK_PRESSURE, ChannelRole.OESOPHAGEAL_PRESSURE)


class StudyRequest(Request):
    """What to study. A study ignores the options of the others."""

    period: list[ShortText] = Field(default=[], max_length=MAX_PERIODS)
    """Each is the key of an offered period, `START-END` in seconds, or the first words of the
    labels of any offered periods. Without any, the study picks its own. `pressure-swings` takes
    every apnea instead."""
    transit: Transit = Transit.SYSTOLIC_PEAK
    """`sequences`: from the R wave to the systolic peak, as in the paper, or PTT to the pleth."""
    smoothed: bool = True
    """`sequences`: whether both series are first averaged over 3 beats."""
    model_id: Id | None = None
    """`pressure-swings`: a saved pressure model of this patient; by default the newest."""
    other_recording_id: list[Id] = Field(default=[], max_length=MAX_SUBJECTS)
    """`load-response`: recordings of further subjects. Their periods are matched by label."""


@dataclass(frozen=True)
class Description:
    """A study as users are told of it.

    Attributes
    ----------
    needs
        For each channel that it needs besides the ECG, the roles that will do.
    protocol_words
        Words by which annotations of its paper's protocol are recognised.
    """

    title: str
    question: str
    source: str
    needs: tuple[tuple[ChannelRole, ...], ...]
    protocol_words: tuple[str, ...]

    def missing(self, present: Collection[ChannelRole]) -> list[str]:
        """The channels that it needs and that are not there, in words."""
        lacking = (roles for roles in self.needs if not any(role in present for role in roles))
        return [" or ".join(role.label for role in roles) for roles in lacking]


DESCRIPTIONS = {
    Study.SEQUENCES: Description(
        "PTT and pressure",
        "Does transit time fall, beat by beat, as systolic pressure rises?",
        "Porta et al.",
        ((ChannelRole.ARTERIAL_PRESSURE,),),
        ("rest", "exercise"),
    ),
    Study.PLETH_PRESSURE: Description(
        "Pressure from the pleth",
        "Can a model fitted in one period tell blood pressure from the pleth in another?",
        "Soltan zadi et al.",
        ((ChannelRole.ARTERIAL_PRESSURE,), (ChannelRole.PLETH,)),
        ("hold",),
    ),
    Study.PRESSURE_SWINGS: Description(
        "Pressure around apneas",
        "How far does pressure swing around each apnea, as this patient's own model estimates it?",
        "Soltan zadi et al.",
        ((ChannelRole.PLETH,),),
        (),
    ),
    Study.AORTIC_OPENING: Description(
        "Aortic opening",
        "How much of the time from R wave to pulse is transit, and how much is pre-ejection?",
        "Vaini et al.",
        ((ChannelRole.SEISMOCARDIOGRAM,),),
        ("rest", "exercise"),
    ),
    Study.LOAD_RESPONSE: Description(
        "Breathing load",
        "Does ΔPTT grow with the effort of breathing against a resistance?",
        "Pagani et al.",
        (LOAD_PRESSURES, (ChannelRole.PLETH,)),
        ("load", "resistance", "baseline"),
    ),
}
