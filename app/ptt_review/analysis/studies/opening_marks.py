"""The marks of the aortic opening, for the viewer."""

from typing import Self

from pydantic import model_validator

from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.shapes import Request, Seconds, View
from ptt_review.vocabulary import ChannelRole, Span

MAX_MARKED_S = 60.0
# No mark lies further than this from its R wave.
_MARK_REACH_S = 0.5


class MarkWindow(Request):
    """The part of a recording that the viewer shows."""

    start_s: Seconds
    end_s: Seconds
    """The end of the window, at most 60 s after `start_s`."""

    @model_validator(mode="after")
    def _is_short(self) -> Self:
        if not 0 < round(self.end_s - self.start_s, 3) <= MAX_MARKED_S:
            raise ValueError(f"end_s must be later than start_s, by at most {MAX_MARKED_S:g} s")
        return self


class PointMarks(View):
    """The times of one kind of mark, and the channel that it belongs on."""

    name: str
    role: ChannelRole
    time_s: list[float]


class OpeningMarks(View):
    """Q and S on the ECG; the minimum (MIN) and the opening (AO) on the seismocardiogram."""

    marks: list[PointMarks]


def opening_marks(recording: StudiedRecording, window: MarkWindow) -> OpeningMarks:
    """The marks that fall in a window, exactly as the study places them."""
    recording.require_channels_of(Study.AORTIC_OPENING)
    found = recording.openings(Span(window.start_s - _MARK_REACH_S, window.end_s + _MARK_REACH_S))
    kinds = (
        ("Q", ChannelRole.ECG, found.q_s),
        ("S", ChannelRole.ECG, found.s_s),
        ("MIN", ChannelRole.SEISMOCARDIOGRAM, found.minimum_s),
        ("AO", ChannelRole.SEISMOCARDIOGRAM, found.opening_s),
    )
    marks = []
    for name, role, time_s in kinds:
        shown_s = time_s[(time_s >= window.start_s) & (time_s < window.end_s)]
        marks.append(PointMarks(name=name, role=role, time_s=shown_s.round(6).tolist()))
    return OpeningMarks(marks=marks)
