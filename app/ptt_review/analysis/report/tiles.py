"""The figures that a reader of the report looks for first."""

from typing import NamedTuple

from ptt_review.analysis.figure_table import FIGURES, Section, time_if_short
from ptt_review.analysis.ptt_changes import count_typed, share_with_ptt
from ptt_review.analysis.report.content import ReportContent
from ptt_review.events.indices import Indices
from ptt_review.events.parts import NightPart
from ptt_review.events.split_night import PartKind
from ptt_review.formats.wording import UNKNOWN, hours, number, percent


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str


def tiles(content: ReportContent) -> list[Tile]:
    """The headline figures. A split night shows those of its parts, not a mix of the two."""
    findings, ptt = content.findings, content.findings.ptt
    if findings.pap.extent == "split":
        return _split_tiles(content)
    central = "no events" if ptt.readings else "not scored"
    if ptt.central_share is not None:
        types_some = count_typed(ptt) and not findings.ptt_is_poor
        central = f"{share_with_ptt(ptt)} with PTT" if types_some else "of the events"

    def tile(name: str, remark: str) -> Tile:
        figure = FIGURES[name]
        value = figure.text(findings).removesuffix(" /h")
        remark = time_if_short(Section.OXIMETRY, findings).removesuffix(".") or remark
        return Tile(figure.label, value, "not measured" if value == UNKNOWN else remark)

    # A night on PAP may begin with some untreated time, which its one part leaves out.
    index_tile = (
        _index_tile(content, findings.parts[0], " on PAP")
        if findings.pap.extent
        else _index_tile(content, findings.indices, "")
    )
    return [
        index_tile,
        Tile("Central share", FIGURES["central_share"].text(findings), central),
        tile("odi_3", "per hour"),
        tile("spo2_nadir_percent", f"mean {FIGURES['spo2_mean_percent'].text(findings)}"),
        tile("spo2_below_90_min", f"{FIGURES['spo2_below_90_share'].text(findings)} of the time"),
    ]


def _split_tiles(content: ReportContent) -> list[Tile]:
    parts = {part.kind: part for part in content.findings.parts}
    both = diagnostic, on_pap = parts[PartKind.DIAGNOSTIC], parts[PartKind.PAP]
    oximetry = {
        "ODI 3%": [number(part.odi_3) for part in both],
        "Lowest SpO2": [percent(part.nadir_percent and part.nadir_percent / 100) for part in both],
        "SpO2 below 90%": [number(part.below_90_min, 1, "min") for part in both],
    }
    return [
        _index_tile(content, diagnostic, " without PAP"),
        _index_tile(content, on_pap, " on PAP"),
        *(Tile(label, off, f"without PAP; {on} on it") for label, (off, on) in oximetry.items()),
    ]


def _index_tile(content: ReportContent, of: Indices | NightPart, where: str) -> Tile:
    name: str = content.findings.indices.name
    index = of.ahi
    if index is None:
        if of.ahi_at_least is None:
            return Tile(f"{name}{where}", UNKNOWN, "withheld")
        return Tile(f"{name}{where}, partial", f"≥ {number(of.ahi_at_least)}", "per hour")
    if content.findings.rules.is_paediatric and of.obstructive_ahi is not None:
        name, index = f"Obstructive {name}", of.obstructive_ahi
    if content.unconfirmed_proposals:
        return Tile(f"{name}{where}, proposed", number(index), "per hour")
    remark = f"{of.severity} range" if of.severity else f"in {hours(of.hours)}"
    return Tile(f"{name}{where}", number(index), f"per hour, {remark}")
