"""Work that comes out the same in every lab, done once for all the tests of a process."""

import hashlib
import pickle
from contextlib import contextmanager
from copy import deepcopy
from unittest.mock import patch

from sqlalchemy import event

from ptt_review.analysis import pipeline
from ptt_review.analysis.model import fit
from ptt_review.analysis.traces import scales
from ptt_review.analysis.traces.keys import SERIES
from ptt_review.signals.measure import measure_beats
from ptt_review.studies import pressure_model

_statements = {}


class _StatementCache:
    """SQLAlchemy's keys begin with the dialect, of which every engine has its own instance."""

    def get(self, key):
        return _statements.get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        _statements[key[0].name, *key[1:]] = compiled


def remember_statements(engine):
    """Have an engine use the SQL that earlier engines have compiled."""

    @event.listens_for(engine, "engine_connect")
    def use_cache(connection):
        connection.execution_options(compiled_cache=_StatementCache())


@contextmanager
def remembering():
    """Within ``with``, the slowest pure functions are not worked out twice for the same input."""
    with (
        patch.object(pipeline, "measure_beats", _measure_once),
        patch.object(fit, "fit_patient", _fit_once),
        patch.object(pressure_model, "fit_pressure_model", _pressure_model_once),
    ):
        yield


def remembering_scales():
    """Likewise the scale of a file's channel, which every viewer asks for as it opens."""
    return patch.object(scales, "_scale", _scale_once)


def _once(function, key_of=lambda *arguments: _digest(pickle.dumps(arguments))):
    """The function, with its results kept by key. Each caller gets a copy."""
    results = {}

    def remembered(*arguments, **options):
        key = key_of(*arguments, **options)
        if key is None:
            return function(*arguments, **options)
        if key not in results:
            results[key] = function(*arguments, **options)
        return deepcopy(results[key])

    return remembered


def _digest(content):
    return hashlib.sha256(content).digest()


def _fingerprint(waveform):
    digests = (_digest(each.samples[:].tobytes()) for each in waveform.stretches)
    return waveform.hz, waveform.spans, *digests


def _samples_key(ecg, pleth, *, progress, **options):
    return _fingerprint(ecg), pleth and _fingerprint(pleth), frozenset(options.items())


def _channel_key(sources, key, filters):
    return None if key in SERIES else (sources.sha256, key, filters, sources.role(key))


_measure_once = _once(measure_beats, _samples_key)
_fit_once = _once(fit.fit_patient)
_pressure_model_once = _once(pressure_model.fit_pressure_model)
_scale_once = _once(scales._scale, _channel_key)
