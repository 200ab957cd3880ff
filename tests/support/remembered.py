"""Work that comes out the same in every lab, done once for all the tests of a process."""

import hashlib
from copy import deepcopy
from unittest.mock import patch

from sqlalchemy import event

from ptt_review.analysis import pipeline
from ptt_review.signals.measure import measure_beats

_measurements = {}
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
