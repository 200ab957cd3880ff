"""The head of the report: who the patient is, and which study this was."""

from ptt_review.analysis.report.content import ReportContent
from ptt_review.formats.wording import UNKNOWN, hours, length, number, start

_NOT_GIVEN = "Not given"
_IDENTIFYING = ("Patient", "Hospital number", "Birth date", "Indication", "Referrer")


def head_rows(content: ReportContent) -> list[dict[str, str]]:
    """Rows of five facts, each under its label. A lab that uses only codes has no empty row."""
    night, chart, identity = content.night, content.chart, content.chart.identity
    age = night.age_years
    person = {
        "Patient": identity.name,
        "Hospital number": identity.hospital_number,
        "Birth date": identity.birth_date and str(identity.birth_date),
        "Age": None if age is None else f"{age} years" if age > 1 else ("Under 1", "1 year")[age],
        "Sex": identity.sex and identity.sex.capitalize(),
    }
    body = (number(chart.height_cm, 0, "cm"), number(chart.weight_kg, 1, "kg"))
    referral = {
        "Indication": chart.indication,
        "Referrer": chart.referrer,
        "Study type": chart.study_type and chart.study_type.label,
        "BMI": chart.bmi and number(chart.bmi, 1, "kg/m²"),
        "Height and weight": ", ".join(each for each in body if each != UNKNOWN),
    }
    sleep_min = content.findings.sleep.total_sleep_min
    recording = {
        "Patient code": night.patient_code or _NOT_GIVEN,
        "Start": start(night.clock.start_date, night.clock.start_time)
        + ("" if night.clock.start_date or night.identity_withheld else ", date unknown"),
        "Length": length(night.clock.duration_s),
        "Sleep": UNKNOWN if sleep_min is None else hours(sleep_min / 60),
        "Recording": night.name,
    }
    absent = dict.fromkeys(_IDENTIFYING, "Withheld") if night.identity_withheld else {}
    return [
        {label: str(value or absent.get(label, UNKNOWN)) for label, value in row.items()}
        for row in (person, referral, recording)
        if any(row.values())
    ]
