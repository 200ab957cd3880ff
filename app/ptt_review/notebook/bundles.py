"""Downloading a comparison's bundle from a server, and reading its tables."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ptt_review.client import Client
from ptt_review.errors import InputError
from ptt_review.notebook.sources import AnyPath, to_path

_TYPES = {"integer": "Int64", "number": "float64", "text": "str"}


@dataclass(frozen=True, init=False)
class Bundle:
    """A bundle on the disk. Its tables are read when they are asked for."""

    path: Path

    def __init__(self, path: AnyPath) -> None:
        object.__setattr__(self, "path", to_path(path, "path"))

    @property
    def methods(self) -> str:
        """The text of ``methods.md``."""
        with self._opened() as archive:
            return archive.read("methods.md").decode()

    def table(self, name: str) -> pd.DataFrame:
        """Read a table, such as ``"events"``, with the types that the data dictionary gives."""
        # Only an empty cell is missing. By default, pandas also takes a group "None" for missing.
        options: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
        with self._opened() as archive:
            described = pd.read_csv(archive.open("dictionary.csv"), **options)
            own = described[described["table"] == name]
            if own.empty:
                known = ", ".join(described["table"].unique())
                raise InputError(f"A bundle has no table {name!r}. Its tables are {known}.")
            types = dict(zip(own["column"], own["type"].map(_TYPES), strict=True))
            options["dtype"] = types
            table: pd.DataFrame = pd.read_csv(archive.open(f"{name}.csv"), **options)
            return table

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except (OSError, KeyError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{self.path} cannot be read as a bundle. Check the path, or download it again."
            ) from error


def download_bundle(
    path: AnyPath, *, server: str | None = None, token: str | None = None, **filters: object
) -> Bundle:
    """Save a comparison's bundle from a server. This waits for the job that makes a large one.

    Parameters
    ----------
    path
        The zip file to write.
    server, token
        By default these are the variables ``PTT_REVIEW_SERVER`` and ``PTT_REVIEW_TOKEN``.
    **filters
        The parameters of ``GET /comparison/bundle.zip``, such as ``selected_only=False`` or
        ``variable=["age_group=adult", "bmi>=30"]``.
    """
    server = server or os.environ.get("PTT_REVIEW_SERVER")
    token = token or os.environ.get("PTT_REVIEW_TOKEN")
    if not (server and token):
        raise InputError(
            "A bundle comes from a server. Give its address and your token, as server and token or "
            "in PTT_REVIEW_SERVER and PTT_REVIEW_TOKEN."
        )
    bundle = Bundle(path)
    with Client(server, token) as client:
        for _ in client.download_bundle(bundle.path, _as_query(filters)):
            pass
    return bundle


def _as_query(filters: dict[str, Any]) -> dict[str, Any]:
    """Let a filter be any collection, such as a column of a DataFrame."""
    query = {
        name: list(value) if pd.api.types.is_list_like(value) else [value]
        for name, value in filters.items()
        if value is not None
    }
    # An empty list would vanish from the address, and the bundle would hold every night.
    if empty := [name for name, values in query.items() if not values]:
        raise InputError(f"{empty[0]} is empty. Give it a value, or leave it out.")
    return query
