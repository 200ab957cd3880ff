import io
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import matplotlib
import pytest
from pypdf import PdfReader

import ptt_review
from ptt_review.analysis.report.content import Example, Letterhead, Paper, ReportContent, Signature
from ptt_review.analysis.report.pdf import render_report
from ptt_review.analysis.report.tables import research_tables
from ptt_review.errors import InputError, Notice
from ptt_review.events.severity import severity_of
from ptt_review.formats.recording import Origin
from ptt_review.signals.scoring_rules import ADULT_RULES
from ptt_review.vocabulary import EventKind, Stage, StageRun
from tests.support.nights import EVENTS, write_night, write_scoring
from tests.support.reports import pages_of

# It has Georgian and Hebrew, which Lato lacks.
DEJAVU = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"


@pytest.fixture(scope="module")
def results(night_file):
    return ptt_review.analyze(night_file)


@pytest.fixture(scope="module")
def content(results):
    return ReportContent(results._night)


def text_of(content, **options):
    return " ".join(pages_of(render_report(content, **options)))


def text_for(*files, **options):
    return text_of(ReportContent(ptt_review.analyze(*files, **options)._night))


def with_indices(content, **changes):
    changed, findings = replace(content), content.findings
    indices = replace(findings.indices, **changes)
    vars(changed)["findings"] = findings.model_copy(update={"indices": indices})
    return changed


def with_night(content, **changes):
    return replace(content, night=replace(content.night, **changes))


@pytest.mark.parametrize("paper", Paper)
def test_a_usual_night_has_two_pages_that_each_say_whose_they_are(results, content, paper):
    measurement = results._night.measurement
    full = replace(
        with_night(content, patient_code="P-017"),
        letterhead=Letterhead("Sleep laboratory", "1 Example Street", paper),
        interpretation="A sentence of the kind that a physician would write here. " * 12,
        examples=[
            Example.cut(e, results._breathing, measurement) for e in content.night.events[:3]
        ],
    )
    pages = pages_of(render_report(full))
    assert len(pages) == 2
    for number, page in enumerate(pages, start=1):
        for mark in ("P-017", "SYNTHETIC DATA", "DRAFT", f"Page {number} of 2"):
            assert mark in page
    assert "not a clinical validation" in pages[0]
    assert "SYNTHETIC" not in text_of(with_night(content, origin=Origin.RECORDED)).upper()


def test_the_summary_tells_of_the_events_that_were_planned(content):
    front, back = pages_of(render_report(content))
    assert "6 apneas (4 obstructive, 2 central) and 1 hypopnea in" in front
    assert "Central share 29%" in front  # 2 of 7
    assert "Reviewed one by one: 0 of 7 events." in front
    assert "What PTT adds" in back


def test_research_and_settings_stand_in_the_appendix_alone(content):
    *report, appendix = pages_of(render_report(content, appendix=True))
    for words in ("selection", "Desaturation for a hypopnea", "Shortest apnea"):
        assert words in appendix
        assert words not in " ".join(report)
    assert "They do not affect how the events of a scoring count in the indices." in appendix


@pytest.mark.parametrize(("asleep_after_s", "compared"), [(1, 1), (100, 0)])
def test_an_apnea_that_begins_in_wake_is_compared_if_it_ends_in_sleep(
    content, asleep_after_s, compared
):
    event = next(
        e for e in content.night.events if e.selected and e.kind is EventKind.CENTRAL_APNEA
    )
    asleep_s = event.onset_s + asleep_after_s
    stages = [StageRun(0, asleep_s, Stage.WAKE), StageRun(asleep_s, 30, Stage.N2)]
    night = with_night(content, events=[replace(event, stage=Stage.WAKE)], stages=stages)
    _, means, _ = research_tables(night)
    [during] = [row[2] for row in means.rows if row[0] == "PTT, central"]
    assert during.endswith(f"({compared})")


@pytest.mark.parametrize(
    ("ahi", "grade"), [(4.94, "normal"), (4.96, "mild"), (15, "moderate"), (30, "severe")]
)
def test_the_range_goes_by_the_printed_index(content, ahi, grade):
    assert f"{grade} range" in text_of(
        with_indices(content, ahi=ahi, hours=6, severity=severity_of(ahi, ADULT_RULES))
    )


def test_neither_a_child_nor_a_short_night_gets_a_range(content):
    child = with_indices(with_night(content, warnings=[Notice("child", "It is a child.")]), hours=6)
    front = pages_of(render_report(child))[0]
    assert "It is a child." in front
    assert "range" not in front + pages_of(render_report(content))[0]


