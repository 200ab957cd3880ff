"""The stored form of a measurement: a NumPy ``.npz`` archive, which never holds a pickle.

The names of its arrays are part of the storage format. A new one needs a default on reading.
"""

import io
from typing import Any

import numpy as np

from ptt_review.signals.beats import Beats, BeltMovement, Measurement
from ptt_review.vocabulary import Floats, Span


def pack_measurement(measurement: Measurement) -> bytes:
    """Return the archive. Notices are left out; they are kept with the recording."""
    archive = io.BytesIO()
    beats = measurement.beats
    belts = measurement.belts
    optional: dict[str, Any] = {}
    if belts is not None:
        optional = {"belt_shares": belts.shares, "belts_together": belts.together}
    np.savez_compressed(
        archive,
        r_s=beats.r_s,
        arrival_s=beats.arrival_s,
        rejection=beats.rejection,
        ectopic=beats.ectopic,
        recorded=np.array(measurement.recorded, dtype=np.float64),
        fibrillation=np.array(measurement.fibrillation, dtype=np.float64),
        resets_s=measurement.resets_s,
        steps_s=measurement.steps_s,
        device_ms=measurement.device_ms,
        belt_breaths_s=measurement.belt_breaths_s,
        pleth_inverted=measurement.pleth_inverted,
        **optional,
    )
    return archive.getvalue()


def unpack_measurement(archive: bytes) -> Measurement:
    """Read what `pack_measurement` wrote."""
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        return Measurement(
            beats=Beats(arrays["r_s"], arrays["arrival_s"], arrays["rejection"], arrays["ectopic"]),
            recorded=_spans(arrays["recorded"]),
            fibrillation=_spans(arrays["fibrillation"]),
            resets_s=arrays["resets_s"],
            steps_s=arrays["steps_s"],
            device_ms=arrays["device_ms"],
            belt_breaths_s=arrays["belt_breaths_s"],
            pleth_inverted=bool(arrays["pleth_inverted"]),
            belts=BeltMovement(arrays["belt_shares"], arrays["belts_together"])
            if "belt_shares" in arrays
            else None,
        )


def _spans(pairs: Floats) -> tuple[Span, ...]:
    return tuple(Span(*pair) for pair in pairs.tolist())
