"""A screening without a server. Each trajectory is kept as a file, so a stopped run resumes."""

import json
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ptt_review.analysis.model.rankings import (
    Rankings,
    ScreeningRequest,
    StoredTrajectory,
    model_stamp,
    rank_pieces,
    run_piece,
)
from ptt_review.analysis.model.tables import rankings_table
from ptt_review.analysis.processes import process_count, process_pool
from ptt_review.errors import PttReviewError
from ptt_review.formats.result_files import write_json, writing_into
from ptt_review.formats.tables import write_csv

RANKINGS_NAME = "rankings"


@dataclass(frozen=True)
class ScreeningFolder:
    """A screening, and the folder that holds its finished trajectories."""

    request: ScreeningRequest
    path: Path

    def missing(self) -> list[int]:
        """The trajectories that have yet to be run."""
        return [index for index in range(self.request.trajectories) if self._read(index) is None]

    def run(self, indices: list[int], *, processes: int | None = None) -> Iterator[int]:
        """Run trajectories, and yield each one's number once it is on disk."""
        with writing_into(self.path):
            self._piece_path(0).parent.mkdir(parents=True, exist_ok=True)
            for index, piece in zip(indices, self._pieces(indices, processes), strict=True):
                stored = piece.model_dump() | {"design": self._design}
                write_json(self._piece_path(index), stored, indent=None)
                yield index

    def write_rankings(self) -> Rankings:
        """Rank the parameters by the trajectories on disk, as JSON and as a table."""
        pieces = filter(None, map(self._read, range(self.request.trajectories)))
        rankings = rank_pieces(self.request, list(pieces))
        path = self.path / RANKINGS_NAME
        with writing_into(self.path):
            write_csv(path.with_suffix(".csv"), *rankings_table(rankings))
            write_json(path.with_suffix(".json"), rankings.model_dump(mode="json"), indent=None)
        return rankings

    @property
    def _design(self) -> dict[str, Any]:
        """What a trajectory depends on, besides the model.

        The number of trajectories is not included.
        """
        return self.request.model_dump(mode="json", exclude={"trajectories"})

    def _piece_path(self, index: int) -> Path:
        request = self.request
        load = "" if request.resistance is None else f"-resistance{request.resistance:g}"
        name = f"{request.apnea}{load}-{request.duration_s:g}s-seed{request.seed}"
        return self.path / "trajectories" / name / f"{index + 1:04}.json"

    def _read(self, index: int) -> StoredTrajectory | None:
        """A stored trajectory, unless it is absent, damaged or from another model."""
        try:
            stored = json.loads(self._piece_path(index).read_bytes())
            piece = StoredTrajectory.model_validate(stored)
            piece.unpacked_ms()
        except OSError, ValueError:
            return None
        is_ours = stored.get("design") == self._design and piece.model_stamp == model_stamp()
        return piece if is_ours else None

    def _pieces(self, indices: list[int], processes: int | None) -> Iterator[StoredTrajectory]:
        requests = [self.request] * len(indices)
        processes = process_count(processes, len(indices))
        if processes <= 1:
            yield from map(run_piece, requests, indices, strict=True)
            return
        try:
            with process_pool(processes) as pool:
                yield from pool.map(run_piece, requests, indices)
        except BrokenProcessPool as error:
            raise PttReviewError(
                "A process was killed, perhaps for lack of memory. Run the command again to "
                "resume, with fewer --processes."
            ) from error
