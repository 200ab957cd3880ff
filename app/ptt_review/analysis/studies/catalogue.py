"""The studies: what each is called, which channels it needs, and what can be asked of it."""

from collections.abc import Collection
from dataclasses import dataclass

from pydantic import Field, field_validator

from ptt_review.analysis.studies.names import PAPER_AVERAGED_BEATS, Pulse, Study, Transit
from ptt_review.shapes import Id, Request, ShortText
from ptt_review.vocabulary import ChannelRole

MAX_PERIODS = 40
MAX_SUBJECTS = 50
MAX_AVERAGED_BEATS = 301
LOAD_PRESSURES = (ChannelRole.MASK_PRESSURE, ChannelRole.OESOPHAGEAL_PRESSURE)


class StudyRequest(Request):
    """What to study. A study ignores the options of the others."""

    period: list[ShortText] = Field(default=[], max_length=MAX_PERIODS)
    """The periods to study.

    Each is the key of an offered period, `START-END` in seconds, or the first words of the labels
    of offered periods. Without any, the study chooses its own periods. `pressure-swings` and
    `pressure-surge` use every apnea instead.
    """
    transit: Transit = Transit.SYSTOLIC_PEAK
    """For `sequences`: which transit time to use.

    It is either the time from the R wave to the systolic peak, as in the paper, or PTT. PTT runs to
    the pleth or, without a pleth, to the foot of the pressure pulse.
    """
    smoothed: bool = True
    """For `sequences`: whether both series are first averaged over 3 beats."""
    model_id: Id | None = None
    """For `pressure-swings`: a saved pressure model of this patient; by default the newest."""
    other_recording_id: list[Id] = Field(default=[], max_length=MAX_SUBJECTS)
    """The recordings of further subjects, for tables across subjects.

    Their periods are matched by label, or else by the times given. `pressure-swings` does not
    support this.
    """
    pulse: Pulse | None = None
    """For `aortic-opening` and `pressure-surge`: which pulse is timed.

    It is the pleth or the foot of the arterial pressure. The default is the pleth, if there is one.
    """
    averaged_beats: int = Field(default=PAPER_AVERAGED_BEATS, ge=3, le=MAX_AVERAGED_BEATS)
    """For `aortic-opening`: the length of the moving average in beats, an odd number."""

    @field_validator("averaged_beats")
    @classmethod
    def _is_odd(cls, beats: int) -> int:
        if beats % 2 == 0:
            raise ValueError("must be odd, so that the average is centred on a beat")
        return beats


@dataclass(frozen=True)
class Description:
    """The description of a study for users.

    Attributes
    ----------
    needs
        For each channel that it needs besides the ECG, the roles that can serve.
    protocol_words
        Words by which annotations of its paper's protocol are recognised.
    advice
        What a recording must hold, for someone whose recording does not.
    """

    title: str
    question: str
    source: str
    needs: tuple[tuple[ChannelRole, ...], ...]
    protocol_words: tuple[str, ...]
    advice: str

    def missing(self, present: Collection[ChannelRole]) -> list[str]:
        """The names of the channels that the study needs and the recording lacks."""
        lacking = (roles for roles in self.needs if not any(role in present for role in roles))
        return [" or ".join(role.label for role in roles) for roles in lacking]


_CONTINUOUS = "Continuous blood pressure, from a finger cuff or an arterial line,"

DESCRIPTIONS = {
    Study.SEQUENCES: Description(
        "PTT and pressure",
        "Does transit time fall, beat by beat, as systolic pressure rises?",
        "Porta et al.",
        ((ChannelRole.ARTERIAL_PRESSURE,),),
        ("rest", "exercise"),
        f"{_CONTINUOUS} as a waveform at 25 Hz or more. Five quiet minutes are enough.",
    ),
    Study.PLETH_PRESSURE: Description(
        "Pressure from the pleth",
        "Can a model fitted in one period estimate blood pressure from the pleth in another?",
        "Soltan zadi et al.",
        ((ChannelRole.ARTERIAL_PRESSURE,), (ChannelRole.PLETH,)),
        ("hold",),
        f"{_CONTINUOUS} and a pleth that its device does not rescale. Both must cover two or more "
        "periods in which pressure changes, such as breath-holds.",
    ),
    Study.PRESSURE_SWINGS: Description(
        "Pressure around apneas",
        "How far does pressure swing around each apnea, as this patient's own model estimates it?",
        "Soltan zadi et al.",
        ((ChannelRole.PLETH,),),
        (),
        "A pleth, and a pressure model of this patient. The model is fitted and saved once, on a "
        "recording with the same patient code that has both a pleth and continuous blood pressure.",
    ),
    Study.AORTIC_OPENING: Description(
        "Aortic opening",
        "How much of the time from R wave to pulse is transit, and how much is pre-ejection?",
        "Vaini et al.",
        ((ChannelRole.SEISMOCARDIOGRAM,),),
        ("rest", "exercise"),
        "An accelerometer on the breastbone, sampled at 100 Hz or more, and a pleth or continuous "
        "blood pressure. Two quiet minutes are enough.",
    ),
    Study.LOAD_RESPONSE: Description(
        "Breathing load",
        "Does ΔPTT grow with the effort of breathing against a resistance?",
        "Pagani et al.",
        (LOAD_PRESSURES, (ChannelRole.PLETH,)),
        ("load", "resistance", "baseline"),
        "The pressure in a sealed mask or in the oesophagus, at 4 Hz or more, and a pleth, with a "
        "period of about three minutes at each of three or more loads. "
        "A nasal cannula is not suitable.",
    ),
    Study.PRESSURE_SURGE: Description(
        "PTT and the surge",
        "Does PTT follow the measured surge of pressure after each apnea?",
        "",
        ((ChannelRole.ARTERIAL_PRESSURE,),),
        (),
        f"{_CONTINUOUS} recorded through a night with apneas.",
    ),
}
