"""Checks at the start of a server or a worker, so that a wrong path does not fail days later."""

import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import parse_qsl
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ptt_review.analysis.report.typesetting import Typesetter
from ptt_review.errors import InputError
from ptt_review.services.config import Config
from ptt_review.store.files import FILES_FOLDER

# The parameters by which the URLs of PostgreSQL and Redis name a file.
_FILE_PARAMETERS = frozenset(
    {"passfile", "sslcert", "sslcrl", "sslkey", "sslrootcert"}
    | {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile"}
)
_SYSTEM_CERTIFICATES = ("sslrootcert", "system")


def check_installation(config: Config) -> None:
    """Refuse to start if a configured path or the time zone cannot be used. Name every fault."""
    faults = [
        *_data_folder_faults(config.data_dir),
        *_import_folder_faults(config.import_folders),
        *_font_faults(config.report_font),
        *_certificate_faults(config),
        *_time_zone_faults(),
    ]
    if faults:
        raise InputError("\n".join(faults))


def _data_folder_faults(data_dir: Path) -> Iterator[str]:
    # A folder that does not exist yet is made when the lab is opened.
    for folder in (data_dir, data_dir / FILES_FOLDER):
        if folder.is_dir() and not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
            yield (
                f"This user cannot write to {folder}. Make this user the owner of the data folder "
                "and its contents, or choose another folder with --data-dir."
            )


def _import_folder_faults(folders: tuple[Path, ...]) -> Iterator[str]:
    for folder in folders:
        try:
            os.scandir(folder).close()
        except OSError as error:
            yield (
                f"The import folder {folder} cannot be read: {error.strerror}. Create or mount "
                "it, or correct PTT_REVIEW_IMPORT_FOLDERS."
            )


def _font_faults(font: Path | None) -> Iterator[str]:
    try:
        if font:
            Typesetter(font)
    except InputError as error:
        yield str(error)
    except Exception:  # noqa: BLE001 - ReportLab fails in many ways on a damaged file
        yield f"The font {font} is damaged. Copy it again, or correct PTT_REVIEW_REPORT_FONT."


def _certificate_faults(config: Config) -> Iterator[str]:
    for variable, url in (("DATABASE_URL", config.database_url), ("BROKER_URL", config.broker_url)):
        # Only the part after the host is read, so no message can contain a part of the password.
        query = url.get_secret_value().rpartition("@")[2].partition("?")[2] if url else ""
        for name, path in parse_qsl(query):
            if name in _FILE_PARAMETERS and (name, path) != _SYSTEM_CERTIFICATES:
                try:
                    Path(path).open("rb").close()
                except OSError as error:
                    yield (
                        f"The file {path} cannot be read: {error.strerror}. Correct {name} in "
                        f"PTT_REVIEW_{variable}."
                    )


def _time_zone_faults() -> Iterator[str]:
    """Check TZ. The C library treats an unknown zone as UTC, but labels it with the given name."""
    name = os.environ.get("TZ", "").removeprefix(":")
    is_rule = any(map(str.isdigit, name))  # such as CET-1CEST,M3.5.0,M10.5.0/3
    if os.name != "posix" or not name or is_rule or (name[0] == "/" and Path(name).is_file()):
        return
    try:
        ZoneInfo(name)
    except ZoneInfoNotFoundError, ValueError, OSError:
        yield (
            f"This machine does not know the time zone {name}. Set TZ to a name such as "
            "Europe/Paris, and check that the system's tzdata package is installed."
        )
