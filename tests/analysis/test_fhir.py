"""What a bundle says of nights whose index is not a plain AHI."""

import json
from datetime import UTC, datetime

from fhir.resources.R4B.bundle import Bundle

from ptt_review.analysis.chart import Chart, StudyType
from ptt_review.analysis.report.content import Signature
from ptt_review.analysis.report.fhir import SignedFacts, bundle_bytes, make_bundle
from ptt_review.formats.recording import Origin


def resources(findings, study_type=None):
    """The validated report, and the observations by their codes."""
    signature = Signature("Dr\x07Ruiz", "ruiz", datetime(2026, 1, 2, tzinfo=UTC))
    chart = Chart(study_type=study_type)
    facts = SignedFacts("1", Origin.RECORDED, None, "", chart, signature, findings, "")
    content = bundle_bytes(make_bundle(facts), b"%PDF")
    Bundle.model_validate_json(content)
    assert not any(blank in content for blank in (b'""', b"null", b"[]", b"{}", b"\\u0007"))
    _, report, *others = (entry["resource"] for entry in json.loads(content)["entry"])
    return report, {each["code"]["coding"][0]["code"]: each for each in others}


def test_only_a_laboratory_night_with_stages_is_coded_as_a_polysomnography():
    findings = {"indices": {"name": "AHI", "ahi": 0.0}, "ptt": {"central_share": 0.254}}
    for study_type, first_code in ((None, "28633-6"), (StudyType.HOME_TEST, "report")):
        report, figures = resources(findings, study_type)
        assert report["code"]["coding"][0]["code"] == first_code
    assert figures["ahi"]["valueQuantity"]["value"] == 0
    share = figures["central_share"]["valueQuantity"]
    assert (share["value"], share["code"]) == (25, "%")


def test_a_partial_index_is_given_as_a_lower_bound():
    _, figures = resources({"indices": {"name": "AHI", "ahi": None, "ahi_at_least": 12.34}})
    quantity = figures["ahi"]["valueQuantity"]
    assert (quantity["comparator"], quantity["value"]) == (">=", 12.3)
    assert "valueQuantity" not in figures["central_ahi"]


def test_a_split_night_has_an_index_for_each_part_and_none_for_the_whole():
    parts = [{"kind": "diagnostic", "ahi": 56.0}, {"kind": "pap", "ahi": 6.0}]
    findings = {"indices": {"name": "AHI", "ahi": 31.0}, "pap": {"extent": "split"}, "parts": parts}
    _, figures = resources(findings)
    indices = {
        code: each["valueQuantity"]["value"] for code, each in figures.items() if "ahi" in code
    }
    assert indices == {"diagnostic_ahi": 56, "pap_ahi": 6}
    assert "mixes" in figures["split_night_odi_3"]["note"][0]["text"]


def test_no_index_of_a_pap_night_has_the_code_or_label_of_a_diagnostic_one():
    indices = {"name": "AHI", "ahi": 6.2, "obstructive_ahi": 4.0}
    _, diagnostic = resources({"indices": indices})
    on_pap = {"pap": {"extent": "whole"}, "parts": [{"kind": "pap", "ahi": 6.0}]}
    _, figures = resources({"indices": indices} | on_pap)
    assert figures.keys() & diagnostic.keys() == {
        *("hours", "total_sleep_min", "efficiency_percent", "heart_rate_mean_bpm"),
        *("spo2_mean_percent", "spo2_nadir_percent", "spo2_below_90_min"),
    }
    assert figures["pap_ahi"]["valueQuantity"]["value"] == 6
    obstructive = figures["pap_night_obstructive_ahi"]
    assert obstructive["code"]["text"] == "Obstructive AHI (PAP night)"
    assert obstructive["valueQuantity"]["value"] == 4
