"""What the viewer draws of a stored night."""

from ptt_review.analysis.traces.outline import Outline, outline_of
from ptt_review.analysis.traces.scales import Scale, ScaleRequest, scales_of
from ptt_review.analysis.traces.sources import Sources
from ptt_review.analysis.traces.windows import Window, WindowRequest, window_of
from ptt_review.services.access import Purpose, open_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.files import open_signals, unless_deleted
from ptt_review.services.nights.parts import load_night
from ptt_review.services.nights.state import analysis_in_use, montage_in_force


def get_outline(lab: Lab, actor: Actor, recording_id: int) -> Outline:
    """List a night's traces, with its strip and what the analysis marked."""
    with unless_deleted(lab, recording_id):
        return outline_of(_open_sources(lab, actor, recording_id))


def get_window(lab: Lab, actor: Actor, recording_id: int, wanted: WindowRequest) -> Window:
    """Read a window of a night."""
    with unless_deleted(lab, recording_id):
        return window_of(_open_sources(lab, actor, recording_id), wanted)


def get_scales(lab: Lab, actor: Actor, recording_id: int, wanted: ScaleRequest) -> dict[str, Scale]:
    """Find a scale for each trace that suits the whole night."""
    with unless_deleted(lab, recording_id):
        return scales_of(_open_sources(lab, actor, recording_id), wanted)


def _open_sources(lab: Lab, actor: Actor, recording_id: int) -> Sources:
    with lab.database.reading() as session:
        row = open_night(session, actor, recording_id, Purpose.SIGNALS)
        signals, montage = open_signals(lab, row), montage_in_force(session, row)
        if row.analysis_id is None:
            return Sources(row.sha256, signals, montage, None, None, None)
        night, analysis = load_night(lab, session, row), analysis_in_use(session, row)
        return Sources(row.sha256, signals, montage, night, analysis.id, analysis.created_at)
