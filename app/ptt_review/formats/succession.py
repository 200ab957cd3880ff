"""Finding, by their headers, the files into which a recorder cut one night."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ptt_review.errors import InputError
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.header import read_header
from ptt_review.formats.edf.opening import identification
from ptt_review.formats.edf.start import start_date, start_time
from ptt_review.formats.identity import read_identity
from ptt_review.formats.limits import DEFAULT_LIMITS
from ptt_review.formats.recording import Clock
from ptt_review.formats.scoring.times import DAY_S, seconds_of_day
from ptt_review.formats.summer_time import RESTART_S

# A header gives its start to the second, so files that miss each other by less follow on.
ROUNDING_S = 1.0
# Files that last longer together are those of a long-term recording, not of one night.
_LONGEST_NIGHT_S = 16 * 3600


class _Link(NamedTuple):
    before: str
    after: str
    pause_s: float


def pause_between(before: Clock, after: Clock) -> float | None:
    """From one recording's end to another's start, if they may be of one night by their dates."""
    if before.start_time is None or after.start_time is None:
        return None
    end_s = seconds_of_day(before.start_time) + before.duration_s
    pause_s = (seconds_of_day(after.start_time) - end_s + DAY_S / 2) % DAY_S - DAY_S / 2
    if before.start_date is None or after.start_date is None:
        return pause_s
    days = (after.start_date - before.start_date).days
    # Some recorders give every file the date of the evening.
    return pause_s if days in (0, round(end_s + pause_s) // DAY_S) else None


def seems_to_continue(before: Clock, after: Clock) -> bool:
    """Whether a recording starts so soon after another's end that both may be of one night.

    Without dates it must start at that very second, or a cohort would be full of chance matches.
    """
    pause_s = pause_between(before, after)
    longest_s = RESTART_S if before.start_date and after.start_date else ROUNDING_S
    return pause_s is not None and -ROUNDING_S <= pause_s <= longest_s


def find_nights(
    recordings: Mapping[str, Path], sizes: Mapping[str, int] | None = None
) -> list[tuple[str, ...]]:
    """Group recordings, given by name, into nights. Each night's files are in time order.

    A file continues another if it starts as that one ends and has the same channels and patient
    field. If that field names nobody, both must also be in one folder. Where two files could
    take the same place, neither is joined. ``sizes`` has the full size in bytes of files of which
    only the first part is at hand.
    """
    alike: defaultdict[Hashable, dict[str, Clock]] = defaultdict(dict)
    for name, path in recordings.items() if len(recordings) > 1 else ():
        if found := _read(name, path, (sizes or {}).get(name)):
            alike[found[0]][name] = found[1]
    joined = {chain[0]: chain for clocks in alike.values() for chain in _chains(clocks)}
    later = {name for chain in joined.values() for name in chain[1:]}
    return [joined.get(name, (name,)) for name in recordings if name not in later]


def _read(name: str, path: Path, size_bytes: int | None) -> tuple[Hashable, Clock] | None:
    """What the files of one night have in common, and this one's clock."""
    try:
        if identify(path) is not Content.EDF:
            return None
        header = read_header(path, name=name, limits=DEFAULT_LIMITS)
        patient, person = identification(path), read_identity(path)
    except InputError, OSError:  # the file fails later by itself, with its cause
        return None
    records = header.records
    if size_bytes is not None:
        records = (size_bytes - header.data_offset) // header.record_bytes
    duration_s = records * header.record_s
    clock = Clock(start_date(header.fields)[0], start_time(header.fields)[0], duration_s)
    if clock.start_time is None or not (header.sampled and 0 < duration_s < _LONGEST_NIGHT_S):
        return None
    channels = sorted((s.label, s.unit, s.samples / header.record_s) for s in header.sampled)
    folder = None if person.name or person.hospital_number else PurePosixPath(name).parent
    return (patient, folder, tuple(channels)), clock


def _chains(clocks: Mapping[str, Clock]) -> Iterator[tuple[str, ...]]:
    onward: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)
    backward: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)
    for before, after, pause_s in _best_dated(list(_links(clocks)), clocks):
        onward[before].append((pause_s, after))
        backward[after].append((pause_s, before))
    following = {
        name: later
        for name, candidates in onward.items()
        if (later := _nearest(candidates, clocks)) and _nearest(backward[later], clocks) == name
    }
    for first in following.keys() - following.values():
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        if sum(clocks[name].duration_s for name in chain) <= _LONGEST_NIGHT_S:
            yield tuple(chain)


def _links(clocks: Mapping[str, Clock]) -> Iterator[_Link]:
    starts = sorted(
        (seconds_of_day(clock.start_time) + day * DAY_S, name)
        for name, clock in clocks.items()
        for day in (0, 1)
    )
    starts_s = [at_s for at_s, _ in starts]
    for name, clock in clocks.items():
        end_s = seconds_of_day(clock.start_time) + clock.duration_s
        soon = slice(
            bisect_left(starts_s, end_s - ROUNDING_S), bisect_right(starts_s, end_s + RESTART_S)
        )
        for at_s, other in starts[soon]:
            if other != name and seems_to_continue(clock, clocks[other]):
                yield _Link(name, other, at_s - end_s)


def _best_dated(links: Sequence[_Link], clocks: Mapping[str, Clock]) -> list[_Link]:
    """Accept the evening's date on a file after midnight only if no file with a true date fits."""

    def keeps_date(link: _Link) -> bool:
        before, after = clocks[link.before], clocks[link.after]
        passes_midnight = seconds_of_day(after.start_time) < seconds_of_day(before.start_time)
        return passes_midnight and before.start_date == after.start_date

    true = [link for link in links if not keeps_date(link)]
    ended = {link.before for link in true if _changes_date(link, clocks)}
    begun = {link.after for link in true if _changes_date(link, clocks)}
    doubtful = (link for link in links if keeps_date(link))
    return true + [
        link for link in doubtful if link.before not in ended and link.after not in begun
    ]


def _changes_date(link: _Link, clocks: Mapping[str, Clock]) -> bool:
    return clocks[link.before].start_date != clocks[link.after].start_date


def _nearest(candidates: Sequence[tuple[float, str]], clocks: Mapping[str, Clock]) -> str | None:
    """The file with the shortest pause, unless another was recorded at the same time."""
    (pause_s, name), *others = sorted(candidates)
    reach_s = pause_s + clocks[name].duration_s - ROUNDING_S
    return None if others and others[0][0] < reach_s else name
