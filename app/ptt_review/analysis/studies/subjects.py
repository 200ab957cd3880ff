"""Several recordings in one study: their periods, their warnings, and the tables across them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.analysis.studies.periods import Period
from ptt_review.analysis.studies.report import (
    REASON,
    STATISTIC,
    Column,
    Row,
    Table,
    TableLayout,
    column,
)
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.errors import Notice
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import listed
from ptt_review.studies.groups import pool
from ptt_review.vocabulary import ChannelRole


@dataclass(frozen=True)
class Subject:
    """A recording, with those of a study's periods that it has."""

    recording: StudiedRecording
    periods: Sequence[Period]

    @property
    def code(self) -> str | int:
        """The key that all recordings of one person share."""
        return self.recording.night.patient_code or self.recording.id


def attributed(notices: Iterable[tuple[int, Notice]], own_id: int) -> list[Notice]:
    """Give each warning once, naming its recordings unless it concerns only this one."""
    raised: defaultdict[Notice, dict[int, None]] = defaultdict(dict)
    for recording_id, notice in notices:
        raised[notice][recording_id] = None
    return [
        notice
        if list(ids) == [own_id]
        else Notice(
            notice.code,
            f"Recording{'s' * (len(ids) > 1)} {', '.join(map(str, ids))}: {notice.message}",
        )
        for notice, ids in raised.items()
    ]


def unlike_notices(subjects: Sequence[Subject], role: ChannelRole) -> list[Notice]:
    """Warn if pooled recordings differ, for example in whether they have a channel."""
    recordings = [each.recording for each in subjects]
    differences: dict[str, set[object]] = {
        f"having a {role.label}": {role in each.montage for each in recordings},
        "the point of the pulse that is timed": {
            each.night.settings.arrival for each in recordings
        },
        "being recorded or synthetic": {
            each.signals.origin is Origin.RECORDED for each in recordings
        },
    }
    names = listed(each.night.name for each in recordings)
    return [
        Notice("unlike_recordings", f"{names} differ in {what}. Take care in pooling them.")
        for what, values in differences.items()
        if len(values) > 1
    ]


def across_subjects(subjects: Sequence[Subject], tables: Sequence[Table]) -> list[Table]:
    """From one table of each recording: its mean and SD across subjects, and all their rows."""
    first = tables[0]
    key, *rest = first.columns
    measures = [each for each in rest if each != REASON and not each.is_p]
    group = TableLayout(
        f"group-{first.name}",
        f"{first.title}, across subjects",
        (key, STATISTIC, *map(_pooled_column, measures)),
        "Mean ± SD. Recordings with the same patient code are averaged, as one subject.",
    )
    each = TableLayout(
        f"each-{first.name}",
        f"{first.title}, of each recording",
        (column("recording_id"), *first.columns),
        detail=True,
    )
    rows = [
        (subject, row)
        for subject, table in zip(subjects, tables, strict=True)
        for row in table.rows
    ]
    return [
        group.fill(_statistics(rows, key, measures)),
        each.fill({"recording_id": subject.recording.id} | row for subject, row in rows),
    ]


def _pooled_column(measure: Column) -> Column:
    """The column for a pooled measure. Yes or no becomes the number of subjects with a yes."""
    if measure.decimals is not None:
        return measure
    return column(f"{measure.name}_subjects", measure.label, 0, measure.group)


def _statistics(
    rows: Sequence[tuple[Subject, Row]], key: Column, measures: Sequence[Column]
) -> Iterator[Row]:
    for label in dict.fromkeys(row[key.name] for _, row in rows):
        own = [(subject.code, row) for subject, row in rows if row[key.name] == label]
        values = np.array([[row[each.name] for each in measures] for _, row in own], dtype=float)
        found = pool(values, [code for code, _ in own])
        mean, sd, count = ({key.name: label, "statistic": name} for name in ("mean", "sd", "n"))
        for at, measure in enumerate(measures):
            name = _pooled_column(measure).name
            count[name] = found.subjects[at]
            if measure.decimals is not None:
                mean[name], sd[name] = found.mean[at], found.sd[at]
            elif count[name]:
                mean[name] = found.yes[at]
        yield from (mean, sd, count)