def test_a_partial_index_is_a_floor_and_a_night_without_stages_has_an_rei(unscored_file, tmp_path):
    scoring = write_scoring(tmp_path / "events.csv", EVENTS)
    assert "REI 28.0" in text_for(unscored_file, scoring)  # 7 in a quarter of an hour
    scoring.write_text(scoring.read_text() + "820,15,Unsure\n")
    text = text_for(unscored_file, scoring)
    assert "REI, partial ≥ 28.0" in text
    assert "The REI is partial." in text


def test_proposals_and_a_night_without_events_are_not_passed_off_as_scored(unscored_file):
    assert "REI, proposed" in text_for(unscored_file)
    text = text_for(unscored_file, propose_events=False)
    assert "The REI is withheld. Breathing is not scored" in text
    assert "0 apneas" not in text


def test_a_night_with_an_ecg_alone_says_what_it_lacks(tmp_path):
    without = ["Pleth", "SpO2", "Airflow", "Thorax", "Abdomen"]
    path = write_night(tmp_path / "ecg.edf", duration_s=200, events=EVENTS[:1], without=without)
    ptt_review.analyze(path).write_report(tmp_path / "ecg.pdf", examples=[0], appendix=True)
    text = " ".join(pages_of((tmp_path / "ecg.pdf").read_bytes()))
    assert "PTT could not be measured: there is no pleth." in text
    assert "SpO2, % Not measured" in text


def test_latin_greek_and_cyrillic_are_printed_in_embedded_fonts(content):
    text = "ΔPTT ≥ 15 ms: é ß ł ő ğ ệ, άπνοια, апноэ, e\u0301"
    pdf = render_report(replace(content, interpretation=text))
    assert text.replace("e\u0301", "é") in pages_of(pdf)[0]
    assert "Unicode" not in " ".join(pages_of(pdf))
    for page in PdfReader(io.BytesIO(pdf)).pages:
        fonts = page["/Resources"]["/Font"].values()
        assert all("/FontFile2" in font.get_object()["/FontDescriptor"] for font in fonts)


def test_other_scripts_come_from_another_font_or_are_spelt_out(content):
    foreign = replace(content, interpretation="ძილი שי 中")
    text = text_of(foreign)
    assert "[U+10EB U+10D8 U+10DA U+10D8] [U+05E9 U+05D9] [U+4E2D]" in text
    assert "given by their Unicode numbers" in text
    # Set from left to right, the Hebrew would read backwards.
    assert "ძილი [U+05E9 U+05D9] [U+4E2D]" in text_of(foreign, other_font=DEJAVU)
    with pytest.raises(InputError, match="PTT_REVIEW_REPORT_FONT"):
        render_report(foreign, other_font=Path(__file__))


def test_the_longest_texts_run_on_to_further_pages(content):
    words = [f"word{number}" for number in range(1100)]
    long = replace(
        with_night(content, patient_code="中" * 200, name="F" * 255),
        letterhead=Letterhead("L" * 200, "中" * 200),
        interpretation="\n".join(words),
        signature=Signature("中" * 200, "account", datetime.now(UTC), 2, "中" * 500),
    )
    assert " ".join(w for w in text_of(long).split() if w.startswith("word")) == " ".join(words)


def test_python_refuses_examples_that_are_none(results, tmp_path):
    for examples in ([7], [0, 1, 2, 3]):
        with pytest.raises(InputError):
            results.write_report(tmp_path / "report.pdf", examples=examples)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("piece", ["a\n", "\n", "中\r", "W", "\u2028x", "<b>&"])
def test_no_text_of_a_user_breaks_the_report(content, piece):
    def text(length):
        return (piece * length)[:length]

    warnings = [Notice(code, text(500)) for code in ("other_patient_code", "unknown_labels")]
    night = with_night(
        content,
        patient_code=text(200),
        name=text(255),
        scoring_names=[text(255)],
        channel_labels=dict.fromkeys(content.night.channel_labels, text(80)),
        warnings=warnings,
        events=[replace(event, reviewer=text(64)) for event in content.night.events],
    )
    full = replace(
        night,
        letterhead=Letterhead(text(200), text(200)),
        interpretation=text(1000),
        signature=Signature(text(200), text(64), datetime.now(UTC), 2, text(500)),
    )
    assert "Edition 2" in text_of(full, appendix=True)
