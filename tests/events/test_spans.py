import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import Span

span = st.builds(
    lambda start, length: Span(start, start + length), st.integers(0, 30), st.integers(1, 9)
)
spans = st.lists(span, max_size=6)


def seconds(*parts):
    return {second for part in parts for second in range(*part)}


@given(spans, spans, span)
def test_a_set_of_spans_behaves_as_the_set_of_its_seconds(first, second, probe):
    ours, plain = SpanSet.of(first), seconds(*first)
    start_s, end_s = np.array([probe]).T
    assert ours.duration_s == len(plain)
    assert set(np.flatnonzero(ours.contains(np.arange(45)))) == plain
    assert ours.overlaps(start_s, end_s)[0] == bool(plain & seconds(probe))
    assert ours.holds(start_s, end_s)[0] == (plain >= seconds(probe))
    assert ours.intersection(SpanSet.of(second)).duration_s == len(plain & seconds(*second))
