"""The synthetic laboratory session, in memory or stored, and beat tables from known times."""

from dataclasses import replace
from functools import cache

import numpy as np

from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.names import Study
from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.services.studies.run import run_study
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.laboratory import make_session
from ptt_review.vocabulary import Span
from tests.support.nights import REVIEWER, store_night

ALWAYS = Span(0, 1e6)

laboratory = cache(make_session)


def known_beats(r_s, ptt_ms=250.0, *, rejected=(), reason=Rejection.PLETH_MOTION):
    rejection = np.zeros(len(r_s), dtype=np.uint8)
    rejection[list(rejected)] = reason
    return Beats(r_s, r_s + ptt_ms / 1000, rejection, rejection == Rejection.ECTOPIC)


def laboratory_beats():
    night = laboratory().night
    return known_beats(night.r_s, night.ptt_ms)


def store_session(
    lab,
    folder,
    *,
    seed=0,
    end_s=None,
    patient_code="",
    without=(),
    units=None,
    thinned=None,
    late_s=None,
):
    """Store the session up to ``end_s``.

    ``units`` gives channels another unit, and its factor. ``thinned`` keeps one sample in so many.
    ``late_s`` delays them.
    """
    night = laboratory(seed).night
    end_s = end_s or night.duration_s
    channels = []
    for channel in night.channels:
        if channel.label not in without:
            unit, factor = (units or {}).get(channel.label, (channel.unit, 1))
            [(_, samples)] = channel.waveform.read(0, end_s)
            delay_s = (late_s or {}).get(channel.label, 0)
            samples = np.roll(samples, round(delay_s * channel.waveform.hz))
            step = (thinned or {}).get(channel.label, 1)
            waveform = Waveform.from_array(factor * samples[::step], channel.waveform.hz / step)
            channels.append(replace(channel, unit=unit, waveform=waveform))
    annotations = tuple(each for each in night.annotations if each.end_s <= end_s)
    night = replace(night, duration_s=end_s, channels=tuple(channels), annotations=annotations)
    write_synthetic_night(folder / "session.edf", night)
    return store_night(lab, folder / "session.edf", patient_code=patient_code)


def study(lab, recording_id, name, **options):
    return run_study(lab, REVIEWER, recording_id, Study(name), StudyRequest(**options))


def column(report, table, name):
    return [row[name] for row in report.table(table).rows]


def warning_codes(report):
    return [warning.code for warning in report.warnings]
