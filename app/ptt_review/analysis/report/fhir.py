"""A signed report as a FHIR R4 bundle: the Patient, a DiagnosticReport and its Observations.

docs/folders.md names the source of every standard code. A figure has the project's own code, which
is its column in ``nights.csv``, because no standard code was found that is defined in the same way.
"""

import base64
import json
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from ptt_review.analysis.chart import Chart, StudyType
from ptt_review.analysis.figure_table import FIGURES, HOURS, SHARE, Figure
from ptt_review.analysis.report.content import Signature
from ptt_review.formats.recording import Origin

type Resource = dict[str, Any]

# The project has no domain, so its code system is named by a UUID.
_NAMESPACE = uuid.UUID("6f0c5d0e-3b7a-4c59-9d52-7a1e84b2c6f3")
CODE_SYSTEM = _NAMESPACE.urn
_UCUM = "http://unitsofmeasure.org"
_POLYSOMNOGRAPHY = {
    "system": "http://loinc.org",
    "code": "28633-6",
    "display": "Polysomnography (sleep) study",
}
_TITLE = "Sleep breathing report"

_INDICES_OF_PARTS = ("diagnostic_ahi", "pap_ahi")
_INDICES = ("obstructive_ahi", "central_ahi", "rdi", "ahi_rem", "ahi_supine", "central_share")
_OTHERS = (
    *("hours", "total_sleep_min", "efficiency_percent", "arousal_index", "odi_3", "odi_4"),
    *("spo2_mean_percent", "spo2_nadir_percent", "spo2_below_90_min", "heart_rate_mean_bpm"),
)
_LABELS = {"central_share": "Central share of the events"}
_MIXED = "This figure is of the whole night, which mixes the parts with and without PAP."
_ON_PAP = "The night was recorded on PAP."
# A receiver files a figure by its code and may ignore the notes. So an index that includes time on
# PAP has a prefix to its code and an addition to its label, by the extent of PAP.
_WITH_PAP = {"whole": ("pap_night_", " (PAP night)"), "split": ("split_night_", " (split night)")}
_UNUSUAL_SPACE = re.compile(r"[^\S \r\n\t]|[\x00-\x08\x0e-\x1f]")


@dataclass(frozen=True)
class SignedFacts:
    """What a bundle says. ``findings`` is the JSON that was stored with the signature.

    ``night_key`` is any text that names this night alone. ``cautions`` are the warnings to read
    before any figure. ``index_notes`` say how the events were counted.
    """

    night_key: str
    origin: Origin
    start_date: date | None
    patient_code: str
    chart: Chart
    signature: Signature
    findings: Mapping[str, Any]
    interpretation: str
    lab_name: str = ""
    cautions: Sequence[str] = ()
    index_notes: Sequence[str] = ()


def make_bundle(facts: SignedFacts) -> Resource:
    """Make the bundle without the bytes of its PDF. A resource keeps its id in later editions."""
    signature, identity = facts.signature, facts.chart.identity

    def resource(kind: str, name: str, /, **elements: Any) -> Resource:
        is_made_up = facts.origin is not Origin.RECORDED
        tags = [_own_code(facts.origin.value, f"{facts.origin} data")] if is_made_up else []
        own_id = uuid.uuid5(_NAMESPACE, f"{facts.night_key} {name}")
        return {"resourceType": kind, "id": str(own_id), "meta": {"tag": tags}, **elements}

    numbers = {"Hospital number": identity.hospital_number, "Patient code": facts.patient_code}
    patient = resource(
        "Patient",
        "patient",
        identifier=[{"type": {"text": kind}, "value": n} for kind, n in numbers.items() if n],
        name=[{"text": identity.name}],
        gender=identity.sex,
        birthDate=identity.birth_date and identity.birth_date.isoformat(),
    )
    shared = {
        "status": "final" if signature.edition == 1 else "amended",
        "subject": _reference(patient),
        # A recording states no time zone, without which FHIR allows no time of day.
        "effectiveDateTime": facts.start_date and facts.start_date.isoformat(),
        "issued": signature.at.isoformat(timespec="seconds"),
    }
    observations = [
        resource("Observation", figure.name, **shared, **_measured(figure, facts, notes))
        for figure, notes in _main_figures(facts)
    ]
    amendment = signature.reopening_reason and f"Amended because: {signature.reopening_reason}"
    has_sleep = FIGURES["index_name"].value(facts.findings) == "AHI"
    is_polysomnography = has_sleep and facts.chart.study_type is not StudyType.HOME_TEST
    codings = [_POLYSOMNOGRAPHY] * is_polysomnography + [_own_code("report", _TITLE)]
    report = resource(
        "DiagnosticReport",
        "report",
        **shared,
        code={"coding": codings, "text": _TITLE},
        performer=[{"display": facts.lab_name}],
        resultsInterpreter=[{"display": signature.name}],
        result=[_reference(each) for each in observations],
        conclusion="\n\n".join(filter(None, (*facts.cautions, amendment, facts.interpretation))),
        presentedForm=[
            {"contentType": "application/pdf", "title": f"{_TITLE}, edition {signature.edition}"}
        ],
    )
    report["identifier"] = [{"system": CODE_SYSTEM, "value": report["id"]}]
    entries = [
        {"fullUrl": _reference(each)["reference"], "resource": each}
        for each in (patient, report, *observations)
    ]
    name = f"edition {signature.edition} {shared['issued']}"
    bundle = resource("Bundle", name, type="collection", timestamp=shared["issued"], entry=entries)
    return dict(_without_blanks(bundle))


