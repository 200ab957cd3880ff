"""Finding the columns of a scoring table by their headings, in the languages of the lexicon."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest

from ptt_review.formats.scoring.labels import label_key
from ptt_review.formats.text import with_lost_letters

# Headings as they are looked up: without spaces, units or the words of `_FILLER`. Within a
# column's list, an earlier one is preferred.
_HEADINGS = {
    "onset": (
        "startdatetimetime onset onsettime start starttime timestart startdatetime begin begintime "
        "beginning debut heuredebut tempsdebut datedebut beginn startzeit anfang anfangszeit "
        "inicio horainicio horainicial tiempoinicio tempoinicio comienzo inizio orainizio "
        "orarioinizio tempoinizio begintijd starttijd aanvang from von "
        "elapsed elapsedtime time clocktime timestamp datetime dateheure heure temps zeit "
        "uhrzeit zeitpunkt datumuhrzeit hora horario tiempo ora orario tempo tijd tijdstip "
        "t seconds secondes sekunden"
    ),
    "duration": "duration dur length duree dauer lange durata duracion duracao duur durationtime",
    "end": (
        "enddatetimetime end endtime timeend enddatetime stop stoptime finish fin heurefin datefin "
        "ende endzeit horafin final horafinal fine orafine fim horafim termino einde eind "
        "eindtijd to bis"
    ),
    "label": (
        "kind event evenement ereignis evento gebeurtenis type trialtype typ ereignistyp tipo "
        "tipoevento name label libelle nombre nome naam description beschreibung bezeichnung "
        "descripcion descrizione descricao omschrijving beschrijving annotation annotations class "
        "classification concept eventconcept scoring text value subtype untertyp category art "
        "nature marker"
    ),
    "stage": (
        "stage sleepstage stagehum userdefinedstage stade stadesommeil stadium schlafstadium fase "
        "fasesueno estadio etapa stadio estagio slaapstadium hypnogram stageai"
    ),
    "position": "position bodyposition lage korperlage posicion posizione posicao positie houding",
    "epoch": "epoch startepoch epochnumber epoque epoche epoca",
    "date": "startdatetimedate date startdate datum day jour fecha data",
    "scorer": (
        "scorer scoredby scoringtype scoringmode automanual manualauto automaticmanual "
        "manualautomatic mode origin author creator createdby detectedby"
    ),
    "validated": "validated manual ismanual manuallyscored",
    "by_machine": "bymachine machine automatic isautomatic auto isauto autoscored",
    "deleted": "deleted isdeleted removed supprime geloscht eliminado eliminato verwijderd",
    "confidence": "confidence",
    "offset": "offset timeoffset",
    "verdict": "verdict",
    "source": "source",
    "night": (
        "recordingid recording patient patientid patientcode patientname subject subjectid "
        "participant participantid file filename study studyid night nuit nacht"
    ),
}
_COLUMNS = {
    heading: (column, rank)
    for column, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split())
}
_SECONDS = "s sec secs second seconds secondes sek sekunden seg segundos secondi seconden"
_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(["m", "milli", "mili"], 1e-3),
    **dict.fromkeys(["μ", "u", "micro", "mikro"], 1e-6),
}
_UNITS_S = {
    **{prefix + word: unit_s for prefix, unit_s in _PREFIXES.items() for word in _SECONDS.split()},
    **dict.fromkeys(["min", "mins", "minute", "minutes", "minuten"], 60.0),
    **dict.fromkeys(["h", "hours", "heures", "stunden"], 3600.0),
}
_FILLER = frozenset(
    {"in", "en", "de", "d", "l", "du", "of", "the", "des", "hh", "mm", "ss", "hms"}
    | {"relative", "rel", "total", "di", "del", "do", "da", "van"}
)
_OTHER_UNITS = frozenset({"sample", "samples", "points", "epoch", "epochs", "ticks", "ns"})
_OF_EVENT = re.compile(r"^(event|evenement|ereignis|apnea|respiratory)|(event|evenement)$")
_ELAPSED = re.compile(r"elapsed|\brel(ative)?\b|(from|since) (recording )?start|ecoule")
_BRACKETED = re.compile(r"[(\[][^)\]]*[)\]]")
_NO_HEADING = ("", "Unnamed: 0")
_LONGEST_HEADING = 60


@dataclass(frozen=True)
class ScoringColumn:
    """A column: where it stands, how it is headed, and the unit that its heading names."""

    index: int
    heading: str
    unit_s: float = 1.0

    @property
    def is_elapsed(self) -> bool:
        return _ELAPSED.search(label_key(self.heading)) is not None

    def cell(self, row: Sequence[str]) -> str:
        return row[self.index] if self.index < len(row) else ""


def find_columns(headings: Sequence[str]) -> dict[str, list[ScoringColumn]]:
    """The columns of each sort in a row, the preferred first; nothing if the row is no header."""
    ranked = sorted(
        (found[1], index, found[0], found[2])
        for index, heading in enumerate(headings)
        if 0 < len(heading) <= _LONGEST_HEADING and (found := _sort_of(heading))
    )
    columns: dict[str, list[ScoringColumn]] = {}
    for _, index, sort, unit_s in ranked:
        columns.setdefault(sort, []).append(ScoringColumn(index, headings[index], unit_s))
    # An "offset" column is the start if there is no other start column. Otherwise it is the end, if
    # there is no other end column.
    if offset := columns.pop("offset", None):
        if "onset" not in columns:
            columns["onset"] = offset
        elif "duration" not in columns:
            columns.setdefault("end", offset)
    # pandas gives its index no heading. Beside stages alone, that counts their epochs.
    unnamed = [index for index, heading in enumerate(headings) if heading in _NO_HEADING]
    if unnamed and not {"onset", "epoch", "duration"} & {*columns}:
        columns["epoch"] = [ScoringColumn(unnamed[0], "")]
    timed = "onset" in columns and {"label", "stage", "duration", "end"} & {*columns}
    return columns if timed or ("epoch" in columns and "stage" in columns) else {}


def with_units(headings: Sequence[str], row: Sequence[str]) -> list[str] | None:
    """The headings with the units that the row below gives them; None if it is no such row."""
    units = [cell.strip("[]() ") for cell in row]
    bracketed = any(cell.startswith("[") and cell.endswith("]") for cell in row)
    if any(map(str.isdigit, "".join(units))) or not (bracketed or {*units} & {*_UNITS_S}):
        return None
    return [
        f"{heading} [{unit}]" if unit else heading
        for heading, unit in zip_longest(headings, units[: len(headings)], fillvalue="")
    ]


def heading_sort(heading: str) -> str | None:
    """The sort of column that a heading names."""
    found = _sort_of(heading) if len(heading) <= _LONGEST_HEADING else None
    return found and found[0]


@lru_cache(maxsize=1024)
def _sort_of(heading: str) -> tuple[str, int, float] | None:
    if re.search(r"[;|]", heading):  # a whole row that was split at the wrong delimiter
        return None
    heading = re.sub(r"(?<=[ (\[])[?\ufffd]s\b", "us", heading)  # a lost µ
    return next(filter(None, map(_sort_as_spelt, with_lost_letters(heading))), None)


def _sort_as_spelt(heading: str) -> tuple[str, int, float] | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    words = label_key(spaced).split()
    if _OTHER_UNITS & {*words[1:]} and _BRACKETED.search(heading):
        return None
    clock_format = "hh" in words or "mm" in words
    unit_s = next((_UNITS_S[word] for word in words[1:] if word in _UNITS_S), 1.0)
    bare = re.sub(r" (from|since) (recording )?start", "", label_key(_BRACKETED.sub(" ", spaced)))
    named = "".join(word for word in bare.split() if word not in _FILLER and word not in _UNITS_S)
    for name in (named, _OF_EVENT.sub("", named), bare.replace(" ", "")):
        if name in _COLUMNS:
            return *_COLUMNS[name], 1.0 if clock_format else unit_s
    if heading.endswith("[hh:mm:ss]"):
        return "onset", len(_COLUMNS), 1.0
    return ("duration", len(_COLUMNS), 1.0) if heading.endswith("[s]") and named else None
