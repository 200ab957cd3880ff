"""The patient's identity, from the patient field of EDF+ (Kemp and Olivan, 2003).

What is read here must stay out of warnings, logs and results.
"""

import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal

from ptt_review.errors import InputError
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.header import read_header
from ptt_review.formats.edf.start import birth_date, long_date
from ptt_review.formats.limits import DEFAULT_LIMITS

type Sex = Literal["female", "male"]

_SEXES: dict[str, Sex | None] = {"F": "female", "M": "male", "X": None}
# What exporters and anonymisers write in place of a name or a number.
_PLACEHOLDER = re.compile(
    r"x+|0+|anon(ym\w*)?|unknown|none|null|no|noname|removed|redacted|deidentified|patient|subject"
    r"|(first|last|sur)?name"
)


@dataclass(frozen=True)
class Identity:
    """What a header says of the patient; None where it does not say. Its repr shows nothing."""

    hospital_number: str | None = field(default=None, repr=False)
    name: str | None = field(default=None, repr=False)
    birth_date: date | None = field(default=None, repr=False)
    sex: Sex | None = field(default=None, repr=False)


def read_identity(path: Path) -> Identity:
    """The patient of a file. It is empty for another format, a damaged header or free text."""
    if identify(path) is not Content.EDF:
        return Identity()
    try:
        fields = read_header(path, name="The recording", limits=DEFAULT_LIMITS).fields
    except InputError:
        return Identity()
    words = fields["patient"].split()
    if len(words) < 4 or words[1].upper() not in _SEXES:
        return Identity()
    number, sex, born, name = words[:4]
    if born.upper() != "X" and long_date(born) is None:
        return Identity()
    name = " ".join(name.replace("_", " ").split())
    return Identity(_stated(number), _stated(name), birth_date(fields), _SEXES[sex.upper()])


def _stated(text: str) -> str | None:
    words = re.findall(r"[^\W_]+", text.casefold())
    return None if all(map(_PLACEHOLDER.fullmatch, words)) else text