def bundle_bytes(bundle: Resource, pdf: bytes) -> bytes:
    """The bundle as a file, with the PDF inside its DiagnosticReport."""
    whole = json.loads(json.dumps(bundle))
    for entry in whole["entry"]:
        for attachment in entry["resource"].get("presentedForm", ()):
            attachment |= {"size": len(pdf), "data": base64.b64encode(pdf).decode()}
    return (json.dumps(whole, indent=2, ensure_ascii=False) + "\n").encode(errors="replace")


def _main_figures(facts: SignedFacts) -> Iterator[tuple[Figure, list[str]]]:
    """Each figure with its notes. As in the PDF, a split night has an index for each part."""
    extent = FIGURES["pap_extent"].value(facts.findings)
    if extent == "split":
        indices, about_pap = [*_INDICES_OF_PARTS], [_MIXED]
    else:
        indices, about_pap = ["pap_ahi" if extent else "ahi", *_INDICES], [_ON_PAP] * bool(extent)
    for name in indices:
        yield FIGURES[name], [*facts.cautions, *facts.index_notes, *about_pap * (extent != "split")]
    for name in _OTHERS:
        yield FIGURES[name], [*facts.cautions, *about_pap]


def _measured(figure: Figure, facts: SignedFacts, notes: Sequence[str]) -> Resource:
    index = FIGURES["index_name"].value(facts.findings) or "AHI"
    by_pleth = (facts.findings.get("heart_rate") or {}).get("source") == "pleth"
    label = _LABELS.get(figure.name, figure.label)
    label = label.format(index=index, heart="pulse" if by_pleth else "heart")
    # An index per hour of recording must not be filed as one per hour of sleep.
    code = figure.name.replace("ahi", index.lower())
    extent = FIGURES["pap_extent"].value(facts.findings)
    is_index = figure.name in _INDICES or figure.unit == "/h"
    if extent and is_index and figure.name not in _INDICES_OF_PARTS:
        prefix, addition = _WITH_PAP[extent]
        code, label = prefix + code, label + addition
    elements: Resource = {
        "code": {"coding": [_own_code(code, label)], "text": label},
        "note": [{"text": note} for note in notes],
    }
    value, comparator = figure.value(facts.findings), None
    if value is None and figure.name == "ahi":
        value, comparator = FIGURES["ahi_at_least"].value(facts.findings), ">="
    if value is None:
        reason = (
            "This figure could not be measured, or the data are too incomplete to give it. The PDF "
            "report says why."
        )
        return elements | {"dataAbsentReason": {"text": reason}}
    unit = {SHARE: "%", HOURS: "h"}.get(figure.unit, figure.unit)
    value = round(value * (100 if figure.unit == SHARE else 1), figure.decimals or None)
    quantity = {"value": value, "comparator": comparator, "unit": unit}
    return elements | {"valueQuantity": quantity | {"system": _UCUM, "code": unit}}


def _own_code(code: str, display: str) -> Resource:
    return {"system": CODE_SYSTEM, "code": code, "display": display}


def _reference(resource: Resource) -> Resource:
    return {"reference": f"urn:uuid:{resource['id']}"}


def _without_blanks(value: Any) -> Any:
    """FHIR allows no null, no empty text, list or object, and no control character."""
    if isinstance(value, str):
        return _UNUSUAL_SPACE.sub(" ", value).strip()
    if isinstance(value, list):
        return [kept for each in value if _is_something(kept := _without_blanks(each))]
    if isinstance(value, dict):
        return {
            k: kept for k, each in value.items() if _is_something(kept := _without_blanks(each))
        }
    return value


def _is_something(value: Any) -> bool:
    return value not in (None, "", [], {})
