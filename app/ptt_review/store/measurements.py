"""The stored form of a measurement: a NumPy ``.npz`` archive, which never holds a pickle.

The names of its arrays are part of the storage format. A new one needs a default on reading.
"""

import io
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from ptt_review.signals.beats import Beats, BeltMovement, Measurement
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.pap import PapUse, PressureRun
from ptt_review.signals.position import HeldValue, PositionTrack
from ptt_review.signals.scoring_rules import ScoringRules
from ptt_review.vocabulary import ChannelRole, Floats, Position, PositionRun, Span

_RULES = TypeAdapter(ScoringRules)


def pack_measurement(measurement: Measurement) -> bytes:
    """Return the archive. Notices are left out; they are kept with the recording."""
    archive = io.BytesIO()
    beats = measurement.beats
    belts = measurement.belts
    optional: dict[str, Any] = {}
    if belts is not None:
        optional = {"belt_shares": belts.shares, "belts_together": belts.together}
        optional["belt_time_scale"] = belts.time_scale
    if measurement.saturation is not None:
        optional["spo2_percent"] = measurement.saturation.percent
    if measurement.airflow_lost is not None:
        optional["airflow_lost"] = np.array(measurement.airflow_lost, dtype=np.float64)
    if (track := measurement.position) is not None:
        optional["position_spans"] = np.array([run.span for run in track.runs], dtype=np.float64)
        optional["positions"] = np.array([run.position.value for run in track.runs], dtype=np.str_)
        optional["position_values"] = np.array(list(map(astuple, track.values)), dtype=np.float64)
    if measurement.pulse_s is not None:
        optional["pulse_s"] = measurement.pulse_s
    if (pap := measurement.pap) is not None:
        optional["pap_periods"] = np.array(pap.periods, dtype=np.float64)
        optional["pap_pressures"] = np.array(list(map(astuple, pap.pressures)), dtype=np.float64)
    optional |= {f"breathing_{role}": rows for role, rows in measurement.breathing.items()}
    np.savez_compressed(
        archive,
        r_s=beats.r_s,
        arrival_s=beats.arrival_s,
        rejection=beats.rejection,
        ectopic=beats.ectopic,
        recorded=np.array(measurement.recorded, dtype=np.float64),
        fibrillation=np.array(measurement.fibrillation, dtype=np.float64),
        airflow_falls=np.array(measurement.airflow_falls, dtype=np.float64),
        resets_s=measurement.resets_s,
        steps_s=measurement.steps_s,
        device_ms=measurement.device_ms,
        belt_breaths_s=measurement.belt_breaths_s,
        pleth_inverted=measurement.pleth_inverted,
        rules=_RULES.dump_json(measurement.rules).decode(),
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
            belts=_belt_movement(arrays) if "belt_shares" in arrays else None,
            saturation=Saturation(arrays["spo2_percent"]) if "spo2_percent" in arrays else None,
            position=_position_track(arrays) if "positions" in arrays else None,
            airflow_lost=_spans(arrays["airflow_lost"]) if "airflow_lost" in arrays else None,
            airflow_falls=_spans(arrays.get("airflow_falls", np.empty(0))),
            breathing={
                role: arrays[name]
                for role in ChannelRole
                if (name := f"breathing_{role}") in arrays
            },
            pulse_s=arrays.get("pulse_s"),
            rules=_RULES.validate_json(str(arrays.get("rules", "{}"))),
            pap=_pap_use(arrays) if "pap_periods" in arrays else None,
        )


def _belt_movement(arrays: Mapping[str, Any]) -> BeltMovement:
    time_scale = float(arrays.get("belt_time_scale", 1))
    return BeltMovement(arrays["belt_shares"], arrays["belts_together"], time_scale)


def _pap_use(arrays: Mapping[str, Any]) -> PapUse:
    pressures = tuple(PressureRun(*row) for row in arrays["pap_pressures"].tolist())
    return PapUse(_spans(arrays["pap_periods"]), pressures)


def _position_track(arrays: Mapping[str, Any]) -> PositionTrack:
    named = zip(_spans(arrays["position_spans"]), arrays["positions"].tolist(), strict=True)
    return PositionTrack(
        tuple(PositionRun(span.start_s, span.duration_s, Position(name)) for span, name in named),
        tuple(HeldValue(*pair) for pair in arrays["position_values"].tolist()),
    )


def _spans(pairs: Floats) -> tuple[Span, ...]:
    return tuple(Span(*pair) for pair in pairs.tolist())
