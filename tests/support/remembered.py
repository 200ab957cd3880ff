"""Measuring the beats of a night once, however many labs it is stored in."""

import hashlib
from copy import deepcopy
from unittest.mock import patch

from ptt_review.analysis import pipeline
from ptt_review.signals.measure import measure_beats

_measurements = {}


def remembering_beats():
    """Within ``with``, an analysis in this process does all but measure the same samples again."""
    return patch.object(pipeline, "measure_beats", _measure_once)


def _measure_once(ecg, pleth, *, progress, **options):
    key = (_fingerprint(ecg), pleth and _fingerprint(pleth), frozenset(options.items()))
    if key in _measurements:
        progress(1.0)
    else:
        _measurements[key] = measure_beats(ecg, pleth, progress=progress, **options)
    return deepcopy(_measurements[key])


def _fingerprint(waveform):
    digests = (hashlib.sha256(each.samples[:].tobytes()).digest() for each in waveform.stretches)
    return waveform.hz, waveform.spans, *digests
