"""The synthetic laboratory session, and beat tables made from known times."""

from functools import cache

import numpy as np

from ptt_review.signals.beats import Beats, Rejection
from ptt_review.synthetic.laboratory import make_session
from ptt_review.vocabulary import Span

ALWAYS = Span(0, 1e6)

laboratory = cache(make_session)


def known_beats(r_s, ptt_ms=250.0, *, rejected=(), reason=Rejection.PLETH_MOTION):
    rejection = np.zeros(len(r_s), dtype=np.uint8)
    rejection[list(rejected)] = reason
    return Beats(r_s, r_s + ptt_ms / 1000, rejection, rejection == Rejection.ECTOPIC)


def laboratory_beats():
    night = laboratory().night
    return known_beats(night.r_s, night.ptt_ms)


def laboratory_period(text):
    return next(each.span for each in laboratory().night.annotations if each.text == text)
