import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_review.errors import LimitError
from ptt_review.formats.limits import Limits
from ptt_review.formats.scoring.merge import count_overlapping, merge_scorings
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.vocabulary import Event, EventKind, Stage, StageRun, Timed
from tests.support.scoring_files import scored

timed = st.lists(st.builds(Timed, st.integers(0, 60), st.integers(1, 12)), max_size=12)


def scoring(events=(), stages=()):
    return Scoring("test", tuple(events), (), tuple(stages), {}, bool(events), ())


@given(timed, timed)
def test_overlaps_are_counted_as_by_trying_every_pair(items, others):
    expected = sum(any(item.span.overlaps(other.span) for other in others) for item in items)
    assert count_overlapping(items, others) == expected


def test_hypnograms_alone_do_not_score_breathing_and_the_last_one_wins():
    first, second = (scoring(stages=[StageRun(0, 30, stage)]) for stage in (Stage.N1, Stage.N2))
    night = merge_scorings([("a", first), ("b", second), ("c", scoring())], Limits())
    assert (night.scored, night.stages) == (False, second.stages)
    assert [notice.code for notice in night.notices] == ["several_hypnograms"]


def test_unknown_labels_are_told_once_with_the_name_of_their_file(tmp_path):
    read = scored(tmp_path, "Start,Duration,Event\n10,20,Gasp")
    [notice] = [
        each
        for each in merge_scorings([("a.csv", read)], Limits()).notices
        if "Gasp" in each.message
    ]
    assert notice.message.startswith("a.csv")


def test_the_limit_on_events_holds_for_all_files_together():
    files = [(str(n), scoring([Event(100 * n, 10, EventKind.APNEA)])) for n in range(3)]
    with pytest.raises(LimitError, match="3 events together"):
        merge_scorings(files, Limits(events=2))
