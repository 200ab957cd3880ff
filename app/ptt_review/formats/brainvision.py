"""Gathering the three files of a BrainVision recording for MNE.

A header names its data and marker files, and MNE would open whatever path it finds there. So MNE
gets a copy of the header that names only files which the user gave.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath

from ptt_review.errors import InputError, Notice
from ptt_review.formats.limits import Limits, check_limit, check_size
from ptt_review.formats.links import link_or_copy
from ptt_review.formats.text import decode_file, quoted

_EXTENSIONS = {"datafile": (".eeg", ".dat"), "markerfile": (".vmrk",)}
_SETTING = re.compile(
    r"\s*(datafile|markerfile|codepage|numberofchannels)\s*[=:](.*)", re.IGNORECASE
)
_SEGMENT = re.compile(r"(?m)^Mk[0-9]+=New Segment,[^,\n]*,([0-9]{1,15}),[^,\n]*,[^,\n]*,?(.*)")
_HEADER_BYTES = 2**20


def files_beside(path: Path) -> dict[str, Path]:
    """The files in a header's own folder that it names or that share its name."""
    with path.open("rb") as file:
        settings = _settings(decode_file(file.read(_HEADER_BYTES)))
    wanted = set()
    for key, extensions in _EXTENSIONS.items():
        wanted |= {_base_name(settings.get(key, ""))}
        wanted |= {(path.stem + extension).casefold() for extension in extensions}
    extensions = (*_EXTENSIONS["datafile"], *_EXTENSIONS["markerfile"])
    return {
        each.name: each
        for each in sorted(path.parent.iterdir())
        if each.name.casefold() in wanted and each.suffix.lower() in extensions and each.is_file()
    }


@dataclass(frozen=True)
class Staged:
    """A header that MNE may open, and the sample and time at which each segment starts."""

    header: Path
    segments: list[tuple[int, datetime | None]]
    notices: list[Notice]


def stage(
    path: Path, folder: Path, name: str, companions: Mapping[str, Path], limits: Limits
) -> Staged:
    """Put a safe header and its files into ``folder``."""
    remedy = "Export it again, with fewer channels or markers."
    check_size(path.stat().st_size, _HEADER_BYTES, name=name, remedy=remedy)
    text = decode_file(path.read_bytes())
    settings = _settings(text)
    if re.fullmatch(r"[0-9]{1,18}", channels := settings.get("numberofchannels", "")):
        check_limit(int(channels), limits.channels, "channels", name=name, remedy=remedy)
    data, markers = (_companion(key, settings, companions) for key in _EXTENSIONS)
    if data is None:
        raise InputError(
            f"{name} is only the header of a BrainVision recording. Give its data file, "
            f"{quoted(settings.get('datafile', '.eeg'))}, and its .vmrk file together with it.",
            code="missing_companion",
        )
    link_or_copy(data, folder / "night.eeg")
    files, notices, marker_text = ["DataFile=night.eeg"], [], ""
    if markers:
        size = markers.stat().st_size
        check_size(size, limits.scoring_bytes, name=f"The marker file of {name}", remedy=remedy)
        marker_text = decode_file(markers.read_bytes())
        _write_naming(folder / "night.vmrk", marker_text, files)
        files.append("MarkerFile=night.vmrk")
    else:
        message = "The .vmrk marker file was not given, so markers and start time are not known."
        notices.append(Notice("markers_missing", message))
    _write_naming(folder / "night.vhdr", text, files)
    return Staged(folder / "night.vhdr", _segments(marker_text), notices)


def _segments(marker_text: str) -> list[tuple[int, datetime | None]]:
    starts: dict[int, datetime | None] = {}
    for position, stamp in _SEGMENT.findall(marker_text):
        first = max(int(position) - 1, 0)
        try:
            starts[first] = datetime.strptime(stamp.strip(), "%Y%m%d%H%M%S%f")
        except ValueError:
            starts[first] = None
    return sorted(starts.items())


def _settings(text: str) -> dict[str, str]:
    matches = map(_SETTING.fullmatch, text.splitlines())
    return {match[1].lower(): match[2].strip() for match in matches if match}


def _base_name(text: str) -> str:
    return PureWindowsPath(text).name.casefold()


def _companion(key: str, settings: dict[str, str], companions: Mapping[str, Path]) -> Path | None:
    """The file that a setting names or, since people rename files, the only one of its kind."""
    files = {_base_name(name): path for name, path in companions.items()}
    alike = [path for name, path in files.items() if name.endswith(_EXTENSIONS[key])]
    return files.get(_base_name(settings.get(key, ""))) or (alike[0] if len(alike) == 1 else None)


def _write_naming(path: Path, text: str, files: list[str]) -> None:
    """Write a header or marker file in UTF-8, with ``files`` in place of the ones that it names."""
    lines = []
    for line in text.splitlines():
        setting = _SETTING.fullmatch(line)
        if not setting or setting[1].lower() == "numberofchannels":
            lines.append(line)
        if line.strip().lower() == "[common infos]":
            lines += ["Codepage=UTF-8", *files]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
